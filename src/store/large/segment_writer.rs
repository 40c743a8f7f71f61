//! Writing segments. Nothing has a name until the caller commits the batch that it is given.
//!
//! A segment is named by its content. So writing the same bytes again repairs every list that uses
//! them, and can take nothing from any: a segment that the first release zeroed only gets its old
//! bytes back.

use rayon::prelude::*;

use super::layout::segment_name;
use super::segment::{FRAME_BYTES, FrameEntry, SEGMENT_BYTES, StoredFrame, encode_table};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::object::{Hasher, ObjectId};
use crate::store::disk::{Batch, Disk, TempFile};
use crate::store::parity;

/// Enough frames to keep several cores busy. It divides [`SEGMENT_BYTES`].
const BUFFER_BYTES: usize = 4 * MIB;

/// One segment's temporary file, filled frame by frame.
pub struct SegmentFile {
    file: TempFile,
    frames: Vec<FrameEntry>,
}

/// Takes a stream of bytes and cuts it into segments of [`SEGMENT_BYTES`].
pub struct SegmentWriter<'a> {
    disk: &'a Disk,
    finished: NewSegments<'a>,
    unfinished: Option<UnfinishedSegment>,
    /// Bytes that are in no frame yet.
    buffer: Vec<u8>,
    written: u64,
}

struct UnfinishedSegment {
    file: SegmentFile,
    /// Of its content so far, to give it its name.
    hasher: Hasher,
}

/// Segments that are written and wait for their names.
pub struct NewSegments<'a> {
    /// In the order of their bytes.
    pub names: Vec<ObjectId>,
    pub batch: Batch<'a>,
}

impl SegmentFile {
    pub fn new(disk: &Disk) -> Result<Self> {
        Ok(Self {
            file: disk.temp_file()?,
            frames: Vec::new(),
        })
    }

    pub fn push(&mut self, frame: &StoredFrame) -> Result<()> {
        self.frames.push(frame.entry);
        self.file.append(&frame.bytes)
    }

    /// Ends the file with its table.
    pub fn finish(self) -> Result<TempFile> {
        self.file.append(&encode_table(&self.frames))?;
        Ok(self.file)
    }
}

impl<'a> SegmentWriter<'a> {
    pub fn new(disk: &'a Disk) -> Self {
        Self {
            disk,
            finished: NewSegments {
                names: Vec::new(),
                batch: disk.batch(),
            },
            unfinished: None,
            buffer: Vec::new(),
            written: 0,
        }
    }

    /// How many bytes have been appended.
    pub fn written(&self) -> u64 {
        self.written
    }

    pub fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let room = BUFFER_BYTES - self.buffer.len();
            let (now, later) = bytes.split_at(bytes.len().min(room));
            self.buffer.extend_from_slice(now);
            self.written += now.len() as u64;
            if self.buffer.len() == BUFFER_BYTES {
                self.write_buffer()?;
            }
            if self.written.is_multiple_of(SEGMENT_BYTES as u64) {
                self.end_segment()?;
            }
            bytes = later;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<NewSegments<'a>> {
        if !self.buffer.is_empty() {
            self.write_buffer()?;
        }
        self.end_segment()?;
        Ok(self.finished)
    }

    /// Moves the buffer into frames of the unfinished segment, starting one if need be.
    fn write_buffer(&mut self) -> Result<()> {
        let segment = match &mut self.unfinished {
            Some(segment) => segment,
            None => self.unfinished.insert(UnfinishedSegment {
                file: SegmentFile::new(self.disk)?,
                hasher: Hasher::default(),
            }),
        };
        let compress = || -> Result<Vec<StoredFrame>> {
            let chunks = self.buffer.par_chunks(FRAME_BYTES);
            chunks.map(StoredFrame::compress).collect()
        };
        let hash = || segment.hasher.update(&self.buffer);
        let (frames, ()) = parallel::pooled(|| rayon::join(compress, hash));
        for frame in frames? {
            segment.file.push(&frame)?;
        }
        self.buffer.clear();
        Ok(())
    }

    /// Adds the unfinished segment, if there is one, to the batch.
    fn end_segment(&mut self) -> Result<()> {
        let Some(segment) = self.unfinished.take() else {
            return Ok(());
        };
        let name = segment.hasher.finish();
        let file = segment.file.finish()?;
        self.finished.names.push(name);
        parity::add(&mut self.finished.batch, &segment_name(name), file)
    }
}
