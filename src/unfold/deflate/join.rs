//! Writes a stream again, a stretch at a time, from its plain bytes and recipes.
//!
//! A recipe may come from anybody. A wrong one gives an error or other bytes, never a panic.

use super::Recipe;
use super::bits::{BitReader, BitWriter};
use super::block::{Block, Coding, MOST_TOKENS, expected_header};
use super::header::Header;
use super::misses::MissReader;
use super::model::Model;
use super::predictor::{Predictor, keep_window};
use super::token::Token;
use crate::base::binary::{Reader, malformed};
use crate::base::error::Result;

/// In a recipe, a block is one of these codes and a count of its tokens. A stored block counts its
/// bytes instead, and then has its padding.
pub(super) const STORED: u8 = 0;
pub(super) const FIXED: u8 = 1;
/// With the header that zlib would write.
pub(super) const DYNAMIC_AS_EXPECTED: u8 = 2;
/// The header's bits follow.
pub(super) const DYNAMIC_AS_GIVEN: u8 = 3;
/// Added to the code of a block that is marked as its stream's last.
pub(super) const IS_LAST: u8 = 4;

pub struct StreamJoiner {
    predictor: Predictor,
    /// The window before the next stretch. The caller appends that stretch's plain bytes.
    pub plain: Vec<u8>,
    out: BitWriter,
}

impl StreamJoiner {
    pub fn new(model: Model) -> Self {
        Self {
            predictor: Predictor::new(model),
            plain: Vec::new(),
            out: BitWriter::default(),
        }
    }

    /// Writes the stretch that was appended to `plain`, and hands `emit` each block's bytes.
    pub fn write_stretch(
        &mut self,
        recipe: &Recipe,
        mut emit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut blocks = Reader::new(&recipe.blocks);
        let mut misses = MissReader::new(&recipe.misses)?;
        while !blocks.is_empty() {
            self.write_block(&mut blocks, &mut misses)?;
            emit(&self.out.take_bytes())?;
        }
        if self.predictor.place() != self.plain.len() {
            return Err(malformed());
        }
        let dropped = keep_window(&mut self.plain);
        if dropped > 0 {
            self.predictor.slide(dropped);
        }
        Ok(())
    }

    fn write_block(&mut self, blocks: &mut Reader, misses: &mut MissReader) -> Result<()> {
        let first_byte = blocks.byte()?;
        let code = first_byte & !IS_LAST;
        let count = blocks.size()?;
        let start = self.predictor.place();
        let mut tokens = Vec::new();
        if code == STORED {
            let len = u16::try_from(count).map_err(|_| malformed())?;
            self.predictor.advance(Token::stored(len));
        } else if count <= MOST_TOKENS {
            tokens.reserve(count.min(self.plain.len()));
            for _ in 0..count {
                tokens.push(misses.next(&mut self.predictor, &self.plain)?);
            }
        } else {
            return Err(malformed());
        }
        let plain = self
            .plain
            .get(start..self.predictor.place())
            .ok_or_else(malformed)?;

        let coding = match code {
            STORED => Coding::Stored {
                padding: blocks.byte()?,
            },
            FIXED => Coding::Fixed,
            DYNAMIC_AS_EXPECTED => Coding::Dynamic(Box::new(expected_header(&tokens, plain))),
            DYNAMIC_AS_GIVEN => {
                let header = Header::read(&mut BitReader::new(blocks.bytes()?));
                Coding::Dynamic(Box::new(header.ok_or_else(malformed)?))
            }
            _ => return Err(malformed()),
        };
        let block = Block {
            is_last: first_byte & IS_LAST != 0,
            coding,
        };
        block
            .write(&tokens, plain, &mut self.out)
            .ok_or_else(malformed)
    }

    /// The stream's last bytes, filled up with `padding`.
    pub fn finish(mut self, padding: u8) -> Vec<u8> {
        self.out.pad(padding);
        self.out.take_bytes()
    }
}
