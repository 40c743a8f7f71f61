//! The content of a file that is to be compared. A large one is read only as far as a question
//! needs: its size and its first bytes tell whether it is worth loading.

use std::array;

use bytes::Bytes;

use crate::base::error::Result;
use crate::base::limits::{BINARY_BYTES, LARGE_FILE, MERGE_BYTES};
use crate::base::parallel;
use crate::diff::{PROBED_BYTES, is_binary};
use crate::object::{Kind, Mode, Version};
use crate::store::{Store, StoredObject};

/// Takes a file's bytes, a piece at a time.
pub type PieceSink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// A large file that has been found, in the store or outside it.
pub trait UnreadFile: Sync {
    fn size(&self) -> u64;

    /// Its first `len` bytes.
    fn start(&self, len: usize) -> Result<Bytes>;

    fn stream(&self, sink: PieceSink) -> Result<()>;

    fn load(&self) -> Result<Bytes>;
}

pub enum Content {
    Held(Bytes),
    Unread(Box<dyn UnreadFile>),
}

impl Content {
    /// What stands for a file that does not exist.
    pub fn empty() -> Self {
        Self::Held(Bytes::new())
    }

    /// A submodule reads as one line.
    pub fn stored(store: &Store, version: Version) -> Result<Self> {
        if version.mode == Mode::Submodule {
            let line = format!("Subproject commit {}\n", version.id);
            return Ok(Self::Held(line.into()));
        }
        Ok(match store.open_as(Kind::Blob, version.id)? {
            StoredObject::Memory(object) => Self::Held(object.body),
            large => Self::Unread(Box::new(large)),
        })
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Held(bytes) => bytes.len() as u64,
            Self::Unread(file) => file.size(),
        }
    }

    pub fn is_large(&self) -> bool {
        self.size() > LARGE_FILE as u64
    }

    /// Its first `len` bytes, or all if it has fewer.
    pub fn start(&self, len: usize) -> Result<Bytes> {
        match self {
            Self::Held(bytes) => Ok(bytes.slice(..len.min(bytes.len()))),
            Self::Unread(file) => file.start(len),
        }
    }

    /// Whether it starts as a text does, whatever its size.
    pub fn is_text(&self) -> Result<bool> {
        Ok(!is_binary(&self.start(PROBED_BYTES)?))
    }

    /// Itself, if it is a text of at most `limit` bytes.
    pub fn text_within(self, limit: usize) -> Result<Option<Self>> {
        let is_fit = self.size() <= limit as u64 && self.is_text()?;
        Ok(is_fit.then_some(self))
    }

    /// Whether it is worth reading for a search: it is a text, or not very large.
    pub fn is_searchable(&self) -> Result<bool> {
        Ok(self.size() <= BINARY_BYTES as u64 || self.is_text()?)
    }

    pub fn stream(&self, sink: PieceSink) -> Result<()> {
        match self {
            Self::Held(bytes) => sink(bytes),
            Self::Unread(file) => file.stream(sink),
        }
    }

    /// All of it in memory. Check its size first.
    pub fn load(&self) -> Result<Bytes> {
        match self {
            Self::Held(bytes) => Ok(bytes.clone()),
            Self::Unread(file) => file.load(),
        }
    }

    /// All of it, unless it is over `limit` bytes.
    pub fn load_within(&self, limit: usize) -> Result<Option<Bytes>> {
        if self.size() > limit as u64 {
            return Ok(None);
        }
        self.load().map(Some)
    }

    /// All of it, unless it is not [worth reading](Self::is_searchable) or too large to hold.
    pub fn load_for_search(&self) -> Result<Option<Bytes>> {
        if !self.is_searchable()? {
            return Ok(None);
        }
        self.load_within(MERGE_BYTES)
    }
}

/// Loads each of `contents`. Large ones are read side by side.
pub fn load_all<const N: usize>(contents: [&Content; N]) -> Result<[Bytes; N]> {
    let loaded = if contents.iter().any(|content| content.is_large()) {
        parallel::map_waiting(&contents, N, |content| content.load())?
    } else {
        Result::from_iter(contents.map(Content::load))?
    };
    Ok(array::from_fn(|at| loaded[at].clone()))
}

impl UnreadFile for StoredObject {
    fn size(&self) -> u64 {
        StoredObject::size(self)
    }

    fn start(&self, len: usize) -> Result<Bytes> {
        if let Self::Large(blob) = self
            && let Some(start) = blob.try_read(0, len)
        {
            return Ok(start);
        }
        // Streaming follows a blob that has just moved, and names the fault of a damaged one.
        let mut start = Vec::new();
        StoredObject::stream(self, |piece| {
            start.extend(piece.iter().take(len - start.len()));
            Ok(())
        })?;
        Ok(start.into())
    }

    fn stream(&self, sink: PieceSink) -> Result<()> {
        StoredObject::stream(self, sink)
    }

    fn load(&self) -> Result<Bytes> {
        let mut body = Vec::with_capacity(StoredObject::size(self) as usize);
        StoredObject::stream(self, |piece| {
            body.extend_from_slice(piece);
            Ok(())
        })?;
        if let Self::Large(blob) = self {
            blob.forget_frames();
        }
        Ok(body.into())
    }
}
