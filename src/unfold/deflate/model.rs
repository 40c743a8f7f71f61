//! A compressor, described by how it looks for copies.
//!
//! Nearly all work alike. They chain the places whose first bytes have the same hash, try so many
//! of the nearest, and may put a copy off by one byte if a longer one starts there.

use std::ops::RangeInclusive;

use super::token::{LONGEST_COPY, SHORTEST_COPY, WINDOW};
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;

/// zlib keeps this much of its window free for the bytes ahead.
pub const ZLIB_LOOKAHEAD: usize = 262;
/// zlib's lazy levels take no copy of three bytes from further back.
const ZLIB_THREE_REACH: usize = 4096;
pub const MOST_TRIES: usize = 4096;
const THREE_BYTE_HASH_BITS: RangeInclusive<u8> = 8..=16;

/// How places are sorted into chains.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    /// Three bytes, shifted over one another into so many bits, as in zlib and gzip.
    Shifted(u8),
    /// Four bytes, multiplied as in zlib-ng. Any other good hash of four gives nearly its chains.
    Golden,
    /// Four bytes, multiplied as in Chromium and Node.
    Chromium,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Model {
    pub hash: Hash,
    pub effort: Effort,
    /// The greatest distance of a copy.
    pub reach: usize,
    /// The length of the shortest copy.
    pub shortest: usize,
}

/// What a compression level decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effort {
    /// How many places of a chain are tried.
    pub tries: usize,
    /// A copy this long ends the search.
    pub long_enough: usize,
    /// A shorter copy than this waits for the search at the next byte.
    pub lazy_below: usize,
    /// After a copy this long, that search gets a quarter of the tries.
    pub hurry_from: usize,
    /// The places within a longer copy than this join no chain.
    pub chained_up_to: usize,
    /// The greatest distance of a copy of three bytes.
    pub three_reach: usize,
}

impl Effort {
    /// A level that takes the first copy it finds.
    pub const fn greedy(tries: usize, long_enough: usize, chained_up_to: usize) -> Self {
        Self {
            tries,
            long_enough,
            lazy_below: 0,
            hurry_from: LONGEST_COPY,
            chained_up_to,
            three_reach: WINDOW,
        }
    }

    /// A level that looks one byte further first.
    pub const fn lazy(
        tries: usize,
        long_enough: usize,
        lazy_below: usize,
        hurry_from: usize,
    ) -> Self {
        Self {
            tries,
            long_enough,
            lazy_below,
            hurry_from,
            chained_up_to: LONGEST_COPY,
            three_reach: ZLIB_THREE_REACH,
        }
    }
}

impl Model {
    /// zlib as nearly every program calls it.
    pub const USUAL: Self = Self {
        hash: Hash::Shifted(15),
        effort: Effort::lazy(128, 128, 16, 8),
        reach: WINDOW - ZLIB_LOOKAHEAD,
        shortest: SHORTEST_COPY,
    };

    pub fn encode(&self, out: &mut Vec<u8>) {
        out.push(match self.hash {
            Hash::Golden => 0,
            Hash::Chromium => 1,
            Hash::Shifted(bits) => bits,
        });
        let effort = self.effort;
        for value in [
            effort.tries,
            effort.long_enough,
            effort.lazy_below,
            effort.hurry_from,
            effort.chained_up_to,
            effort.three_reach,
            self.reach,
            self.shortest,
        ] {
            out.put_varint(value as u64);
        }
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let hash = match reader.byte()? {
            0 => Hash::Golden,
            1 => Hash::Chromium,
            bits if THREE_BYTE_HASH_BITS.contains(&bits) => Hash::Shifted(bits),
            _ => return Err(malformed()),
        };
        let model = Self {
            hash,
            effort: Effort {
                tries: reader.size()?,
                long_enough: reader.size()?,
                lazy_below: reader.size()?,
                hurry_from: reader.size()?,
                chained_up_to: reader.size()?,
                three_reach: reader.size()?,
            },
            reach: reader.size()?,
            shortest: reader.size()?,
        };
        if model.effort.tries > MOST_TRIES || model.reach > WINDOW {
            return Err(malformed());
        }
        Ok(model)
    }
}
