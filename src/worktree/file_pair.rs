//! The two sides of a changed file, and the reading of each from the store or the working tree.
//! The working tree is touched only for a side that is said to be there.

use std::io::Read;

use bytes::Bytes;

use super::files::{in_pieces, read_steadily};
use crate::base::error::{Result, error};
use crate::diff::is_binary;
use crate::history::changes::Change;
use crate::history::renames::comparable_content;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::worktree::Worktree;
use crate::worktree::files;

/// Where a version's content is to be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ContentSource {
    Store,
    WorkingTree,
}

/// A file before or after a change.
#[derive(Clone, Copy)]
pub struct FileSide<'a> {
    pub path: &'a RepoPath,
    /// `None` where the file does not exist, which reads as empty.
    pub version: Option<Version>,
    pub source: ContentSource,
}

/// A file before and after a change.
#[derive(Clone, Copy)]
pub struct FilePair<'a> {
    pub old: FileSide<'a>,
    pub new: FileSide<'a>,
    /// git's letter for the change.
    pub status: char,
    /// For a rename, how many percent of the file are the same.
    pub similarity: Option<u32>,
    /// The directory that the paths are shown from.
    pub shown_from: &'a [u8],
}

/// The content of both sides of a text file.
#[derive(Default)]
pub struct TextPair {
    pub old: Bytes,
    pub new: Bytes,
}

impl<'a> FileSide<'a> {
    pub fn stored(path: &'a RepoPath, version: Option<Version>) -> Self {
        Self {
            path,
            version,
            source: ContentSource::Store,
        }
    }

    /// The content's id, or zero where the file does not exist.
    pub fn id(self) -> ObjectId {
        self.version.map_or(ObjectId::ZERO, |version| version.id)
    }

    pub fn mode(self) -> Option<Mode> {
        self.version.map(|version| version.mode)
    }

    /// The size of the working file, if that is where the content is to be read.
    fn size_on_disk(self, repo: &Repo) -> Option<u64> {
        if self.source == ContentSource::Store || self.mode()? == Mode::Submodule {
            return None;
        }
        let file = Worktree::of(repo)
            .ok()?
            .path(self.path)
            .symlink_metadata()
            .ok()?;
        Some(file.len())
    }

    pub fn size(self, repo: &Repo) -> Result<u64> {
        if let Some(size) = self.size_on_disk(repo) {
            return Ok(size);
        }
        match self.version.and_then(Version::link) {
            Some((_, id)) => Ok(repo.store.open(id)?.size()),
            None => Ok(0),
        }
    }

    /// The content, or `None` if it is too large to compare.
    pub fn content(self, repo: &Repo) -> Result<Option<Bytes>> {
        let Some(version) = self.version else {
            return Ok(Some(Bytes::new()));
        };
        if self.size_on_disk(repo).is_some() {
            return files::read(Worktree::of(repo)?, self.path);
        }
        comparable_content(&repo.store, version).map_err(|error| error.during(self.path))
    }

    /// The content, or `None` if it is binary or too large to compare.
    pub fn text(self, repo: &Repo) -> Result<Option<Bytes>> {
        Ok(self.content(repo)?.filter(|content| !is_binary(content)))
    }

    /// Streams content of any size. `sink` gets the whole size with each piece, and is first
    /// called with an empty piece.
    pub fn stream(self, repo: &Repo, mut sink: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let Some(version) = self.version else {
            return sink(0, b"");
        };
        if self.size_on_disk(repo).is_some() {
            return self.stream_from_disk(repo, sink);
        }
        let content = repo.store.open_as(Kind::Blob, version.id)?;
        sink(content.size(), b"")?;
        content.stream(|piece| sink(content.size(), piece))
    }

    fn stream_from_disk(
        self,
        repo: &Repo,
        mut sink: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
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
        read_steadily(&Worktree::of(repo)?.path(self.path), copy_once)?;
        Ok(())
    }
}

impl<'a> FilePair<'a> {
    /// The sides of `change`. The old one is always in the store.
    pub fn new(change: &'a Change, new_source: ContentSource) -> Self {
        Self {
            old: FileSide::stored(change.old_path(), change.old),
            new: FileSide {
                path: &change.path,
                version: change.new,
                source: new_source,
            },
            status: change.status(),
            similarity: change.renamed.as_ref().map(|source| source.similarity),
            shown_from: b"",
        }
    }

    /// The path that one of its sides is shown under.
    pub fn name(&self, side: FileSide<'a>) -> &'a [u8] {
        side.path.beneath(self.shown_from).unwrap_or(side.path)
    }

    /// The change that takes it back.
    pub fn reversed(self) -> Self {
        let status = match self.status {
            'A' => 'D',
            'D' => 'A',
            other => other,
        };
        Self {
            old: self.new,
            new: self.old,
            status,
            ..self
        }
    }

    /// Whether it only marks a path in conflict, and has no sides.
    pub fn is_unmerged(&self) -> bool {
        self.status == 'U'
    }

    pub fn has_two_names(&self) -> bool {
        self.old.path != self.new.path
    }

    /// Whether nothing but the content changed.
    pub fn is_plain_edit(&self) -> bool {
        self.status == 'M' && self.old.mode() == self.new.mode()
    }

    /// Both texts, or `None` if either side is binary or too large to compare.
    pub fn texts(&self, repo: &Repo) -> Result<Option<TextPair>> {
        let Some(old) = self.old.text(repo)? else {
            return Ok(None);
        };
        Ok(self.new.text(repo)?.map(|new| TextPair { old, new }))
    }
}
