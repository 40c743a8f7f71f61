//! The shape of a manifest's tables and of their records, which its writer and its reader share.

use std::ops::Range;

use crate::base::binary::{Reader, from_newer_flog};
use crate::base::error::Result;
use crate::object::{Kind, ObjectId};
use crate::store::pack::Position;
use crate::store::pack::frame::Encoding;
use crate::store::pack::table::TableShape;

pub const HEADER_BYTES: usize = 76;
pub const FRAME_INFO_BYTES: usize = 30;
/// A bucket is the index of its first key.
pub const BUCKET_BITS: usize = 32;
/// The bits of an id that follow its bucket's and are kept in its key.
pub const KEY_BITS: usize = 11;
pub const KEY_MASK: u64 = (1 << KEY_BITS) - 1;
/// A mark has a bit for each of so many positions, set if the id there is stored.
pub const POSITIONS_PER_MARK: usize = 64;
/// Those bits, and the number of ids stored before them.
pub const MARK_BYTES: usize = 12;
pub const ID_BYTES: usize = 20;
/// Buckets hold about 2 to the power of this many keys.
const BUCKET_LOAD: usize = 5;

/// Where a frame is and what it holds.
#[derive(Clone, Copy, Debug)]
pub struct FrameInfo {
    /// The position of its first object.
    pub first: Position,
    pub offset: u64,
    /// Its length in the pack.
    pub stored: u32,
    /// Its length once expanded.
    pub raw: u32,
    /// The earlier frame whose bytes this one was compressed against.
    pub prefix: Option<usize>,
    pub checksum: u32,
    pub kind: Kind,
    pub encoding: Encoding,
}

impl FrameInfo {
    /// Its bytes in the pack.
    pub fn stored_range(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.stored.into())
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let prefix_plus_one = self.prefix.map_or(0, |index| index as u32 + 1);
        out.extend(self.first.to_le_bytes());
        out.extend(self.offset.to_le_bytes());
        out.extend(self.stored.to_le_bytes());
        out.extend(self.raw.to_le_bytes());
        out.extend(prefix_plus_one.to_le_bytes());
        out.extend(self.checksum.to_le_bytes());
        out.push(self.kind as u8);
        out.push(self.encoding as u8);
    }

    pub(super) fn decode(record: &[u8; FRAME_INFO_BYTES]) -> Result<Self> {
        let mut reader = Reader::new(record);
        Ok(Self {
            first: reader.u32()?,
            offset: reader.u64()?,
            stored: reader.u32()?,
            raw: reader.u32()?,
            prefix: (reader.u32()? as usize).checked_sub(1),
            checksum: reader.u32()?,
            kind: from_code(&Kind::ALL, reader.byte()?.into())?,
            encoding: from_code(&Encoding::ALL, reader.byte()?.into())?,
        })
    }
}

/// The value that a stored code stands for, given all values in the order of their codes.
pub fn from_code<T: Copy>(values: &[T], code: usize) -> Result<T> {
    values.get(code).copied().ok_or_else(from_newer_flog)
}

/// The counts that fix the size of every table.
#[derive(Clone, Copy)]
pub struct Counts {
    pub objects: usize,
    /// Ids that objects name but the pack does not hold.
    pub foreign: usize,
    /// Ids that are stored, the foreign ones among them.
    pub ids: usize,
    pub frames: usize,
}

impl Counts {
    /// The bits that any object's position fits in.
    fn position_bits(self) -> usize {
        self.objects.max(2).next_power_of_two().ilog2() as usize
    }

    /// How many of an id's first bits choose its bucket.
    fn bucket_number_bits(self) -> usize {
        self.position_bits().saturating_sub(BUCKET_LOAD)
    }

    pub(super) fn buckets(self) -> usize {
        1 << self.bucket_number_bits()
    }

    /// The width of a record in the table of keys: a position above the key's bits.
    pub(super) fn key_record_bits(self) -> usize {
        KEY_BITS + self.position_bits()
    }

    /// What an id is sorted and sought by: its bucket's number, followed by its key's bits.
    pub(super) fn search_key(self, id: ObjectId) -> u64 {
        id.leading() >> (64 - self.bucket_number_bits() - KEY_BITS)
    }

    /// The tables in file order: frames, buckets, keys, marks and ids.
    pub(super) fn tables(self) -> [TableShape; 5] {
        let shape = |count, bits| TableShape { count, bits };
        let marks = (self.objects + self.foreign).div_ceil(POSITIONS_PER_MARK);
        [
            shape(self.frames, 8 * FRAME_INFO_BYTES),
            shape(self.buckets() + 1, BUCKET_BITS),
            shape(self.objects, self.key_record_bits()),
            shape(marks, 8 * MARK_BYTES),
            shape(self.ids, 8 * ID_BYTES),
        ]
    }

    /// Where the first frame starts.
    pub fn manifest_size(self) -> u64 {
        let tables: u64 = self.tables().into_iter().map(TableShape::size).sum();
        HEADER_BYTES as u64 + tables
    }
}
