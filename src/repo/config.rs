//! Settings files, in TOML: the user's, and the repository's on top of it.
//!
//! A key is `section.name` or `section.anything.name`. As in git, the case of the section and of
//! the name does not matter.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use toml_edit::{DocumentMut, Item, Table, TableLike, Value};

use super::{Environment, settings};
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};
use crate::repo::git_user_settings::GitUserSettings;
use crate::store::disk::Disk;

/// The repository's settings, under `.flog`.
pub const FILE: &str = "config";

/// One settings file, with its layout and comments.
#[derive(Clone)]
pub struct ConfigFile {
    pub path: PathBuf,
    document: DocumentMut,
}

/// All the settings in force.
#[derive(Default)]
pub struct Config {
    pub user: Option<ConfigFile>,
    /// The repository's own.
    pub local: Option<ConfigFile>,
    /// What was given for this one command.
    pub given: Option<ConfigFile>,
    /// The user's settings for git. `None` where they are to have no say.
    pub git: Option<GitUserSettings>,
}

impl Config {
    /// Reads the user's file, and that of the repository on `disk` if there is one.
    pub fn load(env: &Environment, disk: Option<&Disk>) -> Result<Self> {
        let mut config = Self {
            git: Some(GitUserSettings::new(env, disk)),
            ..Self::default()
        };
        if let Some(path) = &env.user_config {
            config.user = Some(ConfigFile::load(path)?);
        }
        let mut given = ConfigFile {
            path: "-c".into(),
            document: DocumentMut::new(),
        };
        for (key, value) in &env.settings {
            given.set(key, Some(value))?;
        }
        config.given = Some(given);
        if let Some(disk) = disk {
            config.local = Some(ConfigFile::load(&disk.path(FILE))?);
        }
        Ok(config)
    }

    /// The files that the user wrote, as opposed to the repository's. The one that wins comes last.
    pub fn users_files(&self) -> impl DoubleEndedIterator<Item = &ConfigFile> {
        self.user.iter().chain(&self.given)
    }

    /// Whether flog is to follow git even where that changes what the first release did.
    pub fn is_like_git(&self) -> bool {
        let is_called_git = self
            .git
            .as_ref()
            .is_some_and(GitUserSettings::is_called_git);
        is_called_git
            || settings::LIKE_GIT
                .own(self)
                .is_ok_and(|set| set == Some(true))
    }

    /// The value of `key` in the user's settings for git.
    pub fn git_value(&self, key: &str) -> Option<String> {
        self.git.as_ref()?.get(key)
    }

    /// The files, the one that wins last.
    pub fn files(&self) -> impl DoubleEndedIterator<Item = &ConfigFile> {
        self.user.iter().chain(&self.local).chain(&self.given)
    }

    /// The value of `key` in the file that wins, as text.
    pub fn get(&self, key: &str) -> Result<Option<String>> {
        for file in self.files().rev() {
            if let Some(value) = file.get(key)? {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// Every value of a key that may have several, from all the files.
    pub fn get_all(&self, key: &str) -> Result<Vec<String>> {
        let mut values = Vec::new();
        for file in self.files() {
            values.extend(file.get_all(key)?);
        }
        Ok(values)
    }

    /// What stands in the middle of the keys `section.<middle>.name`, in any file.
    pub fn subsections(&self, section: &str) -> BTreeSet<String> {
        let mut found = BTreeSet::new();
        for (key, _) in self.files().flat_map(ConfigFile::entries) {
            if let Ok(key) = Key::parse(&key)
                && key.section.eq_ignore_ascii_case(section)
                && let Some(subsection) = key.subsection
            {
                found.insert(subsection.to_owned());
            }
        }
        found
    }
}

/// A setting's name, in its parts.
struct Key<'a> {
    section: &'a str,
    /// What stands between the first dot and the last. Its case matters.
    subsection: Option<&'a str>,
    name: &'a str,
}

impl<'a> Key<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        let invalid = || {
            error!(Invalid, "{} is not a setting's name", shown(text))
                .with_hint("names look like 'user.name'")
        };
        let (section, rest) = text.split_once('.').ok_or_else(invalid)?;
        let (subsection, name) = match rest.rsplit_once('.') {
            Some((subsection, name)) => (Some(subsection), name),
            None => (None, rest),
        };
        if !is_word(section) || !is_word(name) {
            return Err(invalid());
        }
        Ok(Self {
            section,
            subsection,
            name,
        })
    }
}

/// `key` as git lists it: in lower case, but for its subsection.
pub fn canonical_key(key: &str) -> Result<String> {
    let Key {
        section,
        subsection,
        name,
    } = Key::parse(key)?;
    let section = section.to_ascii_lowercase();
    let name = name.to_ascii_lowercase();
    Ok(match subsection {
        Some(subsection) => format!("{section}.{subsection}.{name}"),
        None => format!("{section}.{name}"),
    })
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
}

/// How `table` spells `word`, whatever its case. A word that it lacks stays as it is.
fn spelling(table: &dyn TableLike, word: &str) -> String {
    let mut names = table.iter().map(|(name, _)| name);
    names
        .find(|name| name.eq_ignore_ascii_case(word))
        .unwrap_or(word)
        .to_owned()
}

fn find<'a>(top: &'a dyn TableLike, key: &Key) -> Option<&'a Value> {
    let mut table = top.get(&spelling(top, key.section))?.as_table_like()?;
    if let Some(subsection) = key.subsection {
        table = table.get(subsection)?.as_table_like()?;
    }
    table.get(&spelling(table, key.name))?.as_value()
}

/// The table that holds `key`, made if need be. `None` if a value has its name.
fn table_for<'a>(top: &'a mut dyn TableLike, key: &Key) -> Option<&'a mut dyn TableLike> {
    let section = spelling(top, key.section);
    let table = inner_table(top, &section)?;
    match key.subsection {
        Some(subsection) => inner_table(table, subsection),
        None => Some(table),
    }
}

fn inner_table<'a>(table: &'a mut dyn TableLike, name: &str) -> Option<&'a mut dyn TableLike> {
    let mut empty = Table::new();
    empty.set_implicit(true);
    table
        .entry(name)
        .or_insert(Item::Table(empty))
        .as_table_like_mut()
}

/// A value as `flog config` prints it: a string without its quotes.
fn to_text(value: &Value) -> String {
    match value.as_str() {
        Some(text) => text.to_owned(),
        None => value.clone().decorated("", "").to_string(),
    }
}

/// A flag or a number if it reads back as the same text, and otherwise a string.
fn from_text(text: &str) -> Value {
    if let Ok(flag) = text.parse::<bool>() {
        return Value::from(flag);
    }
    match text.parse::<i64>() {
        Ok(number) if number.to_string() == text => Value::from(number),
        _ => Value::from(text),
    }
}

/// Adds every value in `table`, at any depth, with `prefix` before its key.
fn collect_entries(prefix: &str, table: &dyn TableLike, out: &mut Vec<(String, String)>) {
    for (name, item) in table.iter() {
        if let Some(inner) = item.as_table_like() {
            collect_entries(&format!("{prefix}{name}."), inner, out);
        } else if let Some(values) = item.as_array() {
            for value in values {
                out.push((format!("{prefix}{name}"), to_text(value)));
            }
        } else if let Some(value) = item.as_value() {
            out.push((format!("{prefix}{name}"), to_text(value)));
        }
    }
}

impl ConfigFile {
    /// A file that does not exist is empty.
    pub fn load(path: &Path) -> Result<Self> {
        let bytes = text::read_file(path)?.unwrap_or_default();
        let bad_at = |offset: usize, cause: &str| {
            text::bad_line(path, &bytes[..offset.min(bytes.len())], cause.trim())
        };
        let text = bytes.to_str().map_err(|error| {
            bad_at(error.valid_up_to(), "it is not UTF-8").with_hint("save the file as UTF-8")
        })?;
        let document = text.parse().map_err(|error: toml_edit::TomlError| {
            let offset = error.span().map_or(0, |span| span.start);
            bad_at(offset, error.message())
                .with_hint("settings are TOML: a [section] line, then lines like name = \"value\"")
        })?;
        Ok(Self {
            path: path.to_owned(),
            document,
        })
    }

    /// The value of `key`, as text. Of several, the last counts.
    pub fn get(&self, key: &str) -> Result<Option<String>> {
        Ok(self.get_all(key)?.pop())
    }

    /// The values of `key`: those of a list, or else the one that it has, if any.
    pub fn get_all(&self, key: &str) -> Result<Vec<String>> {
        Ok(match find(self.document.as_table(), &Key::parse(key)?) {
            Some(Value::Array(values)) => values.iter().map(to_text).collect(),
            Some(value) => vec![to_text(value)],
            None => Vec::new(),
        })
    }

    /// The last parts of the keys `section.subsection.<name>`.
    pub fn names_in(&self, section: &str, subsection: &str) -> Vec<String> {
        let mut names = Vec::new();
        for (key, _) in self.entries() {
            if let Ok(key) = Key::parse(&key)
                && key.section.eq_ignore_ascii_case(section)
                && key.subsection == Some(subsection)
            {
                names.push(key.name.to_owned());
            }
        }
        // A key with several values comes once for each.
        names.dedup();
        names
    }

    /// Every key with its value, in file order.
    pub fn entries(&self) -> Vec<(String, String)> {
        let mut entries = Vec::new();
        collect_entries("", self.document.as_table(), &mut entries);
        entries
    }

    /// Sets or removes a key, keeping the rest of the file as it is. True if it had a value.
    pub fn set(&mut self, key: &str, value: Option<&str>) -> Result<bool> {
        self.set_value(key, value.map(from_text))
    }

    /// Gives a key these values: a list for several, and none to remove it.
    pub fn set_all(&mut self, key: &str, values: &[String]) -> Result<()> {
        let value = match values {
            [] => None,
            [only] => Some(from_text(only)),
            several => Some(several.iter().collect()),
        };
        self.set_value(key, value)?;
        // A subsection with nothing left in it loses its heading.
        let key = Key::parse(key)?;
        let top = self.document.as_table_mut();
        let section = spelling(top, key.section);
        if let Some(subsection) = key.subsection
            && let Some(section) = inner_table(top, &section)
            && section
                .get(subsection)
                .and_then(Item::as_table_like)
                .is_some_and(TableLike::is_empty)
        {
            section.remove(subsection);
        }
        Ok(())
    }

    fn set_value(&mut self, key: &str, value: Option<Value>) -> Result<bool> {
        let clash = || {
            error!(
                Invalid,
                "{} clashes with another setting in the file",
                shown(key)
            )
        };
        let key = Key::parse(key)?;
        let table = table_for(self.document.as_table_mut(), &key).ok_or_else(clash)?;
        let name = spelling(table, key.name);
        if table.get(&name).is_some_and(Item::is_table_like) {
            return Err(clash());
        }
        let old = match value {
            Some(value) => table.insert(&name, Item::Value(value)),
            None => table.remove(&name),
        };
        Ok(old.is_some())
    }

    pub fn to_text(&self) -> String {
        self.document.to_string()
    }

    /// The error for a value in this file that cannot be used.
    pub fn bad_value(&self, key: &str, value: &str, cause: &str) -> Error {
        let file = shown(os::bytes(&self.path));
        error!(
            Invalid,
            "bad value {} for {} in {file}: {cause}",
            shown(value),
            shown(key)
        )
    }
}
