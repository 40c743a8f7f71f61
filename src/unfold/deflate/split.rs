//! Takes a stream apart, a stretch at a time.
//!
//! The stream is followed to its last block, or to the last that makes sense. Whatever comes after
//! is the caller's, so a stream that is cut short or damaged is no special case.

use super::Recipe;
use super::bits::{BitReader, BitWriter};
use super::block::{Block, Coding, expected_header};
use super::guess::ModelGuesser;
use super::join::{DYNAMIC_AS_EXPECTED, DYNAMIC_AS_GIVEN, FIXED, IS_LAST, STORED};
use super::misses::MissWriter;
use super::model::Model;
use super::predictor::keep_window;
use super::token::Token;
use crate::base::binary::Put;
use crate::base::limits::MIB;

/// A stretch ends with the block that brings it to any of these.
pub const STRETCH_BYTES: usize = 8 * MIB;
const STRETCH_TOKENS: usize = 2 * MIB;
const STRETCH_BLOCKS: usize = 1 << 13;

/// A block of the current stretch.
struct ReadBlock {
    block: Block,
    token_count: usize,
    plain_len: usize,
}

pub struct StreamSplitter<'a> {
    /// At the end of the last good block.
    input: BitReader<'a>,
    has_ended: bool,
    /// The window before the current stretch, and from `start` on the stretch itself.
    plain: Vec<u8>,
    start: usize,
    tokens: Vec<Token>,
    blocks: Vec<ReadBlock>,
    /// `None` until the first recipe is asked for.
    misses: Option<MissWriter>,
    /// The bytes that were read and made for a block that turned out to be none.
    pub wasted: usize,
}

impl<'a> StreamSplitter<'a> {
    /// For the stream at the start of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            input: BitReader::new(bytes),
            has_ended: false,
            plain: Vec::new(),
            start: 0,
            tokens: Vec::new(),
            blocks: Vec::new(),
            misses: None,
            wasted: 0,
        }
    }

    /// Moves on to the next stretch, of about `bytes` plain bytes at most. False if there is none.
    pub fn advance(&mut self, bytes: usize) -> bool {
        if self.has_ended {
            return false;
        }
        let dropped = keep_window(&mut self.plain);
        if let Some(misses) = &mut self.misses {
            misses.predictor.slide(dropped);
        }
        self.start = self.plain.len();
        self.tokens.clear();
        self.blocks.clear();
        while !self.has_ended
            && self.stretch().len() < bytes
            && self.tokens.len() < STRETCH_TOKENS
            && self.blocks.len() < STRETCH_BLOCKS
        {
            self.read_block();
        }
        !self.blocks.is_empty()
    }

    fn read_block(&mut self) {
        let tokens_before = self.tokens.len();
        let plain_before = self.plain.len();
        let mut input = self.input;
        match Block::read(&mut input, &mut self.tokens, &mut self.plain) {
            Some(block) => {
                self.input = input;
                self.has_ended = block.is_last;
                self.blocks.push(ReadBlock {
                    block,
                    token_count: self.tokens.len() - tokens_before,
                    plain_len: self.plain.len() - plain_before,
                });
            }
            None => {
                self.has_ended = true;
                self.wasted =
                    self.plain.len() - plain_before + input.bytes_read() - self.bytes_read();
                self.tokens.truncate(tokens_before);
                self.plain.truncate(plain_before);
            }
        }
    }

    /// The plain bytes of the current stretch.
    pub fn stretch(&self) -> &[u8] {
        &self.plain[self.start..]
    }

    /// How many bytes of the stream the stretches so far have taken.
    pub fn bytes_read(&self) -> usize {
        self.input.bytes_read()
    }

    /// The bits that follow the stretches so far in their last byte.
    pub fn padding(&self) -> u8 {
        self.input.clone().take_padding()
    }

    /// The model that the recipes rely on. It is settled by the first.
    pub fn model(&self) -> Model {
        match &self.misses {
            Some(misses) => misses.predictor.model(),
            None => Model::USUAL,
        }
    }

    /// How to write the current stretch again. It must be asked once for every stretch, or never.
    pub fn recipe(&mut self, guesser: &mut ModelGuesser) -> Recipe {
        let misses = match &mut self.misses {
            Some(misses) => {
                misses.follow(&self.tokens, &self.plain);
                misses
            }
            none => none.insert(guesser.follow_best(&self.tokens, &self.plain)),
        };
        let mut recipe = Recipe {
            blocks: Vec::new(),
            misses: misses.take(),
        };
        let mut tokens = &self.tokens[..];
        let mut plain = self.stretch();
        for read in &self.blocks {
            let (own_tokens, later_tokens) = tokens.split_at(read.token_count);
            let (own_plain, later_plain) = plain.split_at(read.plain_len);
            describe(&read.block, own_tokens, own_plain, &mut recipe.blocks);
            tokens = later_tokens;
            plain = later_plain;
        }
        self.tokens = Vec::new();
        recipe
    }
}

/// Appends what it takes to write a block again, given its tokens.
fn describe(block: &Block, tokens: &[Token], plain: &[u8], out: &mut Vec<u8>) {
    let mut put_start = |code: u8, count: usize| {
        out.push(if block.is_last { code | IS_LAST } else { code });
        out.put_varint(count as u64);
    };
    match &block.coding {
        Coding::Stored { padding } => {
            put_start(STORED, plain.len());
            out.push(*padding);
        }
        Coding::Fixed => put_start(FIXED, tokens.len()),
        Coding::Dynamic(header) if **header == expected_header(tokens, plain) => {
            put_start(DYNAMIC_AS_EXPECTED, tokens.len());
        }
        Coding::Dynamic(header) => {
            put_start(DYNAMIC_AS_GIVEN, tokens.len());
            let mut bits = BitWriter::default();
            header.write(&mut bits);
            bits.pad(0);
            out.put_bytes(&bits.take_bytes());
        }
    }
}
