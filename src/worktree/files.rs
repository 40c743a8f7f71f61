//! Reading working files. A file that changes while it is read is read again, and then refused.

use std::io::Read;
use std::path::Path;

use bytes::Bytes;

use crate::base::error::{IoContext, Result, error};
use crate::base::limits::{DIFF_BYTES, MIB};
use crate::base::os::{self, FileInfo, FileKind};
use crate::base::quote::shown;
use crate::object::{Hasher, Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::index::Entry;
use crate::repo::{Repo, settings};
use crate::store::read_exactly;

const ATTEMPTS: usize = 3;

/// The mode that a file would be tracked with. `None` for what cannot be tracked.
pub fn mode_of(info: FileInfo) -> Option<Mode> {
    match info.kind {
        FileKind::File => Some(if info.permissions & 0o100 != 0 {
            Mode::Executable
        } else {
            Mode::File
        }),
        FileKind::Link => Some(Mode::Link),
        FileKind::Directory | FileKind::Special => None,
    }
}

/// Whether stat data alone shows that a file holds what `entry` stages.
pub fn is_known_clean(entry: &Entry, info: FileInfo) -> bool {
    entry.stat.vouches_for(info)
        && entry.slot.version().map(|version| version.mode) == mode_of(info)
}

/// Gives `consume` the content of a file or link, and its size, until one reading is undisturbed.
pub fn read_steadily<T>(
    path: &Path,
    mut consume: impl FnMut(&mut dyn Read, u64) -> Result<T>,
) -> Result<(T, Mode, FileInfo)> {
    let name = || shown(os::bytes(path));
    for _ in 0..ATTEMPTS {
        let (outcome, before, after) = match os::open_file(path) {
            Ok(file) => {
                let before = os::file_info(&file).doing("read", path)?;
                if before.kind != FileKind::File {
                    return Err(error!(
                        Invalid,
                        "cannot read {}: it is not a regular file",
                        name()
                    ));
                }
                (
                    consume(&mut &file, before.size),
                    before,
                    os::file_info(&file),
                )
            }
            Err(cause) => {
                let before = os::info(path)
                    .ok()
                    .filter(|info| info.kind == FileKind::Link)
                    .ok_or(cause)
                    .doing("read", path)?;
                let target = std::fs::read_link(path).doing("read", path)?;
                (
                    consume(&mut os::bytes(&target), os::bytes(&target).len() as u64),
                    before,
                    os::info(path),
                )
            }
        };
        if let (true, Some(mode)) = (after.doing("read", path)? == before, mode_of(before)) {
            return outcome
                .map(|value| (value, mode, before))
                .map_err(|error| error.during(name()));
        }
    }
    Err(error!(Io, "cannot read {}: it keeps changing", name())
        .with_hint("let the program that writes it finish"))
}

/// Hands exactly `size` bytes of `source` to `sink`, a piece at a time.
pub fn in_pieces(
    source: &mut dyn Read,
    size: u64,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let (mut buffer, mut left) = (Vec::new(), size);
    while left > 0 {
        buffer.clear();
        read_exactly(source, left.min(MIB as u64 / 4) as usize, &mut buffer)?;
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

impl Repo {
    /// What the working file is, without storing it.
    pub fn hash_file(&self, path: &RepoPath) -> Result<(Version, FileInfo)> {
        read_steadily(&self.work_path(path), hash_blob)
            .map(|(id, mode, info)| (Version { mode, id }, info))
    }

    /// Stores the working file. A large one shares blocks with `previous`.
    pub fn store_file(
        &self,
        path: &RepoPath,
        previous: Option<Version>,
    ) -> Result<(Version, FileInfo)> {
        let sharing = || settings::sharing(&self.config, path, previous.map(|version| version.id));
        let stored = read_steadily(&self.work_path(path), |source, size| {
            self.store.write_blob(source, size, sharing)
        });
        stored.map(|(id, mode, info)| (Version { mode, id }, info))
    }

    /// The working file's content, or `None` if it is too large to compare.
    pub fn read_file(&self, path: &RepoPath) -> Result<Option<Bytes>> {
        let read = |source: &mut dyn Read, size: u64| {
            let mut content = Vec::new();
            (size <= DIFF_BYTES as u64)
                .then(|| read_exactly(source, size as usize, &mut content).map(|()| content.into()))
                .transpose()
        };
        read_steadily(&self.work_path(path), read).map(|(content, ..)| content)
    }
}
