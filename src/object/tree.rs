//! Trees: one line an entry, `<mode> <kind> <id> <name>`.
//!
//! A mode that git spelled unusually is kept after a colon, as in `100644:100664`. Entries keep
//! the order they came in, so readers must not assume that an imported tree is sorted.

use std::borrow::Cow;
use std::cmp::Ordering;

use bstr::ByteSlice;
use memchr::memmem;

use super::id::{HEX_LEN, ObjectId};
use super::version::{MODE_DIGITS, Mode, Version};
use crate::base::error::{Result, error};
use crate::base::quote::{quoted, unquote};

/// Room for a line with a name of the usual length.
const USUAL_LINE_BYTES: usize = 72;

/// One line of a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    pub name: Cow<'a, [u8]>,
    pub version: Version,
    /// The mode as git had it, if that was not the usual spelling.
    pub git_mode: Option<&'a [u8]>,
}

impl<'a> Entry<'a> {
    pub fn new(name: &'a [u8], version: Version) -> Self {
        Self {
            name: name.into(),
            version,
            git_mode: None,
        }
    }

    /// Parses a line without its line end.
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let (octal, mut rest) = line.split_at_checked(MODE_DIGITS)?;
        let mode = Mode::ALL
            .into_iter()
            .find(|mode| mode.octal().as_bytes() == octal)?;
        let mut git_mode = None;
        if let Some(after_colon) = rest.strip_prefix(b":") {
            let (digits, after_digits) = after_colon.split_at(after_colon.find_byte(b' ')?);
            if Mode::from_git(digits) != Some(mode) {
                return None;
            }
            git_mode = Some(digits);
            rest = after_digits;
        }
        let rest = rest.strip_prefix(kind_between_spaces(mode))?;
        let (hex, rest) = rest.split_at_checked(HEX_LEN)?;
        let name = parse_name(rest.strip_prefix(b" ")?)?;
        let id = ObjectId::from_hex(hex)?;
        Some(Self {
            name,
            version: Version { mode, id },
            git_mode,
        })
    }

    /// Appends the entry's line.
    pub fn write(&self, out: &mut Vec<u8>) {
        let Version { mode, id } = self.version;
        out.extend_from_slice(mode.octal().as_bytes());
        if let Some(digits) = self.git_mode {
            out.push(b':');
            out.extend_from_slice(digits);
        }
        out.extend_from_slice(kind_between_spaces(mode));
        out.extend_from_slice(&id.hex());
        out.push(b' ');
        if needs_quotes(&self.name) {
            out.extend(quoted(&self.name));
        } else {
            out.extend_from_slice(&self.name);
        }
        out.push(b'\n');
    }

    /// git's order for two entries of one tree.
    pub fn order(&self, other: &Entry) -> Ordering {
        self.sort_key().order(other.sort_key())
    }

    pub fn sort_key(&self) -> SortKey<'_> {
        SortKey {
            name: &self.name,
            is_directory: self.version.mode.is_directory(),
        }
    }
}

/// What stands between the mode and the id, such as ` blob `.
fn kind_between_spaces(mode: Mode) -> &'static [u8] {
    &mode.line_start().as_bytes()[MODE_DIGITS..]
}

/// Reads the name that ends a line, quoted or not.
fn parse_name(text: &[u8]) -> Option<Cow<'_, [u8]>> {
    if !text.starts_with(b"\"") {
        return Some(Cow::Borrowed(text));
    }
    let (name, rest) = unquote(text)?;
    if !rest.is_empty() {
        return None;
    }
    Some(Cow::Owned(name))
}

/// Whether a name, written as it is, would end its line early or pass for a quoted one.
fn needs_quotes(name: &[u8]) -> bool {
    name.starts_with(b"\"") || name.contains(&b'\n')
}

/// What decides an entry's place in its tree.
#[derive(Clone, Copy)]
pub struct SortKey<'a> {
    pub name: &'a [u8],
    pub is_directory: bool,
}

impl SortKey<'_> {
    /// git's order: by the bytes of the names, with a directory's as if it ended in `/`.
    pub fn order(self, other: SortKey) -> Ordering {
        let shorter = self.name.len().min(other.name.len());
        self.name[..shorter]
            .cmp(&other.name[..shorter])
            .then_with(|| self.byte_at(shorter).cmp(&other.byte_at(shorter)))
            .then_with(|| self.name.len().cmp(&other.name.len()))
    }

    /// A byte of the name, or the slash that follows a directory's.
    fn byte_at(self, at: usize) -> Option<u8> {
        match self.name.get(at) {
            Some(&byte) => Some(byte),
            None if self.is_directory => Some(b'/'),
            None => None,
        }
    }
}

/// The entries of a tree body, in stored order.
pub fn entries(body: &[u8]) -> impl Iterator<Item = Result<Entry<'_>>> {
    body.lines_with_terminator().map(|line| {
        let entry = line.strip_suffix(b"\n").and_then(Entry::parse);
        entry.ok_or_else(|| error!(Damaged, "a tree has a malformed entry"))
    })
}

/// The entries of a tree body, in git's order.
pub fn sorted_entries(body: &[u8]) -> Result<Vec<Entry<'_>>> {
    let mut entries = entries(body).collect::<Result<Vec<_>>>()?;
    entries.sort_by(Entry::order);
    Ok(entries)
}

/// The version of the entry called `name`.
pub fn find(body: &[u8], name: &[u8]) -> Result<Option<Version>> {
    // Only a line that ends in the name, or in a quote if the name needs them, is worth parsing.
    let ending = if needs_quotes(name) {
        b"\"\n".to_vec()
    } else {
        [b" ", name, b"\n"].concat()
    };
    for ending_start in memmem::find_iter(body, &ending) {
        let line_start = match memchr::memrchr(b'\n', &body[..ending_start]) {
            Some(previous_end) => previous_end + 1,
            None => 0,
        };
        let line = &body[line_start..ending_start + ending.len()];
        for entry in entries(line) {
            let entry = entry?;
            if *entry.name == *name {
                return Ok(Some(entry.version));
            }
        }
    }
    Ok(None)
}

/// The body of a tree with these entries, which are put in git's order.
pub fn serialize(mut entries: Vec<Entry>) -> Vec<u8> {
    entries.sort_by(Entry::order);
    let mut body = Vec::with_capacity(entries.len() * USUAL_LINE_BYTES);
    for entry in &entries {
        entry.write(&mut body);
    }
    body
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_directory_sorts_as_if_it_ended_in_a_slash() {
        let file = Version {
            mode: Mode::File,
            id: ObjectId::ZERO,
        };
        let body = serialize(vec![
            Entry::new(b"a0", file),
            Entry::new(b"a", Version::directory(ObjectId::ZERO)),
            Entry::new(b"a.txt", file),
            Entry::new(b"two\nlines", file),
        ]);
        let names: Vec<_> = entries(&body)
            .map(|entry| entry.unwrap().name.to_vec())
            .collect();
        assert_eq!(names, [&b"a.txt"[..], b"a", b"a0", b"two\nlines"]);
        assert!(body.ends_with(b" \"two\\nlines\"\n"));
        assert_eq!(find(&body, b"two\nlines").unwrap(), Some(file));
        assert_eq!(find(&body, b"txt").unwrap(), None);
    }
}
