//! Parcels: a few objects, as deltas against objects that are in the parcel or in earlier files.
//!
//! A pack must hold a whole copy of each file, and a parcel need not, so it is what a small push
//! sends. Its *head* has every id and all objects but blobs; the blobs follow in a part of their own.
//!
//! A compressed document may be a delta between two unfolded forms. The reader unfolds the base itself.

use bytes::Bytes;

use crate::base::binary::{Put, Reader, malformed, seal, unseal};
use crate::base::error::Result;
use crate::base::limits::{LARGE_FILE, MIB};
use crate::history::new_objects::NewObject;
use crate::object::{IdMap, Kind, Object, ObjectId};
use crate::packing::seems_document;
use crate::store::pack::bodies::{BodyFrame, BodyFrameBuilder};
use crate::store::pack::delta::{Delta, DeltaBase};
use crate::store::pack::document;
use crate::store::pack::frame::{self, Payload};
use crate::store::{Store, StoredObject};
use crate::unfold;

const MAGIC: &[u8] = b"FLOGPRCL\x01";
/// Past these, a pack serves better, and is built in bounded memory.
pub const MOST_OBJECTS: usize = 2000;
const MOST_RAW_BYTES: usize = 32 * MIB;
/// More than any parcel takes.
pub const LARGEST_PARCEL: u64 = 2 * MOST_RAW_BYTES as u64;
/// The zstd level for a part of up to a mebibyte, and for a larger one.
const SMALL_LEVEL: i32 = 19;
const LARGE_LEVEL: i32 = 9;
/// In a record's first byte, beside the code of its kind.
const HAS_BASE: u8 = 0x80;
const IS_UNFOLDED: u8 = 0x40;
/// A delta of fewer bytes than this is not worth the time that unfolding takes on both sides.
const UNFOLDED_FROM: usize = 1024;
/// Nor, of a large document, is one part in this many. It is better off sharing blocks.
const LEAST_SHARE_IF_LARGE: u64 = 16;

/// A parcel that is ready to send.
pub struct EncodedParcel {
    pub bytes: Vec<u8>,
    /// The length of its head.
    pub head: usize,
    /// Its longest chain of deltas.
    pub depth: u32,
}

/// Whether compressed documents travel as deltas between their plain contents.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Documents {
    Unfolded,
    AsTheyAre,
}

/// Encodes `objects`, none of which is stored as blocks. `None` if they are too many or too large,
/// or would make a chain of more than `most_depth` deltas.
pub fn encode(
    store: &Store,
    objects: &[NewObject],
    most_depth: u32,
    documents: Documents,
) -> Result<Option<EncodedParcel>> {
    if objects.len() > MOST_OBJECTS {
        return Ok(None);
    }
    let mut head = start_head(objects.len());
    let mut structure = BodyFrameBuilder::default();
    let mut content = BodyFrameBuilder::default();
    let mut depths = IdMap::<u32>::default();
    let mut large_bodies = 0;
    for object in objects {
        let part = if object.kind == Kind::Blob {
            &mut content
        } else {
            &mut structure
        };
        let StoredObject::Memory(Object { body, .. }) = store.open_as(object.kind, object.id)?
        else {
            return Ok(None);
        };
        // Here a large body is no base, and in a pack it is.
        large_bodies += usize::from(body.len() > LARGE_FILE);
        if large_bodies > 1 {
            return Ok(None);
        }
        let flags = push_record(store, object, body, documents, part)?;
        let base = object.base.filter(|_| flags & HAS_BASE != 0);
        head.push(object.kind as u8 | flags);
        head.extend(object.id.0);
        if let Some(base) = base {
            head.extend(base.0);
            depths.insert(object.id, 1 + depths.get(&base).unwrap_or(&0));
        }
        let is_too_deep = depths
            .get(&object.id)
            .is_some_and(|&depth| depth > most_depth);
        if is_too_deep || structure.len() + content.len() > MOST_RAW_BYTES {
            return Ok(None);
        }
    }
    finish(
        head,
        structure,
        content,
        depths.into_values().max().unwrap_or(0),
    )
    .map(Some)
}

/// A parcel of just the large document `id`, as a delta from the one before. `None` unless that is
/// far smaller than what the two do not share as they are.
pub fn encode_document(
    store: &Store,
    base: ObjectId,
    id: ObjectId,
) -> Result<Option<EncodedParcel>> {
    let is_unfolded = store.document_record(id)?.is_some();
    if !is_unfolded && !seems_document(store, id) {
        return Ok(None);
    }
    let body = store.read(Kind::Blob, id)?;
    let to_beat = match Difference::between(store.read(Kind::Blob, base)?, body.clone()) {
        Some(plain) => plain.packed_size()?,
        None => body.len(),
    };
    // One that is unfolded here has no blocks to share.
    if !is_unfolded && !is_much_of(to_beat as u64, body.len() as u64) {
        return Ok(None);
    }
    let Some(unfolded) = unfolded_difference(store, base, id, body, to_beat / 2)? else {
        return Ok(None);
    };
    let mut head = start_head(1);
    head.push(Kind::Blob as u8 | HAS_BASE | IS_UNFOLDED);
    head.extend([id.0, base.0].concat());
    let mut content = BodyFrameBuilder::default();
    unfolded.push_to(&mut content);
    finish(head, BodyFrameBuilder::default(), content, 1).map(Some)
}

/// Whether a large document of `size` bytes is worth unfolding to save sending `bytes` of it.
pub fn is_much_of(bytes: u64, size: u64) -> bool {
    bytes > size / LEAST_SHARE_IF_LARGE
}

fn start_head(records: usize) -> Vec<u8> {
    let mut head = MAGIC.to_vec();
    head.put_varint(records as u64);
    head
}

fn finish(
    mut head: Vec<u8>,
    mut structure: BodyFrameBuilder,
    mut content: BodyFrameBuilder,
    depth: u32,
) -> Result<EncodedParcel> {
    put_part(&mut structure, &mut head)?;
    let mut bytes = seal(head);
    let head = bytes.len();
    let mut tail = Vec::new();
    put_part(&mut content, &mut tail)?;
    bytes.extend(seal(tail));
    Ok(EncodedParcel { bytes, head, depth })
}

/// A delta, with what it leads from and to.
struct Difference {
    base_len: usize,
    delta: Delta,
    target: Bytes,
}

impl Difference {
    /// `None` unless it saves an eighth of `target`.
    fn between(base: Bytes, target: Bytes) -> Option<Self> {
        Some(Self {
            base_len: base.len(),
            delta: DeltaBase::new(base).delta_to(&target, target.len() - target.len() / 8)?,
            target,
        })
    }

    fn packed_size(&self) -> Result<usize> {
        self.delta.packed_size(&self.target)
    }

    fn push_to(&self, part: &mut BodyFrameBuilder) {
        part.push_delta(1, self.base_len, &self.delta, &self.target);
    }
}

/// Adds an object to `part` in the shortest way. Gives the flags that say which that is.
fn push_record(
    store: &Store,
    object: &NewObject,
    body: Bytes,
    documents: Documents,
    part: &mut BodyFrameBuilder,
) -> Result<u8> {
    let (Some(base_id), Some(base)) = (object.base, base_of(store, object)?) else {
        part.push_whole(&body);
        return Ok(0);
    };
    let plain = Difference::between(base, body.clone());
    if documents == Documents::Unfolded
        && object.kind == Kind::Blob
        && unfold::may_be_document(&body)
    {
        let to_beat = match &plain {
            Some(plain) => plain.packed_size()?,
            None => body.len(),
        };
        if let Some(unfolded) =
            unfolded_difference(store, base_id, object.id, body.clone(), to_beat)?
        {
            unfolded.push_to(part);
            return Ok(HAS_BASE | IS_UNFOLDED);
        }
    }
    match plain {
        Some(plain) => {
            plain.push_to(part);
            Ok(HAS_BASE)
        }
        None => {
            part.push_whole(&body);
            Ok(0)
        }
    }
}

/// The body that `object` may be a delta against.
fn base_of(store: &Store, object: &NewObject) -> Result<Option<Bytes>> {
    // A base that is absent here is not worth fetching. A large one may be blocks in the store.
    if let Some(id) = object.base
        && let Some(StoredObject::Memory(base)) = store.find(id)?
        && (1..=LARGE_FILE).contains(&base.body.len())
    {
        return Ok(Some(base.body));
    }
    Ok(None)
}

/// The delta between the records of two documents, if it takes at most four fifths of `to_beat`
/// and is proved to give `body`, whose id is `id`.
fn unfolded_difference(
    store: &Store,
    base: ObjectId,
    id: ObjectId,
    body: Bytes,
    to_beat: usize,
) -> Result<Option<Difference>> {
    if to_beat >= UNFOLDED_FROM
        && let Some(base) = record_of(store, base, || store.read(Kind::Blob, base))?
        && let Some(record) = record_of(store, id, || Ok(body))?
        && let Some(difference) = Difference::between(base, record.clone())
        && difference.delta.cost() <= MOST_RAW_BYTES
        && difference.packed_size()? <= to_beat - to_beat / 5
        && document::rebuild_whole(id, record).is_ok()
    {
        return Ok(Some(difference));
    }
    Ok(None)
}

/// The record of the document `id` with its form in it: a pack's, or else made from its `body`.
pub fn record_of(
    store: &Store,
    id: ObjectId,
    body: impl FnOnce() -> Result<Bytes>,
) -> Result<Option<Bytes>> {
    match store
        .document_record(id)
        .unwrap_or(None)
        .and_then(|record| record.whole())
    {
        Some(record) => Ok(Some(record)),
        None => Ok(document::whole_record(&body()?)),
    }
}

/// Writes the expanded size of a part, and then its compressed bytes.
fn put_part(part: &mut BodyFrameBuilder, out: &mut Vec<u8>) -> Result<()> {
    let payload = Payload::parse(part.take().into())?;
    let level = if payload.raw.len() <= MIB {
        SMALL_LEVEL
    } else {
        LARGE_LEVEL
    };
    out.put_varint(payload.raw.len() as u64);
    out.put_bytes(&payload.compress(b"", level)?);
    Ok(())
}

fn take_part(reader: &mut Reader, count: usize) -> Result<BodyFrame> {
    let raw_len = reader.size()?;
    let raw = frame::decompress(reader.bytes()?, b"", raw_len)?;
    BodyFrame::parse(&Payload::parse(raw.into())?, count)
}

/// One object of a parcel.
#[derive(Clone, Copy)]
pub struct ParcelRecord {
    pub id: ObjectId,
    pub kind: Kind,
    pub base: Option<ObjectId>,
    /// Whether it is a delta between the records of two unfolded documents.
    pub is_unfolded: bool,
    /// Its index among the records of its part.
    slot: usize,
}

/// A parcel's head.
pub struct ParcelHead {
    /// Each after its base, if that is here too.
    pub records: Vec<ParcelRecord>,
    indexes: IdMap<usize>,
    structure: BodyFrame,
    blobs: usize,
}

/// A parcel's blobs.
pub struct ParcelContent(BodyFrame);

impl ParcelHead {
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let mut reader = unseal(bytes, MAGIC)?;
        let mut records = Vec::new();
        let mut indexes = IdMap::default();
        let mut blobs = 0;
        let mut others = 0;
        for index in 0..reader.size()? {
            let code = reader.byte()?;
            let kind = *Kind::ALL
                .get(usize::from(code & !(HAS_BASE | IS_UNFOLDED)))
                .ok_or_else(malformed)?;
            let id = ObjectId(reader.array()?);
            let base = if code & HAS_BASE == 0 {
                None
            } else {
                Some(ObjectId(reader.array()?))
            };
            let count = if kind == Kind::Blob {
                &mut blobs
            } else {
                &mut others
            };
            records.push(ParcelRecord {
                id,
                kind,
                base,
                is_unfolded: code & IS_UNFOLDED != 0,
                slot: *count,
            });
            *count += 1;
            indexes.entry(id).or_insert(index);
        }
        Ok(Self {
            structure: take_part(&mut reader, others)?,
            records,
            indexes,
            blobs,
        })
    }

    /// The index of the first record of `id`.
    pub fn index_of(&self, id: ObjectId) -> Option<usize> {
        self.indexes.get(&id).copied()
    }

    /// Reads what follows this head in the parcel.
    pub fn decode_content(&self, bytes: &[u8]) -> Result<ParcelContent> {
        Ok(ParcelContent(take_part(
            &mut unseal(bytes, b"")?,
            self.blobs,
        )?))
    }

    /// The body of a record that is no blob. `base` is that of its base, or empty.
    pub fn body(&self, record: &ParcelRecord, base: &[u8]) -> Result<Bytes> {
        apply(&self.structure, record, base)
    }
}

impl ParcelContent {
    /// The body of a blob, or its document record if it is unfolded. `base` is the same of its base,
    /// or empty.
    pub fn body(&self, record: &ParcelRecord, base: &[u8]) -> Result<Bytes> {
        apply(&self.0, record, base)
    }
}

fn apply(part: &BodyFrame, record: &ParcelRecord, base: &[u8]) -> Result<Bytes> {
    let mut body = Vec::new();
    part.apply(record.slot, base, &mut body)?;
    record.kind.check_size(body.len() as u64)?;
    Ok(body.into())
}
