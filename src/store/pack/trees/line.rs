//! Where the id lies in a line of a tree, `<mode> <kind> <id> <name>`. Packs store the rest.

use crate::base::binary::malformed;
use crate::base::error::Result;

/// The length of an id in a line.
pub const ID_DIGITS: usize = 40;

/// A line without its id.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BlankedLine<'a> {
    pub before_id: &'a [u8],
    pub after_id: &'a [u8],
}

impl<'a> BlankedLine<'a> {
    /// Takes the id out of a whole line.
    pub fn from_whole(line: &'a [u8]) -> Result<Self> {
        let Self {
            before_id,
            after_id: from_id,
        } = Self::from_stored(line)?;
        let after_id = from_id.get(ID_DIGITS..).ok_or_else(malformed)?;
        Ok(Self {
            before_id,
            after_id,
        })
    }

    /// Splits a line that was stored without its id, after its second space.
    pub fn from_stored(line: &'a [u8]) -> Result<Self> {
        let second_space = memchr::memchr_iter(b' ', line).nth(1);
        let (before_id, after_id) = line.split_at(second_space.ok_or_else(malformed)? + 1);
        Ok(Self {
            before_id,
            after_id,
        })
    }

    pub fn len(self) -> usize {
        self.before_id.len() + self.after_id.len()
    }
}
