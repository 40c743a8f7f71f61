//! The header of a block that has Huffman codes of its own (RFC 1951, section 3.2.7).
//!
//! It lists the lengths of the block's codes, with runs shortened, in a *meta* code. One list can
//! be spelled in many ways, so a header is kept as it was spelled.

use std::iter;
use std::ops::RangeInclusive;

use super::bits::{BitReader, BitWriter};
use super::huffman::{Decoder, Encoder, LONGEST_CODE};
use super::lengths;

/// The order in which the lengths of the meta code are given.
const META_ORDER: [usize; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];
const META_LENGTH_BITS: u8 = 3;
const LONGEST_META_CODE: u8 = 7;

/// A number that is written as its excess over the least that it can be.
#[derive(Clone, Copy)]
struct Field {
    least: usize,
    bits: u8,
}

const LITERAL_COUNT: Field = Field {
    least: 257,
    bits: 5,
};
const DISTANCE_COUNT: Field = Field { least: 1, bits: 5 };
const META_COUNT: Field = Field { least: 4, bits: 4 };

/// The meta symbols that stand for a run. All lower ones are one length each.
const REPEAT: usize = 16;
const FEW_ZEROS: usize = 17;
const MANY_ZEROS: usize = 18;

impl Field {
    /// How many lengths a meta symbol gives.
    fn of_run(symbol: usize) -> Self {
        match symbol {
            REPEAT => Self { least: 3, bits: 2 },
            FEW_ZEROS => Self { least: 3, bits: 3 },
            MANY_ZEROS => Self { least: 11, bits: 7 },
            _ => Self { least: 1, bits: 0 },
        }
    }

    fn range(self) -> RangeInclusive<usize> {
        self.least..=self.least + (1 << self.bits) - 1
    }

    fn read(self, input: &mut BitReader) -> usize {
        self.least + usize::from(input.take(self.bits))
    }

    fn write(self, value: usize, out: &mut BitWriter) {
        out.put((value - self.least) as u16, self.bits);
    }
}

/// A meta symbol, and how many lengths it gives.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Run {
    symbol: u8,
    count: u8,
}

#[derive(PartialEq, Eq)]
pub struct Header {
    pub literal_lengths: Vec<u8>,
    pub distance_lengths: Vec<u8>,
    /// How many of the meta code's lengths are given.
    meta_count: usize,
    meta_lengths: Vec<u8>,
    runs: Vec<Run>,
}

impl Header {
    /// `None` if it is malformed.
    pub fn read(input: &mut BitReader) -> Option<Self> {
        let literal_count = LITERAL_COUNT.read(input);
        let total = literal_count + DISTANCE_COUNT.read(input);
        let meta_count = META_COUNT.read(input);
        let mut meta_lengths = vec![0; META_ORDER.len()];
        for &symbol in &META_ORDER[..meta_count] {
            meta_lengths[symbol] = input.take(META_LENGTH_BITS) as u8;
        }
        let meta_code = Decoder::new(&meta_lengths)?;

        let mut lengths = Vec::with_capacity(total);
        let mut runs = Vec::new();
        while lengths.len() < total {
            let symbol = meta_code.read(input)?;
            let count = Field::of_run(symbol).read(input);
            let len = match symbol {
                REPEAT => *lengths.last()?,
                FEW_ZEROS | MANY_ZEROS => 0,
                len => len as u8,
            };
            lengths.extend(iter::repeat_n(len, count));
            runs.push(Run::new(symbol, count));
        }
        if lengths.len() > total {
            return None;
        }
        Some(Self {
            distance_lengths: lengths.split_off(literal_count),
            literal_lengths: lengths,
            meta_count,
            meta_lengths,
            runs,
        })
    }

    /// `None` if its meta code is impossible.
    pub fn write(&self, out: &mut BitWriter) -> Option<()> {
        LITERAL_COUNT.write(self.literal_lengths.len(), out);
        DISTANCE_COUNT.write(self.distance_lengths.len(), out);
        META_COUNT.write(self.meta_count, out);
        for &symbol in &META_ORDER[..self.meta_count] {
            out.put(self.meta_lengths[symbol].into(), META_LENGTH_BITS);
        }
        let meta_code = Encoder::new(&self.meta_lengths)?;
        for run in &self.runs {
            meta_code.write(run.symbol.into(), out);
            Field::of_run(run.symbol.into()).write(run.count.into(), out);
        }
        Some(())
    }

    /// The header that zlib would write for symbols of these frequencies, the block's end among them.
    pub fn as_zlib(literals: &[u32], distances: &[u32]) -> Self {
        let mut runs = Vec::new();
        let [literal_lengths, distance_lengths] = [literals, distances].map(|frequencies| {
            let mut lengths = lengths::as_zlib(frequencies, LONGEST_CODE);
            while lengths.pop_if(|len| *len == 0).is_some() {}
            for equal in lengths.chunk_by(|a, b| a == b) {
                push_runs(equal[0], equal.len(), &mut runs);
            }
            lengths
        });
        let mut frequencies = [0; META_ORDER.len()];
        for run in &runs {
            frequencies[usize::from(run.symbol)] += 1;
        }
        let meta_lengths = lengths::as_zlib(&frequencies, LONGEST_META_CODE);
        let last_used = META_ORDER
            .iter()
            .rposition(|&symbol| meta_lengths[symbol] > 0);
        Self {
            literal_lengths,
            distance_lengths,
            meta_count: META_COUNT.least.max(last_used.unwrap_or(0) + 1),
            meta_lengths,
            runs,
        }
    }
}

impl Run {
    fn new(symbol: usize, count: usize) -> Self {
        Self {
            symbol: symbol as u8,
            count: count as u8,
        }
    }
}

/// Spells `count` times the length `len`, always taking the longest run that there is a symbol for.
fn push_runs(len: u8, mut count: usize, runs: &mut Vec<Run>) {
    let single = Run::new(len.into(), 1);
    let mut symbols = &[MANY_ZEROS, FEW_ZEROS][..];
    if len > 0 {
        runs.push(single);
        count -= 1;
        symbols = &[REPEAT];
    }
    for &symbol in symbols {
        let range = Field::of_run(symbol).range();
        while count >= *range.start() {
            let taken = count.min(*range.end());
            runs.push(Run::new(symbol, taken));
            count -= taken;
        }
    }
    runs.extend(iter::repeat_n(single, count));
}
