//! Changing one setting, in the user's file or the repository's. A bad value is refused first.

use std::io::Write;
use std::path::Path;

use super::block_settings::BlockSetting;
use super::config::{self, ConfigFile};
use super::lock::WriteLock;
use super::settings::{self, ReadFrom};
use super::{Environment, Repo, remotes};
use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::base::report::Reporter;
use crate::store::disk::sync_all;

/// A new value for a setting.
pub struct SettingChange<'a> {
    pub key: &'a str,
    /// `None` removes it.
    pub value: Option<&'a str>,
}

impl SettingChange<'_> {
    /// Makes the change in the user's file. True if the setting had a value there.
    pub fn make_for_user(&self, env: &Environment) -> Result<bool> {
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
        let was_set = file.set(self.key, self.value)?;
        replace(&path, &file.to_text()).doing("write", &path)?;
        sync_all(path.parent().as_slice())?;
        Ok(was_set)
    }

    /// Makes the change in the repository's file. True if the setting had a value there.
    pub fn make_in(&self, repo: &Repo, _: &WriteLock) -> Result<bool> {
        let is_users_own = self
            .known()
            .is_some_and(|known| known.read_from == ReadFrom::UsersFile);
        if is_users_own && self.value.is_some() {
            return Err(error!(
                Invalid,
                "{} is read only from the user's own file",
                shown(self.key)
            )
            .with_hint("add --global"));
        }
        self.check_value(repo.reporter())?;
        let mut file = ConfigFile::load(&repo.disk().path(config::FILE))?;
        let was_set = file.set(self.key, self.value)?;
        repo.disk().write(config::FILE, file.to_text().as_bytes())?;
        Ok(was_set)
    }

    fn known(&self) -> Option<&'static settings::Description> {
        settings::ALL
            .iter()
            .find(|known| known.key.eq_ignore_ascii_case(self.key))
    }

    /// Refuses a value that flog could not read. A key that it does not know gets a notice.
    fn check_value(&self, reporter: &dyn Reporter) -> Result<()> {
        let Some(value) = self.value else {
            return Ok(());
        };
        let key = shown(self.key);
        let bad_value = |cause| error!(Invalid, "bad value {} for {key}: {cause}", shown(value));
        if let Some(known) = self.known() {
            return (known.check)(value).map_err(bad_value);
        }
        if remotes::reads_setting(self.key) {
            return Ok(());
        }
        if BlockSetting::parse(self.key, value)
            .map_err(bad_value)?
            .is_none()
        {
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
