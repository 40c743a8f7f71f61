//! Reading working files. A file that changes while it is read is read again, and then refused.

use std::io::Read;
use std::path::Path;

use walkdir::WalkDir;

use super::Worktree;
use crate::base::error::{IoContext, Result, error};
use crate::base::limits::MIB;
use crate::base::os::{self, FileInfo, FileKind};
use crate::base::parallel;
use crate::base::quote::shown;
use crate::object::{Hasher, Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::index::Entry;
use crate::repo::{Repo, block_settings};
use crate::store::read_exactly;

/// How often a file that keeps changing is read.
const ATTEMPTS: usize = 3;
const PIECE_BYTES: u64 = MIB as u64 / 4;
/// Each thread may hold a file and a frame, so their number bounds memory.
const WORKERS: usize = 8;
const OWNER_MAY_EXECUTE: u32 = 0o100;

/// The mode that a file would be tracked with. `None` for what cannot be tracked.
pub fn mode_of(info: FileInfo) -> Option<Mode> {
    match info.kind {
        FileKind::File if info.permissions & OWNER_MAY_EXECUTE != 0 => Some(Mode::Executable),
        FileKind::File => Some(Mode::File),
        FileKind::Link => Some(Mode::Link),
        FileKind::Directory | FileKind::Special => None,
    }
}

/// Whether stat data alone shows that a file holds what `entry` stages.
pub fn is_known_clean(entry: &Entry, info: FileInfo) -> bool {
    entry.stat.vouches_for(info)
        && entry.slot.version().map(|version| version.mode) == mode_of(info)
}

/// Calls `work` on each item, on all cores if there are enough to go round.
pub fn map_in_parallel<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let batch_len = (items.len() / 64).clamp(4, 256);
    let batches: Vec<&[T]> = items.chunks(batch_len).collect();
    let done = parallel::map(&batches, WORKERS, |batch| {
        batch.iter().map(&work).collect::<Result<Vec<R>>>()
    })?;
    Ok(done.into_iter().flatten().collect())
}

/// What came of reading a file that did not change meanwhile.
pub struct Reading<T> {
    pub value: T,
    pub mode: Mode,
    pub info: FileInfo,
}

/// Gives `consume` the content of a file or link, and its size, until one reading is undisturbed.
pub fn read_steadily<T>(
    path: &Path,
    mut consume: impl FnMut(&mut dyn Read, u64) -> Result<T>,
) -> Result<Reading<T>> {
    for _ in 0..ATTEMPTS {
        if let Some(reading) = read_once(path, &mut consume)? {
            return Ok(reading);
        }
    }
    Err(error!(
        Io,
        "cannot read {}: it keeps changing",
        shown(os::bytes(path))
    )
    .with_hint("let the program that writes it finish"))
}

/// `None` if the file changed meanwhile. A failure of `consume` then does not count either.
fn read_once<T>(
    path: &Path,
    consume: &mut impl FnMut(&mut dyn Read, u64) -> Result<T>,
) -> Result<Option<Reading<T>>> {
    let name = || shown(os::bytes(path));
    let (before, outcome, after);
    match os::open_file(path) {
        Ok(file) => {
            before = os::file_info(&file).doing("read", path)?;
            if before.kind != FileKind::File {
                return Err(error!(
                    Invalid,
                    "cannot read {}: it is not a regular file",
                    name()
                ));
            }
            outcome = consume(&mut &file, before.size);
            after = os::file_info(&file).doing("read", path)?;
        }
        // A link is never opened, and its content is its target.
        Err(cause) => {
            before = match os::info(path) {
                Ok(info) if info.kind == FileKind::Link => info,
                _ => return Err(cause).doing("read", path),
            };
            let target = std::fs::read_link(path).doing("read", path)?;
            let mut content = os::bytes(&target);
            let size = content.len() as u64;
            outcome = consume(&mut content, size);
            after = os::info(path).doing("read", path)?;
        }
    }
    match mode_of(before) {
        Some(mode) if after == before => {
            let value = outcome.map_err(|error| error.during(name()))?;
            Ok(Some(Reading {
                value,
                mode,
                info: before,
            }))
        }
        _ => Ok(None),
    }
}

/// Hands exactly `size` bytes of `source` to `sink`, a piece at a time.
pub fn in_pieces(
    source: &mut dyn Read,
    size: u64,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut buffer = Vec::new();
    let mut left = size;
    while left > 0 {
        buffer.clear();
        read_exactly(source, left.min(PIECE_BYTES) as usize, &mut buffer)?;
        sink(&buffer)?;
        left -= buffer.len() as u64;
    }
    Ok(())
}

/// The id of exactly `size` bytes of `source`, as a blob.
pub fn hash_blob(source: &mut dyn Read, size: u64) -> Result<ObjectId> {
    let mut hasher = Hasher::new(Kind::Blob, size);
    in_pieces(source, size, |piece| {
        hasher.update(piece);
        Ok(())
    })?;
    Ok(hasher.finish())
}

/// What a working file held, and how it looked then.
pub struct HashedFile {
    pub version: Version,
    pub info: FileInfo,
}

impl From<Reading<ObjectId>> for HashedFile {
    fn from(
        Reading {
            value: id,
            mode,
            info,
        }: Reading<ObjectId>,
    ) -> Self {
        Self {
            version: Version { mode, id },
            info,
        }
    }
}

/// What the working file is, without storing it.
pub fn hash(worktree: Worktree, path: &RepoPath) -> Result<HashedFile> {
    Ok(read_steadily(&worktree.path(path), hash_blob)?.into())
}

/// Stores the working file. A large one shares blocks with `previous`.
pub fn store(worktree: Worktree, path: &RepoPath, previous: Option<Version>) -> Result<HashedFile> {
    let repo = worktree.repo;
    let sharing =
        || block_settings::sharing(&repo.config, path, previous.map(|version| version.id));
    let write = |source: &mut dyn Read, size| repo.store.write_blob(source, size, sharing);
    Ok(read_steadily(&worktree.path(path), write)?.into())
}

/// Stores `content` as a version of `path`. A large one shares blocks with `previous`.
pub fn store_content(
    repo: &Repo,
    path: &RepoPath,
    mut content: &[u8],
    previous: Option<ObjectId>,
) -> Result<ObjectId> {
    let size = content.len() as u64;
    repo.store.write_blob(&mut content, size, || {
        block_settings::sharing(&repo.config, path, previous)
    })
}

/// Whether the working file holds the first bytes of `version` and nothing else.
pub(super) fn is_start_of(worktree: Worktree, path: &RepoPath, version: Version) -> Result<bool> {
    let content = worktree.repo.store.open_as(Kind::Blob, version.id)?;
    let on_disk = worktree.path(path);
    let file = os::open_file(&on_disk).doing("read", &on_disk)?;
    let mut is_same = os::file_info(&file).doing("read", &on_disk)?.size <= content.size();
    content.stream(|piece| {
        let mut held = Vec::new();
        let mut same_span = (&file).take(piece.len() as u64);
        same_span.read_to_end(&mut held).doing("read", &on_disk)?;
        is_same &= piece.starts_with(&held);
        Ok(())
    })?;
    Ok(is_same)
}

/// Everything inside a directory of the working tree, each directory before what it holds.
pub(super) fn beneath(
    worktree: Worktree,
    directory: &RepoPath,
) -> Result<Vec<(RepoPath, FileInfo)>> {
    let top = worktree.path(directory);
    let mut found = Vec::new();
    for entry in WalkDir::new(&top).min_depth(1).sort_by_file_name() {
        let on_disk = entry.doing("list", &top)?.into_path();
        let inside = on_disk.strip_prefix(&top).unwrap_or(&on_disk);
        let info = os::info(&on_disk).doing("examine", &on_disk)?;
        found.push((directory.join(os::bytes(inside)), info));
    }
    Ok(found)
}
