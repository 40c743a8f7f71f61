//! Annotated tags: a target and its kind, the tag's name, a tagger and a message.
//!
//! The tagger is stored as `name\0email\0time`, and is a signature line everywhere else.

use bstr::ByteSlice;
use bytes::Bytes;

use super::headers::{Sections, VERBATIM, find_header, put_header, put_link, take_link};
use super::id::ObjectId;
use super::kind::Kind;
use crate::base::error::{Error, Result, error};
use crate::base::text::Cut;

/// A parsed tag. Only its target must be well formed.
#[derive(Clone, Debug)]
pub struct Tag {
    /// The target.
    pub object: ObjectId,
    /// The target's kind.
    pub kind: Kind,
    after_links: Bytes,
}

impl Tag {
    pub fn parse(body: Bytes) -> Result<Self> {
        let SplitTag { object, kind, rest } = split_links(&body)?;
        let rest = rest.strip_prefix(VERBATIM).unwrap_or(rest);
        Ok(Self {
            object,
            kind,
            after_links: body.slice_ref(rest),
        })
    }

    /// The name that the tag was made with, or nothing if it does not say.
    pub fn name(&self) -> &[u8] {
        self.header("tag ").unwrap_or_default()
    }

    /// The tagger as a signature line.
    pub fn tagger_line(&self) -> Option<Vec<u8>> {
        let stored = self.header("tagger ")?;
        // A verbatim tag has it in git's form already.
        Some(tagger_to_git(stored).unwrap_or_else(|| stored.to_vec()))
    }

    pub fn message(&self) -> &[u8] {
        Sections::of(&self.after_links).message
    }

    /// The value of a header; `name` includes the space after it.
    fn header(&self, name: &str) -> Option<&[u8]> {
        find_header(Sections::of(&self.after_links).headers, name)
    }
}

/// A tag's body, with only its target parsed.
pub struct SplitTag<'a> {
    pub object: ObjectId,
    pub kind: Kind,
    /// The other headers and the message.
    pub rest: &'a [u8],
}

/// Reads the target that starts a tag's body.
pub fn split_links(mut body: &[u8]) -> Result<SplitTag<'_>> {
    let object = take_link(&mut body, "object").ok_or_else(malformed_links)?;
    let kind = take_kind(&mut body).ok_or_else(malformed_links)?;
    Ok(SplitTag {
        object,
        kind,
        rest: body,
    })
}

/// Takes a `type <kind>` line from the front of `text`.
fn take_kind(text: &mut &[u8]) -> Option<Kind> {
    let (name, rest) = text.strip_prefix(b"type ")?.cut(b'\n')?;
    *text = rest;
    Kind::parse(name)
}

fn malformed_links() -> Error {
    error!(Damaged, "a tag does not start with its object and type")
}

/// The lines that start a tag.
pub fn links(object: ObjectId, kind: Kind) -> Vec<u8> {
    let mut body = Vec::new();
    put_link(&mut body, "object", object);
    put_header(&mut body, "type", kind.name().as_bytes());
    body
}

/// What a new tag is made of.
pub struct TagFields<'a> {
    /// The target.
    pub object: ObjectId,
    /// The target's kind.
    pub kind: Kind,
    pub name: &'a [u8],
    /// A signature line.
    pub tagger: &'a [u8],
    pub message: &'a [u8],
}

impl TagFields<'_> {
    /// The tag's body.
    pub fn serialize(&self) -> Vec<u8> {
        let stored_tagger = tagger_from_git(self.tagger).unwrap_or_default();
        let mut body = links(self.object, self.kind);
        put_header(&mut body, "tag", self.name);
        put_header(&mut body, "tagger", &stored_tagger);
        body.push(b'\n');
        body.extend_from_slice(self.message);
        body
    }
}

/// Turns `name <email> time` into a tag's `name\0email\0time`.
pub fn tagger_from_git(line: &[u8]) -> Option<Vec<u8>> {
    let (name, rest) = line.split_once_str(" <")?;
    let (email, time) = rest.split_once_str("> ")?;
    Some([name, email, time].join(&b'\0'))
}

/// The inverse of [`tagger_from_git`].
pub fn tagger_to_git(line: &[u8]) -> Option<Vec<u8>> {
    let (name, rest) = line.cut(b'\0')?;
    let (email, time) = rest.cut(b'\0')?;
    Some([name, b" <", email, b"> ", time].concat())
}
