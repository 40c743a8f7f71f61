//! The two sides of a changed file, and the reading of each from the store or the working tree.
//! The working tree is touched only for a side that is said to be there.

use super::content;
use crate::base::error::Result;
use crate::base::limits::DIFF_BYTES;
use crate::history::changes::Change;
use crate::history::content::Content;
use crate::history::text_pair::TextPair;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::worktree::Worktree;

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

    pub fn content(self, repo: &Repo) -> Result<Content> {
        let Some(version) = self.version else {
            return Ok(Content::empty());
        };
        if self.size_on_disk(repo).is_some() {
            return content::open(Worktree::of(repo)?, self.path);
        }
        Content::stored(&repo.store, version).map_err(|error| error.during(self.path))
    }

    /// The content, or `None` if it is binary or too large to compare.
    pub fn text(self, repo: &Repo) -> Result<Option<Content>> {
        let text = self.content(repo)?.text_within(DIFF_BYTES);
        text.map_err(|error| error.during(self.path))
    }

    /// Streams content of any size. `sink` gets the whole size with each piece, and is first
    /// called with an empty piece.
    pub fn stream(self, repo: &Repo, mut sink: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let Some(version) = self.version else {
            return sink(0, b"");
        };
        if self.size_on_disk(repo).is_some() {
            return content::stream(&Worktree::of(repo)?.path(self.path), sink);
        }
        let content = repo.store.open_as(Kind::Blob, version.id)?;
        sink(content.size(), b"")?;
        content.stream(|piece| sink(content.size(), piece))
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
        self.open_texts(repo)?.map(OpenTexts::load).transpose()
    }

    /// Like [`texts`](Self::texts), but large ones are not read yet.
    pub fn open_texts(&self, repo: &Repo) -> Result<Option<OpenTexts<'a>>> {
        if let Some(old) = self.old.text(repo)?
            && let Some(new) = self.new.text(repo)?
        {
            let path = self.new.path;
            return Ok(Some(OpenTexts { path, old, new }));
        }
        Ok(None)
    }
}

/// Both sides of a text file, ready to be loaded.
pub struct OpenTexts<'a> {
    path: &'a RepoPath,
    old: Content,
    new: Content,
}

impl OpenTexts<'_> {
    /// The bytes of both together.
    pub fn size(&self) -> usize {
        (self.old.size() + self.new.size()) as usize
    }

    pub fn load(self) -> Result<TextPair> {
        TextPair::load(self.old, self.new).map_err(|error| error.during(self.path))
    }
}
