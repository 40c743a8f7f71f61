//! Writing a pack. Frames wait, lightly compressed, in a scratch file; once all are there the
//! amount of work is known, and they are compressed for good and placed behind the manifest.

use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;

use super::frame::{self, Encoding, Payload};
use super::manifest::{self, Counts, FrameInfo, Summary};
use super::{DIRECTORY, Position};
use crate::base::error::{Error, Result, error};
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::object::{Hasher, Kind, ObjectId};
use crate::store::disk::{Disk, TempFile};
use crate::store::source::read_file_range;

/// The memory that compression may take, however many cores there are.
const COMPRESSION_BYTES: usize = 160 * MIB;

/// Holds frames until the pack is written. Many threads may use it at once.
pub struct Scratch {
    file: TempFile,
    end: AtomicU64,
}

/// A frame in the scratch file.
#[derive(Clone, Copy, Debug)]
pub struct Parked {
    offset: u64,
    stored: u32,
    raw: u32,
    checksum: u32,
}

impl Parked {
    /// Whether light compression gained so little that more effort would be wasted.
    fn is_dense(self) -> bool {
        self.raw > 1 << 16 && self.stored > self.raw - self.raw / 64
    }
}

impl Scratch {
    pub fn new(disk: &Disk) -> Result<Self> {
        Ok(Self {
            file: disk.temp_file()?,
            end: AtomicU64::new(0),
        })
    }

    pub fn park(&self, raw: &[u8]) -> Result<Parked> {
        let stored =
            zstd::bulk::compress(raw, 1).map_err(|cause| Error::io("cannot compress", &cause))?;
        let offset = self.end.fetch_add(stored.len() as u64, Ordering::Relaxed);
        self.file.write_at(offset, &stored)?;
        let checksum = crc32fast::hash(&stored);
        Ok(Parked {
            offset,
            stored: stored.len() as u32,
            raw: raw.len() as u32,
            checksum,
        })
    }

    fn stored(&self, parked: Parked) -> Result<Vec<u8>> {
        let stored = read_file_range(self.file.file(), parked.offset, parked.stored as usize)?;
        frame::check_sum(&stored, parked.checksum).map(|()| stored)
    }

    pub fn load(&self, parked: Parked) -> Result<Vec<u8>> {
        frame::decompress(&self.stored(parked)?, b"", parked.raw as usize)
    }
}

/// A frame of the pack to be.
#[derive(Clone, Copy, Debug)]
pub struct DraftFrame {
    pub parked: Parked,
    pub kind: Kind,
    pub encoding: Encoding,
    pub count: usize,
    /// How many frames back lies the one to compress against. It has no prefix of its own.
    pub prefix: Option<usize>,
}

/// An object of the pack to be.
#[derive(Clone, Copy, Debug)]
pub struct Listed {
    pub id: ObjectId,
    /// Whether the id is left out, for readers to derive.
    pub derived: bool,
}

/// Everything that goes into a pack, in position order.
#[derive(Default)]
pub struct PackDraft {
    pub frames: Vec<DraftFrame>,
    pub objects: Vec<Listed>,
    /// Ids that objects name but the pack does not hold.
    pub foreign: Vec<ObjectId>,
}

impl PackDraft {
    /// The bytes that compression would have to work through.
    pub fn work(&self) -> u64 {
        let frames = self.frames.iter().filter(|frame| !frame.parked.is_dense());
        frames.map(|frame| u64::from(frame.parked.raw)).sum()
    }

    /// Writes the pack, and returns it with its name under `.flog`. Without a `level`, frames
    /// stay as they were parked.
    pub fn write(
        &self,
        disk: &Disk,
        scratch: &Scratch,
        summary: Summary,
        level: Option<i32>,
        reporter: &dyn Reporter,
    ) -> Result<(TempFile, String)> {
        let (objects, foreign) = (self.objects.len(), self.foreign.len());
        if Position::try_from(objects + foreign).is_err() {
            return Err(error!(
                Limit,
                "a pack cannot hold more than {} objects",
                Position::MAX
            ));
        }
        let ids = foreign + self.objects.iter().filter(|object| !object.derived).count();
        let counts = Counts {
            objects,
            foreign,
            ids,
            frames: self.frames.len(),
        };
        let compress = |&index: &usize| -> Result<(Vec<u8>, Option<usize>)> {
            let frame = self.frames[index];
            let Some(level) = level.filter(|_| !frame.parked.is_dense() || frame.prefix.is_some())
            else {
                return Ok((scratch.stored(frame.parked)?, None));
            };
            let level = if frame.parked.is_dense() {
                level.min(3)
            } else {
                level
            };
            let prefix = frame.prefix.map(|back| index - back);
            let before = prefix
                .map(|index| scratch.load(self.frames[index].parked))
                .transpose()?;
            let payload = Payload::parse(Bytes::from(scratch.load(frame.parked)?))?;
            Ok((
                payload.compress(&before.unwrap_or_default(), level)?,
                prefix,
            ))
        };

        let file = disk.temp_file()?;
        let (mut infos, mut offset, mut first) =
            (Vec::<FrameInfo>::new(), counts.manifest_size(), 0);
        reporter.stage("compressing", self.frames.len() as u64);
        // The strongest levels need some thirty times a frame's size on each thread.
        let largest = self
            .frames
            .iter()
            .map(|frame| frame.parked.raw as usize)
            .max()
            .unwrap_or(0);
        let workers = (COMPRESSION_BYTES
            / (largest.max(MIB) * if level > Some(12) { 32 } else { 12 }))
        .clamp(2, 8);
        parallel::in_order(
            &Vec::from_iter(0..counts.frames),
            workers,
            2 * workers,
            compress,
            |done| {
                let (stored, prefix) = done?;
                let DraftFrame {
                    parked,
                    kind,
                    encoding,
                    count,
                    ..
                } = self.frames[infos.len()];
                file.write_at(offset, &stored)?;
                let (checksum, stored) = (crc32fast::hash(&stored), stored.len() as u32);
                infos.push(FrameInfo {
                    first,
                    offset,
                    stored,
                    raw: parked.raw,
                    prefix,
                    checksum,
                    kind,
                    encoding,
                });
                (offset, first) = (offset + u64::from(stored), first + count as Position);
                reporter.advance(1);
                Ok::<(), Error>(())
            },
        )?;
        let manifest = manifest::encode(summary, counts, &infos, &self.objects, &self.foreign);
        file.write_at(0, &manifest)?;
        let mut name = Hasher::default();
        name.update(&manifest);
        Ok((file, format!("{DIRECTORY}/{}.pack", name.finish())))
    }
}
