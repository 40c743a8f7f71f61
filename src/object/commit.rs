//! Commits: links, an author, a committer where that differs, other headers and a message.

use std::borrow::Cow;
use std::ops::Range;

use bytes::Bytes;

use super::headers::{Sections, VERBATIM, find_header, put_header, put_link, take_link};
use super::id::ObjectId;
use super::message::split_subject;
use super::signature::Signature;
use crate::base::error::{Result, error};

/// Room for most commits, so that a body is allocated once.
const USUAL_BODY_BYTES: usize = 320;
/// What an `encoding` header may call Latin-1.
const LATIN_1_NAMES: [&[u8]; 4] = [b"iso-8859-1", b"iso8859-1", b"latin1", b"latin-1"];

/// A parsed commit. Only the links must be well formed; the rest is read as far as it goes.
#[derive(Clone, Debug)]
pub struct Commit {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
    /// The committer's time, by which history is ordered.
    pub time: i64,
    body: Bytes,
    /// Where in `body` the header lines after the links are.
    headers: Range<usize>,
    message_start: usize,
}

impl Commit {
    pub fn parse(body: Bytes) -> Result<Self> {
        let SplitCommit {
            tree,
            parents,
            rest,
        } = split_links(&body)?;
        let rest = rest.strip_prefix(VERBATIM).unwrap_or(rest);
        let sections = Sections::of(rest);
        let headers_start = body.len() - rest.len();
        let mut commit = Self {
            tree,
            parents,
            time: 0,
            headers: headers_start..headers_start + sections.headers.len(),
            message_start: body.len() - sections.message.len(),
            body,
        };
        commit.time = commit.committer().time.seconds;
        Ok(commit)
    }

    /// The value of a header; `name` includes the space after it.
    pub fn header(&self, name: &str) -> Option<&[u8]> {
        find_header(&self.body[self.headers.clone()], name)
    }

    /// The author's signature as stored, or nothing if there is none.
    pub fn author_line(&self) -> &[u8] {
        self.header("author ").unwrap_or_default()
    }

    /// The committer's signature as stored. A commit that names none was committed by its author.
    pub fn committer_line(&self) -> &[u8] {
        self.header("committer ")
            .unwrap_or_else(|| self.author_line())
    }

    pub fn author(&self) -> Signature<'_> {
        Signature::parse(self.author_line())
    }

    pub fn committer(&self) -> Signature<'_> {
        Signature::parse(self.committer_line())
    }

    /// The message as stored.
    pub fn raw_message(&self) -> &[u8] {
        &self.body[self.message_start..]
    }

    /// The message for display.
    pub fn message(&self) -> Cow<'_, [u8]> {
        self.recode(self.raw_message())
    }

    /// The message's first paragraph, as one line for display.
    pub fn subject(&self) -> Vec<u8> {
        split_subject(&self.message()).subject
    }

    /// Converts text of a commit that declares itself Latin-1 to UTF-8.
    pub fn recode<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        if text.is_ascii() || !self.is_latin_1() {
            return Cow::Borrowed(text);
        }
        // Each Latin-1 byte is the code point of the same number.
        let converted: String = text.iter().copied().map(char::from).collect();
        Cow::Owned(converted.into_bytes())
    }

    fn is_latin_1(&self) -> bool {
        let Some(encoding) = self.header("encoding ") else {
            return false;
        };
        LATIN_1_NAMES
            .iter()
            .any(|name| encoding.eq_ignore_ascii_case(name))
    }
}

/// The parts of a commit that is about to be made. The people are whole signature lines.
pub struct NewCommit<'a> {
    pub tree: ObjectId,
    pub parents: &'a [ObjectId],
    pub author: &'a [u8],
    pub committer: &'a [u8],
    pub message: &'a [u8],
}

impl NewCommit<'_> {
    /// The body to store.
    pub fn serialize(&self) -> Vec<u8> {
        let mut body = links(self.tree, self.parents);
        put_header(&mut body, "author", self.author);
        if self.committer != self.author {
            put_header(&mut body, "committer", self.committer);
        }
        body.push(b'\n');
        body.extend_from_slice(self.message);
        body
    }
}

/// A commit's body, with only its links parsed.
pub struct SplitCommit<'a> {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
    /// The other headers and the message.
    pub rest: &'a [u8],
}

/// Reads the links that start a commit's body.
pub fn split_links(mut body: &[u8]) -> Result<SplitCommit<'_>> {
    let Some(tree) = take_link(&mut body, "tree") else {
        return Err(error!(Damaged, "a commit does not start with its tree"));
    };
    let mut parents = Vec::new();
    while let Some(parent) = take_link(&mut body, "parent") {
        parents.push(parent);
    }
    Ok(SplitCommit {
        tree,
        parents,
        rest: body,
    })
}

/// The lines that start a commit.
pub fn links(tree: ObjectId, parents: &[ObjectId]) -> Vec<u8> {
    let mut body = Vec::with_capacity(USUAL_BODY_BYTES);
    put_link(&mut body, "tree", tree);
    for &parent in parents {
        put_link(&mut body, "parent", parent);
    }
    body
}

#[cfg(test)]
mod tests {
    use bstr::ByteSlice;

    use super::*;

    #[test]
    fn the_committer_is_written_only_when_it_differs() {
        let author = b"A <a@example.org> 5 +0000";
        let new = |committer| {
            let tree = ObjectId::EMPTY_TREE;
            NewCommit {
                tree,
                parents: &[],
                author,
                committer,
                message: b"m\n",
            }
            .serialize()
        };
        assert!(!new(author).contains_str("committer"));
        assert_eq!(Commit::parse(new(author).into()).unwrap().time, 5);
        assert_eq!(
            Commit::parse(new(b"C <c@example.org> 9 +0000").into())
                .unwrap()
                .time,
            9
        );
    }
}
