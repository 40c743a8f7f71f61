//! Takes a deflate stream (RFC 1951) apart into plain bytes and a recipe, and puts it together again.
//!
//! A stream is a list of tokens, each a literal byte or a copy of earlier bytes. Given the plain
//! bytes, a [`model`] of the compressor predicts each token, and [`misses`] records where it was
//! wrong. So any compressor's stream comes back exactly, and zlib's costs almost nothing.
//!
//! A long stream is handled a *stretch* of whole blocks at a time. Every prediction made here is
//! part of the pack format.

mod bits;
mod block;
mod chains;
mod guess;
mod header;
mod huffman;
mod join;
mod lengths;
mod misses;
mod model;
mod predictor;
mod split;
mod token;

pub use self::guess::ModelGuesser;
pub use self::join::StreamJoiner;
pub use self::model::Model;
pub use self::split::{STRETCH_BYTES, StreamSplitter};

/// What it takes, besides its plain bytes, to write one stretch again.
#[derive(Default)]
pub struct Recipe {
    /// How its tokens are divided into blocks, and how those are coded.
    pub blocks: Vec<u8>,
    /// The tokens that the model does not predict.
    pub misses: Vec<u8>,
}

/// Whether `bytes` start with the two that precede a deflate stream in zlib's wrapping (RFC 1950).
pub fn has_zlib_header(bytes: &[u8]) -> bool {
    const METHOD_AND_TOO_WIDE: u8 = 0x8f;
    const DEFLATE: u8 = 8;
    const PRESET_DICTIONARY: u8 = 0x20;
    const CHECK_DIVISOR: u16 = 31;
    let Some(&[method, flags]) = bytes.first_chunk() else {
        return false;
    };
    method & METHOD_AND_TOO_WIDE == DEFLATE
        && flags & PRESET_DICTIONARY == 0
        && u16::from_be_bytes([method, flags]).is_multiple_of(CHECK_DIVISOR)
}

pub const ZLIB_HEADER_BYTES: usize = 2;
