//! Binary arithmetic coding: bits to bytes and back, given how likely each bit is to be 1.

/// A probability in 65,536ths, never 0.
pub type Chance = u32;

/// Writes or reads one bit after another, so that one model serves both ways.
pub trait BitCoder {
    /// Gives the bit that is coded here. A writer is told it by `bit`, which a reader ignores.
    fn code(&mut self, chance: Chance, bit: u32) -> u32;
}

/// The numbers that the bits so far still allow.
struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const ALL: Self = Self {
        low: 0,
        high: u32::MAX,
    };

    /// The highest number that stands for a 1.
    #[inline]
    fn split(&self, chance: Chance) -> u32 {
        self.low + ((u64::from(self.high - self.low) * u64::from(chance)) >> 16) as u32
    }

    #[inline]
    fn narrow(&mut self, split: u32, bit: u32) {
        if bit == 1 {
            self.high = split;
        } else {
            self.low = split + 1;
        }
    }

    /// Takes off the leading byte, if all numbers share it.
    #[inline]
    fn take_settled_byte(&mut self) -> Option<u8> {
        let byte = self.low >> 24;
        if byte != self.high >> 24 {
            return None;
        }
        self.low <<= 8;
        self.high = (self.high << 8) | 0xff;
        Some(byte as u8)
    }
}

pub struct Encoder {
    interval: Interval,
    out: Vec<u8>,
}

impl Encoder {
    pub fn new(out: Vec<u8>) -> Self {
        Self {
            interval: Interval::ALL,
            out,
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.out.extend(self.interval.low.to_be_bytes());
        self.out
    }
}

impl BitCoder for Encoder {
    #[inline]
    fn code(&mut self, chance: Chance, bit: u32) -> u32 {
        self.interval.narrow(self.interval.split(chance), bit);
        while let Some(byte) = self.interval.take_settled_byte() {
            self.out.push(byte);
        }
        bit
    }
}

pub struct Decoder<'a> {
    interval: Interval,
    /// The four bytes that the interval lines up with.
    number: u32,
    unread: &'a [u8],
}

impl<'a> Decoder<'a> {
    pub fn new(coded: &'a [u8]) -> Self {
        let mut decoder = Self {
            interval: Interval::ALL,
            number: 0,
            unread: coded,
        };
        for _ in 0..size_of::<u32>() {
            decoder.shift_in();
        }
        decoder
    }

    /// Past the end come zeros. The caller bounds how much is decoded.
    #[inline]
    fn shift_in(&mut self) {
        let byte = self.unread.split_off_first().copied().unwrap_or(0);
        self.number = (self.number << 8) | u32::from(byte);
    }
}

impl BitCoder for Decoder<'_> {
    #[inline]
    fn code(&mut self, chance: Chance, _: u32) -> u32 {
        let split = self.interval.split(chance);
        let bit = u32::from(self.number <= split);
        self.interval.narrow(split, bit);
        while self.interval.take_settled_byte().is_some() {
            self.shift_in();
        }
        bit
    }
}

/// Codes nothing, for a model that only learns.
pub struct Rehearsal;

impl BitCoder for Rehearsal {
    #[inline]
    fn code(&mut self, _: Chance, bit: u32) -> u32 {
        bit
    }
}
