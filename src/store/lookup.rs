//! Finds a good copy of an object on the disk, and reads it, while collections move it about.
//!
//! A lookup tries every copy, looks again if the packs were replaced meanwhile, and says "missing"
//! only when nothing damaged could have held the object. A large blob is hashed whenever it is
//! read, and is followed to its new place if it moves in the middle of a read.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::large::{CheckedSink, LargeBlob, check_id};
use super::loose;
use super::pack::{Pack, Shelf};
use crate::base::error::{Error, Result, error};
use crate::base::limits::{LARGE_FILE, MIB, OBJECT_BYTES};
use crate::object::{Kind, Object, ObjectId};

/// Looks objects up in packs, loose files and block lists.
pub struct ObjectFinder {
    pub shelf: Shelf,
}

/// An object that has been found, in memory or ready to stream.
pub enum StoredObject {
    Memory(Object),
    Large(LargeBlob),
}

impl ObjectFinder {
    /// The object, or `None` if the disk does not have it.
    pub fn find(&self, id: ObjectId) -> Result<Option<StoredObject>> {
        let mut set = self.shelf.packs()?;
        loop {
            let outcome = self.find_among(&set.packs, id);
            if let Ok(Some(_)) = outcome {
                return outcome;
            }
            if id == ObjectId::EMPTY_TREE {
                return Ok(Some(StoredObject::Memory(Object {
                    kind: Kind::Tree,
                    body: Bytes::new(),
                })));
            }
            let fresh = self.shelf.refresh()?;
            if fresh.same_as(&set) {
                set.check_all_open()?;
                return outcome;
            }
            set = fresh;
        }
    }

    /// The first good copy in `packs` or outside any pack, or else the first failure.
    pub fn find_among<'a>(
        &self,
        packs: impl IntoIterator<Item = &'a Arc<Pack>>,
        id: ObjectId,
    ) -> Result<Option<StoredObject>> {
        let mut failure = FirstFailure::default();
        for pack in packs {
            if let Some(object) = failure.note(read_packed(&self.shelf, pack, id)) {
                return Ok(Some(object));
            }
        }
        if let Some(object) = failure.note(loose::read(self.shelf.disk(), id)) {
            return Ok(Some(StoredObject::Memory(object)));
        }
        if let Some(blob) = failure.note(LargeBlob::open(&self.shelf, id)) {
            return Ok(Some(StoredObject::Large(blob)));
        }
        match failure.0 {
            Some(error) => Err(error),
            None => Ok(None),
        }
    }
}

/// Remembers the first error among several attempts to find something.
#[derive(Default)]
struct FirstFailure(Option<Error>);

impl FirstFailure {
    /// What the attempt found, if it found anything.
    fn note<T>(&mut self, attempt: Result<Option<T>>) -> Option<T> {
        match attempt {
            Ok(found) => found,
            Err(error) => {
                self.0.get_or_insert(error);
                None
            }
        }
    }
}

/// Reads an object from a pack. A large file is hashed, as it would be if it were stored as blocks.
fn read_packed(shelf: &Shelf, pack: &Pack, id: ObjectId) -> Result<Option<StoredObject>> {
    if let Some(blob) = pack.long_blob(id)? {
        return Ok(Some(StoredObject::Large(LargeBlob::of_pieces(shelf, blob))));
    }
    let found = pack.read(id)?;
    if let Some(object) = &found
        && object.kind == Kind::Blob
        && object.body.len() > LARGE_FILE
    {
        check_id(id, object.id())?;
    }
    Ok(found.map(StoredObject::Memory))
}

impl StoredObject {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Memory(object) => object.kind,
            Self::Large(_) => Kind::Blob,
        }
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Memory(object) => object.body.len() as u64,
            Self::Large(blob) => blob.size(),
        }
    }

    /// The objects that this one names.
    pub fn links(&self) -> Result<Vec<(Kind, ObjectId)>> {
        match self {
            Self::Memory(object) => object.links(),
            Self::Large(_) => Ok(Vec::new()),
        }
    }

    /// Hands the body to `sink` piece by piece. If it is damaged, this fails before the last piece.
    pub fn stream(&self, mut sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        match self {
            Self::Memory(object) => sink(&object.body),
            Self::Large(blob) => stream_large(blob, sink),
        }
    }

    /// Part of the body, which must lie within it. A large blob's is not checked against its id.
    pub fn range(&self, range: Range<u64>) -> Result<Bytes> {
        match self {
            Self::Memory(object) => Ok(object.body.slice(range.start as usize..range.end as usize)),
            Self::Large(blob) => blob.read(range.start, (range.end - range.start) as usize),
        }
    }

    /// The whole object in memory.
    pub fn load(self) -> Result<Object> {
        self.load_within(OBJECT_BYTES)
    }

    /// Like [`load`](Self::load), for a caller that has room for a file of `limit` bytes.
    pub fn load_within(self, limit: usize) -> Result<Object> {
        match self {
            Self::Memory(object) => Ok(object),
            Self::Large(blob) => load_large(&blob, limit),
        }
    }
}

fn load_large(blob: &LargeBlob, limit: usize) -> Result<Object> {
    if blob.size() > limit as u64 {
        let limit = limit / MIB;
        return Err(error!(
            Limit,
            "a file over {limit} MiB can only be streamed"
        ));
    }
    let mut body = Vec::with_capacity(blob.size() as usize);
    stream_large(blob, |piece| {
        body.extend_from_slice(piece);
        Ok(())
    })?;
    Ok(Object {
        kind: Kind::Blob,
        body: body.into(),
    })
}

/// Streams and hashes a large blob. Where a piece cannot be read, it goes on from the same offset
/// in another copy, such as the one that a collection has just made.
fn stream_large(first: &LargeBlob, sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut out = CheckedSink::new(first.list().id, first.size(), sink);
    let mut others = Vec::new();
    while out.received() < first.size() {
        let failure = match others.last().unwrap_or(first).piece_at(out.received()) {
            Ok(piece) => {
                out.push(piece)?;
                continue;
            }
            Err(error) => error,
        };
        match find_untried(first, &others).ok_or(failure)? {
            StoredObject::Large(other) => others.push(other),
            StoredObject::Memory(whole) => out.push(whole.body.slice(out.received() as usize..))?,
        }
    }
    out.finish()
}

/// A copy of the blob `first` that is neither that one nor among `others`.
fn find_untried(first: &LargeBlob, others: &[LargeBlob]) -> Option<StoredObject> {
    let shelf = first.shelf();
    let id = first.list().id;
    // The list first: if it goes meanwhile, the pack that takes its place is seen.
    let listed = LargeBlob::open(shelf, id)
        .unwrap_or(None)
        .map(StoredObject::Large);
    let set = shelf.refresh().ok()?;
    let packed = set
        .packs
        .iter()
        .filter_map(|pack| read_packed(shelf, pack, id).ok()?);
    let is_untried = |copy: &StoredObject| match copy {
        StoredObject::Large(blob) => {
            !blob.is_same_copy(first) && !others.iter().any(|other| blob.is_same_copy(other))
        }
        StoredObject::Memory(_) => true,
    };
    listed
        .into_iter()
        .chain(packed)
        .find(|copy| copy.size() == first.size() && is_untried(copy))
}
