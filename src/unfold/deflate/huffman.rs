//! Canonical Huffman codes, given the length of each symbol's (RFC 1951, section 3.2.2).

use super::bits::{BitReader, BitWriter};

pub const LONGEST_CODE: u8 = 15;
/// Codes of up to this many bits are decoded by one look in a table.
const TABLE_BITS: u8 = 10;
const LENGTH_COUNT: usize = LONGEST_CODE as usize + 1;

/// One symbol's code, with its first bit lowest. A symbol that is not used has no bits.
#[derive(Clone, Copy, Default)]
struct Code {
    bits: u16,
    len: u8,
}

/// Writes symbols.
pub struct Encoder(Vec<Code>);

impl Encoder {
    /// `None` if there are more codes than their lengths have room for.
    pub fn new(lengths: &[u8]) -> Option<Self> {
        let mut counts = [0u32; LENGTH_COUNT];
        for &len in lengths {
            *counts.get_mut(usize::from(len))? += 1;
        }
        let mut next_code = [0u32; LENGTH_COUNT];
        let mut code = 0;
        for len in 1..LENGTH_COUNT {
            next_code[len] = code << 1;
            code = next_code[len] + counts[len];
            if code > 1 << len {
                return None;
            }
        }
        let mut codes = vec![Code::default(); lengths.len()];
        for (code, &len) in codes.iter_mut().zip(lengths) {
            if len > 0 {
                let next = &mut next_code[usize::from(len)];
                let bits = (*next as u16).reverse_bits() >> (16 - len);
                *code = Code { bits, len };
                *next += 1;
            }
        }
        Some(Self(codes))
    }

    /// Writes nothing for a symbol that has no code.
    #[inline]
    pub fn write(&self, symbol: usize, out: &mut BitWriter) {
        if let Some(code) = self.0.get(symbol) {
            out.put(code.bits, code.len);
        }
    }
}

/// What some bits decode to. A length of 0 says that they start no short code.
#[derive(Clone, Copy, Default)]
struct TableEntry {
    symbol: u16,
    len: u8,
}

/// Reads symbols.
pub struct Decoder {
    table: Box<[TableEntry; 1 << TABLE_BITS]>,
    /// The codes that are too long for the table, the shortest and so the commonest first.
    long_codes: Vec<(Code, usize)>,
}

impl Decoder {
    /// `None` if there are more codes than their lengths have room for.
    pub fn new(lengths: &[u8]) -> Option<Self> {
        let mut table = Box::new([TableEntry::default(); 1 << TABLE_BITS]);
        let mut long_codes = Vec::new();
        for (symbol, code) in Encoder::new(lengths)?.0.into_iter().enumerate() {
            if code.len > TABLE_BITS {
                long_codes.push((code, symbol));
            } else if code.len > 0 {
                let entry = TableEntry {
                    symbol: symbol as u16,
                    len: code.len,
                };
                for index in (usize::from(code.bits)..table.len()).step_by(1 << code.len) {
                    table[index] = entry;
                }
            }
        }
        long_codes.sort_by_key(|(code, _)| code.len);
        Some(Self { table, long_codes })
    }

    /// `None` if the next bits are no code.
    #[inline]
    pub fn read(&self, input: &mut BitReader) -> Option<usize> {
        let bits = input.peek() as u16;
        let entry = self.table[usize::from(bits) % self.table.len()];
        if entry.len > 0 {
            input.skip(entry.len);
            return Some(entry.symbol.into());
        }
        let is_next = |(code, _): &&(Code, usize)| bits & ((1 << code.len) - 1) == code.bits;
        let &(code, symbol) = self.long_codes.iter().find(is_next)?;
        input.skip(code.len);
        Some(symbol)
    }
}
