//! Writing a pack. Frames wait in a scratch file; once all are there the amount of work is
//! known, and they are compressed for good and placed behind the manifest.
//!
//! The result is a temporary file. It is the caller who gives it its name and makes it durable.

use super::builder::{FrameBuilder, RecordStreams};
use super::codec::Codec;
use super::frame::{Encoding, Payload};
use super::manifest::{self, Counts, FrameInfo, IdStorage, ObjectEntry, PackSummary};
use super::scratch::{ParkedPayload, ScratchFile};
use super::{DIRECTORY, Position};
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::base::parallel::{self, MemoryGate};
use crate::base::report::Reporter;
use crate::object::{Hasher, Kind, ObjectId};
use crate::store::disk::{Disk, TempFile};

/// The memory that compression may take, however many cores there are.
const COMPRESSION_BYTES: usize = 224 * MIB;
/// zstd's tables take up to this many times the input, or from the strong levels up the next figure.
const TABLE_FACTOR: usize = 8;
const STRONG_TABLE_FACTOR: usize = 28;
const FIRST_STRONG_LEVEL: i32 = 13;
const LARGEST_TABLES: usize = 80 * MIB;
/// How often the input is in memory: as it is loaded, in the codec's window, and coded.
const COPIES: usize = 3;
const WORKERS: usize = 8;
/// The most effort spent on a frame that only its prefix can shrink.
const DENSE_LEVEL: i32 = 3;

/// How a pack's frames are compressed.
#[derive(Clone, Copy)]
pub enum Compression<'a> {
    /// They stay as lightly compressed as they are in the scratch file.
    AsParked,
    /// Again, each with the codec at its index.
    With(&'a [Codec]),
}

/// A frame of the pack to be.
#[derive(Clone, Copy, Debug)]
pub struct DraftFrame {
    pub payload: ParkedPayload,
    pub kind: Kind,
    pub encoding: Encoding,
    /// The number of objects in it.
    pub count: usize,
    /// How many frames back lies the one to compress against. That has no prefix of its own.
    pub prefix_distance: Option<usize>,
}

impl DraftFrame {
    /// Moves the records in `builder`, which are all of one `kind`, to the scratch file.
    pub fn park<S: RecordStreams>(
        builder: &mut FrameBuilder<S>,
        kind: Kind,
        scratch: &ScratchFile,
    ) -> Result<Self> {
        let count = builder.count();
        Ok(Self {
            payload: scratch.park(&builder.take())?,
            kind,
            encoding: S::ENCODING,
            count,
            prefix_distance: None,
        })
    }

    /// About the memory that compressing it takes, beside a prefix of `prefix_len` bytes.
    fn memory(&self, codec: Codec, prefix_len: usize) -> usize {
        let len = (self.payload.raw_len as usize + prefix_len).max(MIB);
        let tables = match codec {
            Codec::Zstd(FIRST_STRONG_LEVEL..) => (STRONG_TABLE_FACTOR * len).min(LARGEST_TABLES),
            Codec::Zstd(_) => (TABLE_FACTOR * len).min(LARGEST_TABLES / 2),
            Codec::Lzma | Codec::Mixing => LARGEST_TABLES,
        };
        tables + COPIES * len
    }
}

/// Everything that goes into a pack, in position order.
#[derive(Default)]
pub struct PackDraft {
    pub frames: Vec<DraftFrame>,
    pub objects: Vec<ObjectEntry>,
    /// Ids that objects name but the pack does not hold.
    pub foreign: Vec<ObjectId>,
}

/// A complete pack in a temporary file.
pub struct NewPack {
    pub file: TempFile,
    /// The name that it is to have under `.flog`: the hash of its manifest.
    pub name: String,
}

/// A frame's bytes as they go in the pack.
struct CompressedFrame {
    bytes: Vec<u8>,
    /// The index of the frame that it was compressed against.
    prefix: Option<usize>,
}

impl PackDraft {
    /// The bytes that compression would have to work through.
    pub fn bytes_to_compress(&self) -> u64 {
        self.frames
            .iter()
            .filter(|frame| !frame.payload.barely_compresses())
            .map(|frame| u64::from(frame.payload.raw_len))
            .sum()
    }

    /// Writes the pack to a temporary file.
    pub fn write(
        &self,
        disk: &Disk,
        scratch: &ScratchFile,
        summary: PackSummary,
        compression: Compression,
        reporter: &dyn Reporter,
    ) -> Result<NewPack> {
        let counts = self.counts()?;
        let file = disk.temp_file()?;
        let frames_start = counts.manifest_size();
        let frames = self.write_frames(&file, frames_start, scratch, compression, reporter)?;
        let manifest = manifest::encode(summary, counts, &frames, &self.objects, &self.foreign);
        file.write_at(0, &manifest)?;

        let mut hasher = Hasher::default();
        hasher.update(&manifest);
        let name = format!("{DIRECTORY}/{}.pack", hasher.finish());
        Ok(NewPack { file, name })
    }

    /// Fails if there are more objects than positions.
    fn counts(&self) -> Result<Counts> {
        if Position::try_from(self.objects.len() + self.foreign.len()).is_err() {
            return Err(error!(
                Limit,
                "a pack cannot hold more than {} objects",
                Position::MAX
            ));
        }
        let is_stored = |object: &&ObjectEntry| object.storage == IdStorage::Stored;
        Ok(Counts {
            objects: self.objects.len(),
            foreign: self.foreign.len(),
            ids: self.foreign.len() + self.objects.iter().filter(is_stored).count(),
            frames: self.frames.len(),
        })
    }

    /// Compresses the frames on several threads, and writes them in order from `offset` on.
    fn write_frames(
        &self,
        file: &TempFile,
        mut offset: u64,
        scratch: &ScratchFile,
        compression: Compression,
        reporter: &dyn Reporter,
    ) -> Result<Vec<FrameInfo>> {
        reporter.stage("compressing", self.frames.len() as u64);
        let mut written = Vec::new();
        let mut next_position = 0;
        let append = |compressed: Result<CompressedFrame>| -> Result<()> {
            let CompressedFrame { bytes, prefix } = compressed?;
            let draft = self.frames[written.len()];
            file.write_at(offset, &bytes)?;
            written.push(FrameInfo {
                first: next_position,
                offset,
                stored: bytes.len() as u32,
                raw: draft.payload.raw_len,
                prefix,
                checksum: crc32fast::hash(&bytes),
                kind: draft.kind,
                encoding: draft.encoding,
            });
            offset += bytes.len() as u64;
            next_position += draft.count as Position;
            reporter.advance(1);
            Ok(())
        };
        let indexes = Vec::from_iter(0..self.frames.len());
        let memory = MemoryGate::new(COMPRESSION_BYTES);
        let compress = |&index: &usize| self.compress_frame(index, scratch, compression, &memory);
        parallel::in_order(&indexes, WORKERS, 2 * WORKERS, compress, append)?;
        Ok(written)
    }

    /// The final bytes of the frame at `index`. One that more effort would not shrink stays as it
    /// is in the scratch file.
    fn compress_frame(
        &self,
        index: usize,
        scratch: &ScratchFile,
        compression: Compression,
        memory: &MemoryGate,
    ) -> Result<CompressedFrame> {
        let frame = self.frames[index];
        let codec = match compression {
            Compression::With(codecs) if !frame.payload.barely_compresses() => codecs[index],
            Compression::With(_) if frame.prefix_distance.is_some() => Codec::Zstd(DENSE_LEVEL),
            _ => {
                return Ok(CompressedFrame {
                    bytes: scratch.compressed(frame.payload)?,
                    prefix: None,
                });
            }
        };
        let prefix = frame.prefix_distance.map(|distance| index - distance);
        let parked_prefix = prefix.map(|earlier| self.frames[earlier].payload);
        let prefix_len = parked_prefix.map_or(0, |parked| parked.raw_len as usize);
        let _memory = memory.take(frame.memory(codec, prefix_len));
        let prefix_bytes = match parked_prefix {
            Some(parked) => scratch.load(parked)?,
            None => Vec::new(),
        };
        let payload = Payload::parse(scratch.load(frame.payload)?.into())?;
        let bytes = codec.compress(&payload, &prefix_bytes.into())?;
        Ok(CompressedFrame { bytes, prefix })
    }
}
