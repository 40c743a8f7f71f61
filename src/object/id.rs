//! Object ids: the SHA-1 of `<kind> <size>\0<body>`.

use std::collections::{HashMap, HashSet};
use std::str::FromStr;
use std::{fmt, hash};

use foldhash::fast::RandomState;
use sha1::{Digest, Sha1};

use super::kind::Kind;
use crate::base::error::{Error, error};
use crate::base::quote::shown;

const ID_BYTES: usize = 20;
/// The digits in a whole id.
pub const HEX_LEN: usize = 2 * ID_BYTES;
/// The fewest digits that may stand for an id.
const SHORTEST_PREFIX: usize = 4;

/// The name of an object. It prints as, and parses from, forty hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ObjectId(pub(crate) [u8; ID_BYTES]);

/// A map from ids, with a quick hasher. Its order differs from run to run.
pub type IdMap<T> = HashMap<ObjectId, T, RandomState>;
/// A set of ids, with a quick hasher. Its order differs from run to run.
pub type IdSet = HashSet<ObjectId, RandomState>;

const DIGITS: &[u8; 16] = b"0123456789abcdef";
const NOT_A_DIGIT: u8 = 0xff;

/// For each byte, its value as a lower-case digit, or [`NOT_A_DIGIT`].
const DIGIT_VALUES: [u8; 256] = {
    let mut values = [NOT_A_DIGIT; 256];
    let mut value = 0;
    while value < DIGITS.len() {
        values[DIGITS[value] as usize] = value as u8;
        value += 1;
    }
    values
};

impl ObjectId {
    /// Stands where a format needs an id and there is no object.
    pub(crate) const ZERO: Self = Self([0; ID_BYTES]);
    /// The tree with no entries. Every repository can read it without storing it.
    pub(crate) const EMPTY_TREE: Self =
        Self(*b"\x4b\x82\x5d\xc6\x42\xcb\x6e\xb9\xa0\x60\xe5\x4b\xf8\xd6\x92\x88\xfb\xee\x49\x04");

    /// The id of the object with this kind and body.
    pub(crate) fn of(kind: Kind, body: &[u8]) -> Self {
        let mut hasher = Hasher::new(kind, body.len() as u64);
        hasher.update(body);
        hasher.finish()
    }

    /// Parses the stored form: exactly forty lower-case digits.
    pub(crate) fn from_hex(hex: &[u8]) -> Option<Self> {
        let hex: &[u8; HEX_LEN] = hex.try_into().ok()?;
        let (pairs, _) = hex.as_chunks::<2>();
        let mut id = [0; ID_BYTES];
        // One test at the end keeps branches out of the loop.
        let mut all_bits = 0;
        for (byte, pair) in id.iter_mut().zip(pairs) {
            let high = DIGIT_VALUES[usize::from(pair[0])];
            let low = DIGIT_VALUES[usize::from(pair[1])];
            all_bits |= high | low;
            *byte = high << 4 | low;
        }
        if all_bits == NOT_A_DIGIT {
            return None;
        }
        Some(Self(id))
    }

    /// The stored form.
    pub(crate) fn hex(&self) -> [u8; HEX_LEN] {
        let mut hex = [0; HEX_LEN];
        const_hex::encode_to_slice(self.0, &mut hex).expect("twenty bytes make forty digits");
        hex
    }

    /// The first eight bytes, as a number that sorts like the id.
    pub(crate) fn leading(&self) -> u64 {
        let (words, _) = self.0.as_chunks();
        u64::from_be_bytes(words[0])
    }
}

/// An id is a hash already, so its start is enough.
impl hash::Hash for ObjectId {
    fn hash<H: hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.leading());
    }
}

/// A precision, as in `{:.7}`, abbreviates.
impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hex = self.hex();
        let digits = str::from_utf8(&hex).map_err(|_| fmt::Error)?;
        f.pad(digits)
    }
}

impl fmt::Debug for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for ObjectId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_hex(text.to_ascii_lowercase().as_bytes())
            .ok_or_else(|| error!(Invalid, "{} is not an object id", shown(text)))
    }
}

/// The first four to forty digits of an id, as the range of ids that start with them.
#[derive(Clone, Copy, Debug)]
pub struct IdPrefix {
    pub lowest: ObjectId,
    pub highest: ObjectId,
}

impl ObjectId {
    /// An id that one of gitoxide's crates has read.
    pub(crate) fn from_gix(id: &gix_hash::oid) -> Result<Self, Error> {
        match id.as_bytes().try_into() {
            Ok(bytes) => Ok(Self(bytes)),
            Err(_) => Err(error!(Unsupported, "{id} is not a SHA-1 id")),
        }
    }
}

impl IdPrefix {
    /// Takes digits of either case.
    pub fn parse(digits: &[u8]) -> Option<Self> {
        if !(SHORTEST_PREFIX..=HEX_LEN).contains(&digits.len()) {
            return None;
        }
        Some(Self {
            lowest: padded_id(digits, b'0')?,
            highest: padded_id(digits, b'f')?,
        })
    }

    /// The prefix that only `id` has.
    pub fn whole(id: ObjectId) -> Self {
        Self {
            lowest: id,
            highest: id,
        }
    }

    pub fn matches(&self, id: ObjectId) -> bool {
        (self.lowest..=self.highest).contains(&id)
    }
}

/// The id that starts with `digits` and goes on with `filler`.
fn padded_id(digits: &[u8], filler: u8) -> Option<ObjectId> {
    let mut hex = [filler; HEX_LEN];
    hex[..digits.len()].copy_from_slice(digits);
    hex.make_ascii_lowercase();
    ObjectId::from_hex(&hex)
}

/// Computes an id from a body that arrives in pieces. The default hashes bare bytes.
#[derive(Default)]
pub struct Hasher(Sha1);

impl Hasher {
    /// Starts on an object whose body will have `size` bytes.
    pub fn new(kind: Kind, size: u64) -> Self {
        let mut sha1 = Sha1::new_with_prefix(kind.name());
        sha1.update(" ");
        sha1.update(itoa::Buffer::new().format(size));
        sha1.update("\0");
        Self(sha1)
    }

    pub fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn finish(self) -> ObjectId {
        ObjectId(self.0.finalize().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blob_ids_equal_gits() {
        let id = ObjectId::of(Kind::Blob, b"hello\n");
        assert_eq!(id.to_string(), "ce013625030ba8dba906f756967f9e9ca394464a");
        assert_eq!(ObjectId::of(Kind::Tree, b""), ObjectId::EMPTY_TREE);
        assert!(IdPrefix::parse(b"CE013").unwrap().matches(id));
        assert!(!IdPrefix::parse(b"ce014").unwrap().matches(id));
    }

    #[test]
    fn stored_ids_are_lower_case_so_a_flipped_bit_shows() {
        assert!(ObjectId::from_hex(b"Ce013625030ba8dba906f756967f9e9ca394464a").is_none());
    }
}
