//! The `.flog` directory that a clone or a first import makes, and its removal if that fails.
//!
//! From the moment that it is a repository, any flog command may use it. So it is removed only
//! under the write lock, and only if nothing has been done in it. Working files are not removed
//! here: the transaction takes its own back, and where it cannot, the repository stays with them.

use std::fs;
use std::path::Path;

use walkdir::WalkDir;

use crate::base::error::Result;
use crate::interop::new_directories::NewDirectory;
use crate::repo::config::Config;
use crate::repo::lock::WriteLock;
use crate::repo::log::OperationLog;
use crate::repo::{self, Environment, git_ids};
use crate::store::disk::Disk;

/// What a repository holds before anything is done in it.
const INITIAL_NAMES: [&str; 11] = [
    ".gitignore",
    "format",
    git_ids::MAIN_FILE,
    git_ids::RECENT_FILE,
    "index",
    "lock",
    "log",
    "objects",
    "refs",
    "tmp",
    "trusted",
];

/// A `.flog` directory that this run made.
pub struct NewRepository {
    directory: NewDirectory,
    disk: Disk,
}

impl NewRepository {
    /// Makes an empty `.flog` in `root`. `None` if there is one already.
    pub fn create(root: &Path) -> Result<Option<Self>> {
        let Some(directory) = NewDirectory::create(&root.join(repo::DIRECTORY))? else {
            return Ok(None);
        };
        let disk = Disk::new(directory.path().to_owned());
        Ok(Some(Self { directory, disk }))
    }

    /// Whether no command, this one included, has made or begun a change in it.
    pub fn is_unused(&self, env: &Environment, _: &WriteLock) -> Result<bool> {
        Self::is_untouched(&self.disk, env)
    }

    /// The same of any repository, whose write lock is held.
    pub fn is_untouched(disk: &Disk, env: &Environment) -> Result<bool> {
        let names = disk.list("")?;
        if !names
            .iter()
            .all(|name| INITIAL_NAMES.contains(&name.as_str()))
        {
            return Ok(false);
        }
        let log = OperationLog::new(disk, env);
        if log.has_pending() {
            return Ok(false);
        }
        match log.recent()? {
            Some(file) => Ok(file.operations()?.is_empty()),
            None => Ok(true),
        }
    }

    /// Removes it, unless it has been used or there is no telling.
    pub fn remove_if_unused(self, env: &Environment) {
        if !self.directory.is_in_place() {
            return;
        }
        let Ok(lock) = self.lock(env) else {
            self.remove_empty_directories();
            return;
        };
        if let Ok(true) = self.is_unused(env, &lock) {
            let _ = fs::remove_dir_all(self.directory.path());
        }
    }

    fn lock(&self, env: &Environment) -> Result<WriteLock> {
        WriteLock::wait(&self.disk, &Config::load(env, None)?, &*env.reporter)
    }

    /// Removes it if it holds no file, which is safe even without the lock.
    fn remove_empty_directories(&self) {
        let walk = WalkDir::new(self.directory.path()).contents_first(true);
        let entries: Vec<_> = walk.into_iter().filter_map(|entry| entry.ok()).collect();
        if entries.iter().all(|entry| entry.file_type().is_dir()) {
            for entry in entries {
                let _ = fs::remove_dir(entry.path());
            }
        }
    }
}
