//! Makes the directories that an import or export needs, and takes them back if it fails.
//!
//! A directory counts as this run's only if this run's own `mkdir` succeeded. No earlier look at a
//! path could tell: `a/../b` does not exist until `a` does, and other processes make things too.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::error::{IoContext, Result};
use crate::base::os::{self, FileKind};
use crate::store::disk;

/// A directory that this run made.
pub struct NewDirectory {
    /// Absolute, and free of links and `..`.
    path: PathBuf,
    inode: u64,
}

impl NewDirectory {
    /// Makes the directory `path`. `None` if there is one already, or a link to one.
    pub fn create(path: &Path) -> Result<Option<Self>> {
        match disk::create_directory(path) {
            Err(_) if path.is_dir() => return Ok(None),
            created => created.doing("create", path)?,
        }
        let path = path.canonicalize().doing("open", path)?;
        let inode = os::info(&path).doing("examine", &path)?.inode;
        Ok(Some(Self { path, inode }))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether its path still leads to it, and not to something that has taken its place.
    pub fn is_in_place(&self) -> bool {
        os::info(&self.path)
            .is_ok_and(|info| info.kind == FileKind::Directory && info.inode == self.inode)
    }
}

/// The directories that this run made on the way to one. Dropping this removes those that are
/// empty, unless they were kept. Anything inside one is somebody's, and stays.
#[must_use]
pub struct NewDirectories(Vec<NewDirectory>);

impl NewDirectories {
    /// Makes what is missing of `path`, durably.
    pub fn create(path: &Path) -> Result<Self> {
        let mut created = Self(Vec::new());
        let mut reached = PathBuf::new();
        for component in path.components() {
            reached.push(component);
            if !reached.is_dir()
                && let Some(directory) = NewDirectory::create(&reached)?
            {
                created.0.push(directory);
            }
        }
        let parents: Vec<&Path> = created
            .0
            .iter()
            .filter_map(|new| new.path.parent())
            .collect();
        disk::sync_all(&parents)?;
        Ok(created)
    }

    /// Leaves the directories for good.
    pub fn keep(mut self) {
        self.0.clear();
    }
}

impl Drop for NewDirectories {
    fn drop(&mut self) {
        for directory in self.0.iter().rev() {
            if directory.is_in_place() {
                let _ = fs::remove_dir(&directory.path);
            }
        }
    }
}
