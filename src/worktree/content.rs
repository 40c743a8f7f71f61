//! A working file as content to compare. A large one is left on the disk until it is needed.

use std::io::Read;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::Worktree;
use super::files::{in_pieces, read_steadily};
use crate::base::error::{Result, error};
use crate::base::limits::{LARGE_FILE, MERGE_BYTES};
use crate::history::content::{Content, PieceSink, UnreadFile};
use crate::object::RepoPath;
use crate::store::read_exactly;

/// The content of the working file or link at `path`.
pub fn open(worktree: Worktree, path: &RepoPath) -> Result<Content> {
    let on_disk = worktree.path(path);
    let open = |source: &mut dyn Read, size: u64| {
        if size > LARGE_FILE as u64 {
            let path = on_disk.clone();
            return Ok(Content::Unread(Box::new(LargeFile { path, size })));
        }
        Ok(Content::Held(read_bytes(source, size)?))
    };
    Ok(read_steadily(&on_disk, open)?.value)
}

/// Streams the file at `path`. `sink` gets the whole size with each piece, and is first called with
/// an empty piece.
pub(super) fn stream(path: &Path, mut sink: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
    let mut has_begun = false;
    let copy_once = |file: &mut dyn Read, size: u64| {
        // What the sink has been given cannot be taken back for a second attempt.
        if has_begun {
            return Err(error!(Io, "it changed while it was being shown"));
        }
        has_begun = true;
        sink(size, b"")?;
        in_pieces(file, size, |piece| sink(size, piece))
    };
    read_steadily(path, copy_once)?;
    Ok(())
}

fn read_bytes(source: &mut dyn Read, len: u64) -> Result<Bytes> {
    let mut bytes = Vec::with_capacity(len as usize);
    read_exactly(source, len as usize, &mut bytes)?;
    Ok(bytes.into())
}

struct LargeFile {
    path: PathBuf,
    /// When it was opened.
    size: u64,
}

impl UnreadFile for LargeFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn start(&self, len: usize) -> Result<Bytes> {
        let read = |source: &mut dyn Read, size: u64| read_bytes(source, size.min(len as u64));
        Ok(read_steadily(&self.path, read)?.value)
    }

    fn stream(&self, sink: PieceSink) -> Result<()> {
        stream(&self.path, |_, piece| sink(piece))
    }

    fn load(&self) -> Result<Bytes> {
        let read = |source: &mut dyn Read, size: u64| {
            if size > MERGE_BYTES as u64 {
                return Err(error!(Io, "it grew too large while it was being compared"));
            }
            read_bytes(source, size)
        };
        Ok(read_steadily(&self.path, read)?.value)
    }
}
