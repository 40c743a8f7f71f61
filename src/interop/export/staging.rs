//! A private directory in which a new git repository is built, so that a failed export has only
//! its own files to remove.
//!
//! What git creates cannot be recorded file by file, and a repository under its final name may be
//! pushed to at any moment. So the repository moves into place only when it is complete.
//!
//! An export holds a lock in its directory, so one without a lock was left by an export that was killed.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::base::error::{IoContext, Result, error};
use crate::base::os::{self, FileKind};
use crate::store::disk;

const NAME_PREFIX: &str = ".flog-export-";
/// How many random characters follow the prefix.
const NAME_SUFFIX_LEN: usize = 6;
/// A file, since a network file system locks nothing that is not open for writing.
const LOCK_FILE: &str = "flog-export.lock";
/// How often a directory is made anew if another export removes it before it is locked.
const ATTEMPTS: usize = 3;

/// Whether `directory` holds nothing, or only the staging directories of other exports.
pub fn is_vacant(directory: &Path) -> Result<bool> {
    let names = names_in(directory)?;
    Ok(names.iter().all(|name| is_staging_name(name)))
}

fn is_staging_name(name: &OsStr) -> bool {
    let suffix = os::bytes(name).strip_prefix(NAME_PREFIX.as_bytes());
    suffix.is_some_and(|suffix| suffix.len() == NAME_SUFFIX_LEN)
}

/// Removes the staging directories in `target` that no export is using, as far as it can.
pub fn remove_abandoned(target: &Path) -> Result<()> {
    for name in names_in(target)? {
        let directory = target.join(&name);
        if is_staging_name(&name)
            && os::info(&directory).is_ok_and(|info| info.kind == FileKind::Directory)
            && let Ok(lock) = os::open_or_create(&directory.join(LOCK_FILE))
            && lock.try_lock().is_ok()
        {
            let _ = fs::remove_dir_all(&directory);
            // Some file systems keep an open file's directory until it is closed.
            drop(lock);
            let _ = fs::remove_dir(&directory);
        }
    }
    Ok(())
}

/// Locks a new staging directory. `None` if another export has taken it for abandoned.
fn lock(directory: &Path) -> Result<Option<File>> {
    let path = directory.join(LOCK_FILE);
    let Some(file) = os::open_or_create(&path).if_present("create", &path)? else {
        return Ok(None);
    };
    // Where locking fails altogether, it fails for whoever would remove the directory too.
    let is_taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    if is_taken || !path.exists() {
        return Ok(None);
    }
    Ok(Some(file))
}

/// A directory with a fresh name inside the target. Dropping this removes it with all it holds.
pub struct StagingDirectory {
    /// First, so that it is closed before the directory goes.
    _lock: File,
    directory: TempDir,
    target: PathBuf,
}

impl StagingDirectory {
    pub fn create_in(target: &Path) -> Result<Self> {
        let target = target.canonicalize().doing("open", target)?;
        for _ in 0..ATTEMPTS {
            let directory = tempfile::Builder::new()
                .prefix(NAME_PREFIX)
                .rand_bytes(NAME_SUFFIX_LEN)
                .tempdir_in(&target)
                .doing("write in", &target)?;
            if let Some(lock) = lock(directory.path())? {
                return Ok(Self {
                    _lock: lock,
                    directory,
                    target,
                });
            }
        }
        Err(error!(
            Io,
            "other exports to the same place keep getting in the way"
        ))
    }

    pub fn path(&self) -> &Path {
        self.directory.path()
    }

    /// Moves all that it holds into the target. If a name is taken there, nothing stays moved.
    pub fn publish(self) -> Result<()> {
        let mut names = names_in(self.path())?;
        names.retain(|name| name != LOCK_FILE);
        // HEAD goes last, since git takes no directory for a repository without it.
        names.sort();
        names.sort_by_key(|name| name == "HEAD");
        for (done, name) in names.iter().enumerate() {
            let destination = self.target.join(name);
            if let Err(cause) = move_to_free_name(&self.path().join(name), &destination) {
                self.take_back(&names[..done]);
                return Err(cause).doing("create", &destination);
            }
        }
        disk::sync_all(&[&self.target])
    }

    /// Moves `names` back out of the target, to be removed with the rest.
    fn take_back(&self, names: &[OsString]) {
        for name in names {
            let _ = fs::rename(self.target.join(name), self.path().join(name));
        }
    }
}

fn names_in(directory: &Path) -> Result<Vec<OsString>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(directory).doing("list", directory)? {
        names.push(entry.doing("list", directory)?.file_name());
    }
    Ok(names)
}

/// Renames `from`, unless something is at `to`. The name is first claimed by an exclusive creation,
/// so the rename replaces only that empty stand-in.
fn move_to_free_name(from: &Path, to: &Path) -> io::Result<()> {
    if fs::symlink_metadata(from)?.is_dir() {
        fs::create_dir(to)?;
        fs::rename(from, to).inspect_err(|_| drop(fs::remove_dir(to)))
    } else {
        File::create_new(to)?;
        fs::rename(from, to).inspect_err(|_| drop(fs::remove_file(to)))
    }
}
