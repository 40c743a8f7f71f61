//! The three ways in which a frame can be compressed. Its first stored byte tells which.
//!
//! Every frame is zstd unless `gc --aggressive` wrote it. That gives up speed of reading for size,
//! with [`lzma`] or with [`mixing`], and only for the content of files.

mod lzma;
pub mod mixing;
#[cfg(test)]
mod tests;

use bytes::Bytes;

use super::frame::{self, MAX_FRAME_BYTES, Payload};
use crate::base::binary::{from_newer_flog, malformed};
use crate::base::error::Result;
use crate::base::limits::MIB;

/// The most bytes in the mixed frames of one pack, so that a reader can keep them all.
pub const MOST_MIXED: usize = 24 * MIB;
/// The first byte of zstd's own magic number.
const ZSTD: u8 = 0x28;
const LZMA: u8 = 1;
const MIXING: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// At this level.
    Zstd(i32),
    Lzma,
    /// Only for bodies.
    Mixing,
}

impl Codec {
    /// The stored bytes of a frame that may refer back into `prefix`.
    pub fn compress(self, payload: &Payload, prefix: &Bytes) -> Result<Vec<u8>> {
        match self {
            Self::Zstd(level) => payload.compress(prefix, level),
            Self::Lzma => lzma::compress(&payload.raw, prefix, vec![LZMA]),
            Self::Mixing => mixing::compress(payload, prefix, vec![MIXING]),
        }
    }
}

/// Whether the frame that starts with these bytes is coded by mixing.
pub fn is_mixed(start: &[u8]) -> bool {
    start.starts_with(&[MIXING])
}

/// Expands a frame of any codec, which must give exactly `raw_len` bytes.
pub fn expand(stored: &[u8], prefix: &Bytes, raw_len: usize) -> Result<Vec<u8>> {
    if raw_len > MAX_FRAME_BYTES {
        return Err(malformed());
    }
    let raw = match stored {
        [ZSTD, ..] => frame::decompress(stored, prefix, raw_len)?,
        [LZMA, coded @ ..] => lzma::decompress(coded, prefix, raw_len)?,
        [MIXING, coded @ ..] => mixing::decompress(coded, prefix, raw_len)?,
        [] => return Err(malformed()),
        _ => return Err(from_newer_flog()),
    };
    if raw.len() != raw_len {
        return Err(malformed());
    }
    Ok(raw)
}
