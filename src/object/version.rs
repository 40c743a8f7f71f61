//! What a tree or the index can have at a path: a mode and the id of the content.

use super::id::ObjectId;
use super::kind::Kind;
use crate::base::binary::{Reader, malformed};
use crate::base::error::Result;

/// The digits in the usual spelling of a mode.
pub const MODE_DIGITS: usize = 6;

// The parts of a Unix mode that git looks at.
const TYPE_BITS: u32 = 0o170000;
const REGULAR_TYPE: u32 = 0o100000;
const LINK_TYPE: u32 = 0o120000;
const DIRECTORY_TYPE: u32 = 0o040000;
const OWNER_MAY_EXECUTE: u32 = 0o100;

/// What a tree entry is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    File,
    Executable,
    /// A symbolic link, whose blob holds its target.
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
        match self {
            Self::File => "100644 blob ",
            Self::Executable => "100755 blob ",
            Self::Link => "120000 blob ",
            Self::Directory => "040000 tree ",
            Self::Submodule => "160000 commit ",
        }
    }

    /// The usual spelling, such as `100644`.
    pub fn octal(self) -> &'static str {
        &self.line_start()[..MODE_DIGITS]
    }

    /// The mode that git takes any octal spelling for.
    pub fn from_git(digits: &[u8]) -> Option<Self> {
        let bits = parse_octal(digits)?;
        let mode = match bits & TYPE_BITS {
            REGULAR_TYPE if bits & OWNER_MAY_EXECUTE != 0 => Self::Executable,
            REGULAR_TYPE => Self::File,
            LINK_TYPE => Self::Link,
            DIRECTORY_TYPE => Self::Directory,
            _ => Self::Submodule,
        };
        Some(mode)
    }

    /// The kind of object that an entry of this mode names.
    pub fn kind(self) -> Kind {
        match self {
            Self::File | Self::Executable | Self::Link => Kind::Blob,
            Self::Directory => Kind::Tree,
            Self::Submodule => Kind::Commit,
        }
    }

    pub fn is_directory(self) -> bool {
        self == Self::Directory
    }

    /// Whether it is an ordinary file, executable or not.
    pub fn is_regular(self) -> bool {
        matches!(self, Self::File | Self::Executable)
    }

    /// Whether the two differ in no more than the executable bit.
    pub fn same_type(self, other: Self) -> bool {
        self == other || (self.is_regular() && other.is_regular())
    }
}

/// The low 32 bits of a number of one or more octal digits.
fn parse_octal(digits: &[u8]) -> Option<u32> {
    if digits.is_empty() {
        return None;
    }
    let mut bits = 0;
    for &digit in digits {
        bits = bits << 3 | char::from(digit).to_digit(8)?;
    }
    Some(bits)
}

/// One state of a path: its mode and its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version {
    pub mode: Mode,
    pub id: ObjectId,
}

impl Version {
    /// The directory whose tree is `id`.
    pub fn directory(id: ObjectId) -> Self {
        Self {
            mode: Mode::Directory,
            id,
        }
    }

    /// The object that this repository must hold for the entry.
    pub fn link(self) -> Option<(Kind, ObjectId)> {
        match self.mode {
            Mode::Submodule => None,
            mode => Some((mode.kind(), self.id)),
        }
    }

    /// Appends a zero byte for `None`, or the mode's code plus one and the id.
    pub fn encode(version: Option<Self>, out: &mut Vec<u8>) {
        match version {
            None => out.push(0),
            Some(version) => {
                out.push(version.mode as u8 + 1);
                out.extend_from_slice(&version.id.0);
            }
        }
    }

    /// Reads what [`encode`](Self::encode) wrote.
    pub fn decode(reader: &mut Reader) -> Result<Option<Self>> {
        let Some(code) = reader.byte()?.checked_sub(1) else {
            return Ok(None);
        };
        let mode = *Mode::ALL.get(usize::from(code)).ok_or_else(malformed)?;
        let id = ObjectId(reader.array()?);
        Ok(Some(Self { mode, id }))
    }
}
