//! Frames: the records of neighbouring objects, in a few streams, compressed together.

use bytes::Bytes;
use zstd::zstd_safe::zstd_sys::ZSTD_EndDirective;
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, InBuffer, OutBuffer};

use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::{Error, Result, error};
use crate::base::limits::{MIB, OBJECT_BYTES};

/// The most that a frame may expand to: the largest object, and room for its neighbours.
pub const MAX_FRAME_BYTES: usize = OBJECT_BYTES + 32 * MIB;
/// A stream shorter than this is not worth entropy tables of its own.
const OWN_BLOCK_FROM: usize = 200;

/// How a frame's records are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Whole bodies and byte deltas, for any kind of object.
    Bodies,
    Trees,
    Commits,
}

impl Encoding {
    pub const ALL: [Self; 3] = [Self::Bodies, Self::Trees, Self::Commits];
}

/// An expanded frame: a count, the length of each stream, then the streams.
pub struct Payload {
    pub raw: Bytes,
    streams: Vec<Bytes>,
}

impl Payload {
    /// Lays streams end to end behind their lengths.
    pub fn join(streams: &[Vec<u8>]) -> Vec<u8> {
        let mut raw = Vec::with_capacity(32 + streams.iter().map(Vec::len).sum::<usize>());
        raw.push(streams.len() as u8);
        streams
            .iter()
            .for_each(|stream| raw.put_varint(stream.len() as u64));
        streams
            .iter()
            .for_each(|stream| raw.extend_from_slice(stream));
        raw
    }

    pub fn parse(raw: Bytes) -> Result<Self> {
        let mut reader = Reader::new(&raw);
        let lengths = (0..reader.byte()?)
            .map(|_| reader.size())
            .collect::<Result<Vec<_>>>()?;
        let stream = |len| reader.take(len).map(|stream| raw.slice_ref(stream));
        let streams = lengths.into_iter().map(stream).collect::<Result<_>>()?;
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
        context.ref_prefix(prefix).map_err(zstd_error)?;
        let room = zstd_safe::compress_bound(self.raw.len()) + 64 * self.streams.len();
        let mut stored = Vec::with_capacity(room);
        let mut output = OutBuffer::around(&mut stored);
        let mut feed = |bytes: &[u8], directive| {
            let mut input = InBuffer::around(bytes);
            while context
                .compress_stream2(&mut output, &mut input, directive)
                .map_err(zstd_error)?
                > 0
            {}
            Ok(())
        };
        // Ending a zstd block with each stream gives each its own entropy tables.
        let mut end = self.raw.len() - self.streams.iter().map(Bytes::len).sum::<usize>();
        let mut start = 0;
        for stream in &self.streams {
            end += stream.len();
            if end - start >= OWN_BLOCK_FROM && end < self.raw.len() {
                feed(&self.raw[start..end], ZSTD_EndDirective::ZSTD_e_flush)?;
                start = end;
            }
        }
        feed(&self.raw[start..], ZSTD_EndDirective::ZSTD_e_end)?;
        Ok(stored)
    }
}

fn zstd_error(code: usize) -> Error {
    error!(Io, "cannot compress: {}", zstd_safe::get_error_name(code))
}

/// Expands zstd data that must give exactly `raw_len` bytes.
pub fn decompress(stored: &[u8], prefix: &[u8], raw_len: usize) -> Result<Vec<u8>> {
    if raw_len > MAX_FRAME_BYTES {
        return Err(malformed());
    }
    let (mut context, mut raw) = (DCtx::create(), Vec::with_capacity(raw_len));
    match context
        .ref_prefix(prefix)
        .and_then(|_| context.decompress(&mut raw, stored))
    {
        Ok(len) if len == raw_len => Ok(raw),
        _ => Err(malformed()),
    }
}

/// Checks stored bytes against their CRC-32.
pub fn check_sum(stored: &[u8], checksum: u32) -> Result<()> {
    if crc32fast::hash(stored) != checksum {
        return Err(error!(Damaged, "a frame's checksum does not match"));
    }
    Ok(())
}
