//! Reading one pack. Nothing is trusted: every part is checked against its checksum before use,
//! and chains of deltas and of derived ids are cut off at their limits.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::JoinHandle;

use bytes::Bytes;

use super::Position;
use super::bodies::BodyFrame;
use super::commits::CommitFrame;
use super::frame::{self, Encoding, MAX_FRAME_BYTES, Payload};
use super::manifest::{FrameInfo, Manifest, Summary};
use super::trees::{Outline, TreeFrame};
use crate::base::binary::malformed;
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::limits::{DELTA_DEPTH, MIB};
use crate::base::os::{self, FileInfo};
use crate::base::parallel;
use crate::base::quote::shown;
use crate::object::{IdMap, IdPrefix, Kind, Object, ObjectId};
use crate::store::cache::{self, ByteCache, Weigh};
use crate::store::source::read_file_range;

/// The longest chain of objects whose ids derive from one another.
pub const MAX_DERIVATION: u32 = 64;
/// Every so many steps of a delta chain are cached, for readers that go from old to new.
const CHECKPOINT: usize = 8;
const IDS_PER_GROUP: usize = 256;
/// After reading this many commits, a command is taken to be walking history.
const WALK_FROM: u32 = 128;

/// What has been expanded lately, shared by all packs. Keys start with a pack's serial number.
pub struct Caches {
    frames: ByteCache<(u32, usize), Arc<Frame>>,
    bodies: ByteCache<(u32, Position), Bytes>,
    outlines: ByteCache<(u32, Position), Arc<Outline>>,
    /// For versions too large for `bodies`, which is kept small so that its memory is reused warm.
    big_bodies: ByteCache<(u32, Position), Bytes>,
}

const SMALL_BODY: usize = MIB / 2;

impl Default for Caches {
    fn default() -> Self {
        Self {
            frames: cache::new(48 * MIB),
            bodies: cache::new(8 * MIB),
            outlines: cache::new(8 * MIB),
            big_bodies: cache::new(72 * MIB),
        }
    }
}

struct Frame {
    info: FrameInfo,
    raw: Bytes,
    records: Records,
}

enum Records {
    Bodies(BodyFrame),
    Trees(TreeFrame),
    Commits(CommitFrame),
}

impl Weigh for Frame {
    fn weight(&self) -> usize {
        match &self.records {
            Records::Bodies(frame) => frame.weight(),
            Records::Trees(frame) => frame.weight(),
            Records::Commits(frame) => frame.weight(),
        }
    }
}

/// How an object is stored.
pub struct Placement {
    pub base: Option<Position>,
    /// Its share of its frame's compressed bytes.
    pub stored_bytes: f64,
}

type DerivedIds = Box<[OnceLock<ObjectId>; IDS_PER_GROUP]>;

pub struct Pack {
    name: String,
    info: FileInfo,
    manifest: Manifest,
    serial: u32,
    caches: Arc<Caches>,
    derived: Box<[OnceLock<DerivedIds>]>,
    /// Stands in for the search keys when they are damaged.
    salvaged: OnceLock<IdMap<Position>>,
    commits_read: AtomicU32,
    /// The positions that the helper thread has yet to derive.
    ahead: (AtomicU32, AtomicU32),
    helper: Mutex<Option<JoinHandle<()>>>,
}

fn damaged(name: &str, error: Error) -> Error {
    error.during(format_args!("pack {} is damaged", shown(name)))
}

impl Pack {
    /// Opens the file at `path`, which is `name` under `.flog`.
    pub fn open(path: &Path, name: &str, caches: Arc<Caches>) -> Result<Self> {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        let file = os::open_file(path).doing("read", path)?;
        let info = os::file_info(&file).doing("read", path)?;
        let manifest = Manifest::open(file, info.size).map_err(|error| damaged(name, error))?;
        let derived = (0..manifest.counts.objects.div_ceil(IDS_PER_GROUP))
            .map(|_| OnceLock::new())
            .collect();
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        Ok(Self {
            name: name.to_owned(),
            info,
            manifest,
            serial,
            caches,
            derived,
            salvaged: OnceLock::new(),
            commits_read: AtomicU32::new(0),
            ahead: Default::default(),
            helper: Mutex::default(),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the file system said of the file when it was opened.
    pub fn file_info(&self) -> FileInfo {
        self.info
    }

    /// Whether `path` is still this file, and not a repaired one of the same name.
    pub fn is_file_at(&self, path: &Path) -> bool {
        os::info(path).is_ok_and(|info| info.inode == self.info.inode)
    }

    pub fn summary(&self) -> Summary {
        self.manifest.summary
    }

    /// The number of objects.
    pub fn len(&self) -> Position {
        self.manifest.counts.objects as Position
    }

    fn blame<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| damaged(&self.name, error))
    }

    pub fn read(self: &Arc<Self>, id: ObjectId) -> Result<Option<Object>> {
        let Some(position) = self.find(id)? else {
            return Ok(None);
        };
        let object = self.read_at(position)?;
        if object.kind == Kind::Commit {
            self.read_ahead(position);
        }
        Ok(Some(object))
    }

    pub fn find(&self, id: ObjectId) -> Result<Option<Position>> {
        let (mut found, mut failure) = (None, None);
        let searched = self.manifest.candidates(
            IdPrefix {
                lowest: id,
                highest: id,
            },
            |position| {
                match self.derive_id(position, 0) {
                    Ok(actual) => {
                        found = (actual == id && position < self.len()).then_some(position)
                    }
                    Err(error) => failure = Some(error),
                }
                found.is_some()
            },
        );
        if let Err(error) = searched {
            let readable = |position| Some((self.derive_id(position, 0).ok()?, position));
            let salvaged = self
                .salvaged
                .get_or_init(|| (0..self.len()).filter_map(readable).collect());
            (found, failure) = (salvaged.get(&id).copied(), Some(error));
        }
        self.blame(failure.filter(|_| found.is_none()).map_or(Ok(found), Err))
    }

    /// Checks that looking up `id`, which the object at `position` hashes to, leads to it.
    pub fn confirm(&self, position: Position, id: ObjectId) -> Result<()> {
        // That hash is the derivation, so there is no need to do it again.
        if let Ok(slot) = self.derived_slot(position) {
            slot.get_or_init(|| id);
        }
        match self.id_at(position)? == id && self.find(id)? == Some(position) {
            true => Ok(()),
            false => self.blame(Err(error!(
                Damaged,
                "object {id} is not listed under its id"
            ))),
        }
    }

    /// The objects whose ids start with `prefix`.
    pub fn matching(&self, prefix: IdPrefix) -> Result<Vec<(ObjectId, Position)>> {
        let mut positions = Vec::new();
        self.blame(self.manifest.candidates(prefix, |position| {
            positions.push(position);
            false
        }))?;
        let named = positions
            .into_iter()
            .map(|position| Ok((self.id_at(position)?, position)));
        named
            .filter(|named| named.as_ref().map_or(true, |(id, _)| prefix.matches(*id)))
            .collect()
    }

    pub fn id_at(&self, position: Position) -> Result<ObjectId> {
        self.blame(self.derive_id(position, 0))
    }

    /// Every id, in position order.
    pub fn ids(&self) -> Result<Vec<ObjectId>> {
        let ids = |run: &Range<Position>| {
            run.clone()
                .map(|at| self.id_at(at))
                .collect::<Result<Vec<_>>>()
        };
        Ok(parallel::map(&self.runs(2048), usize::MAX, ids)?.concat())
    }

    /// The positions in runs of `len`, for threads to share out.
    pub fn runs(&self, len: Position) -> Vec<Range<Position>> {
        (0..self.len())
            .step_by(len as usize)
            .map(|start| start..self.len().min(start.saturating_add(len)))
            .collect()
    }

    pub fn read_at(&self, position: Position) -> Result<Object> {
        self.blame(self.render(position, 0))
    }

    /// Follows first parents from the commit `id` for up to `count` steps, as far as this pack
    /// goes, without deriving the ids on the way. Gives where it got to, and in how many steps.
    pub fn ancestor(&self, id: ObjectId, count: usize) -> Result<(ObjectId, usize)> {
        let Some(mut position) = self.find(id)? else {
            return Ok((id, 0));
        };
        let mut steps = 0;
        while steps < count.min(self.len() as usize) && position < self.len() {
            let (frame, slot) = self.blame(self.locate(position))?;
            let Records::Commits(commits) = &frame.records else {
                break;
            };
            let Some(parent) = commits.first_parent(slot) else {
                break;
            };
            (position, steps) = (parent, steps + 1);
        }
        Ok((self.id_at(position)?, steps))
    }

    /// Derives the ids of the commits some way after `position` on another thread, once reads
    /// show that history is being walked. The reader then finds them ready.
    fn read_ahead(self: &Arc<Self>, position: Position) {
        let reads = self.commits_read.fetch_add(1, Ordering::Relaxed) + 1;
        if reads.is_multiple_of(WALK_FROM) && parallel::cores() > 1 {
            // As far again as the walk has come, and more, so that little is wasted if it stops.
            let end = position
                .saturating_add(reads.saturating_mul(3))
                .min(self.len());
            let pack = Arc::downgrade(self);
            self.ahead.1.fetch_max(end, Ordering::Relaxed);
            self.ahead
                .0
                .fetch_max(position + WALK_FROM, Ordering::Relaxed);
            let derive_next = move || {
                let pack = pack.upgrade()?;
                let next = pack.ahead.0.fetch_add(1, Ordering::Relaxed);
                let is_wanted = next < pack.ahead.1.load(Ordering::Relaxed)
                    && pack.locate(next).ok()?.0.info.kind == Kind::Commit;
                is_wanted.then(|| pack.derive_id(next, 0).ok())?
            };
            let mut helper = parallel::lock(&self.helper);
            if helper.as_ref().is_none_or(JoinHandle::is_finished) {
                *helper = std::thread::Builder::new()
                    .spawn(move || while derive_next().is_some() {})
                    .ok();
            }
        }
    }

    pub fn placement(&self, position: Position) -> Result<Placement> {
        let placement = || {
            let (frame, slot) = self.locate(position)?;
            let (distance, len) = match &frame.records {
                Records::Bodies(bodies) => (bodies.distance(slot)?, bodies.record_len(slot)?),
                _ => (0, 0),
            };
            let stored_bytes =
                f64::from(frame.info.stored) * len as f64 / f64::from(frame.info.raw);
            Ok(Placement {
                base: position.checked_sub(distance).filter(|_| distance > 0),
                stored_bytes,
            })
        };
        self.blame(placement())
    }

    /// Checks the length of the file and every checksum in it, without expanding anything.
    pub fn check(&self) -> Result<()> {
        let frame = |index| self.stored_frame(self.manifest.frame(index)?).map(drop);
        self.blame(match self.info.size == self.manifest.file_size {
            true => self
                .manifest
                .check()
                .and_then(|()| (0..self.manifest.counts.frames).try_for_each(frame)),
            false => Err(error!(
                Damaged,
                "it has {} bytes, not {}", self.info.size, self.manifest.file_size
            )),
        })
    }

    fn derived_slot(&self, position: Position) -> Result<&OnceLock<ObjectId>> {
        let group = self
            .derived
            .get(position as usize / IDS_PER_GROUP)
            .ok_or_else(malformed)?;
        Ok(
            &group.get_or_init(|| Box::new([const { OnceLock::new() }; IDS_PER_GROUP]))
                [position as usize % IDS_PER_GROUP],
        )
    }

    #[inline]
    fn derive_id(&self, position: Position, depth: u32) -> Result<ObjectId> {
        if let Some(id) = self.manifest.stored_id(position)? {
            return Ok(id);
        }
        let slot = self.derived_slot(position)?;
        match slot.get() {
            Some(id) => Ok(*id),
            None if depth >= MAX_DERIVATION => Err(malformed()),
            None => self.render(position, depth + 1).map(|object| {
                let id = object.id();
                *slot.get_or_init(|| id)
            }),
        }
    }

    fn render(&self, position: Position, depth: u32) -> Result<Object> {
        let (frame, slot) = self.locate(position)?;
        let (kind, id_at) = (frame.info.kind, |position| self.derive_id(position, depth));
        let body = match &frame.records {
            Records::Commits(commits) => commits.render(slot, id_at)?.into(),
            Records::Trees(_) => self.outline(position, &frame, 0)?.render(id_at)?,
            Records::Bodies(_) => self.body(position, frame)?,
        };
        kind.check_size(body.len() as u64)?;
        Ok(Object { kind, body })
    }

    fn outline(&self, position: Position, frame: &Frame, depth: u32) -> Result<Arc<Outline>> {
        if let Some(outline) = self.caches.outlines.get(&(self.serial, position)) {
            return Ok(outline);
        }
        let Records::Trees(trees) = &frame.records else {
            return Err(malformed());
        };
        let slot = (position - frame.info.first) as usize;
        let base = match (trees.distance(slot)?, depth < DELTA_DEPTH) {
            (0, _) => Arc::default(),
            (distance, true) if distance as usize <= slot => {
                self.outline(position - distance, frame, depth + 1)?
            }
            (distance, true) if distance <= position => self.outline(
                position - distance,
                &self.locate(position - distance)?.0,
                depth + 1,
            )?,
            _ => return Err(malformed()),
        };
        let outline = Arc::new(trees.apply(slot, &base)?);
        self.caches
            .outlines
            .insert((self.serial, position), outline.clone());
        Ok(outline)
    }

    fn body(&self, mut position: Position, mut frame: Arc<Frame>) -> Result<Bytes> {
        let Caches {
            bodies: small,
            big_bodies: big,
            ..
        } = &*self.caches;
        let mut chain = Vec::new();
        let mut body = loop {
            let Records::Bodies(bodies) = &frame.records else {
                return Err(malformed());
            };
            let (key, slot) = (
                (self.serial, position),
                (position - frame.info.first) as usize,
            );
            let distance = bodies.distance(slot)?;
            if distance == 0 {
                break bodies.whole(slot)?;
            } else if let Some(body) = small.get(&key).or_else(|| big.get(&key)) {
                break body;
            } else if chain.len() >= DELTA_DEPTH as usize {
                return Err(malformed());
            }
            chain.push((key, frame.clone(), slot));
            position = position.checked_sub(distance).ok_or_else(malformed)?;
            if position < frame.info.first {
                frame = self.locate(position)?.0;
            }
        };
        let mut spare = Vec::new();
        while let Some((key, frame, slot)) = chain.pop() {
            let Records::Bodies(bodies) = &frame.records else {
                return Err(malformed());
            };
            bodies.apply(slot, &body, &mut spare)?;
            let base = std::mem::replace(&mut body, std::mem::take(&mut spare).into());
            // Reuse the base's buffer unless a cache or a frame holds it too.
            spare = base.try_into_mut().map(Vec::from).unwrap_or_default();
            if chain.len() % CHECKPOINT == 0 {
                if body.len() <= SMALL_BODY { small } else { big }.insert(key, body.clone());
            }
        }
        Ok(body)
    }

    /// The frame that holds `position`, and its place there.
    fn locate(&self, position: Position) -> Result<(Arc<Frame>, usize)> {
        let frame = self.frame(self.manifest.frame_of(position)?)?;
        let slot = position
            .checked_sub(frame.info.first)
            .ok_or_else(malformed)?;
        Ok((frame, slot as usize))
    }

    fn stored_frame(&self, info: FrameInfo) -> Result<Vec<u8>> {
        if u64::from(info.stored) > self.info.size.min(2 * MAX_FRAME_BYTES as u64) {
            return Err(error!(Damaged, "it is cut short"));
        }
        let stored = read_file_range(&self.manifest.file, info.offset, info.stored as usize)?;
        frame::check_sum(&stored, info.checksum).map(|()| stored)
    }

    fn frame(&self, index: usize) -> Result<Arc<Frame>> {
        self.caches
            .frames
            .get_or_insert_with(&(self.serial, index), || {
                let info = self.manifest.frame(index)?;
                let prefix = match info.prefix {
                    None => Bytes::new(),
                    Some(earlier)
                        if earlier < index && self.manifest.frame(earlier)?.prefix.is_none() =>
                    {
                        self.frame(earlier)?.raw.clone()
                    }
                    Some(_) => return Err(malformed()),
                };
                let raw = frame::decompress(&self.stored_frame(info)?, &prefix, info.raw as usize)?;
                let payload = Payload::parse(raw.into())?;
                let end = self.manifest.frame_start(index + 1)?;
                let count = end
                    .checked_sub(info.first)
                    .filter(|_| end <= self.len())
                    .ok_or_else(malformed)? as usize;
                let records = match (info.encoding, info.kind) {
                    (Encoding::Bodies, _) => Records::Bodies(BodyFrame::parse(&payload, count)?),
                    (Encoding::Trees, Kind::Tree) => {
                        Records::Trees(TreeFrame::parse(&payload, count)?)
                    }
                    (Encoding::Commits, Kind::Commit) => {
                        Records::Commits(CommitFrame::parse(&payload, info.first, count)?)
                    }
                    _ => return Err(malformed()),
                };
                Ok(Arc::new(Frame {
                    info,
                    raw: payload.raw,
                    records,
                }))
            })
    }
}
