//! What each byte of a record is predicted from: a literal by the text before it, and a number by
//! the instructions before it.

use super::model::{CONTEXTS, Situation};
use super::scramble;

/// Bytes below this are rare in text.
const FIRST_TEXT_BYTE: u8 = 9;
/// Each adds this much to a weight that loses one part in as many with every byte.
const BINARY_WEIGHT: u32 = 128;
/// So many of an insertion's first bytes have mixers of their own.
const FIRST_BYTES: usize = 4;

/// The literal bytes so far.
#[derive(Default)]
pub struct Text {
    recent: u64,
    depth: usize,
    word: u64,
    last_word: u64,
    binary_weight: u32,
}

impl Text {
    /// The bytes before an insertion are in the base, which is not at hand.
    pub fn start_insertion(&mut self) {
        *self = Self {
            recent: 1,
            binary_weight: self.binary_weight,
            ..Self::default()
        };
    }

    #[inline]
    pub fn situation(&self) -> Situation {
        let last = |bytes: u32| self.recent & ((1 << (8 * bytes)) - 1);
        let contexts = if self.binary_weight > 2 * BINARY_WEIGHT {
            [last(2), last(3), last(4), last(6), last(1), last(3) >> 8]
        } else {
            let word_pair = self.word ^ scramble(self.last_word);
            [
                last(2),
                last(3),
                last(4),
                last(6),
                self.word ^ last(1),
                word_pair,
            ]
        };
        let selector = if self.depth < FIRST_BYTES {
            1 + self.depth as u8
        } else {
            self.recent as u8
        };
        Situation {
            contexts,
            selector,
            depth: self.depth,
            recent: self.recent,
        }
    }

    #[inline]
    pub fn push(&mut self, byte: u8) {
        self.recent = (self.recent << 8) | u64::from(byte);
        self.depth += 1;
        self.binary_weight -= self.binary_weight / BINARY_WEIGHT;
        if byte < FIRST_TEXT_BYTE {
            self.binary_weight += BINARY_WEIGHT;
        }
        if byte.is_ascii_alphabetic() || !byte.is_ascii() {
            self.word = scramble(self.word ^ u64::from(byte.to_ascii_lowercase()));
        } else if self.word != 0 {
            self.last_word = std::mem::take(&mut self.word);
        }
    }
}

/// The streams of numbers, in their order.
#[derive(Clone, Copy)]
pub enum Field {
    Base,
    Insert,
    Copy,
    Offset,
}

/// The numbers so far.
#[derive(Default)]
pub struct Numbers {
    /// The latest of each field.
    latest: [u64; 4],
    copy_before: u64,
    /// How many instructions the record has had, and how many bytes they have made.
    instructions: u64,
    made: u64,
    recent: u64,
}

/// Roughly how large a number is.
fn scale(number: u64) -> u64 {
    u64::from(u64::BITS - number.leading_zeros())
}

impl Numbers {
    /// For the byte of a varint that follows its `earlier` ones, which number `depth`.
    pub fn situation(&self, field: Field, earlier: u64, depth: usize) -> Situation {
        let [base, insert, copy, offset] = self.latest;
        let place = self.instructions.min(2);
        let clues: [[u64; 3]; CONTEXTS - 1] = match field {
            Field::Base => [[base, 0, 0], [0; 3], [0; 3], [0; 3], [0; 3]],
            Field::Insert => [
                [place, 0, 0],
                [copy, 0, 0],
                [insert, scale(copy), 0],
                [self.made, 0, 0],
                [copy, offset, insert],
            ],
            Field::Copy => [
                [place, scale(insert), 0],
                [insert, scale(copy), 0],
                [copy, insert, 0],
                [self.made, place, 0],
                [self.copy_before, copy, 0],
            ],
            Field::Offset => [
                [insert, 0, 0],
                [scale(insert), scale(copy), scale(offset)],
                [copy, insert, 0],
                [offset, 0, 0],
                [place, scale(copy), 0],
            ],
        };
        let selector = 16 * field as u8 + depth as u8;
        let mut contexts = [(earlier << 8) | u64::from(selector); CONTEXTS];
        for (context, clue) in contexts[1..].iter_mut().zip(clues) {
            for number in clue {
                *context = scramble(*context).wrapping_add(number);
            }
        }
        Situation {
            contexts,
            selector,
            depth,
            recent: self.recent,
        }
    }

    pub fn push_byte(&mut self, byte: u8) {
        self.recent = (self.recent << 8) | u64::from(byte);
    }

    pub fn push(&mut self, field: Field, number: u64) {
        match field {
            Field::Base => {
                self.instructions = 0;
                self.made = 0;
            }
            Field::Copy => self.copy_before = self.latest[Field::Copy as usize],
            Field::Offset => {
                let [_, insert, copy, _] = self.latest;
                self.instructions += 1;
                self.made = self.made.wrapping_add(insert).wrapping_add(copy);
            }
            Field::Insert => {}
        }
        self.latest[field as usize] = number;
    }
}
