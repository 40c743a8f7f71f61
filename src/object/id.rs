//! Object ids: the SHA-1 of `<kind> <size>\0<body>`.

use std::collections::{HashMap, HashSet};
use std::fmt;

use sha1::{Digest, Sha1};

use super::Kind;
use crate::base::error::{Error, error};
use crate::base::quote::shown;

/// The name of an object. It prints as, and parses from, forty hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ObjectId(pub(crate) [u8; 20]);

pub type IdMap<T> = HashMap<ObjectId, T, foldhash::fast::RandomState>;
pub type IdSet = HashSet<ObjectId, foldhash::fast::RandomState>;

const DIGITS: &[u8; 16] = b"0123456789abcdef";

/// The value of each lower-case digit, and 0xff for any other byte.
const VALUES: [u8; 256] = {
    let mut values = [0xff; 256];
    let mut value = 0;
    while value < 16 {
        values[DIGITS[value] as usize] = value as u8;
        value += 1;
    }
    values
};

impl ObjectId {
    pub(crate) const ZERO: Self = Self([0; 20]);
    /// The tree with no entries. Every repository can read it without storing it.
    pub(crate) const EMPTY_TREE: Self =
        Self(*b"\x4b\x82\x5d\xc6\x42\xcb\x6e\xb9\xa0\x60\xe5\x4b\xf8\xd6\x92\x88\xfb\xee\x49\x04");

    pub(crate) fn of(kind: Kind, body: &[u8]) -> Self {
        let mut hasher = Hasher::new(kind, body.len() as u64);
        hasher.update(body);
        hasher.finish()
    }

    /// Parses the stored form: exactly forty lower-case digits.
    pub(crate) fn from_hex(hex: &[u8]) -> Option<Self> {
        let hex: &[u8; 40] = hex.try_into().ok()?;
        let mut invalid = 0;
        let mut id = [0; 20];
        for (byte, pair) in id.iter_mut().zip(hex.as_chunks::<2>().0) {
            let (high, low) = (VALUES[usize::from(pair[0])], VALUES[usize::from(pair[1])]);
            invalid |= high | low;
            *byte = high << 4 | low;
        }
        (invalid < 16).then_some(Self(id))
    }

    pub(crate) fn hex(&self) -> [u8; 40] {
        let mut hex = [0; 40];
        const_hex::encode_to_slice(self.0, &mut hex).expect("twenty bytes make forty digits");
        hex
    }

    /// The first eight bytes, as a number that sorts like the id.
    pub(crate) fn leading(&self) -> u64 {
        u64::from_be_bytes(self.0.as_chunks().0[0])
    }
}

impl std::hash::Hash for ObjectId {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.leading());
    }
}

/// A precision, as in `{:.7}`, abbreviates.
impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(str::from_utf8(&self.hex()).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::str::FromStr for ObjectId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_hex(text.to_ascii_lowercase().as_bytes())
            .ok_or_else(|| error!(Invalid, "{} is not an object id", shown(text)))
    }
}

/// The first four to forty digits of an id.
#[derive(Clone, Copy, Debug)]
pub struct IdPrefix {
    pub lowest: ObjectId,
    pub highest: ObjectId,
}

impl IdPrefix {
    pub fn parse(digits: &[u8]) -> Option<Self> {
        let padded = |fill| {
            let mut hex = [fill; 40];
            hex.get_mut(..digits.len())?.copy_from_slice(digits);
            hex.make_ascii_lowercase();
            ObjectId::from_hex(&hex)
        };
        (digits.len() >= 4).then_some(Self {
            lowest: padded(b'0')?,
            highest: padded(b'f')?,
        })
    }

    pub fn matches(&self, id: ObjectId) -> bool {
        (self.lowest..=self.highest).contains(&id)
    }
}

/// Computes an id from a body that arrives in pieces. The default hashes bare bytes.
#[derive(Default)]
pub struct Hasher(Sha1);

impl Hasher {
    pub fn new(kind: Kind, size: u64) -> Self {
        let mut hasher = Sha1::new_with_prefix(kind.name());
        [" ", itoa::Buffer::new().format(size), "\0"]
            .iter()
            .for_each(|part| hasher.update(part));
        Self(hasher)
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
