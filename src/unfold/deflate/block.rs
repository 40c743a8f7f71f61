//! One block of a deflate stream: from bits to tokens and plain bytes, and back.

use std::sync::LazyLock;

use super::bits::{BitReader, BitWriter};
use super::header::Header;
use super::huffman::{Decoder, Encoder};
use super::token::{
    DISTANCE_SYMBOLS, END_OF_BLOCK, LITERAL_SYMBOLS, LONGEST_COPY, Token, distance_span,
    length_span, spell_distance, spell_length,
};
use crate::base::limits::MIB;

/// A block is held in memory, so one that is larger stays as it is. zlib's are at most half of this.
const MOST_BYTES: usize = 16 * MIB;
pub const MOST_TOKENS: usize = 4 * MIB;

/// The codes of the three codings.
const STORED: u16 = 0;
const FIXED: u16 = 1;
const DYNAMIC: u16 = 2;

/// How a block's tokens are written.
pub enum Coding {
    /// Its bytes follow as they are, after these bits that fill a byte.
    Stored {
        padding: u8,
    },
    Fixed,
    Dynamic(Box<Header>),
}

/// A block, apart from its tokens and plain bytes.
pub struct Block {
    pub is_last: bool,
    pub coding: Coding,
}

/// A code for each of the two alphabets.
struct Codes<Code> {
    literals: Code,
    distances: Code,
}

impl<Code> Codes<Code> {
    fn fixed(make: impl Fn(&[u8]) -> Option<Code>) -> Option<Self> {
        let literal_lengths = [&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat();
        Some(Self {
            literals: make(&literal_lengths)?,
            distances: make(&[5; DISTANCE_SYMBOLS])?,
        })
    }

    fn of(header: &Header, make: impl Fn(&[u8]) -> Option<Code>) -> Option<Self> {
        Some(Self {
            literals: make(&header.literal_lengths)?,
            distances: make(&header.distance_lengths)?,
        })
    }
}

static FIXED_DECODERS: LazyLock<Option<Codes<Decoder>>> =
    LazyLock::new(|| Codes::fixed(Decoder::new));
static FIXED_ENCODERS: LazyLock<Option<Codes<Encoder>>> =
    LazyLock::new(|| Codes::fixed(Encoder::new));

impl Block {
    /// Reads a block, adding to `tokens` and to `plain`, which has the bytes before it. `None` if
    /// it is malformed, cut short or too large; then some of it may have been added.
    pub fn read(
        input: &mut BitReader,
        tokens: &mut Vec<Token>,
        plain: &mut Vec<u8>,
    ) -> Option<Self> {
        let is_last = input.take(1) == 1;
        let coding = match input.take(2) {
            STORED => {
                let padding = input.take_padding();
                let len = input.take(16);
                if input.take(16) != !len {
                    return None;
                }
                plain.extend_from_slice(input.take_bytes(len.into())?);
                tokens.push(Token::stored(len));
                Coding::Stored { padding }
            }
            FIXED => {
                FIXED_DECODERS.as_ref()?.read_tokens(input, tokens, plain)?;
                Coding::Fixed
            }
            DYNAMIC => {
                let header = Header::read(input)?;
                Codes::of(&header, Decoder::new)?.read_tokens(input, tokens, plain)?;
                Coding::Dynamic(Box::new(header))
            }
            _ => return None,
        };
        Some(Self { is_last, coding })
    }

    /// Writes the block whose `tokens` spell exactly `plain`. `None` if its codes are impossible.
    pub fn write(&self, tokens: &[Token], plain: &[u8], out: &mut BitWriter) -> Option<()> {
        out.put(self.is_last.into(), 1);
        match &self.coding {
            Coding::Stored { padding } => {
                let len = plain.len() as u16;
                out.put(STORED, 2);
                out.pad(*padding);
                out.put_bytes(&len.to_le_bytes());
                out.put_bytes(&(!len).to_le_bytes());
                out.put_bytes(plain);
            }
            Coding::Fixed => {
                out.put(FIXED, 2);
                FIXED_ENCODERS.as_ref()?.write_tokens(tokens, plain, out);
            }
            Coding::Dynamic(header) => {
                out.put(DYNAMIC, 2);
                header.write(out)?;
                Codes::of(header, Encoder::new)?.write_tokens(tokens, plain, out);
            }
        }
        Some(())
    }
}

impl Codes<Decoder> {
    fn read_tokens(
        &self,
        input: &mut BitReader,
        tokens: &mut Vec<Token>,
        plain: &mut Vec<u8>,
    ) -> Option<()> {
        let token_limit = tokens.len() + MOST_TOKENS;
        let byte_limit = plain.len() + MOST_BYTES;
        loop {
            let symbol = self.literals.read(input)?;
            if input.has_overrun() || tokens.len() > token_limit || plain.len() > byte_limit {
                return None;
            }
            if symbol == END_OF_BLOCK {
                return Some(());
            }
            if symbol < END_OF_BLOCK {
                plain.push(symbol as u8);
                tokens.push(Token::LITERAL);
            } else {
                let copy = self.read_copy(symbol, input)?;
                append_copy(copy, plain)?;
                tokens.push(copy);
            }
        }
    }

    /// The copy that starts with the length `symbol`.
    #[inline]
    fn read_copy(&self, symbol: usize, input: &mut BitReader) -> Option<Token> {
        let lengths = length_span(symbol)?;
        let len = lengths.first + usize::from(input.take(lengths.extra_bits));
        // The longest copy has a second spelling, which would not be written again.
        if len == LONGEST_COPY && lengths.extra_bits > 0 {
            return None;
        }
        let distances = distance_span(self.distances.read(input)?)?;
        let distance = distances.first + usize::from(input.take(distances.extra_bits));
        Some(Token::copy(len, distance))
    }
}

/// `None` if the copy starts before `plain` does. It may overlap the bytes that it makes.
#[inline]
fn append_copy(copy: Token, plain: &mut Vec<u8>) -> Option<()> {
    let start = plain.len().checked_sub(copy.distance())?;
    let end = plain.len() + copy.len();
    while plain.len() < end {
        let len = (plain.len() - start).min(end - plain.len());
        plain.extend_from_within(start..start + len);
    }
    Some(())
}

impl Codes<Encoder> {
    fn write_tokens(&self, tokens: &[Token], plain: &[u8], out: &mut BitWriter) {
        let mut at = 0;
        for token in tokens {
            if token.is_copy() {
                let length = spell_length(token.len());
                self.literals.write(length.symbol, out);
                out.put(length.extra, length.extra_bits);
                let distance = spell_distance(token.distance());
                self.distances.write(distance.symbol, out);
                out.put(distance.extra, distance.extra_bits);
            } else {
                self.literals.write(plain[at].into(), out);
            }
            at += token.len();
        }
        self.literals.write(END_OF_BLOCK, out);
    }
}

/// The header that zlib would give a block whose `tokens` spell `plain`.
pub fn expected_header(tokens: &[Token], plain: &[u8]) -> Header {
    let mut literals = [0; LITERAL_SYMBOLS];
    let mut distances = [0; DISTANCE_SYMBOLS];
    literals[END_OF_BLOCK] = 1;
    let mut at = 0;
    for token in tokens {
        if token.is_copy() {
            literals[spell_length(token.len()).symbol] += 1;
            distances[spell_distance(token.distance()).symbol] += 1;
        } else {
            literals[usize::from(plain[at])] += 1;
        }
        at += token.len();
    }
    Header::as_zlib(&literals, &distances)
}
