//! Annotated tags.

use bstr::ByteSlice;
use bytes::Bytes;

use super::{Kind, ObjectId, VERBATIM, header, put_header, put_link, split_message, take_link};
use crate::base::error::{Result, error};
use crate::base::text::Cut;

/// A parsed tag. Only its target must be well formed.
#[derive(Clone, Debug)]
pub struct Tag {
    pub object: ObjectId,
    pub kind: Kind,
    rest: Bytes,
}

/// Splits a body into its target, the target's kind and the rest.
pub fn split_links(mut body: &[u8]) -> Result<(ObjectId, Kind, &[u8])> {
    let mut parse = || {
        let object = take_link(&mut body, "object")?;
        let (kind, rest) = body.strip_prefix(b"type ")?.cut(b'\n')?;
        Some((object, Kind::parse(kind)?, rest))
    };
    parse().ok_or_else(|| error!(Damaged, "a tag does not start with its object and type"))
}

/// The lines that start a tag.
pub fn links(object: ObjectId, kind: Kind) -> Vec<u8> {
    let mut body = Vec::new();
    put_link(&mut body, "object", object);
    put_header(&mut body, "type", kind.name().as_bytes());
    body
}

/// Turns `name <email> time` into a tag's `name\0email\0time`.
pub fn tagger_from_git(line: &[u8]) -> Option<Vec<u8>> {
    let (name, rest) = line.split_once_str(" <")?;
    let (email, time) = rest.split_once_str("> ")?;
    Some([name, email, time].join(&0))
}

/// The inverse of [`tagger_from_git`].
pub fn tagger_to_git(line: &[u8]) -> Option<Vec<u8>> {
    let (name, rest) = line.cut(b'\0')?;
    let (email, time) = rest.cut(b'\0')?;
    Some([name, b" <", email, b"> ", time].concat())
}

/// The body of a new tag. `tagger` is a signature line.
pub fn serialize(target: (Kind, ObjectId), name: &[u8], tagger: &[u8], message: &[u8]) -> Vec<u8> {
    let mut body = links(target.1, target.0);
    put_header(&mut body, "tag", name);
    put_header(
        &mut body,
        "tagger",
        &tagger_from_git(tagger).unwrap_or_default(),
    );
    body.push(b'\n');
    body.extend_from_slice(message);
    body
}

impl Tag {
    pub fn parse(body: Bytes) -> Result<Self> {
        let (object, kind, rest) = split_links(&body)?;
        let rest = body.slice_ref(rest.strip_prefix(VERBATIM).unwrap_or(rest));
        Ok(Self { object, kind, rest })
    }

    pub fn name(&self) -> &[u8] {
        header(split_message(&self.rest).0, "tag ").unwrap_or_default()
    }

    /// The tagger as a signature line.
    pub fn tagger_line(&self) -> Option<Vec<u8>> {
        let line = header(split_message(&self.rest).0, "tagger ")?;
        Some(tagger_to_git(line).unwrap_or_else(|| line.to_vec()))
    }

    pub fn message(&self) -> &[u8] {
        split_message(&self.rest).1
    }
}
