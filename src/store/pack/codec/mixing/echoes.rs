//! Echoes: earlier places where the last few bytes occurred, each a guess at the next byte.

use super::scramble;

/// How many bytes must agree for the long echo, which keeps its place, and for the short one,
/// which takes the latest.
const SHORTEST: [usize; 2] = [9, 5];
const TABLE_BITS: u32 = 20;
/// How far back a new echo is compared.
const LONGEST_CHECKED: usize = 32;
/// An echo is dropped after this many wrong guesses, unless so many right ones came between.
const MOST_MISSES: u32 = 8;
const FORGIVEN_AFTER: u32 = 16;
/// The number of values of [`Echo::grade`].
pub const GRADES: usize = 128;

#[derive(Clone, Copy, Default)]
pub struct Echo {
    /// The offset of the byte that it expects next, or 0 for none.
    at: usize,
    /// How many of its last guesses were right.
    pub len: u32,
    misses: u32,
}

impl Echo {
    /// How far it can be trusted.
    #[inline]
    pub fn grade(self) -> usize {
        let len = match self.len {
            short @ 0..16 => short,
            long => (8 + 2 * long.ilog2()).min(31),
        };
        (4 * len + self.misses.min(3)) as usize
    }
}

/// All bytes so far, with the long echo and the short.
pub struct Echoes {
    bytes: Vec<u8>,
    /// Where each hash of a few bytes last ended.
    tables: [Vec<u32>; 2],
    pub current: [Echo; 2],
}

impl Echoes {
    pub fn new() -> Self {
        Self {
            bytes: vec![0; size_of::<u128>()],
            tables: SHORTEST.map(|_| vec![0; 1 << TABLE_BITS]),
            current: Default::default(),
        }
    }

    /// Each echo's guess with a 1 above its eight bits, or 0.
    #[inline]
    pub fn guesses(&self) -> [u32; 2] {
        self.current.map(|echo| match echo.at {
            0 => 0,
            at => 256 | u32::from(self.bytes[at]),
        })
    }

    #[inline]
    pub fn push(&mut self, byte: u8) {
        self.bytes.push(byte);
        let end = self.bytes.len();
        let recent = self
            .bytes
            .last_chunk()
            .map_or(0, |&last| u128::from_be_bytes(last));
        let candidates: [usize; 2] = std::array::from_fn(|which| {
            let window = recent << (128 - 8 * SHORTEST[which]);
            let hash = scramble((window >> 64) as u64 ^ scramble(window as u64));
            let entry = &mut self.tables[which][(hash >> (64 - TABLE_BITS)) as usize];
            std::mem::replace(entry, end as u32) as usize
        });
        for (which, candidate) in candidates.into_iter().enumerate() {
            self.follow(which, byte);
            self.consider(which, candidate);
        }
    }

    /// Moves an echo past `byte`, which it has or has not guessed.
    #[inline]
    fn follow(&mut self, which: usize, byte: u8) {
        let echo = &mut self.current[which];
        if echo.at == 0 {
            return;
        }
        if self.bytes[echo.at] == byte {
            echo.len += 1;
            if echo.len == FORGIVEN_AFTER {
                echo.misses = 0;
            }
        } else {
            echo.len = 0;
            echo.misses += 1;
        }
        echo.at += 1;
        if echo.misses > MOST_MISSES {
            *echo = Echo::default();
        }
    }

    /// Moves an echo to `candidate`, if enough bytes before that agree with the last ones.
    #[inline]
    fn consider(&mut self, which: usize, candidate: usize) {
        let echo = &mut self.current[which];
        let keeps_its_place = which == 0 && echo.len as usize >= SHORTEST[0];
        if candidate == 0 || candidate == echo.at || keeps_its_place {
            return;
        }
        let earlier = self.bytes[..candidate].iter().rev().take(LONGEST_CHECKED);
        let pairs = earlier.zip(self.bytes.iter().rev());
        let len = pairs.take_while(|(a, b)| a == b).count();
        if len >= SHORTEST[which] {
            *echo = Echo {
                at: candidate,
                len: len as u32,
                misses: 0,
            };
        }
    }
}
