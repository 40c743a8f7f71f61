//! Files under temporary names. Each vanishes when dropped, unless a batch has given it its name.

use std::fs::File;
use std::path::Path;

use tempfile::{NamedTempFile, TempPath};

use super::{calls, close};
use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::store::fault::{self, Call};

/// A temporary file that is open for writing and reading.
pub struct TempFile(pub(super) NamedTempFile);

/// A temporary file that is complete. If closing it failed, so does the batch that takes it.
pub struct ClosedFile {
    pub(super) path: TempPath,
    pub(super) outcome: Result<()>,
}

impl TempFile {
    pub fn append(&self, bytes: &[u8]) -> Result<()> {
        calls::write(self.file(), self.path(), bytes).doing("write", self.path())
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let path = self.path();
        fault::before(Call::Write, path).doing("write", path)?;
        os::write_at(self.file(), offset, bytes).doing("write", path)
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn close(self) -> ClosedFile {
        let (file, path) = self.0.into_parts();
        let closed = fault::before(Call::Close, &path).and_then(|()| close(file));
        let outcome = closed.doing("write", &path);
        ClosedFile { path, outcome }
    }
}
