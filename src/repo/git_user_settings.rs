//! The settings that the user has made for git, as far as they carry over to flog.
//!
//! They are read on first use. A git repository's own settings are never among them.

use std::sync::OnceLock;

use crate::base::error::Result;
use crate::repo::Environment;
use crate::repo::config::{Config, canonical_key};
use crate::repo::git_settings::{GitSettings, SettingEntry};
use crate::repo::refs::{RefName, Refs, Target};
use crate::store::disk::Disk;

/// How the keys start that count wherever flog's own settings are silent.
const CARRIED_OVER: [&str; 2] = ["pull.", "push."];
/// How those start that would change what the first release did, and so count only if asked for.
const CARRIED_OVER_LIKE_GIT: [&str; 12] = [
    "branch.sort",
    "diff.noPrefix",
    "merge.ff",
    "tag.sort",
    "core.excludesFile",
    "core.hooksPath",
    "core.quotePath",
    "fetch.",
    "init.",
    "log.",
    "rebase.",
    "status.",
];

/// The machine's and the user's files, all that they include, and the `GIT_CONFIG_KEY` variables.
pub struct GitUserSettings {
    env: Environment,
    /// The repository that conditional includes ask about.
    disk: Option<Disk>,
    entries: OnceLock<Vec<SettingEntry>>,
}

impl GitUserSettings {
    pub fn new(env: &Environment, disk: Option<&Disk>) -> Self {
        Self {
            env: env.clone(),
            disk: disk.cloned(),
            entries: OnceLock::new(),
        }
    }

    pub fn is_called_git(&self) -> bool {
        self.env.is_called_git
    }

    /// Every value, the one that wins last. A file that cannot be read gives a notice.
    pub fn entries(&self) -> &[SettingEntry] {
        self.entries.get_or_init(|| {
            self.read().unwrap_or_else(|error| {
                self.env.reporter.notice(&error.to_string());
                Vec::new()
            })
        })
    }

    /// The value of `key` that wins.
    pub fn get(&self, key: &str) -> Option<String> {
        let key = canonical_key(key).ok()?;
        let entry = self.entries().iter().rfind(|entry| entry.key == key)?;
        Some(entry.value.clone())
    }

    fn read(&self) -> Result<Vec<SettingEntry>> {
        let Some(disk) = &self.disk else {
            return Ok(GitSettings::outside_repository(&self.env, None, None)?.entries());
        };
        // Conditions are written for the place where git would keep the repository.
        let git_dir = disk.root().with_file_name(".git");
        let head = Refs::new(disk).head_target().ok();
        let branch = head.as_ref().and_then(Target::branch).map(RefName::to_git);
        Ok(GitSettings::outside_repository(&self.env, Some(&git_dir), branch)?.entries())
    }
}

/// Whether git's value for `key` counts if flog's own settings have none.
pub(super) fn is_carried_over(config: &Config, key: &str) -> bool {
    let is_among = |starts: &[&str]| starts.iter().any(|start| key.starts_with(start));
    is_among(&CARRIED_OVER) || (is_among(&CARRIED_OVER_LIKE_GIT) && config.is_like_git())
}
