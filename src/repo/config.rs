//! Settings files, in TOML: the user's, and the repository's on top of it.
//!
//! A key is `section.name` or `section.anything.name`. As in git, the case of the section and of
//! the name does not matter.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use toml_edit::{DocumentMut, Item, Table, TableLike, Value};

use super::Environment;
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::{os, text};
use crate::store::disk::Disk;

/// The repository's settings, under `.flog`.
pub const FILE: &str = "config";

pub struct ConfigFile {
    pub path: PathBuf,
    document: DocumentMut,
}

#[derive(Default)]
pub struct Config {
    pub user: Option<ConfigFile>,
    pub local: Option<ConfigFile>,
    /// What was given for this one command.
    pub given: Option<ConfigFile>,
}

impl Config {
    pub fn load(env: &Environment, disk: Option<&Disk>) -> Result<Self> {
        let user = env
            .user_config
            .as_deref()
            .map(ConfigFile::load)
            .transpose()?;
        let mut given = ConfigFile {
            path: "-c".into(),
            document: DocumentMut::new(),
        };
        env.settings
            .iter()
            .try_for_each(|(key, value)| given.set(key, Some(value)).map(drop))?;
        Ok(Self {
            user,
            given: Some(given),
            local: disk
                .map(|disk| ConfigFile::load(&disk.path(FILE)))
                .transpose()?,
        })
    }

    /// The files, the one that wins last.
    pub fn files(&self) -> impl DoubleEndedIterator<Item = &ConfigFile> {
        self.user.iter().chain(&self.local).chain(&self.given)
    }
}

fn parts(key: &str) -> Result<Vec<&str>> {
    let is_word = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    let parts = key
        .split_once('.')
        .map(|(section, rest)| match rest.rsplit_once('.') {
            Some((middle, name)) => vec![section, middle, name],
            None => vec![section, rest],
        });
    parts
        .filter(|parts| is_word(parts[0]) && is_word(parts[parts.len() - 1]))
        .ok_or_else(|| {
            error!(Invalid, "{} is not a setting's name", shown(key))
                .with_hint("names look like 'user.name'")
        })
}

/// How `table` spells `parts[at]`.
fn spelling(table: &dyn TableLike, parts: &[&str], at: usize) -> String {
    let exact = parts.len() == 3 && at == 1;
    let found = table
        .iter()
        .find(|(name, _)| !exact && name.eq_ignore_ascii_case(parts[at]));
    found.map_or(parts[at], |(name, _)| name).to_owned()
}

fn as_text(value: &Value) -> String {
    value.as_str().map_or_else(
        || value.clone().decorated("", "").to_string(),
        str::to_owned,
    )
}

impl ConfigFile {
    /// A file that does not exist is empty.
    pub fn load(path: &Path) -> Result<Self> {
        let bytes = text::read_file(path)?.unwrap_or_default();
        let bad = |at: usize, cause: &str| {
            text::bad_line(path, &bytes[..at.min(bytes.len())], cause.trim())
        };
        let not_utf8 = |error: bstr::Utf8Error| {
            bad(error.valid_up_to(), "it is not UTF-8").with_hint("save the file as UTF-8")
        };
        let not_toml = |error: toml_edit::TomlError| {
            bad(error.span().map_or(0, |span| span.start), error.message())
                .with_hint("settings are TOML: a [section] line, then lines like name = \"value\"")
        };
        let document = bytes
            .to_str()
            .map_err(not_utf8)?
            .parse()
            .map_err(not_toml)?;
        Ok(Self {
            path: path.to_owned(),
            document,
        })
    }

    pub fn get(&self, key: &str) -> Result<Option<String>> {
        let parts = parts(key)?;
        let descend = |item: &'_ Item, at: usize| -> Option<String> {
            Some(spelling(item.as_table_like()?, &parts, at))
        };
        let found = (0..parts.len()).try_fold(self.document.as_item(), |item, at| {
            item.get(descend(item, at)?)
        });
        Ok(found.and_then(Item::as_value).map(as_text))
    }

    /// Every key with its value, in file order.
    pub fn entries(&self) -> Vec<(String, String)> {
        fn collect(prefix: &str, table: &dyn TableLike, out: &mut Vec<(String, String)>) {
            for (name, item) in table.iter() {
                match item.as_table_like() {
                    Some(inner) => collect(&format!("{prefix}{name}."), inner, out),
                    None => out.extend(
                        item.as_value()
                            .map(|value| (format!("{prefix}{name}"), as_text(value))),
                    ),
                }
            }
        }
        let mut entries = Vec::new();
        collect("", self.document.as_table(), &mut entries);
        entries
    }

    /// Sets or removes a key, keeping the rest of the file as it is. True if it had a value.
    pub fn set(&mut self, key: &str, value: Option<&str>) -> Result<bool> {
        let parts = parts(key)?;
        let clash = || {
            error!(
                Invalid,
                "{} clashes with another setting in the file",
                shown(key)
            )
        };
        let mut table: &mut dyn TableLike = self.document.as_table_mut();
        for at in 0..parts.len() - 1 {
            let mut empty = Table::new();
            empty.set_implicit(true);
            let item = table
                .entry(&spelling(table, &parts, at))
                .or_insert(Item::Table(empty));
            table = item.as_table_like_mut().ok_or_else(clash)?;
        }
        let name = spelling(table, &parts, parts.len() - 1);
        if table.get(&name).is_some_and(Item::is_table_like) {
            return Err(clash());
        }
        let Some(text) = value else {
            return Ok(table.remove(&name).is_some());
        };
        let value = match (text.parse::<bool>(), text.parse::<i64>()) {
            (Ok(flag), _) => Value::from(flag),
            (_, Ok(number)) if number.to_string() == text => Value::from(number),
            _ => Value::from(text),
        };
        Ok(table.insert(&name, Item::Value(value)).is_some())
    }

    pub fn to_text(&self) -> String {
        self.document.to_string()
    }

    /// The error for a value in this file that cannot be used.
    pub fn bad_value(&self, key: &str, value: &str, cause: &str) -> Error {
        error!(
            Invalid,
            "bad value {} for {} in {}: {cause}",
            shown(value),
            shown(key),
            shown(os::bytes(&self.path))
        )
    }
}
