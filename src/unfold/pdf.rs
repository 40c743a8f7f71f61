//! The streams of a PDF. One is known by its keyword and its zlib header, so no dictionary or
//! cross-reference table is parsed, and an encrypted one is simply not found.

use memchr::memmem;

use super::deflate::{ZLIB_HEADER_BYTES, has_zlib_header};
use super::search::{Found, Layer, Origin};

pub const SIGNATURE: &[u8] = b"stream";
/// How far before its stream an object's number is sought.
const LONGEST_DICTIONARY: usize = 4096;

/// The stream after the keyword at `at`, if a dictionary ends before that.
pub fn probe(bytes: &[u8], at: usize) -> Option<Found<'_>> {
    let after = &bytes[at + SIGNATURE.len()..];
    let line_ends: [&[u8]; 3] = [b"\r\n", b"\n", b"\r"];
    let data = line_ends
        .into_iter()
        .find_map(|end| after.strip_prefix(end))?;
    if !has_zlib_header(data) || !bytes[..at].trim_ascii_end().ends_with(b">>") {
        return None;
    }
    Some(Found {
        start: bytes.len() - data.len() + ZLIB_HEADER_BYTES,
        layer: Layer::Stream,
        origin: Origin::Pdf,
    })
}

/// The digits that number the object whose stream follows `before`: the 12 of `12 0 obj`.
pub fn object_number(before: &[u8]) -> Option<&[u8]> {
    let near = &before[before.len().saturating_sub(LONGEST_DICTIONARY)..];
    let numbers = &near[..memmem::rfind(near, b" obj")?];
    let number = numbers.rsplit(u8::is_ascii_whitespace).nth(1)?;
    (!number.is_empty() && number.iter().all(u8::is_ascii_digit)).then_some(number)
}
