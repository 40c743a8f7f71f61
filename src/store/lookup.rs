//! Finds a good copy of an object on the disk, and reads it, while collections move it about.
//!
//! A lookup tries every copy, looks again if the packs were replaced meanwhile, and says "missing"
//! only when nothing damaged could have held the object. A large blob is hashed whenever it is
//! read, and is followed to its new place if it moves in the middle of a read.

use std::sync::{Arc, Mutex};

use bytes::Bytes;

use super::disk::Disk;
use super::large::{CheckedSink, LargeBlob, check_id};
use super::loose;
use super::pack::{Pack, PackSet};
use crate::base::error::{Error, Result, error};
use crate::base::limits::{LARGE_FILE, MIB, OBJECT_BYTES};
use crate::base::parallel::lock;
use crate::object::{Kind, Object, ObjectId};

/// Looks objects up in packs, loose files and block lists.
pub struct ObjectFinder {
    disk: Disk,
    /// As last seen. `None` until they are first needed.
    packs: Mutex<Option<Arc<PackSet>>>,
}

/// An object that has been found, in memory or ready to stream.
pub enum StoredObject {
    Memory(Object),
    Large(LargeBlob),
}

impl ObjectFinder {
    pub fn new(disk: Disk) -> Self {
        Self {
            disk,
            packs: Mutex::default(),
        }
    }

    /// The packs as last seen.
    pub fn packs(&self) -> Result<Arc<PackSet>> {
        let seen = lock(&self.packs).clone();
        match seen {
            Some(packs) => Ok(packs),
            None => self.refresh(),
        }
    }

    /// Looks at the pack directory again.
    pub fn refresh(&self) -> Result<Arc<PackSet>> {
        let mut seen = lock(&self.packs);
        let fresh = Arc::new(PackSet::open(&self.disk, seen.as_deref())?);
        *seen = Some(fresh.clone());
        Ok(fresh)
    }

    /// The object, or `None` if the disk does not have it.
    pub fn find(&self, id: ObjectId) -> Result<Option<StoredObject>> {
        let mut set = self.packs()?;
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
            let fresh = self.refresh()?;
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
            if let Some(object) = failure.note(read_packed(pack, id)) {
                return Ok(Some(StoredObject::Memory(object)));
            }
        }
        if let Some(object) = failure.note(loose::read(&self.disk, id)) {
            return Ok(Some(StoredObject::Memory(object)));
        }
        if let Some(blob) = failure.note(LargeBlob::open(&self.disk, id)) {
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
fn read_packed(pack: &Arc<Pack>, id: ObjectId) -> Result<Option<Object>> {
    let found = pack.read(id)?;
    if let Some(object) = &found
        && object.kind == Kind::Blob
        && object.body.len() > LARGE_FILE
    {
        check_id(id, object.id())?;
    }
    Ok(found)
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
/// in the place that a collection has moved the blob to.
fn stream_large(first: &LargeBlob, sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut out = CheckedSink::new(first.list().id, first.size(), sink);
    let mut reopened = None;
    while out.received() < first.size() {
        let blob = reopened.as_ref().unwrap_or(first);
        let failure = match blob.piece_at(out.received()) {
            Ok(piece) => {
                out.push(piece)?;
                continue;
            }
            Err(error) => error,
        };
        match find_moved(blob).ok_or(failure)? {
            StoredObject::Large(moved) => reopened = Some(moved),
            StoredObject::Memory(whole) => out.push(whole.body.slice(out.received() as usize..))?,
        }
    }
    out.finish()
}

/// The same blob under a rewritten list or in a pack. `None` if it has not moved.
fn find_moved(blob: &LargeBlob) -> Option<StoredObject> {
    let finder = ObjectFinder::new(blob.disk().clone());
    match finder.find(blob.list().id) {
        Ok(Some(StoredObject::Large(same))) if same.list() == blob.list() => None,
        Ok(Some(moved)) if moved.size() == blob.size() => Some(moved),
        _ => None,
    }
}
