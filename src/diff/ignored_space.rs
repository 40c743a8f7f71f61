//! Comparing lines without regard to some of their white space.

use std::hash::{BuildHasher, Hash, Hasher};
use std::mem;

use super::text::Text;

/// The white space in which lines may differ and still be equal. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IgnoredSpace {
    #[default]
    None,
    /// A CR before the line's end.
    CarriageReturn,
    AtLineEnd,
    /// How much there is, where both have some.
    Amount,
    All,
}

impl IgnoredSpace {
    /// `line` without what is ignored.
    pub fn key(self, line: &[u8]) -> Vec<u8> {
        let mut key = Vec::new();
        self.write_key(line, &mut key);
        key
    }

    /// Makes `key` the key of `line`.
    fn write_key(self, line: &[u8], key: &mut Vec<u8>) {
        key.clear();
        key.extend_from_slice(self.trimmed(line));
        match self {
            Self::None | Self::CarriageReturn | Self::AtLineEnd => {}
            Self::Amount => {
                let mut follows_space = false;
                compact(key, |byte| {
                    let is_space = byte.is_ascii_whitespace();
                    *byte = if is_space { b' ' } else { *byte };
                    !(mem::replace(&mut follows_space, is_space) && is_space)
                });
            }
            Self::All => compact(key, |byte| !byte.is_ascii_whitespace()),
        }
    }

    /// `line` without what is ignored at its end.
    fn trimmed(self, line: &[u8]) -> &[u8] {
        match self {
            Self::None => line,
            Self::CarriageReturn => line
                .strip_suffix(b"\r\n")
                .or(line.strip_suffix(b"\n"))
                .unwrap_or(line),
            Self::AtLineEnd | Self::Amount | Self::All => line.trim_ascii_end(),
        }
    }

    fn equates_lines(self, one: &[u8], other: &[u8]) -> bool {
        self.trimmed(one) == self.trimmed(other) || self.key(one) == self.key(other)
    }

    /// Whether two texts differ in nothing but what is ignored.
    pub fn equates_texts(self, old: &Text, new: &Text) -> bool {
        let mut new_lines = new.each_line();
        for old_line in old.each_line() {
            match new_lines.next() {
                Some(new_line) if self.equates_lines(old_line, new_line) => {}
                _ => return false,
            }
        }
        new_lines.next().is_none()
    }

    /// Stand-ins for the keys of `lines`, which together would be as large as the text.
    pub(super) fn loose_lines<'a>(
        self,
        lines: &[&'a [u8]],
        hashing: &impl BuildHasher,
    ) -> Vec<LooseLine<'a>> {
        let mut key = Vec::new();
        let loosen = |&line| {
            self.write_key(line, &mut key);
            LooseLine {
                line,
                key_hash: hashing.hash_one(&key) as u32,
                ignored: self,
            }
        };
        lines.iter().map(loosen).collect()
    }
}

/// Like [`Vec::retain_mut`], but with no branch on the answer, which in a text is hard to predict.
fn compact(bytes: &mut Vec<u8>, mut keeps: impl FnMut(&mut u8) -> bool) {
    let mut len = 0;
    for at in 0..bytes.len() {
        let mut byte = bytes[at];
        let is_kept = keeps(&mut byte);
        bytes[len] = byte;
        len += usize::from(is_kept);
    }
    bytes.truncate(len);
}

/// A line that equals those with the same key.
pub(super) struct LooseLine<'a> {
    line: &'a [u8],
    key_hash: u32,
    ignored: IgnoredSpace,
}

impl PartialEq for LooseLine<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.key_hash == other.key_hash && self.ignored.equates_lines(self.line, other.line)
    }
}

impl Eq for LooseLine<'_> {}

impl Hash for LooseLine<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key_hash.hash(state);
    }
}
