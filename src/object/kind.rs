//! The kinds of object, with their names and the limits on their size.

use std::fmt;

use crate::base::error::{Result, error};
use crate::base::limits::{self, MIB};

/// The four kinds of object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    /// A snapshot with its parents, author and message.
    Commit,
    /// An annotated name for another object.
    Tag,
    /// A directory.
    Tree,
    /// A file's bytes.
    Blob,
}

impl Kind {
    /// In the order of a pack. A kind's index is its code there.
    pub(crate) const ALL: [Self; 4] = [Self::Commit, Self::Tag, Self::Tree, Self::Blob];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Commit => "commit",
            Self::Tag => "tag",
            Self::Tree => "tree",
            Self::Blob => "blob",
        }
    }

    /// The kind that has this name.
    pub(crate) fn parse(name: &[u8]) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|kind| kind.name().as_bytes() == name)
    }

    /// Refuses a body of this kind that is past its limit. Blobs have none.
    pub(crate) fn check_size(self, size: u64) -> Result<()> {
        let limit = match self {
            Self::Blob => return Ok(()),
            Self::Tree => limits::TREE_BYTES,
            Self::Commit | Self::Tag => limits::COMMIT_BYTES,
        };
        if size > limit as u64 {
            let mebibytes = limit / MIB;
            return Err(error!(
                Limit,
                "a {self} of {size} bytes is over the limit of {mebibytes} MiB"
            ));
        }
        Ok(())
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
