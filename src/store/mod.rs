//! The object database: loose objects, packs and block-shared large files behind one interface.
//!
//! A read gives the right bytes or an error. A write of something that is already stored checks
//! that copy first, so storing the same content again repairs damage.
//!
//! Written objects can be read at once but reach the disk only with [`Store::flush`], which must
//! come before anything durable names them. Writers hold the repository lock.

pub mod cache;
pub mod disk;
pub mod fault;
mod input;
pub mod large;
mod lookup;
pub mod loose;
pub mod pack;
pub mod parity;
mod pending;
mod promised;
mod search;
pub mod source;
#[cfg(test)]
mod tests;
mod unpacked;
pub mod upkeep;

use std::io::Read;
use std::mem;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use bytes::Bytes;

use self::disk::Disk;
pub use self::input::{read_exactly, read_pieces};
use self::large::Sharing;
use self::lookup::ObjectFinder;
pub use self::lookup::StoredObject;
use self::pack::document::DocumentRecord;
use self::pack::manifest::PackPurpose;
use self::pack::writer::NewPack;
use self::pack::{Ancestor, PackSet, Shelf};
use self::pending::{Flush, Pending};
use self::promised::Promised;
pub use self::promised::Supplier;
pub use self::search::SHORT_ID;
use self::unpacked::UnpackedIds;
use crate::base::error::{Result, error};
use crate::base::limits::LARGE_FILE;
use crate::base::parallel::lock;
use crate::object::{Commit, Kind, Object, ObjectId, Tag};

/// The objects written since the last flush.
pub struct Unflushed {
    pub ids: Vec<ObjectId>,
    /// Their total size.
    pub raw_bytes: u64,
    /// Whether they are too many or too large for loose files.
    pub needs_pack: bool,
}

/// A repository's objects. It may be used from several threads.
pub struct Store {
    disk: Disk,
    finder: ObjectFinder,
    /// What was written since the last flush.
    pending: RwLock<Pending>,
    /// The pending objects that take the place of damaged copies.
    repaired: Mutex<Vec<ObjectId>>,
    unpacked: UnpackedIds,
    promised: Promised,
}

/// The state of the copies of an object, leaving aside packs that are waiting to be pruned.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Condition {
    Intact,
    Damaged,
    Absent,
}

impl Store {
    pub fn new(disk: Disk) -> Self {
        Self {
            finder: ObjectFinder {
                shelf: Shelf::new(disk.clone()),
            },
            disk,
            pending: RwLock::new(Pending::new()),
            repaired: Mutex::default(),
            unpacked: UnpackedIds::default(),
            promised: Promised::default(),
        }
    }

    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    pub fn shelf(&self) -> &Shelf {
        &self.finder.shelf
    }

    fn pending(&self) -> RwLockReadGuard<'_, Pending> {
        self.pending.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The packs as last seen.
    pub fn packs(&self) -> Result<Arc<PackSet>> {
        self.shelf().packs()
    }

    /// Looks at the pack directory again.
    pub fn refresh(&self) -> Result<Arc<PackSet>> {
        self.shelf().refresh()
    }

    /// The object, or `None` if the repository does not have it.
    pub fn find(&self, id: ObjectId) -> Result<Option<StoredObject>> {
        if let Some(object) = self.pending().read(&self.disk, id)? {
            return Ok(Some(StoredObject::Memory(object)));
        }
        self.finder.find(id)
    }

    /// Like [`find`](Self::find), for an object that must be there. An absent one is fetched.
    pub fn open(&self, id: ObjectId) -> Result<StoredObject> {
        self.find_or_fetch(id)?
            .ok_or_else(|| error!(Damaged, "object {id} is missing"))
    }

    /// Like [`find`](Self::find), but an object that a partial clone left out is fetched.
    pub fn find_or_fetch(&self, id: ObjectId) -> Result<Option<StoredObject>> {
        if let Some(object) = self.find(id)? {
            return Ok(Some(object));
        }
        self.fetch_absent([id])?;
        self.find(id)
    }

    /// The record of `id`, if a pack has it as an unfolded document.
    pub fn document_record(&self, id: ObjectId) -> Result<Option<DocumentRecord>> {
        for pack in &self.packs()?.packs {
            if pack.summary().features.documents
                && let Ok(Some(position)) = pack.find(id)
                && pack.is_unfolded(position)?
            {
                return pack.document_record(position).map(Some);
            }
        }
        Ok(None)
    }

    /// The size of an object that is here. A document is not folded to learn it.
    pub fn find_size(&self, id: ObjectId) -> Result<Option<u64>> {
        match self.document_record(id) {
            Ok(Some(record)) => Ok(Some(record.size as u64)),
            _ => Ok(self.find(id)?.map(|object| object.size())),
        }
    }

    /// The size of an object that must be there. An absent one is fetched.
    pub fn size(&self, id: ObjectId) -> Result<u64> {
        match self.find_size(id)? {
            Some(size) => Ok(size),
            None => Ok(self.open(id)?.size()),
        }
    }

    /// Like [`open`](Self::open), for an object that must be of one kind.
    pub fn open_as(&self, kind: Kind, id: ObjectId) -> Result<StoredObject> {
        let object = self.open(id)?;
        let actual = object.kind();
        if actual != kind {
            return Err(error!(Invalid, "object {id} is a {actual}, not a {kind}"));
        }
        Ok(object)
    }

    /// The whole body of an object that must be of one kind.
    pub fn read(&self, kind: Kind, id: ObjectId) -> Result<Bytes> {
        if kind == Kind::Tree && id == ObjectId::EMPTY_TREE {
            return Ok(Bytes::new());
        }
        Ok(self.open_as(kind, id)?.load()?.body)
    }

    /// Reads and parses a commit.
    pub fn commit(&self, id: ObjectId) -> Result<Commit> {
        Commit::parse(self.read(Kind::Commit, id)?).map_err(|error| error.during(id))
    }

    /// Reads and parses an annotated tag.
    pub fn tag(&self, id: ObjectId) -> Result<Tag> {
        Tag::parse(self.read(Kind::Tag, id)?).map_err(|error| error.during(id))
    }

    /// The commit `count` first parents before `id`, or as far as history goes.
    pub fn ancestor(&self, mut id: ObjectId, count: usize) -> Result<Ancestor> {
        let mut distance = 0;
        while distance < count
            && let Some(reached) = self.step_back(id, count - distance)?
        {
            id = reached.id;
            distance += reached.distance;
        }
        Ok(Ancestor { id, distance })
    }

    /// Follows up to `most` first parents within one pack, or else just one. `None` at a root.
    fn step_back(&self, id: ObjectId, most: usize) -> Result<Option<Ancestor>> {
        for pack in &self.packs()?.packs {
            if let Ok(reached) = pack.ancestor(id, most)
                && reached.distance > 0
            {
                return Ok(Some(reached));
            }
        }
        let parents = self.commit(id)?.parents;
        Ok(parents.first().map(|&id| Ancestor { id, distance: 1 }))
    }

    /// Whether the disk has a copy that reads back and is not waiting to be pruned. If that copy
    /// is in no pack, its grace period starts again.
    pub fn holds_intact(&self, id: ObjectId) -> bool {
        self.examine(id) == Condition::Intact
    }

    /// Reads an object to learn its condition. An intact one is about to be relied on, so its
    /// file is touched: an unpacked object's grace period runs from that file's time.
    fn examine(&self, id: ObjectId) -> Condition {
        let Ok(set) = self.packs() else {
            return Condition::Absent;
        };
        let lasting = set
            .packs
            .iter()
            .filter(|pack| pack.summary().purpose != PackPurpose::Unreachable);
        match self.finder.find_among(lasting, id) {
            Ok(None) => Condition::Absent,
            Err(_) => Condition::Damaged,
            Ok(Some(blob @ StoredObject::Large(_))) if blob.stream(|_| Ok(())).is_err() => {
                Condition::Damaged
            }
            Ok(Some(_)) => {
                self.disk.touch(loose::file_name(id));
                self.disk.touch(large::list_name(id));
                Condition::Intact
            }
        }
    }

    /// Stores an object that is in memory.
    pub fn write(&self, kind: Kind, body: impl Into<Bytes>) -> Result<ObjectId> {
        let body: Bytes = body.into();
        let size = body.len() as u64;
        kind.check_size(size)?;
        if kind == Kind::Blob && body.len() > LARGE_FILE {
            return large::write(self.shelf(), &mut &body[..], size, &Sharing::default());
        }
        let object = Object { kind, body };
        let id = object.id();
        if self.pending().contains(id) {
            return Ok(id);
        }
        match self.examine(id) {
            Condition::Intact => return Ok(id),
            Condition::Damaged => lock(&self.repaired).push(id),
            Condition::Absent => {}
        }
        self.pending().insert(&self.disk, id, object)?;
        Ok(id)
    }

    /// Stores exactly `size` bytes of `source` as a blob. `sharing` is asked only for a large one.
    pub fn write_blob(
        &self,
        source: &mut dyn Read,
        size: u64,
        sharing: impl FnOnce() -> Result<Sharing>,
    ) -> Result<ObjectId> {
        if size > LARGE_FILE as u64 {
            return large::write(self.shelf(), source, size, &sharing()?);
        }
        let mut body = Vec::new();
        read_exactly(source, size as usize, &mut body)?;
        self.write(Kind::Blob, body)
    }

    /// Stores the large blob `id`, whose `size` bytes come in `pieces`. Fails if they have another hash.
    pub fn write_pieces(
        &self,
        id: ObjectId,
        size: u64,
        pieces: impl Iterator<Item = Result<Bytes>>,
        previous: Option<ObjectId>,
    ) -> Result<()> {
        let sharing = || {
            Ok(Sharing {
                previous,
                ..Sharing::default()
            })
        };
        large::check_id(
            id,
            read_pieces(pieces, |source| self.write_blob(source, size, sharing))?,
        )
    }

    pub fn unflushed(&self) -> Unflushed {
        let pending = self.pending();
        Unflushed {
            ids: pending.ids(),
            raw_bytes: pending.raw_bytes(),
            needs_pack: pending.needs_pack(),
        }
    }

    /// Whether `id` was written since the last flush.
    pub fn is_unflushed(&self, id: ObjectId) -> bool {
        self.pending().contains(id)
    }

    /// Forgets what was written since the last flush.
    pub fn discard(&self) {
        self.take_pending();
        lock(&self.repaired).clear();
    }

    fn take_pending(&self) -> Pending {
        let mut pending = self.pending.write().unwrap_or_else(PoisonError::into_inner);
        mem::replace(&mut pending, Pending::new())
    }

    /// Makes everything written so far durable.
    pub fn flush(&self) -> Result<()> {
        let repaired = mem::take(&mut *lock(&self.repaired));
        self.unpacked.forget();
        match self.take_pending().finish(&self.disk)? {
            Flush::Loose(objects) => loose::write_all(&self.disk, &objects)?,
            Flush::Pack(pack) => {
                self.add_packs(vec![pack])?;
                // A new loose file would have replaced a damaged one, but a pack does not.
                loose::remove_all(&self.disk, &repaired)?;
            }
        }
        self.refresh()?;
        Ok(())
    }

    /// Makes packs durable under their names.
    pub fn add_packs(&self, packs: Vec<NewPack>) -> Result<()> {
        let mut batch = self.disk.batch();
        for pack in packs {
            parity::add(&mut batch, &pack.name, pack.file)?;
        }
        batch.commit()?;
        self.refresh()?;
        Ok(())
    }
}
