//! Frames: the records of neighbouring objects, in a few streams, compressed together.

use std::ops::Range;

use bytes::Bytes;
use zstd::zstd_safe::zstd_sys::ZSTD_EndDirective;
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, InBuffer, OutBuffer};

use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::{Error, Result, error};
use crate::base::limits::{MIB, OBJECT_BYTES};

/// The most that a frame may expand to: the largest object, and room for its neighbours.
pub const MAX_FRAME_BYTES: usize = OBJECT_BYTES + 32 * MIB;
/// The widest window that a frame may ask for: that of zstd's strongest level.
const LARGEST_WINDOW: u64 = 128 * MIB as u64;
/// Above this level zstd's tables grow with the input, to hundreds of mebibytes. For an input of
/// more than this many bytes they are kept to that level's, which take 80 MiB.
const STRONGEST_MODEST_LEVEL: i32 = 19;
const MODEST_UP_TO: usize = 4 * MIB;
const MODEST_TABLES: [CParameter; 2] = [CParameter::ChainLog(24), CParameter::HashLog(22)];
/// A stream shorter than this is not worth entropy tables of its own.
const OWN_BLOCK_FROM: usize = 200;
/// More than ending a zstd block early can add to the output.
const BLOCK_OVERHEAD: usize = 64;
/// Room for the count and the lengths at the start of a payload.
pub(super) const LENGTHS_ROOM: usize = 32;

/// How a frame's records are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Whole bodies and byte deltas, for any kind of object.
    Bodies,
    Trees,
    Commits,
    /// As bodies, of which each is the record of an unfolded document.
    Documents,
    /// As bodies, of which each is no object but a piece of a long file or form.
    Pieces,
    /// As bodies, of which each lists the pieces of a file.
    Pieced,
}

impl Encoding {
    /// In the order of their codes.
    pub const ALL: [Self; 6] = [
        Self::Bodies,
        Self::Trees,
        Self::Commits,
        Self::Documents,
        Self::Pieces,
        Self::Pieced,
    ];
}

/// Where each stream of a payload lies.
pub(super) struct StreamRanges(pub Vec<Range<usize>>);

impl StreamRanges {
    /// Reads the count and the lengths at the `start` of a payload.
    pub fn parse(start: &[u8]) -> Result<Self> {
        let mut reader = Reader::new(start);
        let mut lengths = Vec::new();
        for _ in 0..reader.byte()? {
            lengths.push(reader.size()?);
        }
        let mut at = start.len() - reader.rest().len();
        let mut ranges = Vec::with_capacity(lengths.len());
        for len in lengths {
            ranges.push(at..at + len);
            at += len;
        }
        Ok(Self(ranges))
    }
}

/// A frame's bytes before compression: a count, the length of each stream, then the streams.
pub struct Payload {
    pub raw: Bytes,
    streams: Vec<Bytes>,
}

impl Payload {
    /// Lays streams end to end behind their lengths.
    pub fn join(streams: &[Vec<u8>]) -> Vec<u8> {
        let total: usize = streams.iter().map(Vec::len).sum();
        let mut raw = Vec::with_capacity(LENGTHS_ROOM + total);
        raw.push(streams.len() as u8);
        for stream in streams {
            raw.put_varint(stream.len() as u64);
        }
        for stream in streams {
            raw.extend_from_slice(stream);
        }
        raw
    }

    /// Finds the streams in `raw`, without copying them.
    pub fn parse(raw: Bytes) -> Result<Self> {
        let StreamRanges(ranges) = StreamRanges::parse(&raw)?;
        if ranges.last().is_some_and(|last| last.end > raw.len()) {
            return Err(malformed());
        }
        let streams = ranges.into_iter().map(|range| raw.slice(range)).collect();
        Ok(Self { raw, streams })
    }

    /// The streams of an encoding that has `N`.
    pub fn streams<const N: usize>(&self) -> Result<[Bytes; N]> {
        self.streams.clone().try_into().map_err(|_| malformed())
    }

    /// Compresses the payload, letting it refer back into `prefix`.
    pub fn compress(&self, prefix: &[u8], level: i32) -> Result<Vec<u8>> {
        let mut context = CCtx::create();
        context
            .set_parameter(CParameter::CompressionLevel(level))
            .map_err(zstd_error)?;
        context
            .set_pledged_src_size(Some(self.raw.len() as u64))
            .map_err(zstd_error)?;
        if level > STRONGEST_MODEST_LEVEL && self.raw.len() + prefix.len() > MODEST_UP_TO {
            for limit in MODEST_TABLES {
                context.set_parameter(limit).map_err(zstd_error)?;
            }
        }
        context.ref_prefix(prefix).map_err(zstd_error)?;

        let room = zstd_safe::compress_bound(self.raw.len()) + BLOCK_OVERHEAD * self.streams.len();
        let mut stored = Vec::with_capacity(room);
        let mut output = OutBuffer::around(&mut stored);
        let mut start = 0;
        for end in self.block_ends() {
            let directive = if end == self.raw.len() {
                ZSTD_EndDirective::ZSTD_e_end
            } else {
                ZSTD_EndDirective::ZSTD_e_flush
            };
            let mut input = InBuffer::around(&self.raw[start..end]);
            loop {
                let unwritten = context.compress_stream2(&mut output, &mut input, directive);
                if unwritten.map_err(zstd_error)? == 0 {
                    break;
                }
            }
            start = end;
        }
        Ok(stored)
    }

    /// Where to end zstd's blocks, so that each long stream gets entropy tables of its own. The
    /// last is the end of the payload.
    fn block_ends(&self) -> Vec<usize> {
        let streams_len: usize = self.streams.iter().map(Bytes::len).sum();
        let mut stream_end = self.raw.len() - streams_len;
        let mut block_start = 0;
        let mut ends = Vec::new();
        for stream in &self.streams {
            stream_end += stream.len();
            if stream_end - block_start >= OWN_BLOCK_FROM && stream_end < self.raw.len() {
                ends.push(stream_end);
                block_start = stream_end;
            }
        }
        ends.push(self.raw.len());
        ends
    }
}

fn zstd_error(code: usize) -> Error {
    error!(Io, "cannot compress: {}", zstd_safe::get_error_name(code))
}

/// Expands one zstd frame that must give exactly `raw_len` bytes.
///
/// It is decoded in one step, straight into a buffer of that length, so nothing that the frame
/// declares or holds can make it take more memory.
pub fn decompress(stored: &[u8], prefix: &[u8], raw_len: usize) -> Result<Vec<u8>> {
    check_bounds(stored, raw_len)?;
    let mut context = DCtx::create();
    context.ref_prefix(prefix).map_err(|_| malformed())?;
    let mut raw = Vec::with_capacity(raw_len);
    match context.decompress(&mut raw, stored) {
        Ok(len) if len == raw_len => Ok(raw),
        _ => Err(malformed()),
    }
}

/// Fails unless `stored` is exactly one zstd frame, whose window and `raw_len` are within the limits.
pub(super) fn check_bounds(stored: &[u8], raw_len: usize) -> Result<()> {
    let is_one_frame = zstd_safe::find_frame_compressed_size(stored) == Ok(stored.len());
    let is_window_allowed = declared_window(stored).is_some_and(|size| size <= LARGEST_WINDOW);
    if raw_len > MAX_FRAME_BYTES || !is_one_frame || !is_window_allowed {
        return Err(malformed());
    }
    Ok(())
}

/// The window that a zstd frame's header asks for (RFC 8878, section 3.1.1.1). zstd's own limit
/// on it applies only when it decodes a stream.
fn declared_window(stored: &[u8]) -> Option<u64> {
    const SINGLE_SEGMENT: u8 = 1 << 5;
    let header = stored.strip_prefix(&zstd_safe::MAGICNUMBER.to_le_bytes())?;
    let &[flags, window_descriptor] = header.first_chunk()?;
    if flags & SINGLE_SEGMENT != 0 {
        // There is no descriptor: the window is the whole content.
        return zstd_safe::get_frame_content_size(stored).ok()?;
    }
    let power_of_two = 1024u64 << (window_descriptor >> 3);
    let eighths = u64::from(window_descriptor & 7);
    Some(power_of_two + power_of_two / 8 * eighths)
}

/// Checks stored bytes against their CRC-32.
pub fn check_sum(stored: &[u8], checksum: u32) -> Result<()> {
    if crc32fast::hash(stored) != checksum {
        return Err(error!(Damaged, "a frame's checksum does not match"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A zstd frame of the four bytes `tiny` that asks for a window of 2 to the power `window_log`.
    fn frame_with_window(window_log: u8) -> Vec<u8> {
        let header = [0, (window_log - 10) << 3];
        let last_raw_block_of_four = [(4 << 3) | 1, 0, 0];
        let magic = zstd_safe::MAGICNUMBER.to_le_bytes();
        [&magic[..], &header, &last_raw_block_of_four, b"tiny"].concat()
    }

    #[test]
    fn a_frame_that_declares_a_huge_window_is_refused() {
        assert_eq!(decompress(&frame_with_window(27), b"", 4).unwrap(), b"tiny");
        for window_log in [28, 31, 41] {
            assert!(decompress(&frame_with_window(window_log), b"", 4).is_err());
        }
        let behind_another = [frame_with_window(10), frame_with_window(31)].concat();
        assert!(decompress(&behind_another, b"", 8).is_err());
    }

    #[test]
    fn a_frame_must_expand_to_exactly_its_stated_length() {
        let stored = zstd::bulk::compress(&vec![0; MIB], 1).unwrap();
        assert_eq!(decompress(&stored, b"", MIB).unwrap().len(), MIB);
        for wrong in [0, 100, MIB - 1, MIB + 1, usize::MAX] {
            assert!(decompress(&stored, b"", wrong).is_err());
        }
    }

    #[test]
    fn every_level_that_packs_use_reads_back() {
        // The longer is past the window of the weak levels, so its header declares one.
        for (len, levels) in [(5000, &[1, 3, 9, 19, 22][..]), (5 * MIB, &[1, 3, 9])] {
            let raw = Payload::join(&[vec![7; len], b"another stream".to_vec()]);
            let payload = Payload::parse(raw.clone().into()).unwrap();
            for &level in levels {
                let stored = payload.compress(b"a prefix", level).unwrap();
                assert!(decompress(&stored, b"a prefix", raw.len()).unwrap() == raw);
            }
        }
    }
}
