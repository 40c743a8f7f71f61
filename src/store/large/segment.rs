//! Reading segments: runs of file content in separately compressed frames, with a table at the end.
//!
//! A segment is named by the SHA-1 of its content and never changes. It is read by range from any
//! [`ByteSource`], and each frame is checked against its checksum before use.

use std::io::ErrorKind::NotFound;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::layout::segment_name;
use crate::base::binary::{Reader, malformed, seal, squeeze, unseal};
use crate::base::error::{Error, Result, error};
use crate::base::limits::MIB;
use crate::object::{Hasher, ObjectId};
use crate::store::disk::Disk;
use crate::store::pack::frame::{check_sum, decompress};
use crate::store::parity::GuardedFile;
use crate::store::source::{ByteSource, with_healing};

/// The content of each frame but the last.
pub const FRAME_BYTES: usize = 128 << 10;
/// The most content in a segment, which bounds what freeing one block can cost in copying.
pub const SEGMENT_BYTES: usize = 64 * MIB;
const MOST_FRAMES: usize = SEGMENT_BYTES / FRAME_BYTES;
/// A frame is stored compressed only if that saves more than one part in this many.
const LEAST_SAVING: usize = 64;

/// The table is this magic, an entry for each frame, and a trailer of their count and a checksum.
const MAGIC: &[u8] = b"FLOGBLKS\x01";
const ENTRY_BYTES: usize = 16;
const TRAILER_BYTES: usize = 8;

/// A frame's entry in the table.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct FrameEntry {
    /// Its size in the file, which equals `raw_len` if it is not compressed.
    stored: u32,
    /// The size of its content.
    pub raw_len: u32,
    /// Equal to `raw_len`, unless the first release zeroed some of its bytes.
    pub live_len: u32,
    checksum: u32,
}

/// A frame as it is in the file.
#[derive(Default)]
pub struct StoredFrame {
    pub entry: FrameEntry,
    pub bytes: Vec<u8>,
}

/// A segment whose table has been read.
pub struct Segment {
    name: ObjectId,
    source: Arc<dyn ByteSource>,
    frames: Vec<FrameEntry>,
    /// Where each frame starts in the source.
    offsets: Vec<u64>,
}

/// Reads ranges of a segment's content. Given in ascending order, they expand each frame once.
pub struct RangeReader<'a> {
    segment: &'a Segment,
    last_index: Option<usize>,
    last_frame: Bytes,
}

impl StoredFrame {
    /// Makes a frame of `raw_len`, compressed if that pays.
    pub fn compress(raw: &[u8]) -> Result<Self> {
        let mut bytes = squeeze(raw)?;
        if bytes.len() >= raw.len() - raw.len() / LEAST_SAVING {
            bytes = raw.to_vec();
        }
        let entry = FrameEntry {
            stored: bytes.len() as u32,
            raw_len: raw.len() as u32,
            live_len: raw.len() as u32,
            checksum: crc32fast::hash(&bytes),
        };
        Ok(Self { entry, bytes })
    }
}

impl Segment {
    /// Opens a segment of this repository.
    pub fn open(disk: &Disk, name: ObjectId) -> Result<Self> {
        match GuardedFile::open(disk, &segment_name(name)) {
            Ok(file) => Self::from_source(name, Arc::new(file)),
            Err(error) if error.io_kind() == Some(NotFound) => {
                Err(error!(Damaged, "segment {name} is missing"))
            }
            Err(error) => Err(error),
        }
    }

    /// Opens a segment wherever its bytes are. Only its table is read.
    pub fn from_source(name: ObjectId, source: Arc<dyn ByteSource>) -> Result<Self> {
        let frames = with_healing(&*source, || read_table(&*source))
            .map_err(|error| in_segment(name, error))?;
        let mut offsets = Vec::with_capacity(frames.len());
        let mut offset = 0;
        for frame in &frames {
            offsets.push(offset);
            offset += u64::from(frame.stored);
        }
        Ok(Self {
            name,
            source,
            frames,
            offsets,
        })
    }

    pub fn name(&self) -> ObjectId {
        self.name
    }

    pub fn frames(&self) -> &[FrameEntry] {
        &self.frames
    }

    /// The size of its content.
    pub fn raw_bytes(&self) -> usize {
        self.frames.iter().map(|frame| frame.raw_len as usize).sum()
    }

    /// Whether the first release freed some of its bytes in place, by zeroing them or emptying
    /// their frames. The rest are at their old offsets, but no longer hash to its name.
    pub fn was_zeroed(&self) -> bool {
        let has_lost_bytes =
            |frame: &FrameEntry| frame.raw_len == 0 || frame.live_len < frame.raw_len;
        self.frames.iter().any(has_lost_bytes)
    }

    /// A frame as it is in the file, damaged or not.
    pub fn unchecked_frame(&self, index: usize) -> Result<StoredFrame> {
        let entry = *self.frames.get(index).ok_or_else(malformed)?;
        let offset = self.offsets[index];
        let bytes = self.source.read_range(offset, entry.stored as usize)?;
        Ok(StoredFrame { entry, bytes })
    }

    /// A frame as it is in the file, checked against its checksum.
    pub fn checked_frame(&self, index: usize) -> Result<StoredFrame> {
        let read = || {
            let frame = self.unchecked_frame(index)?;
            check_sum(&frame.bytes, frame.entry.checksum)?;
            Ok(frame)
        };
        with_healing(&*self.source, read).map_err(|error| in_segment(self.name, error))
    }

    /// Checks the checksum of every frame.
    pub fn check(&self) -> Result<()> {
        (0..self.frames.len()).try_for_each(|index| self.checked_frame(index).map(drop))
    }

    /// The content of a frame.
    pub fn read_frame(&self, index: usize) -> Result<Bytes> {
        let StoredFrame { entry, bytes } = self.checked_frame(index)?;
        if entry.stored == entry.raw_len {
            return Ok(bytes.into());
        }
        Ok(decompress(&bytes, b"", entry.raw_len as usize)?.into())
    }

    /// The bytes of its file that reading `ranges` of its content takes.
    pub fn bytes_for(&self, ranges: &[Range<usize>]) -> Vec<Range<u64>> {
        let indexes = ranges
            .iter()
            .flat_map(|range| range.start / FRAME_BYTES..range.end.div_ceil(FRAME_BYTES));
        let stored = |index: usize| {
            let start = *self.offsets.get(index)?;
            Some(start..start + u64::from(self.frames[index].stored))
        };
        indexes.filter_map(stored).collect()
    }

    pub fn range_reader(&self) -> RangeReader<'_> {
        RangeReader {
            segment: self,
            last_index: None,
            last_frame: Bytes::new(),
        }
    }

    /// Reads all its content and checks that against its name.
    pub fn verify(&self) -> Result<()> {
        let mut hasher = Hasher::default();
        for index in 0..self.frames.len() {
            hasher.update(&self.read_frame(index)?);
        }
        if hasher.finish() != self.name {
            let mismatch = error!(Damaged, "its contents have another name");
            return Err(in_segment(self.name, mismatch));
        }
        Ok(())
    }
}

impl RangeReader<'_> {
    /// Hands the content at `range` to `sink`, a frame's share at a time.
    pub fn copy(
        &mut self,
        mut range: Range<usize>,
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while !range.is_empty() {
            let index = range.start / FRAME_BYTES;
            if self.last_index != Some(index) {
                self.last_frame = self.segment.read_frame(index)?;
                self.last_index = Some(index);
            }
            let start = range.start % FRAME_BYTES;
            let end = FRAME_BYTES.min(start + range.len());
            let Some(bytes) = self.last_frame.get(start..end) else {
                return Err(in_segment(self.segment.name, malformed()));
            };
            sink(bytes)?;
            range.start += bytes.len();
        }
        Ok(())
    }
}

/// Says which segment an error is about.
fn in_segment(name: ObjectId, error: Error) -> Error {
    error.during(format_args!("segment {name}"))
}

/// The table that ends a segment of these frames.
pub fn encode_table(frames: &[FrameEntry]) -> Vec<u8> {
    let mut table = MAGIC.to_vec();
    for frame in frames {
        for field in [frame.stored, frame.raw_len, frame.live_len, frame.checksum] {
            table.extend(field.to_le_bytes());
        }
    }
    table.extend((frames.len() as u32).to_le_bytes());
    seal(table)
}

/// Reads the table from the end of `source`, and checks that its frames fill all the rest.
fn read_table(source: &dyn ByteSource) -> Result<Vec<FrameEntry>> {
    let trailer_start = source.size().saturating_sub(TRAILER_BYTES as u64);
    let count = source.read_range(trailer_start, size_of::<u32>())?;
    let count = Reader::new(&count).u32()? as usize;

    let table_len = MAGIC.len() + ENTRY_BYTES * count.min(MOST_FRAMES) + TRAILER_BYTES;
    let Some(table_start) = source.size().checked_sub(table_len as u64) else {
        return Err(malformed());
    };
    let table = source.read_range(table_start, table_len)?;
    let mut reader = unseal(&table, MAGIC)?;
    let mut frames = Vec::new();
    for _ in 0..count {
        frames.push(read_entry(&mut reader)?);
    }
    if total_stored(&frames) != table_start {
        return Err(malformed());
    }
    Ok(frames)
}

fn read_entry(reader: &mut Reader) -> Result<FrameEntry> {
    let entry = FrameEntry {
        stored: reader.u32()?,
        raw_len: reader.u32()?,
        live_len: reader.u32()?,
        checksum: reader.u32()?,
    };
    if entry.stored > entry.raw_len || entry.raw_len as usize > FRAME_BYTES {
        return Err(malformed());
    }
    Ok(entry)
}

fn total_stored(frames: &[FrameEntry]) -> u64 {
    frames.iter().map(|frame| u64::from(frame.stored)).sum()
}

/// The room that the frames of these segments take. Fails if one is missing.
pub fn stored_bytes(disk: &Disk, names: impl Iterator<Item = ObjectId>) -> Result<u64> {
    let mut total = 0;
    for name in names {
        total += total_stored(&Segment::open(disk, name)?.frames);
    }
    Ok(total)
}
