//! A temporary object store, in which files for a remote are put together.

use tempfile::TempDir;

use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::store::Store;
use crate::store::disk::Disk;

/// An empty store in a private temporary directory, which goes when this does.
pub struct ScratchStore {
    pub store: Store,
    _directory: TempDir,
}

impl ScratchStore {
    pub fn new() -> Result<Self> {
        let directory = private_directory()?;
        let disk = Disk::new(directory.path().to_owned());
        disk.clear_temp_files()?;
        Ok(Self {
            store: Store::new(disk),
            _directory: directory,
        })
    }
}

/// A temporary directory that only this user can enter.
pub fn private_directory() -> Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("flog-").permissions(os::owner_only());
    builder.tempdir().doing("write in", &std::env::temp_dir())
}
