//! The settings that a clone starts with: those of its remote, and any that the user gave.

use super::{CloneKind, CloneRequest, Start};
use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::remote::address::{Address, StoreAddress, without_password};
use crate::remote::choice::{Remote, no_such_remote};
use crate::remote::place::{self};
use crate::repo::refs::RefSpace;
use crate::repo::remotes::{self, RemoteSettings, as_setting, remote_key, usual_refspec};
use crate::repo::setting_edits::SettingEdits;
use crate::repo::settings::{self, Description, ReadFrom};

impl CloneRequest<'_> {
    /// The address as the clone keeps it: with no password, and a path made absolute.
    pub(super) fn url(&self) -> Result<Vec<u8>> {
        let path = match Address::parse(self.address)? {
            Address::Path(path) | Address::Store(StoreAddress::Directory(path))
                if path.is_relative() && place::is_on_disk(&path) =>
            {
                path
            }
            _ => return Ok(without_password(self.address)),
        };
        let absolute = path
            .canonicalize()
            .or_else(|_| std::path::absolute(&path))
            .doing("open", &path)?;
        Ok(os::bytes(&absolute).to_vec())
    }

    /// What to fetch, now and by the refspec that is kept for later.
    pub(super) fn refspec(&self, start: &Start) -> Result<String> {
        let theirs = start.name.to_git();
        let theirs = as_setting(&theirs);
        let is_single = self.single_branch && start.id.is_some();
        Ok(match self.kind {
            CloneKind::Mirror if !is_single => "+refs/*:refs/*".to_owned(),
            CloneKind::Store if !is_single => "+refs/heads/*:refs/heads/*".to_owned(),
            _ if !is_single => usual_refspec(self.origin),
            _ if self.makes_store() || start.name.is(RefSpace::TAGS) => {
                format!("+{0}:{0}", theirs?)
            }
            _ => format!(
                "+{}:refs/remotes/{}/{}",
                theirs?,
                self.origin,
                as_setting(start.name.short())?
            ),
        })
    }

    /// Writes the remote's settings, and gives it.
    pub(super) fn add_remote(&self, settings: &mut SettingEdits, start: &Start) -> Result<Remote> {
        for (key, value) in self.settings.iter().filter(|(key, _)| may_be_kept(key)) {
            settings.set(key, value)?;
        }
        let key = |field| remote_key(self.origin, field);
        settings.set(&key("url"), as_setting(&self.url()?)?)?;
        settings.set(&key("fetch"), &self.refspec(start)?)?;
        if self.kind == CloneKind::Mirror {
            settings.set(&key("mirror"), "true")?;
        }
        if !self.takes_tags {
            settings.set(&key("tagOpt"), "--no-tags")?;
        }
        let remote = RemoteSettings::read(&settings.as_config()?, self.origin)?;
        remote
            .map(Remote::Named)
            .ok_or_else(|| no_such_remote(self.origin.as_bytes()))
    }
}

/// Whether a repository's settings may have `key`. The others are never read from there, and some
/// hold secrets.
fn may_be_kept(key: &str) -> bool {
    let is_users = |known: &Description| {
        known.read_from == ReadFrom::UsersFile && known.key.eq_ignore_ascii_case(key)
    };
    !remotes::is_for_reaching_remotes(key) && !settings::ALL.iter().any(is_users)
}
