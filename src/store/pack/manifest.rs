//! The start of a pack: a header and five tables that lead from an id to a position to a frame.
//!
//! The search keys hold only a few bits of each id, and give candidates. The whole id is stored
//! once, by position, unless it is cheap to derive by hashing the object.

use std::fs::File;

use super::Position;
use super::frame::Encoding;
use super::table::{Table, pack_numbers, partition_point};
use super::writer::Listed;
use crate::base::binary::{Reader, malformed, seal, unseal};
use crate::base::error::{Result, error};
use crate::object::{IdPrefix, Kind, ObjectId};
use crate::store::source::read_file_range;

const MAGIC: &[u8] = b"FLOGPACK\x01\0\0\0";
const HEADER_BYTES: usize = 76;
const FRAME_BYTES: usize = 30;
const MARK_BYTES: usize = 12;
const ID_BYTES: usize = 20;
/// The bits of an id that follow its bucket's and are kept in its key.
const KEY_BITS: usize = 11;
/// Buckets hold about 2 to the power of this many keys.
const BUCKET_LOAD: usize = 5;

/// Why a pack was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Many new objects at once, whole and lightly compressed.
    Quick,
    /// History, laid out as delta trees.
    History,
    /// Objects that nothing reached, kept for a grace period that starts at the file's time.
    Unreachable,
}

/// What a pack says about itself.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub purpose: Purpose,
    /// The total size of its objects.
    pub raw_bytes: u64,
    pub max_depth: u32,
    /// A hash of the roots and settings of a full collection, or zero.
    pub recipe: ObjectId,
}

impl Summary {
    pub fn new(purpose: Purpose) -> Self {
        Self {
            purpose,
            raw_bytes: 0,
            max_depth: 0,
            recipe: ObjectId::ZERO,
        }
    }
}

/// Where a frame is and what it holds.
#[derive(Clone, Copy, Debug)]
pub struct FrameInfo {
    pub first: Position,
    pub offset: u64,
    pub stored: u32,
    pub raw: u32,
    /// The earlier frame whose bytes this one was compressed against.
    pub prefix: Option<usize>,
    pub checksum: u32,
    pub kind: Kind,
    pub encoding: Encoding,
}

impl FrameInfo {
    fn encode(&self, out: &mut Vec<u8>) {
        out.extend(self.first.to_le_bytes());
        out.extend(self.offset.to_le_bytes());
        let prefix = self.prefix.map_or(0, |index| index as u32 + 1);
        out.extend(
            [self.stored, self.raw, prefix, self.checksum]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
        out.extend([self.kind as u8, self.encoding as u8]);
    }

    fn decode(record: &[u8; FRAME_BYTES]) -> Result<Self> {
        let mut reader = Reader::new(record);
        Ok(Self {
            first: reader.u32()?,
            offset: reader.u64()?,
            stored: reader.u32()?,
            raw: reader.u32()?,
            prefix: (reader.u32()? as usize).checked_sub(1),
            checksum: reader.u32()?,
            kind: *Kind::ALL
                .get(usize::from(reader.byte()?))
                .ok_or_else(malformed)?,
            encoding: *Encoding::ALL
                .get(usize::from(reader.byte()?))
                .ok_or_else(malformed)?,
        })
    }
}

/// The counts that fix the size of every table.
#[derive(Clone, Copy)]
pub struct Counts {
    pub objects: usize,
    pub foreign: usize,
    pub ids: usize,
    pub frames: usize,
}

impl Counts {
    fn decode(reader: &mut Reader) -> Result<Self> {
        let mut count = || reader.u32().map(|count| count as usize);
        Ok(Self {
            objects: count()?,
            foreign: count()?,
            ids: count()?,
            frames: count()?,
        })
    }

    fn position_bits(self) -> usize {
        self.objects.max(2).next_power_of_two().ilog2() as usize
    }

    fn bucket_bits(self) -> usize {
        self.position_bits().saturating_sub(BUCKET_LOAD)
    }

    /// An id's bucket, followed by its key's bits.
    fn key(self, id: ObjectId) -> u64 {
        id.leading() >> (64 - self.bucket_bits() - KEY_BITS)
    }

    /// Each table's record count and width in bits, in file order.
    fn tables(self) -> [(usize, usize); 5] {
        [
            (self.frames, 8 * FRAME_BYTES),
            ((1 << self.bucket_bits()) + 1, 32),
            (self.objects, KEY_BITS + self.position_bits()),
            ((self.objects + self.foreign).div_ceil(64), 8 * MARK_BYTES),
            (self.ids, 8 * ID_BYTES),
        ]
    }

    /// Where the first frame starts.
    pub fn manifest_size(self) -> u64 {
        let tables: u64 = self
            .tables()
            .iter()
            .map(|&(count, bits)| Table::size(count, bits))
            .sum();
        HEADER_BYTES as u64 + tables
    }
}

pub struct Manifest {
    pub file: File,
    pub summary: Summary,
    pub counts: Counts,
    /// The length that the file should have.
    pub file_size: u64,
    /// Frames, buckets, keys, marks and ids.
    tables: [Table; 5],
}

/// The manifest's bytes. `foreign` are the ids that objects name but the pack does not hold.
pub fn encode(
    summary: Summary,
    counts: Counts,
    frames: &[FrameInfo],
    objects: &[Listed],
    foreign: &[ObjectId],
) -> Vec<u8> {
    let mut header = MAGIC.to_vec();
    let Counts {
        objects: object_count,
        foreign: foreign_count,
        ids,
        frames: frame_count,
    } = counts;
    for number in [
        summary.purpose as usize,
        object_count,
        foreign_count,
        ids,
        frame_count,
    ] {
        header.extend((number as u32).to_le_bytes());
    }
    let end = frames.last().map_or(counts.manifest_size(), |last| {
        last.offset + u64::from(last.stored)
    });
    header.extend(
        [summary.raw_bytes, end]
            .map(u64::to_le_bytes)
            .as_flattened(),
    );
    header.extend(summary.max_depth.to_le_bytes());
    header.extend(summary.recipe.0);

    let mut frame_records = Vec::new();
    frames
        .iter()
        .for_each(|frame| frame.encode(&mut frame_records));

    let mut keys: Vec<(u64, u64)> = objects
        .iter()
        .map(|object| counts.key(object.id))
        .zip(0..)
        .collect();
    keys.sort_unstable();
    let bucket_start = |bucket| keys.partition_point(|(key, _)| key >> KEY_BITS < bucket) as u64;
    let buckets = pack_numbers((0..=1 << counts.bucket_bits()).map(bucket_start), 32);
    let record = |&(key, position): &(u64, u64)| key & ((1 << KEY_BITS) - 1) | position << KEY_BITS;
    let key_records = pack_numbers(keys.iter().map(record), KEY_BITS + counts.position_bits());

    let named: Vec<_> = objects
        .iter()
        .copied()
        .chain(foreign.iter().map(|&id| Listed { id, derived: false }))
        .collect();
    let (mut marks, mut ids) = (Vec::new(), Vec::new());
    for group in named.chunks(64) {
        let bits = group
            .iter()
            .rev()
            .fold(0u64, |bits, object| bits << 1 | u64::from(!object.derived));
        marks.extend(bits.to_le_bytes());
        marks.extend(((ids.len() / ID_BYTES) as u32).to_le_bytes());
        ids.extend(
            group
                .iter()
                .filter(|object| !object.derived)
                .flat_map(|object| object.id.0),
        );
    }

    let mut out = seal(header);
    for (records, (_, bits)) in [frame_records, buckets, key_records, marks, ids]
        .iter()
        .zip(counts.tables())
    {
        Table::write(records, bits, &mut out);
    }
    out
}

impl Manifest {
    /// Reads the header. The tables are read as they are needed.
    pub fn open(file: File, actual_size: u64) -> Result<Self> {
        let header = read_file_range(&file, 0, HEADER_BYTES)?;
        let mut reader = unseal(&header, MAGIC)?;
        let purposes = [Purpose::Quick, Purpose::History, Purpose::Unreachable];
        let purpose = *purposes.get(reader.u32()? as usize).ok_or_else(malformed)?;
        let counts = Counts::decode(&mut reader)?;
        let (raw_bytes, file_size, max_depth) = (reader.u64()?, reader.u64()?, reader.u32()?);
        let summary = Summary {
            purpose,
            raw_bytes,
            max_depth,
            recipe: ObjectId(reader.array()?),
        };
        // This also ties the memory for the tables to the real size of the file.
        if counts.manifest_size() > actual_size
            || u32::try_from(counts.objects + counts.foreign).is_err()
        {
            return Err(error!(Damaged, "it is cut short"));
        }
        let mut offset = HEADER_BYTES as u64;
        let tables = counts.tables().map(|(count, bits)| {
            let table = Table::new(offset, count, bits);
            offset += Table::size(count, bits);
            table
        });
        Ok(Self {
            file,
            summary,
            counts,
            file_size,
            tables,
        })
    }

    pub fn frame(&self, index: usize) -> Result<FrameInfo> {
        FrameInfo::decode(self.tables[0].record(&self.file, index)?)
    }

    /// The first position of a frame, or the number of objects for one past the last frame.
    pub fn frame_start(&self, index: usize) -> Result<Position> {
        if index == self.counts.frames {
            return Ok(self.counts.objects as Position);
        }
        Reader::new(self.tables[0].record::<FRAME_BYTES>(&self.file, index)?).u32()
    }

    /// The index of the frame that holds `position`.
    pub fn frame_of(&self, position: Position) -> Result<usize> {
        let starts_before = |index| Ok(self.frame_start(index)? <= position);
        partition_point(0..self.counts.frames, starts_before)?
            .checked_sub(1)
            .ok_or_else(malformed)
    }

    /// Calls `visit` with each position whose id may start with `prefix`, until it returns true.
    pub fn candidates(
        &self,
        prefix: IdPrefix,
        mut visit: impl FnMut(Position) -> bool,
    ) -> Result<()> {
        let [_, buckets, keys, ..] = &self.tables;
        let (lowest, highest) = (
            self.counts.key(prefix.lowest),
            self.counts.key(prefix.highest),
        );
        for bucket in lowest >> KEY_BITS..=highest >> KEY_BITS {
            let bound = |bucket: u64| {
                buckets
                    .number(&self.file, bucket as usize)
                    .map(|at| at as usize)
            };
            let (start, end) = (bound(bucket)?, bound(bucket + 1)?.min(keys.len()));
            let key = |record: u64| bucket << KEY_BITS | record & ((1 << KEY_BITS) - 1);
            let before = |index| Ok(key(keys.number(&self.file, index)?) < lowest);
            for index in partition_point(start..end, before)?..end {
                let record = keys.number(&self.file, index)?;
                if key(record) > highest || visit((record >> KEY_BITS) as Position) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// The id at `position`, unless it must be derived.
    #[inline]
    pub fn stored_id(&self, position: Position) -> Result<Option<ObjectId>> {
        let [.., marks, ids] = &self.tables;
        let mut mark = Reader::new(marks.record::<MARK_BYTES>(&self.file, position as usize / 64)?);
        let (bits, before, bit) = (mark.u64()?, mark.u32()?, 1 << (position % 64));
        if bits & bit == 0 {
            return Ok(None);
        }
        let index = before as usize + (bits & (bit - 1)).count_ones() as usize;
        Ok(Some(ObjectId(*ids.record(&self.file, index)?)))
    }

    /// Checks the checksum of every page.
    pub fn check(&self) -> Result<()> {
        self.tables
            .iter()
            .try_for_each(|table| table.check(&self.file))
    }
}

/// A pack with each checksum set to match what it covers, so that a fuzzer gets past them.
#[cfg(any(test, fuzzing))]
pub fn with_right_checksums(pack: &[u8]) -> Vec<u8> {
    fn reseal(pack: &mut [u8], start: usize, len: usize) -> Option<()> {
        let part = pack.get_mut(start..start + len)?;
        part.copy_from_slice(&seal(part[..len - 4].to_vec()));
        Some(())
    }
    fn mend(pack: &mut [u8]) -> Option<()> {
        reseal(pack, 0, HEADER_BYTES)?;
        let counts = Counts::decode(&mut Reader::new(&pack[MAGIC.len() + 4..])).ok()?;
        // One page a table is as large as fuzzed packs get.
        counts
            .tables()
            .iter()
            .all(|(count, _)| *count <= 512)
            .then_some(())?;
        for start in (HEADER_BYTES..).step_by(FRAME_BYTES).take(counts.frames) {
            let mut frame = FrameInfo::decode(pack.get(start..)?.first_chunk()?).ok()?;
            frame.checksum = crc32fast::hash(
                pack.get(frame.offset as usize..)?
                    .get(..frame.stored as usize)?,
            );
            let mut record = Vec::new();
            frame.encode(&mut record);
            pack[start..start + FRAME_BYTES].copy_from_slice(&record);
        }
        let sizes = counts
            .tables()
            .map(|(count, bits)| Table::size(count, bits) as usize);
        sizes
            .into_iter()
            .filter(|&len| len > 0)
            .try_fold(HEADER_BYTES, |start, len| {
                reseal(pack, start, len).map(|()| start + len)
            })
            .map(drop)
    }
    let mut pack = pack.to_vec();
    mend(&mut pack);
    pack
}
