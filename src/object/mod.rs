//! The lasting data model: ids, paths, blobs, trees, commits and tags. No I/O happens here.

pub mod commit;
pub mod date;
mod id;
mod path;
pub mod signature;
pub mod tag;
pub mod tree;

use bytes::Bytes;

pub use self::commit::Commit;
pub use self::id::{Hasher, IdMap, IdPrefix, IdSet, ObjectId};
pub use self::path::{RepoPath, is_safe_name};
pub use self::tag::Tag;
pub use self::tree::{Mode, Version};
use crate::base::error::{Result, error};
use crate::base::limits::{self, MIB};

/// Marks a commit or tag that carries a malformed git object unchanged after its links.
pub const VERBATIM: &[u8] = b"verbatim\n";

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
        ["commit", "tag", "tree", "blob"][self as usize]
    }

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
            let limit = limit / MIB;
            return Err(error!(
                Limit,
                "a {self} of {size} bytes is over the limit of {limit} MiB"
            ));
        }
        Ok(())
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

/// An object held in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub kind: Kind,
    pub body: Bytes,
}

impl Object {
    pub fn id(&self) -> ObjectId {
        ObjectId::of(self.kind, &self.body)
    }

    /// The objects that this one names, with the kind each must have.
    pub fn links(&self) -> Result<Vec<(Kind, ObjectId)>> {
        match self.kind {
            Kind::Blob => Ok(Vec::new()),
            Kind::Tag => Tag::parse(self.body.clone()).map(|tag| vec![(tag.kind, tag.object)]),
            Kind::Commit => {
                let (tree, parents, _) = commit::split_links(&self.body)?;
                let parents = parents.into_iter().map(|parent| (Kind::Commit, parent));
                Ok([(Kind::Tree, tree)].into_iter().chain(parents).collect())
            }
            Kind::Tree => tree::entries(&self.body)
                .filter_map(|entry| entry.map(|entry| entry.version.link()).transpose())
                .collect(),
        }
    }
}

/// Takes a `<name> <id>` line from the front of `text`.
fn take_link(text: &mut &[u8], name: &str) -> Option<ObjectId> {
    let (hex, rest) = text
        .strip_prefix(name.as_bytes())?
        .strip_prefix(b" ")?
        .split_at_checked(40)?;
    let (id, rest) = (ObjectId::from_hex(hex)?, rest.strip_prefix(b"\n")?);
    *text = rest;
    Some(id)
}

/// Appends a `<name> <id>` line.
pub fn put_link(out: &mut Vec<u8>, name: &str, id: ObjectId) {
    put_header(out, name, &id.hex());
}

/// Appends a `<name> <value>` line.
pub fn put_header(out: &mut Vec<u8>, name: &str, value: &[u8]) {
    for part in [name.as_bytes(), b" ", value, b"\n"] {
        out.extend_from_slice(part);
    }
}

/// Splits what follows the links of a commit or tag into header lines and message.
fn split_message(text: &[u8]) -> (&[u8], &[u8]) {
    let mut at = 0;
    while let Some(len) = memchr::memchr(b'\n', &text[at..]) {
        if len == 0 {
            return (&text[..at], &text[at + 1..]);
        }
        at += len + 1;
    }
    (text, b"")
}

/// The value of the first header line that starts with `name`, which includes the space.
fn header<'a>(headers: &'a [u8], name: &str) -> Option<&'a [u8]> {
    bstr::ByteSlice::lines_with_terminator(headers)
        .map(|line| line.strip_suffix(b"\n").unwrap_or(line))
        .find_map(|line| line.strip_prefix(name.as_bytes()))
}
