//! Where the bytes of a pack or a segment come from.
//!
//! Both are immutable and are read by range, so one reader serves a local file and a remote one.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use crate::base::error::ErrorKind::Unsupported;
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os::{self, FileInfo};

/// Immutable bytes that can be read at any range, from several threads.
pub trait ByteSource: Send + Sync {
    /// The number of bytes in all.
    fn size(&self) -> u64;

    /// Exactly `len` bytes from `offset` on. A range past the end is a `Damaged` error.
    fn read_range(&self, offset: u64, len: usize) -> Result<Vec<u8>>;

    /// Has damaged bytes read right from now on, as far as that can be done. True if any do.
    fn heal(&self) -> bool {
        false
    }

    /// Whether some bytes are read right only thanks to [`heal`](Self::heal).
    fn is_healed(&self) -> bool {
        false
    }
}

/// Runs `attempt`, which reads from `source` and checks what it gets. If that fails and the source
/// can be healed, it runs once more.
#[inline]
pub fn with_healing<T>(source: &dyn ByteSource, attempt: impl Fn() -> Result<T>) -> Result<T> {
    match attempt() {
        Err(error) if error.kind() != Unsupported && source.heal() => attempt(),
        outcome => outcome,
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
