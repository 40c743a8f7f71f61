//! The zip family: docx, xlsx, pptx, OpenDocument, jar, epub, npz.
//!
//! A member is found by the header right before it. Its sizes and the directory at the end are not
//! needed, so zip64, data descriptors and archives that are cut short all work alike.

use super::search::{Found, Layer, Origin};
use crate::base::binary::Reader;

pub const SIGNATURE: &[u8] = b"PK\x03\x04";
const HEADER_BYTES: usize = 30;
/// The offsets of a header's fields.
const FLAGS: usize = 6;
const METHOD: usize = 8;
const NAME_LEN: usize = 26;
const EXTRA_LEN: usize = 28;

const ENCRYPTED: usize = 1;
const DEFLATE: usize = 8;

/// The stream of the member whose header is at `at`, if it is deflated and not encrypted.
pub fn probe(bytes: &[u8], at: usize) -> Option<Found<'_>> {
    let mut reader = Reader::new(&bytes[at..]);
    let header: [u8; HEADER_BYTES] = reader.array().ok()?;
    let field =
        |offset: usize| usize::from(u16::from_le_bytes([header[offset], header[offset + 1]]));
    if field(FLAGS) & ENCRYPTED != 0 || field(METHOD) != DEFLATE {
        return None;
    }
    let name = reader.take(field(NAME_LEN)).ok()?;
    Some(Found {
        start: at + HEADER_BYTES + name.len() + field(EXTRA_LEN),
        layer: Layer::Stream,
        origin: Origin::Zip { name },
    })
}
