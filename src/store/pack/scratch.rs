//! A temporary file in which frames are parked, lightly compressed, until their pack is written.

use std::sync::atomic::{AtomicU64, Ordering};

use super::frame;
use crate::base::error::{Error, Result};
use crate::store::disk::{Disk, TempFile};
use crate::store::source::read_file_range;

const PARKING_LEVEL: i32 = 1;
/// A payload of up to this size is cheap to compress well, however little that gains.
const SMALL_PAYLOAD: u32 = 1 << 16;
/// A payload is dense if parking saved less than one part in this many.
const DENSE_SAVING: u32 = 64;

/// Holds payloads until the pack is written. Many threads may use it at once.
pub struct ScratchFile {
    file: TempFile,
    end: AtomicU64,
}

/// Where a frame's payload is in the scratch file.
#[derive(Clone, Copy, Debug)]
pub struct ParkedPayload {
    offset: u64,
    stored_len: u32,
    pub raw_len: u32,
    checksum: u32,
}

impl ParkedPayload {
    /// Whether light compression gained so little that more effort would be wasted.
    pub fn barely_compresses(self) -> bool {
        self.raw_len > SMALL_PAYLOAD && self.stored_len > self.raw_len - self.raw_len / DENSE_SAVING
    }
}

impl ScratchFile {
    pub fn new(disk: &Disk) -> Result<Self> {
        Ok(Self {
            file: disk.temp_file()?,
            end: AtomicU64::new(0),
        })
    }

    /// Compresses `payload` lightly and appends it to the file.
    pub fn park(&self, payload: &[u8]) -> Result<ParkedPayload> {
        let stored = zstd::bulk::compress(payload, PARKING_LEVEL)
            .map_err(|cause| Error::io("cannot compress", &cause))?;
        let offset = self.end.fetch_add(stored.len() as u64, Ordering::Relaxed);
        self.file.write_at(offset, &stored)?;
        Ok(ParkedPayload {
            offset,
            stored_len: stored.len() as u32,
            raw_len: payload.len() as u32,
            checksum: crc32fast::hash(&stored),
        })
    }

    /// A payload still compressed, which is fit to go in a pack as it is.
    pub fn compressed(&self, parked: ParkedPayload) -> Result<Vec<u8>> {
        let stored = read_file_range(self.file.file(), parked.offset, parked.stored_len as usize)?;
        frame::check_sum(&stored, parked.checksum)?;
        Ok(stored)
    }

    /// A payload as it was before it was parked.
    pub fn load(&self, parked: ParkedPayload) -> Result<Vec<u8>> {
        frame::decompress(&self.compressed(parked)?, b"", parked.raw_len as usize)
    }
}
