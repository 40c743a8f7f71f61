//! A private directory in which a new git repository is built, so that a failed export has only
//! its own files to remove.
//!
//! What git creates cannot be recorded file by file, and a repository under its final name may be
//! pushed to at any moment. So the repository moves into place only when it is complete.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::store::disk;

const NAME_PREFIX: &str = ".flog-export-";

/// Whether `directory` holds nothing, or only the staging directories of other exports.
pub fn is_vacant(directory: &Path) -> Result<bool> {
    let names = names_in(directory)?;
    Ok(names
        .iter()
        .all(|name| os::bytes(name).starts_with(NAME_PREFIX.as_bytes())))
}

/// A directory with a fresh name inside the target. Dropping this removes it with all it holds.
pub struct StagingDirectory {
    directory: TempDir,
    target: PathBuf,
}

impl StagingDirectory {
    pub fn create_in(target: &Path) -> Result<Self> {
        let target = target.canonicalize().doing("open", target)?;
        let directory = TempDir::with_prefix_in(NAME_PREFIX, &target).doing("write in", &target)?;
        Ok(Self { directory, target })
    }

    pub fn path(&self) -> &Path {
        self.directory.path()
    }

    /// Moves all that it holds into the target. If a name is taken there, nothing stays moved.
    pub fn publish(self) -> Result<()> {
        let mut names = names_in(self.path())?;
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
