//! Parcels: a few objects, as deltas against objects that are in the parcel or in earlier files.
//!
//! A pack must hold a whole copy of each file, and a parcel need not, so it is what a small push
//! sends. Its *head* has every id and all objects but blobs; the blobs follow in a part of their own.

use bytes::Bytes;

use crate::base::binary::{Put, Reader, malformed, seal, unseal};
use crate::base::error::Result;
use crate::base::limits::{LARGE_FILE, MIB};
use crate::history::new_objects::NewObject;
use crate::object::{IdMap, Kind, ObjectId};
use crate::store::pack::bodies::{BodyFrame, BodyFrameBuilder};
use crate::store::pack::delta::DeltaBase;
use crate::store::pack::frame::{self, Payload};
use crate::store::{Store, StoredObject};

const MAGIC: &[u8] = b"FLOGPRCL\x01";
/// Past these, a pack serves better, and is built in bounded memory.
const MOST_OBJECTS: usize = 2000;
const MOST_RAW_BYTES: usize = 32 * MIB;
/// More than any parcel takes.
pub const LARGEST_PARCEL: u64 = 2 * MOST_RAW_BYTES as u64;
/// The zstd level for a part of up to a mebibyte, and for a larger one.
const SMALL_LEVEL: i32 = 19;
const LARGE_LEVEL: i32 = 9;
/// In a record's first byte, beside the code of its kind.
const HAS_BASE: u8 = 0x80;

/// A parcel that is ready to send.
pub struct EncodedParcel {
    pub bytes: Vec<u8>,
    /// The length of its head.
    pub head: usize,
    /// Its longest chain of deltas.
    pub depth: u32,
}

/// Encodes `objects`, none of which is stored as blocks. `None` if they are too many or too large,
/// or would make a chain of more than `most_depth` deltas.
pub fn encode(
    store: &Store,
    objects: &[NewObject],
    most_depth: u32,
) -> Result<Option<EncodedParcel>> {
    if objects.len() > MOST_OBJECTS {
        return Ok(None);
    }
    let mut head = MAGIC.to_vec();
    head.put_varint(objects.len() as u64);
    let mut structure = BodyFrameBuilder::default();
    let mut content = BodyFrameBuilder::default();
    let mut depths = IdMap::<u32>::default();
    for object in objects {
        let part = if object.kind == Kind::Blob {
            &mut content
        } else {
            &mut structure
        };
        let base = push_record(store, object, part)?;
        head.push(object.kind as u8 | if base.is_some() { HAS_BASE } else { 0 });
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
    put_part(&mut structure, &mut head)?;
    let mut bytes = seal(head);
    let head = bytes.len();
    let mut tail = Vec::new();
    put_part(&mut content, &mut tail)?;
    bytes.extend(seal(tail));
    Ok(Some(EncodedParcel {
        bytes,
        head,
        depth: depths.into_values().max().unwrap_or(0),
    }))
}

/// Adds an object to `part`, as a delta if that is shorter. Gives the base that it used.
fn push_record(
    store: &Store,
    object: &NewObject,
    part: &mut BodyFrameBuilder,
) -> Result<Option<ObjectId>> {
    let body = store.read(object.kind, object.id)?;
    // A base that is absent here is not worth fetching. A large one may be blocks in the store.
    if let Some(id) = object.base
        && let Some(StoredObject::Memory(base)) = store.find(id)?
        && (1..=LARGE_FILE).contains(&base.body.len())
        && let base = DeltaBase::new(base.body)
        && let Some(delta) = base.delta_to(&body, body.len())
    {
        part.push_delta(1, base.bytes.len(), &delta, &body);
        return Ok(Some(id));
    }
    part.push_whole(&body);
    Ok(None)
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
                .get(usize::from(code & !HAS_BASE))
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
    /// The body of a blob. `base` is that of its base, or empty.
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
