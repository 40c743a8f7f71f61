//! The user's own settings for reaching git remotes, under git's names for them.
//!
//! They come from git's system and user files, then flog's user file, and then `-c`. None comes from
//! a repository, since most can run a program or send a secret somewhere.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use bstr::ByteSlice;

use crate::base::error::Result;
use crate::base::os;
use crate::base::text::Cut;
use crate::repo::config::Config;
use crate::repo::git_settings::GitSettings;
use crate::repo::remotes::is_for_reaching_remotes;
use crate::repo::{Environment, settings};

/// What an address is wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RemoteUse {
    Reading,
    /// Pushing to an address that also serves for reading, so `pushInsteadOf` applies.
    Pushing,
}

#[derive(Clone)]
pub struct UserSettings {
    /// The one that wins is last.
    entries: Vec<Setting>,
    pub timeout: Duration,
}

#[derive(Clone)]
pub struct Setting {
    pub key: Vec<u8>,
    pub value: Vec<u8>,
    /// Whether git, when it is run, does not know of it.
    pub is_flogs: bool,
}

impl Setting {
    /// What stands in the middle of its key if that is `section.<middle>.name`, or nothing if it is
    /// `section.name`. `None` for any other key.
    pub fn scope(&self, section: &str, name: &str) -> Option<&[u8]> {
        let (first, rest) = self.key.cut(b'.')?;
        let (middle, last) = rest.rcut(b'.').unwrap_or((b"", rest));
        let is_match = first.eq_ignore_ascii_case(section.as_bytes())
            && last.eq_ignore_ascii_case(name.as_bytes());
        is_match.then_some(middle)
    }

    pub fn is_in(&self, section: &str) -> bool {
        let first = self.key.cut(b'.').map(|(first, _)| first);
        first.is_some_and(|first| first.eq_ignore_ascii_case(section.as_bytes()))
    }
}

impl UserSettings {
    /// The settings for a working tree at `top`, which `includeIf` may ask about.
    pub fn read(env: &Environment, top: &Path) -> Result<Self> {
        let mut entries = Vec::new();
        // Where git's directory would be. It need not exist.
        let git_directory = std::path::absolute(top.join(".git")).ok();
        let gits = GitSettings::outside_repository(env, git_directory.as_deref(), None)?;
        for entry in gits.entries() {
            entries.push(Setting {
                key: entry.key.into_bytes(),
                value: entry.value.into_bytes(),
                is_flogs: false,
            });
        }
        let config = Config::load(env, None)?;
        for file in config.files() {
            for (key, _) in file.entries() {
                for value in file.get_all(&key).unwrap_or_default() {
                    entries.push(Setting {
                        key: key.clone().into_bytes(),
                        value: value.into_bytes(),
                        is_flogs: true,
                    });
                }
            }
        }
        entries.retain(|setting| is_for_reaching_remotes(&setting.key.to_str_lossy()));
        Ok(Self {
            entries,
            timeout: Duration::from_secs(settings::REMOTE_TIMEOUT.get(&config)?),
        })
    }

    /// Every setting, the one that wins last.
    pub fn all(&self) -> &[Setting] {
        &self.entries
    }

    /// The value of `key` that wins.
    pub fn last(&self, key: &str) -> Option<&[u8]> {
        let mut entries = self.entries.iter().rev();
        let found = entries.find(|setting| setting.key.eq_ignore_ascii_case(key.as_bytes()))?;
        Some(&found.value)
    }

    /// The user's own shell command to run in place of `ssh`, by git's order of precedence.
    pub fn ssh_command(&self, env: &Environment) -> Option<OsString> {
        let as_text = |bytes: &[u8]| OsString::from(os::path(bytes));
        let program = || {
            let name = (env.variable)("GIT_SSH")?;
            Some(as_text(&gix_quote::single(os::bytes(&name).as_bstr())))
        };
        (env.variable)("FLOG_SSH_COMMAND")
            .or_else(|| (env.variable)("GIT_SSH_COMMAND"))
            .or_else(|| self.last("core.sshCommand").map(as_text))
            .or_else(program)
    }

    /// Whether the user has forbidden the protocol `name`.
    pub fn forbids(&self, env: &Environment, name: &str) -> bool {
        if let Some(allowed) = (env.variable)("GIT_ALLOW_PROTOCOL") {
            return !os::bytes(&allowed)
                .parts(b':')
                .any(|it| it == name.as_bytes());
        }
        let rule = self.last(&format!("protocol.{name}.allow"));
        rule.or(self.last("protocol.allow")) == Some(b"never")
    }

    /// What the `insteadOf` rules make of `address`, if one applies.
    pub fn rewritten(&self, address: &[u8], usage: RemoteUse) -> Option<Vec<u8>> {
        if usage == RemoteUse::Pushing
            && let Some(rewritten) = self.rewritten_by("pushInsteadOf", address)
        {
            return Some(rewritten);
        }
        self.rewritten_by("insteadOf", address)
    }

    /// The rule with the longest start wins, and the first of equals.
    fn rewritten_by(&self, name: &str, address: &[u8]) -> Option<Vec<u8>> {
        let mut best: Option<(&[u8], usize)> = None;
        for setting in &self.entries {
            if let Some(replacement) = setting.scope("url", name)
                && address.starts_with_str(&setting.value)
                && best.is_none_or(|(_, len)| setting.value.len() > len)
            {
                best = Some((replacement, setting.value.len()));
            }
        }
        let (replacement, len) = best?;
        Some([replacement, &address[len..]].concat())
    }
}
