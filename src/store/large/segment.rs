//! Segments: runs of file content in separately compressed frames, with a table at the end.
//!
//! A byte keeps its offset for good. Collection drops the frames that nothing uses and zeroes the
//! unused parts of the others, so lists never need rewriting.

use bytes::Bytes;
use rayon::prelude::*;

use super::SEGMENTS;
use crate::base::binary::{Reader, malformed, seal, squeeze, unseal};
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::object::{Hasher, ObjectId};
use crate::store::disk::{Batch, Disk, TempFile};
use crate::store::pack::frame;
use crate::store::source::{ByteSource, LocalFile};

pub const FRAME_BYTES: usize = 128 << 10;
/// Bounds what freeing one block can cost in copying.
pub const SEGMENT_BYTES: usize = 64 * MIB;
/// Enough frames to keep several cores busy.
const BUFFER_BYTES: usize = 4 * MIB;
const MAGIC: &[u8] = b"FLOGBLKS\x01";

pub fn file_name(name: ObjectId) -> String {
    format!("{SEGMENTS}/{name}")
}

/// A frame's entry in the table.
#[derive(Clone, Copy, Default)]
pub struct FrameEntry {
    /// Its size in the file: `raw` if it is not compressed, and 0 if it was dropped.
    pub stored: u32,
    pub raw: u32,
    /// How many of its bytes have not been zeroed.
    pub live: u32,
    checksum: u32,
}

/// A frame ready to be written.
pub type StoredFrame = (FrameEntry, Vec<u8>);

/// Compresses a frame if that pays.
pub fn store_frame(raw: &[u8], live: usize) -> Result<StoredFrame> {
    let squeezed = squeeze(raw)?;
    let bytes = if squeezed.len() < raw.len() - raw.len() / 64 {
        squeezed
    } else {
        raw.to_vec()
    };
    let (stored, checksum) = (bytes.len() as u32, crc32fast::hash(&bytes));
    Ok((
        FrameEntry {
            stored,
            raw: raw.len() as u32,
            live: live as u32,
            checksum,
        },
        bytes,
    ))
}

pub struct Segment {
    name: ObjectId,
    file: Box<dyn ByteSource>,
    pub frames: Vec<FrameEntry>,
    offsets: Vec<u64>,
}

impl Segment {
    pub fn open(disk: &Disk, name: ObjectId) -> Result<Self> {
        let path = disk.path(file_name(name));
        let file = match LocalFile::open(&path) {
            Ok(file) => Box::new(file),
            Err(error) if error.io_kind() == Some(std::io::ErrorKind::NotFound) => {
                return Err(error!(Damaged, "segment {name} is missing"));
            }
            Err(error) => return Err(error),
        };
        let frames = Self::read_table(&*file)
            .map_err(|error| error.during(format_args!("segment {name}")))?;
        let start = |end: &mut u64, frame: &FrameEntry| {
            Some(std::mem::replace(end, *end + u64::from(frame.stored)))
        };
        Ok(Self {
            name,
            file,
            offsets: frames.iter().scan(0, start).collect(),
            frames,
        })
    }

    fn read_table(file: &dyn ByteSource) -> Result<Vec<FrameEntry>> {
        let size = file.size();
        let count = Reader::new(&file.read_range(size.saturating_sub(8), 4)?).u32()? as usize;
        let len = MAGIC.len() + 16 * count.min(SEGMENT_BYTES / FRAME_BYTES) + 8;
        let start = size.checked_sub(len as u64).ok_or_else(malformed)?;
        let table = file.read_range(start, len)?;
        let mut reader = unseal(&table, MAGIC)?;
        let entry = |_| -> Result<_> {
            let (stored, raw, live, checksum) =
                (reader.u32()?, reader.u32()?, reader.u32()?, reader.u32()?);
            let sound = stored <= raw && raw as usize <= FRAME_BYTES;
            sound
                .then_some(FrameEntry {
                    stored,
                    raw,
                    live,
                    checksum,
                })
                .ok_or_else(malformed)
        };
        let frames = (0..count).map(entry).collect::<Result<Vec<_>>>()?;
        let total: u64 = frames.iter().map(|frame| u64::from(frame.stored)).sum();
        if total == start {
            Ok(frames)
        } else {
            Err(malformed())
        }
    }

    /// A frame as it is in the file, damaged or not.
    pub fn unchecked(&self, index: usize) -> Result<StoredFrame> {
        let entry = *self.frames.get(index).ok_or_else(malformed)?;
        Ok((
            entry,
            self.file
                .read_range(self.offsets[index], entry.stored as usize)?,
        ))
    }

    /// A frame as it is in the file, checked against its checksum.
    pub fn stored(&self, index: usize) -> Result<StoredFrame> {
        let checked = self
            .unchecked(index)
            .and_then(|frame| frame::check_sum(&frame.1, frame.0.checksum).map(|()| frame));
        checked.map_err(|error| error.during(format_args!("segment {}", self.name)))
    }

    /// Replaces the file with one of the frames that `frame` gives.
    pub fn rewrite(&self, disk: &Disk, frame: impl Fn(usize) -> Result<StoredFrame>) -> Result<()> {
        let (mut file, mut batch) = (SegmentFile::new(disk)?, disk.batch());
        (0..self.frames.len()).try_for_each(|index| file.push(&frame(index)?))?;
        file.finish(self.name, &mut batch)?;
        batch.commit()
    }

    pub fn read(&self, index: usize) -> Result<Bytes> {
        match self.stored(index)? {
            (entry, bytes) if entry.stored == entry.raw => Ok(bytes.into()),
            (entry, bytes) => frame::decompress(&bytes, b"", entry.raw as usize).map(Bytes::from),
        }
    }
}

/// A segment file being written.
struct SegmentFile {
    file: TempFile,
    table: Vec<u8>,
    count: usize,
}

impl SegmentFile {
    pub fn new(disk: &Disk) -> Result<Self> {
        Ok(Self {
            file: disk.temp_file()?,
            table: MAGIC.to_vec(),
            count: 0,
        })
    }

    pub fn push(&mut self, (entry, bytes): &StoredFrame) -> Result<()> {
        let fields = [entry.stored, entry.raw, entry.live, entry.checksum];
        self.table
            .extend(fields.map(u32::to_le_bytes).as_flattened());
        self.count += 1;
        self.file.append(bytes)
    }

    pub fn finish(mut self, name: ObjectId, batch: &mut Batch) -> Result<()> {
        self.table.extend((self.count as u32).to_le_bytes());
        self.file.append(&seal(self.table))?;
        batch.add(file_name(name), self.file.close());
        Ok(())
    }
}

/// Takes a stream of new bytes and cuts it into segments.
pub struct SegmentWriter<'a> {
    disk: &'a Disk,
    batch: Batch<'a>,
    names: Vec<ObjectId>,
    open: Option<(SegmentFile, Hasher)>,
    buffer: Vec<u8>,
    /// All bytes appended so far.
    pub written: u64,
}

impl<'a> SegmentWriter<'a> {
    pub fn new(disk: &'a Disk) -> Self {
        Self {
            disk,
            batch: disk.batch(),
            names: Vec::new(),
            open: None,
            buffer: Vec::new(),
            written: 0,
        }
    }

    pub fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(BUFFER_BYTES - self.buffer.len()));
            self.buffer.extend_from_slice(now);
            self.written += now.len() as u64;
            if self.buffer.len() == BUFFER_BYTES {
                self.drain(self.written.is_multiple_of(SEGMENT_BYTES as u64))?;
            }
            bytes = later;
        }
        Ok(())
    }

    fn drain(&mut self, close: bool) -> Result<()> {
        let (mut file, mut hasher) = match self.open.take() {
            Some(open) => open,
            None if self.buffer.is_empty() => return Ok(()),
            None => (SegmentFile::new(self.disk)?, Hasher::default()),
        };
        let compress = || {
            self.buffer
                .par_chunks(FRAME_BYTES)
                .map(|raw| store_frame(raw, raw.len()))
                .collect()
        };
        let (frames, ()): (Result<Vec<_>>, ()) =
            parallel::pooled(|| rayon::join(compress, || hasher.update(&self.buffer)));
        frames?.iter().try_for_each(|frame| file.push(frame))?;
        self.buffer.clear();
        if !close {
            self.open = Some((file, hasher));
            return Ok(());
        }
        // Named by content, so that writing the same bytes again repairs every list that uses them.
        let name = hasher.finish();
        self.names.push(name);
        file.finish(name, &mut self.batch)
    }

    /// The segments' names in order, and the batch that publishes them.
    pub fn finish(mut self) -> Result<(Vec<ObjectId>, Batch<'a>)> {
        self.drain(true)?;
        Ok((self.names, self.batch))
    }
}
