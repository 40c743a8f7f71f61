//! Changes to the repository's settings that belong to a transaction, such as a branch's upstream.
//! They are made with its refs or not at all, and `undo` takes them back.

use std::collections::BTreeMap;

use super::config::{self, Config, ConfigFile};
use super::operation::SettingTransition;
use crate::base::error::Result;
use crate::store::disk::Disk;

/// The repository's settings file as a transaction will leave it. It is read on first use.
pub struct SettingEdits<'r> {
    disk: &'r Disk,
    file: Option<ConfigFile>,
    changes: BTreeMap<String, SettingTransition>,
}

impl<'r> SettingEdits<'r> {
    pub(super) fn new(disk: &'r Disk) -> Self {
        Self {
            disk,
            file: None,
            changes: BTreeMap::new(),
        }
    }

    /// The file, with the changes so far.
    pub fn file(&mut self) -> Result<&ConfigFile> {
        Ok(self.file_mut()?)
    }

    /// The same as settings to read from, without the user's.
    pub fn as_config(&mut self) -> Result<Config> {
        Ok(Config {
            local: Some(self.file()?.clone()),
            ..Config::default()
        })
    }

    fn file_mut(&mut self) -> Result<&mut ConfigFile> {
        let file = match self.file.take() {
            Some(file) => file,
            None => ConfigFile::load(&self.disk.path(config::FILE))?,
        };
        Ok(self.file.insert(file))
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.set_all(key, vec![value.to_owned()])
    }

    pub fn remove(&mut self, key: &str) -> Result<()> {
        self.set_all(key, Vec::new())
    }

    /// Gives a key these values. With none it is removed.
    pub fn set_all(&mut self, key: &str, values: Vec<String>) -> Result<()> {
        let file = self.file_mut()?;
        let old = file.get_all(key)?;
        file.set_all(key, &values)?;
        let unless_empty = |values: Vec<String>| Some(values).filter(|values| !values.is_empty());
        let first_change = || SettingTransition {
            key: key.to_owned(),
            old: unless_empty(old),
            new: None,
        };
        self.changes
            .entry(key.to_owned())
            .or_insert_with(first_change)
            .new = unless_empty(values);
        Ok(())
    }

    /// Removes every key `section.subsection.<name>`.
    pub fn remove_subsection(&mut self, section: &str, subsection: &str) -> Result<()> {
        for name in self.file()?.names_in(section, subsection) {
            self.remove(&format!("{section}.{subsection}.{name}"))?;
        }
        Ok(())
    }

    /// Moves the keys of one subsection to another, in place of any that it has.
    pub fn rename_subsection(&mut self, section: &str, from: &str, to: &str) -> Result<()> {
        if from == to {
            return Ok(());
        }
        self.remove_subsection(section, to)?;
        for name in self.file()?.names_in(section, from) {
            let values = self.file()?.get_all(&format!("{section}.{from}.{name}"))?;
            self.set_all(&format!("{section}.{to}.{name}"), values)?;
        }
        self.remove_subsection(section, from)
    }

    pub(super) fn into_changes(self) -> Vec<SettingTransition> {
        self.changes
            .into_values()
            .filter(|change| change.old != change.new)
            .collect()
    }
}

/// The text of the settings file once `changes` are made.
pub(super) fn file_after(disk: &Disk, changes: &[SettingTransition]) -> Result<Vec<u8>> {
    let mut file = ConfigFile::load(&disk.path(config::FILE))?;
    for change in changes {
        file.set_all(&change.key, change.new.as_deref().unwrap_or_default())?;
    }
    Ok(file.to_text().into_bytes())
}
