//! From a position in a pack to the object there and its id.
//!
//! Nothing is trusted: every frame is checked against its checksum before use, and chains of
//! deltas and of derived ids are cut off at their limits.

use std::mem;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::caches::{Caches, PackSerial};
use super::document::{self, DocumentRecord, PieceNumber};
use super::expanded::{ExpandedFrame, Records};
use super::frame::{self, Encoding, MAX_FRAME_BYTES};
use super::manifest::{FrameInfo, Manifest};
use super::pieced::PiecedRecord;
use super::trees::TreeOutline;
use super::{Position, codec, compose, glimpse};
use crate::base::binary::malformed;
use crate::base::error::{Result, error};
use crate::base::limits::{DELTA_DEPTH, LARGE_FILE, MIB};
use crate::object::{Kind, Object, ObjectId};
use crate::store::source::{ByteSource, with_healing};

/// The longest chain of objects whose ids derive from one another.
pub const MAX_DERIVATION: u32 = 64;
/// Every so many steps of a delta chain are cached, for readers that go from old to new.
const CHECKPOINT: usize = 8;
/// Composing takes as long for an instruction as copying takes for this many bytes.
const COPIED_PER_INSTRUCTION: usize = 1024;
/// Composing is given up at this many spans for each instruction, which is twice the usual most.
const SPANS_PER_INSTRUCTION: usize = 4;
/// A glimpse stays in memory outside the caches, so it is only taken of a frame up to this size.
const LONGEST_GLIMPSED: usize = 2 * MIB;
/// Room for derived ids is made for this many positions at a time.
const IDS_PER_GROUP: usize = 256;

type DerivedIds = Box<[OnceLock<ObjectId>; IDS_PER_GROUP]>;

/// Reads the objects of one pack by position.
pub struct PackDecoder {
    source: Arc<dyn ByteSource>,
    pub manifest: Manifest,
    serial: PackSerial,
    caches: Arc<Caches>,
    /// The ids that the pack leaves out and that have been worked out so far.
    derived: Box<[OnceLock<DerivedIds>]>,
    /// The start of the frame that held the first blob to be asked for.
    glimpse: OnceLock<Option<Arc<ExpandedFrame>>>,
}

/// A delta that waits for its base to be made.
struct ChainLink {
    position: Position,
    frame: Arc<ExpandedFrame>,
}

impl PackDecoder {
    /// Reads the pack's header and nothing more.
    pub fn open(source: Arc<dyn ByteSource>, caches: Arc<Caches>) -> Result<Self> {
        let manifest = with_healing(&*source, || Manifest::open(&source))?;
        let groups = manifest.header.counts.objects.div_ceil(IDS_PER_GROUP);
        Ok(Self {
            source,
            manifest,
            serial: PackSerial::fresh(),
            caches,
            derived: (0..groups).map(|_| OnceLock::new()).collect(),
            glimpse: OnceLock::new(),
        })
    }

    /// The number of objects.
    pub fn len(&self) -> Position {
        self.manifest.header.counts.objects as Position
    }

    /// The length of the source in bytes.
    pub fn size(&self) -> u64 {
        self.source.size()
    }

    /// The id at `position`: stored, or else derived by hashing the object.
    #[inline]
    pub fn id(&self, position: Position) -> Result<ObjectId> {
        self.id_within(position, 0)
    }

    pub fn object(&self, position: Position) -> Result<Object> {
        self.object_within(position, 0)
    }

    /// Notes what the object at `position` hashes to, which spares deriving its id again.
    pub fn remember_id(&self, position: Position, id: ObjectId) {
        if let Ok(slot) = self.derived_slot(position) {
            slot.get_or_init(|| id);
        }
    }

    fn derived_slot(&self, position: Position) -> Result<&OnceLock<ObjectId>> {
        let position = position as usize;
        let group = self.derived.get(position / IDS_PER_GROUP);
        let ids = group
            .ok_or_else(malformed)?
            .get_or_init(|| Box::new([const { OnceLock::new() }; IDS_PER_GROUP]));
        Ok(&ids[position % IDS_PER_GROUP])
    }

    /// The id at `position`, on which `derivations` other ids are waiting.
    #[inline]
    fn id_within(&self, position: Position, derivations: u32) -> Result<ObjectId> {
        if let Some(id) = self.manifest.stored_id(position)? {
            return Ok(id);
        }
        let slot = self.derived_slot(position)?;
        if let Some(id) = slot.get() {
            return Ok(*id);
        }
        if derivations >= MAX_DERIVATION {
            return Err(malformed());
        }
        let id = self.object_within(position, derivations + 1)?.id();
        Ok(*slot.get_or_init(|| id))
    }

    /// The object at `position`, on which `derivations` ids are waiting.
    fn object_within(&self, position: Position, derivations: u32) -> Result<Object> {
        let frame = self.frame_holding(position)?;
        let kind = frame.info.kind;
        let id_at = |named| self.id_within(named, derivations);
        let body = match &frame.records {
            Records::Commits(commits) => commits.render(frame.slot(position), id_at)?.into(),
            Records::Trees(_) => self.outline(position, &frame, 0)?.render(id_at)?,
            Records::Bodies(_) => match frame.info.encoding {
                Encoding::Documents => self.document(position)?,
                Encoding::Pieced => self.joined(position)?,
                Encoding::Pieces => return Err(malformed()),
                _ => self.body(position, frame)?,
            },
        };
        kind.check_size(body.len() as u64)?;
        Ok(Object { kind, body })
    }

    /// The document at `position`, folded again and hashed.
    fn document(&self, position: Position) -> Result<Bytes> {
        let fold = || {
            let id = self.manifest.stored_id(position)?.ok_or_else(malformed)?;
            let record = self.document_record(position)?;
            document::rebuild(id, record.size, record.parts(|number| self.piece(number)))
        };
        self.caches
            .documents
            .get_or_insert_with(&(self.serial, position), fold)
    }

    /// The record at `position`, which is in a frame of documents.
    pub fn document_record(&self, position: Position) -> Result<DocumentRecord> {
        DocumentRecord::parse(self.body(position, self.frame_holding(position)?)?)
    }

    /// The record at `position`, which is in a frame of pieced files.
    pub fn pieced_record(&self, position: Position) -> Result<PiecedRecord> {
        PiecedRecord::parse(&self.body(position, self.frame_holding(position)?)?)
    }

    /// The pieces of the file at `position`, end to end. A large file can only be read by its pieces.
    fn joined(&self, position: Position) -> Result<Bytes> {
        let record = self.pieced_record(position)?;
        if record.size() > LARGE_FILE as u64 {
            return Err(error!(Damaged, "a large file is named where it cannot be"));
        }
        let mut body = Vec::with_capacity(record.size() as usize);
        for piece in record.pieces {
            body.extend_from_slice(&piece.read(self)?);
        }
        Ok(body.into())
    }

    /// Pieces have the positions that follow the last object's.
    pub fn piece_position(&self, number: PieceNumber) -> Result<Position> {
        self.len().checked_add(number).ok_or_else(malformed)
    }

    pub fn piece(&self, number: PieceNumber) -> Result<Bytes> {
        let position = self.piece_position(number)?;
        self.body(position, self.frame_holding(position)?)
    }

    /// The tree at `position` in `frame`, which is `depth` bases away from the one wanted.
    fn outline(
        &self,
        position: Position,
        frame: &ExpandedFrame,
        depth: u32,
    ) -> Result<Arc<TreeOutline>> {
        let key = (self.serial, position);
        if let Some(outline) = self.caches.outlines.get(&key) {
            return Ok(outline);
        }
        let trees = frame.trees()?;
        let slot = frame.slot(position);
        let distance = trees.distance(slot)?;
        let base = if distance == 0 {
            Arc::default()
        } else if depth >= DELTA_DEPTH || distance > position {
            return Err(malformed());
        } else if distance as usize <= slot {
            self.outline(position - distance, frame, depth + 1)?
        } else {
            let earlier_frame = self.frame_holding(position - distance)?;
            self.outline(position - distance, &earlier_frame, depth + 1)?
        };
        let outline = Arc::new(trees.apply(slot, &base)?);
        self.caches.outlines.insert(key, outline.clone());
        Ok(outline)
    }

    /// Follows bases back from `position` to a whole or cached body, and applies the deltas to it.
    fn body(&self, mut position: Position, mut frame: Arc<ExpandedFrame>) -> Result<Bytes> {
        let mut chain = Vec::new();
        let start = loop {
            let bodies = frame.bodies()?;
            let slot = frame.slot(position);
            let distance = bodies.distance(slot)?;
            if distance == 0 {
                break bodies.whole(slot)?;
            }
            if let Some(body) = self.caches.body(self.serial, position) {
                break body;
            }
            if chain.len() >= DELTA_DEPTH as usize {
                return Err(malformed());
            }
            chain.push(ChainLink {
                position,
                frame: frame.clone(),
            });
            position = position.checked_sub(distance).ok_or_else(malformed)?;
            if position < frame.info.first {
                frame = self.frame_holding(position)?;
            }
        };
        match self.compose_chain(&start, &chain)? {
            Some(body) => Ok(body),
            None => self.apply_chain(start, chain),
        }
    }

    /// What the deltas of `chain` make of `base`, if composing them is quicker than applying each.
    fn compose_chain(&self, base: &[u8], chain: &[ChainLink]) -> Result<Option<Bytes>> {
        let [wanted, _, _, ..] = chain else {
            return Ok(None);
        };
        let mut instructions = 0;
        for ChainLink { position, frame } in chain {
            instructions += frame.bodies()?.instructions(frame.slot(*position))?;
        }
        if instructions * COPIED_PER_INSTRUCTION > base.len() * (chain.len() - 1) {
            return Ok(None);
        }
        let mut deltas = Vec::with_capacity(chain.len());
        let mut base_len = base.len();
        for ChainLink { position, frame } in chain.iter().rev() {
            let delta = frame.bodies()?.spans(frame.slot(*position), base_len)?;
            base_len = delta.len();
            deltas.push(delta);
        }
        let Some(composed) = compose::compose(deltas, SPANS_PER_INSTRUCTION * instructions) else {
            return Ok(None);
        };
        let body = Bytes::from(composed.apply(base)?);
        self.caches
            .keep_body(self.serial, wanted.position, body.clone());
        Ok(Some(body))
    }

    /// Applies the deltas of `chain` to `body`, the last one first.
    fn apply_chain(&self, mut body: Bytes, mut chain: Vec<ChainLink>) -> Result<Bytes> {
        let mut buffer = Vec::new();
        while let Some(ChainLink { position, frame }) = chain.pop() {
            let slot = frame.slot(position);
            frame.bodies()?.apply(slot, &body, &mut buffer)?;
            let base = mem::replace(&mut body, Bytes::from(buffer));
            // Reuse the base's buffer unless a cache or a frame holds it too.
            buffer = base.try_into_mut().map(Vec::from).unwrap_or_default();
            if chain.len().is_multiple_of(CHECKPOINT) {
                self.caches.keep_body(self.serial, position, body.clone());
            }
        }
        Ok(body)
    }

    /// Gets ready to read the object at `position`. The first blob may be the only one that is
    /// wanted, so its frame is expanded no further. Reading it meets any failure here again.
    pub fn expect_read(&self, position: Position) {
        if self.glimpse.get().is_none()
            && let Ok(index) = self.manifest.frame_of(position)
            && let Ok(info) = self.manifest.frame(index)
            && info.kind == Kind::Blob
        {
            let glimpse = self.expand_through(index, position).ok().flatten();
            self.glimpse.get_or_init(|| glimpse.map(Arc::new));
        }
    }

    /// The frame at `index` as far as `position`, unless it is better expanded whole.
    fn expand_through(&self, index: usize, position: Position) -> Result<Option<ExpandedFrame>> {
        let info = self.manifest.frame(index)?;
        let is_last = position + 1 >= self.manifest.frame_start(index + 1)?;
        if is_last
            || info.encoding != Encoding::Bodies
            || info.raw as usize > LONGEST_GLIMPSED
            || self.manifest.header.summary.features.slow_codecs
        {
            return Ok(None);
        }
        let count = position.checked_sub(info.first).ok_or_else(malformed)? as usize + 1;
        let prefix = self.prefix_of(index)?;
        let stored = self.stored_frame(info)?;
        let bodies = glimpse::first_records(&stored, &prefix, info.raw as usize, count)?;
        Ok(Some(ExpandedFrame::glimpse(info, bodies)))
    }

    /// The frame that `position` lies in, or enough of it.
    pub fn frame_holding(&self, position: Position) -> Result<Arc<ExpandedFrame>> {
        if let Some(Some(glimpse)) = self.glimpse.get()
            && glimpse.has_body(position)
        {
            return Ok(glimpse.clone());
        }
        let frame = self.frame(self.manifest.frame_of(position)?)?;
        if position < frame.info.first {
            return Err(malformed());
        }
        Ok(frame)
    }

    /// The frame at `index`, from the cache if it is there.
    pub fn frame(&self, index: usize) -> Result<Arc<ExpandedFrame>> {
        let expand = || self.expand(index).map(Arc::new);
        let key = (self.serial, index);
        self.caches.frames.get_or_insert_with(&key, expand)
    }

    /// Whether the frame at `index` is one of the slowest codec.
    pub fn is_mixed(&self, index: usize) -> bool {
        let first_byte = |info: FrameInfo| self.source.read_range(info.offset, 1);
        self.manifest
            .frame(index)
            .and_then(first_byte)
            .is_ok_and(|start| codec::is_mixed(&start))
    }

    /// Reads, decompresses and parses the frame at `index`.
    fn expand(&self, index: usize) -> Result<ExpandedFrame> {
        let info = self.manifest.frame(index)?;
        let prefix = self.prefix_of(index)?;
        let raw = codec::expand(&self.stored_frame(info)?, &prefix, info.raw as usize)?;
        if info.encoding == Encoding::Pieces {
            return ExpandedFrame::parse(info, raw.into(), 0);
        }
        let end = self.manifest.frame_start(index + 1)?;
        if end < info.first || end > self.len() {
            return Err(malformed());
        }
        ExpandedFrame::parse(info, raw.into(), (end - info.first) as usize)
    }

    /// The bytes that the frame at `index` was compressed against.
    fn prefix_of(&self, index: usize) -> Result<Bytes> {
        let Some(earlier) = self.manifest.frame(index)?.prefix else {
            return Ok(Bytes::new());
        };
        // Prefixes do not chain, so no frame costs more than two.
        if earlier >= index || self.manifest.frame(earlier)?.prefix.is_some() {
            return Err(malformed());
        }
        Ok(self.frame(earlier)?.raw.clone())
    }

    /// A frame's compressed bytes, checked against their checksum.
    fn stored_frame(&self, info: FrameInfo) -> Result<Vec<u8>> {
        with_healing(&*self.source, || {
            if u64::from(info.stored) > self.size().min(2 * MAX_FRAME_BYTES as u64) {
                return Err(error!(Damaged, "it is cut short"));
            }
            let stored = self.source.read_range(info.offset, info.stored as usize)?;
            frame::check_sum(&stored, info.checksum)?;
            Ok(stored)
        })
    }

    /// Whether any of it has had to be read through its parity.
    pub fn is_healed(&self) -> bool {
        self.source.is_healed()
    }

    /// Checks the length of the pack and every checksum in it, without expanding anything.
    pub fn check(&self) -> Result<()> {
        let header = &self.manifest.header;
        with_healing(&*self.source, || match self.size() {
            size if size == header.file_size => Ok(()),
            size => Err(error!(
                Damaged,
                "it has {size} bytes, not {}", header.file_size
            )),
        })?;
        self.manifest.check()?;
        for index in 0..header.counts.frames {
            self.stored_frame(self.manifest.frame(index)?)?;
        }
        Ok(())
    }
}
