//! Objects that a command has written and not yet flushed.
//!
//! A few stay in memory and become loose files. Once there are many they move to the frames of a
//! quickly compressed pack, which spares a bulk add or an import a file and a sync for each.

use std::sync::{Arc, Mutex, OnceLock};

use bytes::Bytes;

use super::cache::{self, ByteCache};
use super::disk::{Disk, TempFile};
use super::pack::bodies::{BodyFrame, BodyFrameBuilder};
use super::pack::frame::{Encoding, Payload};
use super::pack::manifest::{Purpose, Summary};
use super::pack::writer::{DraftFrame, Listed, PackDraft, Parked, Scratch};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::parallel::lock;
use crate::object::{IdMap, Kind, Object, ObjectId};

const LOOSE_OBJECTS: usize = 100;
const LOOSE_BYTES: usize = 32 * MIB;
/// Small, because these frames are in no useful order and a read expands a whole one.
const FRAME_BYTES: usize = 128 << 10;

/// What flushing has to write.
pub enum Flush {
    Loose(Vec<(ObjectId, Object)>),
    Pack(TempFile, String),
}

pub struct Pending {
    state: Mutex<State>,
    scratch: OnceLock<Result<Scratch>>,
    frames: ByteCache<usize, Arc<BodyFrame>>,
}

#[derive(Default)]
struct State {
    places: IdMap<Place>,
    /// Objects in no frame yet, by kind, with their total size.
    open: [(Vec<ObjectId>, usize); 4],
    frames: Vec<(Kind, Vec<ObjectId>, Parked)>,
    raw_bytes: usize,
}

enum Place {
    Memory(Object),
    Frame { frame: usize, slot: usize },
}

impl State {
    fn is_bulk(&self) -> bool {
        self.places.len() > LOOSE_OBJECTS || self.raw_bytes > LOOSE_BYTES
    }

    fn take_open(&mut self, kind: Kind) -> Vec<(ObjectId, Object)> {
        let (ids, _) = std::mem::take(&mut self.open[kind as usize]);
        let in_memory = |id| match self.places.get(&id) {
            Some(Place::Memory(object)) => Some((id, object.clone())),
            _ => None,
        };
        ids.into_iter().filter_map(in_memory).collect()
    }
}

impl Pending {
    pub fn new() -> Self {
        let frames = cache::new(32 * MIB);
        Self {
            state: Mutex::default(),
            scratch: OnceLock::new(),
            frames,
        }
    }

    pub fn contains(&self, id: ObjectId) -> bool {
        lock(&self.state).places.contains_key(&id)
    }

    pub fn ids(&self) -> Vec<ObjectId> {
        lock(&self.state).places.keys().copied().collect()
    }

    pub fn raw_bytes(&self) -> u64 {
        lock(&self.state).raw_bytes as u64
    }

    pub fn insert(&self, disk: &Disk, id: ObjectId, object: Object) -> Result<()> {
        let (kind, size) = (object.kind, object.body.len());
        let mut state = lock(&self.state);
        if state.places.contains_key(&id) {
            return Ok(());
        }
        state.places.insert(id, Place::Memory(object));
        state.raw_bytes += size;
        let (ids, bytes) = &mut state.open[kind as usize];
        ids.push(id);
        *bytes += size + 1;
        if *bytes < FRAME_BYTES || !state.is_bulk() {
            return Ok(());
        }
        let objects = state.take_open(kind);
        // Compress with the lock released, so that other threads can add meanwhile.
        drop(state);
        self.park(disk, kind, &objects)
    }

    fn scratch(&self, disk: &Disk) -> Result<&Scratch> {
        self.scratch
            .get_or_init(|| Scratch::new(disk))
            .as_ref()
            .map_err(Clone::clone)
    }

    fn park(&self, disk: &Disk, kind: Kind, objects: &[(ObjectId, Object)]) -> Result<()> {
        let (mut builder, mut ids) = (BodyFrameBuilder::default(), Vec::new());
        for (index, (id, object)) in objects.iter().enumerate() {
            builder.push_whole(&object.body);
            ids.push(*id);
            let next = objects.get(index + 1).map(|(_, next)| next.body.len());
            if next.is_none_or(|next| builder.len() + next > 2 * FRAME_BYTES) {
                let parked = self.scratch(disk)?.park(&builder.take())?;
                let mut state = lock(&self.state);
                let frame = state.frames.len();
                let places = ids
                    .iter()
                    .enumerate()
                    .map(|(slot, &id)| (id, Place::Frame { frame, slot }));
                state.places.extend(places);
                state.frames.push((kind, std::mem::take(&mut ids), parked));
            }
        }
        Ok(())
    }

    pub fn read(&self, disk: &Disk, id: ObjectId) -> Result<Option<Object>> {
        let state = lock(&self.state);
        let (index, slot) = match state.places.get(&id) {
            None => return Ok(None),
            Some(Place::Memory(object)) => return Ok(Some(object.clone())),
            Some(&Place::Frame { frame, slot }) => (frame, slot),
        };
        let (kind, ref ids, parked) = state.frames[index];
        let count = ids.len();
        drop(state);
        let frame = self.frames.get_or_insert_with(&index, || {
            let raw = Bytes::from(self.scratch(disk)?.load(parked)?);
            BodyFrame::parse(&Payload::parse(raw)?, count).map(Arc::new)
        })?;
        Ok(Some(Object {
            kind,
            body: frame.whole(slot)?,
        }))
    }

    /// Turns everything into files to publish.
    pub fn finish(self, disk: &Disk) -> Result<Flush> {
        let take = |kind| lock(&self.state).take_open(kind);
        if !lock(&self.state).is_bulk() {
            return Ok(Flush::Loose(Kind::ALL.into_iter().flat_map(take).collect()));
        }
        Kind::ALL
            .into_iter()
            .try_for_each(|kind| self.park(disk, kind, &take(kind)))?;
        let mut state = std::mem::take(&mut *lock(&self.state));
        state.frames.sort_by_key(|(kind, ..)| *kind);
        let mut draft = PackDraft::default();
        for (kind, ids, parked) in state.frames {
            let count = ids.len();
            draft.frames.push(DraftFrame {
                parked,
                kind,
                encoding: Encoding::Bodies,
                count,
                prefix: None,
            });
            draft
                .objects
                .extend(ids.into_iter().map(|id| Listed { id, derived: false }));
        }
        let summary = Summary {
            raw_bytes: state.raw_bytes as u64,
            ..Summary::new(Purpose::Quick)
        };
        let (file, name) = draft.write(
            disk,
            self.scratch(disk)?,
            summary,
            None,
            &crate::base::report::Silent,
        )?;
        Ok(Flush::Pack(file, name))
    }
}
