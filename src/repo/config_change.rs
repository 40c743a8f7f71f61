//! Changing one setting, in the user's file or the repository's. A bad value is refused first.

use std::io::Write;
use std::path::Path;

use super::block_settings::BlockSetting;
use super::config::{self, ConfigFile, canonical_key};
use super::lock::WriteLock;
use super::settings::{self, ReadFrom};
use super::{Environment, Repo, remotes, unused_settings};
use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::report::Reporter;
use crate::repo::config_query::ValuePattern;
use crate::store::disk::sync_all;

/// A change to the settings in one file.
pub struct SettingChange<'a> {
    /// The setting, or for a change to a whole section, its name.
    pub key: &'a str,
    pub edit: SettingEdit<'a>,
    /// Only the values that fit this are replaced or removed.
    pub only: Option<ValuePattern>,
    /// Whether several values may be replaced or removed at once.
    pub takes_all: bool,
}

#[derive(Clone, Copy)]
pub enum SettingEdit<'a> {
    Set(&'a str),
    /// Give it one more value.
    Add(&'a str),
    Unset,
    RemoveSection,
    RenameSection(&'a str),
}

/// What came of a change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Changed {
    Done,
    /// There was nothing to remove.
    NotSet,
    /// It would have touched several values, and was not made.
    Several,
}

impl SettingChange<'_> {
    /// Makes the change in the user's file.
    pub fn make_for_user(&self, env: &Environment) -> Result<Changed> {
        self.check_value(&*env.reporter)?;
        let Some(path) = &env.user_config else {
            return Err(error!(
                Invalid,
                "there is no place for the user's settings: HOME is not set"
            ));
        };
        // A link to a file kept elsewhere stays a link.
        let path = path.canonicalize().unwrap_or_else(|_| path.clone());
        let mut file = ConfigFile::load(&path)?;
        let changed = self.make(&mut file)?;
        replace(&path, &file.to_text()).doing("write", &path)?;
        sync_all(path.parent().as_slice())?;
        Ok(changed)
    }

    /// Makes the change in the repository's file.
    pub fn make_in(&self, repo: &Repo, _: &WriteLock) -> Result<Changed> {
        let is_users_own = self
            .known()
            .is_some_and(|known| known.read_from == ReadFrom::UsersFile);
        if remotes::is_for_reaching_remotes(self.key) && self.value().is_some() {
            let key = shown(self.key);
            repo.reporter().notice(&format!(
                "flog uses the setting {key} only with --global or -c"
            ));
        }
        if is_users_own && self.value().is_some() {
            return Err(error!(
                Invalid,
                "{} is read only from the user's own file",
                shown(self.key)
            )
            .with_hint("add --global"));
        }
        self.check_value(repo.reporter())?;
        let mut file = ConfigFile::load(&repo.disk().path(config::FILE))?;
        let changed = self.make(&mut file)?;
        repo.disk().write(config::FILE, file.to_text().as_bytes())?;
        Ok(changed)
    }

    fn value(&self) -> Option<&str> {
        match self.edit {
            SettingEdit::Set(value) | SettingEdit::Add(value) => Some(value),
            _ => None,
        }
    }

    fn make(&self, file: &mut ConfigFile) -> Result<Changed> {
        match self.edit {
            SettingEdit::Set(value) => self.replace_values(file, Some(value)),
            SettingEdit::Unset => self.replace_values(file, None),
            SettingEdit::Add(value) => {
                let mut values = file.get_all(self.key)?;
                values.push(value.to_owned());
                file.set_all(self.key, &values)?;
                Ok(Changed::Done)
            }
            SettingEdit::RemoveSection => self.move_section(file, None),
            SettingEdit::RenameSection(name) => self.move_section(file, Some(name)),
        }
    }

    /// Takes out the values that fit, and puts `new` in the place of the last.
    fn replace_values(&self, file: &mut ConfigFile, new: Option<&str>) -> Result<Changed> {
        let mut values = file.get_all(self.key)?;
        let fits = |value: &String| self.only.as_ref().is_none_or(|only| only.fits(value));
        let count = values.iter().filter(|value| fits(value)).count();
        if count > 1 && !self.takes_all {
            return Ok(Changed::Several);
        }
        if count == 0 && new.is_none() {
            return Ok(Changed::NotSet);
        }
        let place = values
            .iter()
            .rposition(fits)
            .map_or(values.len(), |last| last + 1 - count);
        values.retain(|value| !fits(value));
        if let Some(new) = new {
            values.insert(place, new.to_owned());
        }
        file.set_all(self.key, &values)?;
        Ok(Changed::Done)
    }

    /// Moves the keys of the section to the one called `new`, or drops them.
    fn move_section(&self, file: &mut ConfigFile, new: Option<&str>) -> Result<Changed> {
        let mut keys: Vec<String> = file.entries().into_iter().map(|(key, _)| key).collect();
        keys.dedup();
        let mut has_moved_any = false;
        for key in keys {
            let Some((_, name)) = key.rsplit_once('.') else {
                continue;
            };
            if canonical_key(&key).ok() != canonical_key(&format!("{}.{name}", self.key)).ok() {
                continue;
            }
            let values = file.get_all(&key)?;
            file.set_all(&key, &[])?;
            if let Some(new) = new {
                file.set_all(&format!("{new}.{name}"), &values)?;
            }
            has_moved_any = true;
        }
        if !has_moved_any {
            return Err(error!(NotFound, "there is no section {}", shown(self.key)));
        }
        Ok(Changed::Done)
    }

    fn known(&self) -> Option<&'static settings::Description> {
        settings::ALL
            .iter()
            .find(|known| known.key.eq_ignore_ascii_case(self.key))
    }

    /// Refuses a value that flog could not read. A key that it does not know gets a notice.
    fn check_value(&self, reporter: &dyn Reporter) -> Result<()> {
        let Some(value) = self.value() else {
            return Ok(());
        };
        let key = shown(self.key);
        let bad_value = |cause| error!(Invalid, "bad value {} for {key}: {cause}", shown(value));
        if let Some(known) = self.known() {
            return (known.check)(value).map_err(bad_value);
        }
        canonical_key(self.key)?;
        BlockSetting::parse(self.key, value).map_err(bad_value)?;
        if !unused_settings::is_read(self.key, value) {
            reporter.notice(&format!("flog itself does not use the setting {key}"));
        }
        Ok(())
    }
}

/// Replaces a file outside the repository, so that it is never seen half written.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let directory = path.parent().unwrap_or(Path::new("."));
    std::fs::create_dir_all(directory)?;
    let mut file = tempfile::NamedTempFile::new_in(directory)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path).map_err(|failure| failure.error)?;
    Ok(())
}
