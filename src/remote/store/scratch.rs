//! A temporary object store, in which files for a remote are put together.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::base::error::{IoContext, Result};
use crate::base::janitor::Janitor;
use crate::base::os;
use crate::store::Store;
use crate::store::disk::Disk;

/// An empty store in a private temporary directory, which goes when this does.
pub struct ScratchStore {
    pub store: Store,
    _directory: PrivateDirectory,
}

impl ScratchStore {
    pub fn new() -> Result<Self> {
        Self::borrowing(BTreeMap::new())
    }

    /// One in which each name in `borrowed` leads to the file at its path.
    pub fn borrowing(borrowed: BTreeMap<PathBuf, PathBuf>) -> Result<Self> {
        let directory = PrivateDirectory::new()?;
        let disk = Disk::new(directory.path().to_owned()).borrowing(borrowed);
        disk.clear_temp_files()?;
        Ok(Self {
            store: Store::new(disk),
            _directory: directory,
        })
    }
}

/// A temporary directory that only this user can enter. It goes even if the process is killed.
pub struct PrivateDirectory {
    directory: TempDir,
    _janitor: Janitor,
}

impl PrivateDirectory {
    pub fn new() -> Result<Self> {
        let place = std::env::temp_dir();
        let start = format!("flog-{:016x}", os::random());
        let janitor = Janitor::watch(&place.join(&start));
        let mut builder = tempfile::Builder::new();
        builder.prefix(&start).permissions(os::owner_only());
        Ok(Self {
            directory: builder.tempdir_in(&place).doing("write in", &place)?,
            _janitor: janitor,
        })
    }

    pub fn path(&self) -> &Path {
        self.directory.path()
    }
}
