//! The tokens of a deflate stream, and the symbols that stand for them (RFC 1951, section 3.2.5).

/// How far back a copy can reach.
pub const WINDOW: usize = 1 << 15;
pub const SHORTEST_COPY: usize = 3;
pub const LONGEST_COPY: usize = 258;

/// In the alphabet of literals and lengths, the symbols before this one are bytes.
pub const END_OF_BLOCK: usize = 256;
const FIRST_LENGTH_SYMBOL: usize = 257;
const LONGEST_COPY_SYMBOL: usize = 285;
/// The symbols that can occur in each alphabet.
pub const LITERAL_SYMBOLS: usize = 286;
pub const DISTANCE_SYMBOLS: usize = 30;

/// So many bits of a value, after its leading one, are told by its symbol.
const LENGTH_PRECISION: u32 = 2;
const DISTANCE_PRECISION: u32 = 1;
/// In place of a distance, marks the bytes of a stored block.
const STORED: u16 = u16::MAX;

/// Some plain bytes, as the stream spells them. The bytes themselves are not in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    len: u16,
    distance: u16,
}

impl Token {
    pub const LITERAL: Self = Self {
        len: 1,
        distance: 0,
    };

    pub fn copy(len: usize, distance: usize) -> Self {
        Self {
            len: len as u16,
            distance: distance as u16,
        }
    }

    /// All the bytes of a stored block.
    pub fn stored(len: u16) -> Self {
        Self {
            len,
            distance: STORED,
        }
    }

    pub fn len(self) -> usize {
        self.len.into()
    }

    pub fn distance(self) -> usize {
        self.distance.into()
    }

    pub fn is_stored(self) -> bool {
        self.distance == STORED
    }

    pub fn is_copy(self) -> bool {
        self != Self::LITERAL && !self.is_stored()
    }
}

/// A value as a symbol and the bits that follow it.
#[derive(Clone, Copy)]
pub struct Spelling {
    pub symbol: usize,
    pub extra: u16,
    pub extra_bits: u8,
}

/// The values that one symbol stands for.
#[derive(Clone, Copy)]
pub struct Span {
    pub first: usize,
    pub extra_bits: u8,
}

/// Both alphabets are small floating-point numbers: a symbol is an exponent and a few bits.
#[inline]
fn spell(value: usize, precision: u32) -> Spelling {
    let extra_bits = (value | 1).ilog2().saturating_sub(precision);
    Spelling {
        symbol: ((extra_bits as usize) << precision) + (value >> extra_bits),
        extra: (value & ((1 << extra_bits) - 1)) as u16,
        extra_bits: extra_bits as u8,
    }
}

/// The inverse of [`spell`], for values that count from `least`.
#[inline]
fn span(symbol: usize, precision: u32, least: usize) -> Span {
    let extra_bits = (symbol >> precision).saturating_sub(1);
    Span {
        first: least + ((symbol - (extra_bits << precision)) << extra_bits),
        extra_bits: extra_bits as u8,
    }
}

#[inline]
pub fn spell_length(len: usize) -> Spelling {
    if len == LONGEST_COPY {
        return Spelling {
            symbol: LONGEST_COPY_SYMBOL,
            extra: 0,
            extra_bits: 0,
        };
    }
    let mut spelling = spell(len - SHORTEST_COPY, LENGTH_PRECISION);
    spelling.symbol += FIRST_LENGTH_SYMBOL;
    spelling
}

#[inline]
pub fn spell_distance(distance: usize) -> Spelling {
    spell(distance - 1, DISTANCE_PRECISION)
}

/// `None` for a symbol that is no length.
#[inline]
pub fn length_span(symbol: usize) -> Option<Span> {
    match symbol {
        FIRST_LENGTH_SYMBOL..LONGEST_COPY_SYMBOL => Some(span(
            symbol - FIRST_LENGTH_SYMBOL,
            LENGTH_PRECISION,
            SHORTEST_COPY,
        )),
        LONGEST_COPY_SYMBOL => Some(Span {
            first: LONGEST_COPY,
            extra_bits: 0,
        }),
        _ => None,
    }
}

/// `None` for a symbol that is no distance.
#[inline]
pub fn distance_span(symbol: usize) -> Option<Span> {
    (symbol < DISTANCE_SYMBOLS).then(|| span(symbol, DISTANCE_PRECISION, 1))
}
