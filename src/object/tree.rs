//! Trees: one line an entry, `<mode> <kind> <id> <name>`.
//!
//! A mode that git spelled unusually is kept after a colon, as in `100644:100664`. Entries keep
//! the order they came in, so readers must not assume that an imported tree is sorted.

use std::borrow::Cow;
use std::cmp::Ordering;

use bstr::ByteSlice;

use super::{Kind, ObjectId};
use crate::base::binary::{Reader, malformed};
use crate::base::error::{Result, error};
use crate::base::quote::{quoted, unquote};

/// What a tree entry is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    File,
    Executable,
    Link,
    Directory,
    /// A commit of another repository. Its id is never followed.
    Submodule,
}

impl Mode {
    /// A mode's index is its code in binary formats.
    pub const ALL: [Self; 5] = [
        Self::File,
        Self::Executable,
        Self::Link,
        Self::Directory,
        Self::Submodule,
    ];

    /// What precedes the id on a tree line.
    pub fn line_start(self) -> &'static str {
        [
            "100644 blob ",
            "100755 blob ",
            "120000 blob ",
            "040000 tree ",
            "160000 commit ",
        ][self as usize]
    }

    pub fn octal(self) -> &'static str {
        &self.line_start()[..6]
    }

    /// The mode that git takes any octal spelling for.
    pub fn from_git(digits: &[u8]) -> Option<Self> {
        let add = |bits: u32, &digit: &u8| {
            matches!(digit, b'0'..=b'7').then(|| bits << 3 | u32::from(digit - b'0'))
        };
        let bits = digits
            .iter()
            .try_fold(0, add)
            .filter(|_| !digits.is_empty())?;
        Some(match bits & 0o170000 {
            0o100000 if bits & 0o100 != 0 => Self::Executable,
            0o100000 => Self::File,
            0o120000 => Self::Link,
            0o040000 => Self::Directory,
            _ => Self::Submodule,
        })
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Directory => Kind::Tree,
            Self::Submodule => Kind::Commit,
            _ => Kind::Blob,
        }
    }

    pub fn is_directory(self) -> bool {
        self == Self::Directory
    }

    pub fn is_regular(self) -> bool {
        matches!(self, Self::File | Self::Executable)
    }

    /// Whether the two differ in no more than the executable bit.
    pub fn same_type(self, other: Self) -> bool {
        self == other || (self.is_regular() && other.is_regular())
    }
}

/// One state of a path: its mode and its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version {
    pub mode: Mode,
    pub id: ObjectId,
}

impl Version {
    pub fn directory(id: ObjectId) -> Self {
        Self {
            mode: Mode::Directory,
            id,
        }
    }

    /// The object that this repository must hold for the entry.
    pub fn link(self) -> Option<(Kind, ObjectId)> {
        (self.mode != Mode::Submodule).then(|| (self.mode.kind(), self.id))
    }

    /// Appends a zero byte for `None`, or the mode's code plus one and the id.
    pub fn encode(version: Option<Self>, out: &mut Vec<u8>) {
        out.push(version.map_or(0, |version| version.mode as u8 + 1));
        if let Some(version) = version {
            out.extend_from_slice(&version.id.0);
        }
    }

    pub fn decode(reader: &mut Reader) -> Result<Option<Self>> {
        let Some(code) = reader.byte()?.checked_sub(1) else {
            return Ok(None);
        };
        let mode = *Mode::ALL.get(usize::from(code)).ok_or_else(malformed)?;
        Ok(Some(Self {
            mode,
            id: ObjectId(reader.array()?),
        }))
    }
}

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
        let (octal, mut rest) = line.split_at_checked(6)?;
        let mode = Mode::ALL
            .into_iter()
            .find(|mode| mode.octal().as_bytes() == octal)?;
        let mut git_mode = None;
        if let Some(spelled) = rest.strip_prefix(b":") {
            let (digits, after) = spelled.split_at(spelled.find_byte(b' ')?);
            (git_mode, rest) = (Some(digits), after);
            Mode::from_git(digits).filter(|&meant| meant == mode)?;
        }
        let rest = rest.strip_prefix(&mode.line_start().as_bytes()[6..])?;
        let (hex, name) = rest.split_at_checked(40)?;
        let name = name.strip_prefix(b" ")?;
        let name = match name.first() {
            Some(b'"') => unquote(name).filter(|(_, rest)| rest.is_empty())?.0.into(),
            _ => name.into(),
        };
        Some(Self {
            name,
            version: Version {
                mode,
                id: ObjectId::from_hex(hex)?,
            },
            git_mode,
        })
    }

    /// Appends the entry's line.
    pub fn write(&self, out: &mut Vec<u8>) {
        let (octal, kind) = self.version.mode.line_start().as_bytes().split_at(6);
        out.extend_from_slice(octal);
        if let Some(digits) = self.git_mode {
            out.push(b':');
            out.extend_from_slice(digits);
        }
        out.extend_from_slice(kind);
        out.extend_from_slice(&self.version.id.hex());
        out.push(b' ');
        if needs_quotes(&self.name) {
            out.extend(quoted(&self.name));
        } else {
            out.extend_from_slice(&self.name);
        }
        out.push(b'\n');
    }

    pub fn order(&self, other: &Entry) -> Ordering {
        order(
            (&self.name, self.version.mode.is_directory()),
            (&other.name, other.version.mode.is_directory()),
        )
    }
}

fn needs_quotes(name: &[u8]) -> bool {
    name.starts_with(b"\"") || name.contains(&b'\n')
}

/// git's order for two names, each with whether it is a directory, which sorts as if it ended in `/`.
pub fn order(a: (&[u8], bool), b: (&[u8], bool)) -> Ordering {
    let shared = a.0.len().min(b.0.len());
    let rest = |(name, is_directory): (&[u8], bool)| {
        (
            name.get(shared).copied().or(is_directory.then_some(b'/')),
            name.len(),
        )
    };
    a.0[..shared]
        .cmp(&b.0[..shared])
        .then_with(|| rest(a).cmp(&rest(b)))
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
    let line_at = |at: usize| {
        &body[memchr::memrchr(b'\n', &body[..at]).map_or(0, |end| end + 1)..at + ending.len()]
    };
    for entry in memchr::memmem::find_iter(body, &ending)
        .map(line_at)
        .flat_map(entries)
    {
        let entry = entry?;
        if *entry.name == *name {
            return Ok(Some(entry.version));
        }
    }
    Ok(None)
}

/// The body of a tree with these entries.
pub fn serialize(mut entries: Vec<Entry>) -> Vec<u8> {
    entries.sort_by(Entry::order);
    let mut body = Vec::with_capacity(entries.len() * 72);
    entries.iter().for_each(|entry| entry.write(&mut body));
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
