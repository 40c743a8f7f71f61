//! Where the bytes of a pack or a segment come from.
//!
//! Both are immutable and are read by range, so one reader serves a local file and a remote one.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os::{self, FileInfo};

/// Immutable bytes that can be read at any range, from several threads.
pub trait ByteSource: Send + Sync {
    /// The number of bytes in all.
    fn size(&self) -> u64;

    /// Exactly `len` bytes from `offset` on. A range past the end is a `Damaged` error.
    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>>;
}

impl<Source: ByteSource> ByteSource for Arc<Source> {
    fn size(&self) -> u64 {
        Source::size(self)
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        Source::read_range(self, offset, len)
    }
}

/// An open file. It stays readable after its name is removed.
pub struct LocalFile {
    file: File,
    info: FileInfo,
}

impl LocalFile {
    /// Opens `path`, unless it is a link.
    pub fn open(path: &Path) -> Result<Self> {
        let file = os::open_file(path).doing("read", path)?;
        let info = os::file_info(&file).doing("read", path)?;
        Ok(Self { file, info })
    }
}

impl ByteSource for LocalFile {
    fn size(&self) -> u64 {
        self.info.size
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        read_file_range(&self.file, offset, len)
    }
}

/// Reads part of a stored file, for which ending early means damage.
pub fn read_file_range(file: &File, offset: u64, len: usize) -> Result<Vec<u8>> {
    os::read_at(file, offset, len).map_err(|cause| match cause.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput => error!(Damaged, "it is cut short"),
        _ => Error::io("a read failed", &cause),
    })
}
