//! gzip (RFC 1952). Each member of a file that has several is found by itself.

use memchr::memchr;

use super::search::{Found, Layer, Origin};

/// The magic number, and the method that stands for deflate.
pub const SIGNATURE: &[u8] = b"\x1f\x8b\x08";
/// The checksum and the length that follow a stream.
pub const TRAILER_BYTES: usize = 8;
const FIXED_HEADER_BYTES: usize = 10;
/// A name or a comment is sought no further, or a file of signatures would take quadratic time.
const LONGEST_TEXT: usize = 4096;

/// The flags that announce optional fields.
const HAS_CHECKSUM: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;
const RESERVED: u8 = 0xe0;
/// The header's last byte names an operating system. Three bytes of signature alone turn up by chance.
const FIRST_UNNAMED_SYSTEM: u8 = 20;
const UNKNOWN_SYSTEM: u8 = 255;

/// The stream of the member whose header is at `at`.
pub fn probe(bytes: &[u8], at: usize) -> Option<Found<'_>> {
    let flags = *bytes.get(at + SIGNATURE.len())?;
    let system = *bytes.get(at + FIXED_HEADER_BYTES - 1)?;
    if flags & RESERVED != 0 || (FIRST_UNNAMED_SYSTEM..UNKNOWN_SYSTEM).contains(&system) {
        return None;
    }
    let mut start = at + FIXED_HEADER_BYTES;
    if flags & HAS_EXTRA != 0 {
        let len = u16::from_le_bytes(*bytes.get(start..)?.first_chunk()?);
        start += size_of_val(&len) + usize::from(len);
    }
    for text_field in [HAS_NAME, HAS_COMMENT] {
        if flags & text_field != 0 {
            let rest = bytes.get(start..)?;
            start += memchr(0, &rest[..rest.len().min(LONGEST_TEXT)])? + 1;
        }
    }
    if flags & HAS_CHECKSUM != 0 {
        start += size_of::<u16>();
    }
    Some(Found {
        start,
        layer: Layer::Stream,
        origin: Origin::Gzip,
    })
}
