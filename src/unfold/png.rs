//! The pixels of a PNG: one zlib stream, which may be cut into chunks that each have a checksum.

use super::deflate::{ZLIB_HEADER_BYTES, has_zlib_header};
use super::search::{Found, Layer, Origin};
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;

/// The type of a data chunk. It follows the chunk's length.
pub const SIGNATURE: &[u8] = b"IDAT";
const LENGTH_BYTES: usize = 4;
/// A chunk's length, type and checksum.
const FRAMING_BYTES: usize = 12;

/// Data chunks that follow one another, and have the right checksums.
#[derive(Default)]
pub struct DataChunks {
    /// The length of each one's data, as varints.
    pub lengths: Vec<u8>,
    /// Their data, end to end.
    pub data: Vec<u8>,
    /// The bytes that they take in the file.
    pub len: usize,
}

struct Chunk<'a> {
    data: &'a [u8],
    checksum: u32,
}

impl<'a> Chunk<'a> {
    /// The data chunk at the start of `bytes`, if all of one is there.
    fn at_start_of(bytes: &'a [u8]) -> Option<Self> {
        let (&len, rest) = bytes.split_first_chunk()?;
        let rest = rest.strip_prefix(SIGNATURE)?;
        let (data, rest) = rest.split_at_checked(u32::from_be_bytes(len) as usize)?;
        Some(Self {
            data,
            checksum: u32::from_be_bytes(*rest.first_chunk()?),
        })
    }

    fn len(&self) -> usize {
        self.data.len() + FRAMING_BYTES
    }
}

fn checksum(data: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(SIGNATURE);
    hasher.update(data);
    hasher.finalize()
}

/// The stream that starts in the chunk whose type is at `at`.
pub fn probe(bytes: &[u8], at: usize) -> Option<Found<'_>> {
    let start = at.checked_sub(LENGTH_BYTES)?;
    let data_start = at + SIGNATURE.len();
    if !has_zlib_header(&bytes[data_start..]) {
        return None;
    }
    let (start, layer) = match Chunk::at_start_of(&bytes[start..]) {
        Some(first) if Chunk::at_start_of(&bytes[start + first.len()..]).is_some() => {
            let chunks = gather(&bytes[start..]);
            if chunks.data.len() > ZLIB_HEADER_BYTES {
                (start, Layer::Chunks(chunks))
            } else {
                (start, Layer::Opaque(first.len()))
            }
        }
        // A lone chunk interrupts nothing.
        _ => (data_start + ZLIB_HEADER_BYTES, Layer::Stream),
    };
    Some(Found {
        start,
        layer,
        origin: Origin::Png,
    })
}

fn gather(bytes: &[u8]) -> DataChunks {
    let mut chunks = DataChunks::default();
    while let Some(chunk) = Chunk::at_start_of(&bytes[chunks.len..])
        && chunk.checksum == checksum(chunk.data)
    {
        chunks.lengths.put_varint(chunk.data.len() as u64);
        chunks.data.extend_from_slice(chunk.data);
        chunks.len += chunk.len();
    }
    chunks
}

/// Cuts `data` into chunks of these `lengths` again, and hands their bytes to `emit`.
pub fn write_chunks(
    lengths: &[u8],
    data: &[u8],
    mut emit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut lengths = Reader::new(lengths);
    let mut data = Reader::new(data);
    while !lengths.is_empty() {
        let own = data.take(lengths.size()?)?;
        emit(&(own.len() as u32).to_be_bytes())?;
        emit(SIGNATURE)?;
        emit(own)?;
        emit(&checksum(own).to_be_bytes())?;
    }
    if !data.is_empty() {
        return Err(malformed());
    }
    Ok(())
}
