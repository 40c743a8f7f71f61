//! The unfolded form of a document, which `docs/pack-format.md` defines: a list of items, each a
//! tag and its fields, that ends with [`END`]. Some items have a form within them.

use bytes::{Buf, Bytes};

use crate::base::binary::{Reader, malformed};
use crate::base::error::Result;

pub const END: u8 = 0;
/// Bytes that stand for themselves.
pub const TEXT: u8 = 1;
/// A model, each [`STRETCH`], `END`, and the bits that fill the stream's last byte.
pub const STREAM: u8 = 2;
/// The lengths of a PNG's data chunks, and the form of their data end to end.
pub const CHUNKS: u8 = 3;
/// The layout of base64 text, and the form of the bytes that it stands for.
pub const BASE64: u8 = 4;
/// The form of the plain bytes of some of a stream's blocks, and their recipe.
pub const STRETCH: u8 = 5;

/// The most bytes of a varint.
const VARINT_BYTES: usize = 10;

/// Reads a form that comes in pieces, which may end anywhere.
pub struct FormReader<'a> {
    /// What is left of the current piece.
    piece: Bytes,
    pieces: &'a mut dyn Iterator<Item = Result<Bytes>>,
}

impl<'a> FormReader<'a> {
    pub fn new(pieces: &'a mut dyn Iterator<Item = Result<Bytes>>) -> Self {
        Self {
            piece: Bytes::new(),
            pieces,
        }
    }

    /// Makes sure that the current piece has a byte left.
    fn fill(&mut self) -> Result<()> {
        while self.piece.is_empty() {
            self.piece = self.pieces.next().ok_or_else(malformed)??;
        }
        Ok(())
    }

    pub fn byte(&mut self) -> Result<u8> {
        self.fill()?;
        Ok(self.piece.get_u8())
    }

    /// A varint of at most 32 bits.
    pub fn size(&mut self) -> Result<usize> {
        let mut varint = [0; VARINT_BYTES];
        for byte in &mut varint {
            *byte = self.byte()?;
            if byte.is_ascii() {
                break;
            }
        }
        Reader::new(&varint).size()
    }

    /// Appends the next `len` bytes to `out`.
    pub fn append(&mut self, mut len: usize, out: &mut Vec<u8>) -> Result<()> {
        while len > 0 {
            self.fill()?;
            let taken = len.min(self.piece.len());
            out.extend_from_slice(&self.piece[..taken]);
            self.piece.advance(taken);
            len -= taken;
        }
        Ok(())
    }
}
