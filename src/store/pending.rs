//! Objects that a command has written and not yet flushed.
//!
//! A few stay in memory and become loose files. Once there are many they move to the frames of a
//! quickly compressed pack, which spares a bulk add or an import a file and a sync for each.
//! Either way they can be read at once, from any thread.

use std::mem;
use std::sync::{Arc, Mutex, OnceLock};

use super::cache::{self, ByteCache};
use super::disk::Disk;
use super::pack::bodies::{BodyFrame, BodyFrameBuilder};
use super::pack::frame::Payload;
use super::pack::manifest::{ObjectEntry, PackPurpose, PackSummary};
use super::pack::scratch::ScratchFile;
use super::pack::writer::{Compression, DraftFrame, NewPack, PackDraft};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::parallel::lock;
use crate::base::report::Silent;
use crate::object::{IdMap, Kind, Object, ObjectId};

/// More objects or bytes than this go into a pack.
const LOOSE_OBJECTS: usize = 100;
const LOOSE_BYTES: usize = 32 * MIB;
/// Small, because these frames are in no useful order and a read expands a whole one.
const FRAME_BYTES: usize = 128 << 10;
/// Only a frame of one object is larger than this.
const LARGEST_SHARED_FRAME: usize = 2 * FRAME_BYTES;

/// What flushing has to write.
pub enum Flush {
    Loose(Vec<(ObjectId, Object)>),
    Pack(NewPack),
}

/// The objects written since the last flush.
pub struct Pending {
    objects: Mutex<PendingObjects>,
    /// Made when the first frame is parked.
    scratch: OnceLock<Result<ScratchFile>>,
    /// Parked frames that were read lately, by their index.
    expanded: ByteCache<usize, Arc<BodyFrame>>,
}

/// Where each pending object is.
#[derive(Default)]
struct PendingObjects {
    places: IdMap<Place>,
    /// By kind, since a frame holds only one.
    unframed: [UnframedObjects; Kind::ALL.len()],
    frames: Vec<ParkedFrame>,
    raw_bytes: usize,
}

enum Place {
    Memory(Object),
    /// The index of a parked frame, and of a record in it.
    Frame {
        frame: usize,
        slot: usize,
    },
}

/// Objects that are in no frame yet.
#[derive(Default)]
struct UnframedObjects {
    ids: Vec<ObjectId>,
    /// About what they would take in a frame.
    bytes: usize,
}

/// A frame in the scratch file, with the ids of its objects.
struct ParkedFrame {
    draft: DraftFrame,
    ids: Vec<ObjectId>,
}

impl PendingObjects {
    /// Whether there is too much for loose files.
    fn needs_pack(&self) -> bool {
        self.places.len() > LOOSE_OBJECTS || self.raw_bytes > LOOSE_BYTES
    }

    fn add(&mut self, id: ObjectId, object: Object) {
        let unframed = &mut self.unframed[object.kind as usize];
        unframed.ids.push(id);
        unframed.bytes += object.body.len() + 1;
        self.raw_bytes += object.body.len();
        self.places.insert(id, Place::Memory(object));
    }

    /// Claims the objects of one kind that are in no frame. They stay readable meanwhile.
    fn take_unframed(&mut self, kind: Kind) -> Vec<(ObjectId, Object)> {
        let unframed = mem::take(&mut self.unframed[kind as usize]);
        let in_memory = |id| match self.places.get(&id) {
            Some(Place::Memory(object)) => Some((id, object.clone())),
            _ => None,
        };
        unframed.ids.into_iter().filter_map(in_memory).collect()
    }

    /// Notes that some objects are now in a frame, and lets go of their copies in memory.
    fn add_frame(&mut self, parked: ParkedFrame) {
        let frame = self.frames.len();
        for (slot, &id) in parked.ids.iter().enumerate() {
            self.places.insert(id, Place::Frame { frame, slot });
        }
        self.frames.push(parked);
    }
}

impl Pending {
    pub fn new() -> Self {
        Self {
            objects: Mutex::default(),
            scratch: OnceLock::new(),
            expanded: cache::new(32 * MIB),
        }
    }

    pub fn contains(&self, id: ObjectId) -> bool {
        lock(&self.objects).places.contains_key(&id)
    }

    /// The ids of all pending objects, in no order.
    pub fn ids(&self) -> Vec<ObjectId> {
        lock(&self.objects).places.keys().copied().collect()
    }

    /// The total size of all pending objects.
    pub fn raw_bytes(&self) -> u64 {
        lock(&self.objects).raw_bytes as u64
    }

    /// Whether there is too much for loose files.
    pub fn needs_pack(&self) -> bool {
        lock(&self.objects).needs_pack()
    }

    /// Adds an object, and parks a frame if that fills one.
    pub fn insert(&self, disk: &Disk, id: ObjectId, object: Object) -> Result<()> {
        let kind = object.kind;
        let mut objects = lock(&self.objects);
        if objects.places.contains_key(&id) {
            return Ok(());
        }
        objects.add(id, object);
        if objects.unframed[kind as usize].bytes < FRAME_BYTES || !objects.needs_pack() {
            return Ok(());
        }
        let unframed = objects.take_unframed(kind);
        // Compress with the lock released, so that other threads can add meanwhile.
        drop(objects);
        self.park(disk, kind, &unframed)
    }

    fn scratch(&self, disk: &Disk) -> Result<&ScratchFile> {
        let scratch = self.scratch.get_or_init(|| ScratchFile::new(disk));
        scratch.as_ref().map_err(Clone::clone)
    }

    /// Moves objects of one kind to the scratch file, in as many frames as they need.
    fn park(&self, disk: &Disk, kind: Kind, objects: &[(ObjectId, Object)]) -> Result<()> {
        let mut builder = BodyFrameBuilder::default();
        let mut ids = Vec::new();
        for (index, (id, object)) in objects.iter().enumerate() {
            builder.push_whole(&object.body);
            ids.push(*id);
            let next_fits = objects
                .get(index + 1)
                .is_some_and(|(_, next)| builder.len() + next.body.len() <= LARGEST_SHARED_FRAME);
            if !next_fits {
                let draft = DraftFrame::park(&mut builder, kind, self.scratch(disk)?)?;
                let ids = mem::take(&mut ids);
                lock(&self.objects).add_frame(ParkedFrame { draft, ids });
            }
        }
        Ok(())
    }

    /// The object `id`, if it is pending.
    pub fn read(&self, disk: &Disk, id: ObjectId) -> Result<Option<Object>> {
        let objects = lock(&self.objects);
        let (index, slot) = match objects.places.get(&id) {
            None => return Ok(None),
            Some(Place::Memory(object)) => return Ok(Some(object.clone())),
            Some(&Place::Frame { frame, slot }) => (frame, slot),
        };
        let draft = objects.frames[index].draft;
        drop(objects);
        let frame = self
            .expanded
            .get_or_insert_with(&index, || self.expand(disk, draft))?;
        Ok(Some(Object {
            kind: draft.kind,
            body: frame.whole(slot)?,
        }))
    }

    /// Reads a parked frame back.
    fn expand(&self, disk: &Disk, draft: DraftFrame) -> Result<Arc<BodyFrame>> {
        let raw = self.scratch(disk)?.load(draft.payload)?;
        let payload = Payload::parse(raw.into())?;
        Ok(Arc::new(BodyFrame::parse(&payload, draft.count)?))
    }

    /// Turns everything into files to publish.
    pub fn finish(self, disk: &Disk) -> Result<Flush> {
        if self.needs_pack() {
            return Ok(Flush::Pack(self.write_pack(disk)?));
        }
        let mut loose = Vec::new();
        for kind in Kind::ALL {
            loose.extend(lock(&self.objects).take_unframed(kind));
        }
        Ok(Flush::Loose(loose))
    }

    fn write_pack(&self, disk: &Disk) -> Result<NewPack> {
        for kind in Kind::ALL {
            let unframed = lock(&self.objects).take_unframed(kind);
            self.park(disk, kind, &unframed)?;
        }
        let mut objects = mem::take(&mut *lock(&self.objects));
        objects.frames.sort_by_key(|frame| frame.draft.kind);
        let mut pack = PackDraft::default();
        for ParkedFrame { draft, ids } in objects.frames {
            pack.frames.push(draft);
            pack.objects
                .extend(ids.into_iter().map(ObjectEntry::stored));
        }
        let summary = PackSummary {
            raw_bytes: objects.raw_bytes as u64,
            ..PackSummary::new(PackPurpose::Quick)
        };
        let scratch = self.scratch(disk)?;
        pack.write(disk, scratch, summary, Compression::AsParked, &Silent)
    }
}
