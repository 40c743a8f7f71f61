//! The object database: loose objects, packs and block-shared large files behind one interface.
//!
//! A read gives the right bytes or an error. It tries every copy of an object, looks again if a
//! collection replaced the packs meanwhile, and says "missing" only when nothing damaged could
//! have held the object.
//!
//! Written objects can be read at once but reach the disk only with [`Store::flush`], which must
//! come before anything durable names them. Writers hold the repository lock.

pub mod cache;
pub mod disk;
pub mod fault;
pub mod large;
pub mod loose;
pub mod pack;
mod pending;
mod search;
pub mod source;

use std::io::Read;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use bytes::Bytes;

use self::disk::Disk;
use self::large::{LargeBlob, Sharing};
use self::pack::manifest::Purpose;
use self::pack::{Pack, PackSet};
use self::pending::{Flush, Pending};
use crate::base::error::{Error, Result, error};
use crate::base::limits::{LARGE_FILE, MIB, OBJECT_BYTES};
use crate::base::os;
use crate::base::parallel::{self, lock};
use crate::object::{Commit, Kind, Object, ObjectId, Tag};

pub struct Store {
    disk: Disk,
    packs: Mutex<Option<Arc<PackSet>>>,
    pending: RwLock<Pending>,
    unpacked: search::UnpackedIds,
}

/// An object that has been found, in memory or ready to stream.
pub enum StoredObject {
    Memory(Object),
    Large(LargeBlob),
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
        if let Self::Memory(object) = self {
            object.links()
        } else {
            Ok(Vec::new())
        }
    }

    /// Hands the body to `sink` piece by piece.
    pub fn stream(&self, mut sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        match self {
            Self::Memory(object) => sink(&object.body),
            Self::Large(blob) => blob.stream(sink),
        }
    }

    /// The whole object in memory.
    pub fn load(self) -> Result<Object> {
        match self {
            Self::Memory(object) => Ok(object),
            Self::Large(blob) if blob.size() > OBJECT_BYTES as u64 => Err(error!(
                Limit,
                "a file over {} MiB can only be streamed",
                OBJECT_BYTES / MIB
            )),
            Self::Large(blob) => {
                let mut body = Vec::with_capacity(blob.size() as usize);
                blob.stream(|piece| {
                    body.extend_from_slice(piece);
                    Ok(())
                })?;
                Ok(Object {
                    kind: Kind::Blob,
                    body: body.into(),
                })
            }
        }
    }
}

impl Store {
    pub fn new(disk: Disk) -> Self {
        Self {
            disk,
            packs: Mutex::default(),
            pending: RwLock::new(Pending::new()),
            unpacked: Default::default(),
        }
    }

    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    fn pending(&self) -> RwLockReadGuard<'_, Pending> {
        self.pending.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The packs as last seen.
    pub fn packs(&self) -> Result<Arc<PackSet>> {
        let seen = lock(&self.packs).clone();
        seen.map_or_else(|| self.refresh(), Ok)
    }

    /// Looks at the pack directory again.
    pub fn refresh(&self) -> Result<Arc<PackSet>> {
        let mut packs = lock(&self.packs);
        let fresh = Arc::new(PackSet::open(&self.disk, packs.as_deref())?);
        Ok(packs.insert(fresh).clone())
    }

    /// The object, or `None` if the repository does not have it.
    pub fn find(&self, id: ObjectId) -> Result<Option<StoredObject>> {
        if let Some(object) = self.pending().read(&self.disk, id)? {
            return Ok(Some(StoredObject::Memory(object)));
        }
        let mut packs = self.packs()?;
        loop {
            let found = self.find_among(packs.packs.iter(), id);
            if let Ok(Some(content)) = found {
                return Ok(Some(content));
            }
            if id == ObjectId::EMPTY_TREE {
                return Ok(Some(StoredObject::Memory(Object {
                    kind: Kind::Tree,
                    body: Bytes::new(),
                })));
            }
            let fresh = self.refresh()?;
            if fresh.same_as(&packs) {
                return packs
                    .broken
                    .first()
                    .map_or(found, |(_, error)| Err(error.clone()));
            }
            packs = fresh;
        }
    }

    /// The first good copy in `packs` or outside any pack, or else the first failure.
    fn find_among<'a>(
        &self,
        packs: impl Iterator<Item = &'a Arc<Pack>>,
        id: ObjectId,
    ) -> Result<Option<StoredObject>> {
        let packed = packs.map(|pack| Ok(pack.read(id)?.map(StoredObject::Memory)));
        let loose =
            std::iter::once_with(|| Ok(loose::read(&self.disk, id)?.map(StoredObject::Memory)));
        let large =
            std::iter::once_with(|| Ok(LargeBlob::open(&self.disk, id)?.map(StoredObject::Large)));
        let mut failure = None;
        for attempt in packed.chain(loose).chain(large) {
            match attempt {
                Ok(None) => {}
                Err(error) => failure = failure.or(Some(error)),
                found => return found,
            }
        }
        failure.map_or(Ok(None), Err)
    }

    pub fn open(&self, id: ObjectId) -> Result<StoredObject> {
        self.find(id)?
            .ok_or_else(|| error!(Damaged, "object {id} is missing"))
    }

    /// Like [`open`](Self::open), for an object that must be of one kind.
    pub fn open_as(&self, kind: Kind, id: ObjectId) -> Result<StoredObject> {
        let content = self.open(id)?;
        if content.kind() != kind {
            return Err(error!(
                Invalid,
                "object {id} is a {}, not a {kind}",
                content.kind()
            ));
        }
        Ok(content)
    }

    pub fn read(&self, kind: Kind, id: ObjectId) -> Result<Bytes> {
        if (kind, id) == (Kind::Tree, ObjectId::EMPTY_TREE) {
            return Ok(Bytes::new());
        }
        Ok(self.open_as(kind, id)?.load()?.body)
    }

    pub fn commit(&self, id: ObjectId) -> Result<Commit> {
        Commit::parse(self.read(Kind::Commit, id)?).map_err(|error| error.during(id))
    }

    /// The commit `count` first parents before `id`, or as far as history goes, and the steps to it.
    pub fn ancestor(&self, mut id: ObjectId, count: usize) -> Result<(ObjectId, usize)> {
        let mut done = 0;
        while done < count {
            let in_pack = |pack: &Arc<Pack>| {
                pack.ancestor(id, count - done)
                    .ok()
                    .filter(|(_, steps)| *steps > 0)
            };
            let step = match self.packs()?.packs.iter().find_map(in_pack) {
                None => self.commit(id)?.parents.first().map(|&parent| (parent, 1)),
                found => found,
            };
            let Some((next, steps)) = step else { break };
            (id, done) = (next, done + steps);
        }
        Ok((id, done))
    }

    pub fn tag(&self, id: ObjectId) -> Result<Tag> {
        Tag::parse(self.read(Kind::Tag, id)?).map_err(|error| error.during(id))
    }

    /// Whether a copy is here that reads back and is not waiting to be pruned. Writes rely on
    /// this, so that storing the same content again repairs damage.
    pub fn holds_intact(&self, id: ObjectId) -> bool {
        let Ok(set) = self.packs() else { return false };
        let lasting = set
            .packs
            .iter()
            .filter(|pack| pack.summary().purpose != Purpose::Unreachable);
        match self.find_among(lasting, id) {
            Ok(Some(content)) => {
                // An unpacked object's grace period runs from its file's time.
                for name in [loose::file_name(id), large::list_name(id)] {
                    let _ = os::open_file(&self.disk.path(name))
                        .and_then(|file| os::file_system_time(&file));
                }
                content.stream(|_| Ok(())).is_ok()
            }
            _ => false,
        }
    }

    /// Stores an object that is in memory.
    pub fn write(&self, kind: Kind, body: impl Into<Bytes>) -> Result<ObjectId> {
        let object = Object {
            kind,
            body: body.into(),
        };
        let size = object.body.len();
        kind.check_size(size as u64)?;
        if kind == Kind::Blob && size > LARGE_FILE {
            return large::write(
                &self.disk,
                &mut &object.body[..],
                size as u64,
                &Sharing::default(),
            );
        }
        let id = object.id();
        if !self.pending().contains(id) && !self.holds_intact(id) {
            self.pending().insert(&self.disk, id, object)?;
        }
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
            return large::write(&self.disk, source, size, &sharing()?);
        }
        let mut body = Vec::new();
        read_exactly(source, size as usize, &mut body)?;
        self.write(Kind::Blob, body)
    }

    /// The objects written since the last flush, and their total size.
    pub fn unflushed(&self) -> (Vec<ObjectId>, u64) {
        let pending = self.pending();
        (pending.ids(), pending.raw_bytes())
    }

    /// Forgets what was written since the last flush.
    pub fn discard(&self) {
        self.take_pending();
    }

    fn take_pending(&self) -> Pending {
        let mut pending = self.pending.write().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut pending, Pending::new())
    }

    /// Makes everything written so far durable.
    pub fn flush(&self) -> Result<()> {
        let mut batch = self.disk.batch();
        match self.take_pending().finish(&self.disk)? {
            Flush::Pack(file, name) => batch.add(name, file.close()),
            Flush::Loose(objects) => {
                let bytes: usize = objects.iter().map(|(_, object)| object.body.len()).sum();
                let encode = |(id, object): &(ObjectId, Object)| Ok((*id, loose::encode(object)?));
                let files: Result<Vec<_>> = parallel::map(&objects, 1 + bytes / (MIB / 4), encode);
                files?
                    .iter()
                    .try_for_each(|(id, file)| batch.put(loose::file_name(*id), file))?;
            }
        }
        self.unpacked.forget();
        batch.commit()?;
        self.refresh().map(drop)
    }
}

/// Appends exactly `len` bytes of `source` to `out`.
pub fn read_exactly(source: &mut dyn Read, len: usize, out: &mut Vec<u8>) -> Result<()> {
    out.reserve(len.min(LARGE_FILE));
    let read = source
        .take(len as u64)
        .read_to_end(out)
        .and_then(|got| match got == len {
            true => Ok(()),
            false => Err(std::io::Error::new(
                std::io::ErrorKind::UnexpectedEof,
                "it ends too soon",
            )),
        });
    read.map_err(|cause| Error::io("cannot read the data", &cause))
}
