//! Commits: links, an author, a committer where that differs, other headers and a message.

use std::borrow::Cow;
use std::ops::Range;

use bstr::ByteSlice;
use bytes::Bytes;

use super::signature::Signature;
use super::{ObjectId, VERBATIM, header, put_header, put_link, split_message, take_link};
use crate::base::error::{Result, error};

/// A parsed commit. Only the links must be well formed; the rest is read as far as it goes.
#[derive(Clone, Debug)]
pub struct Commit {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
    /// The committer's time, by which history is ordered.
    pub time: i64,
    body: Bytes,
    headers: Range<usize>,
    message_start: usize,
}

/// Splits a body into its tree, its parents and the rest.
pub fn split_links(mut body: &[u8]) -> Result<(ObjectId, Vec<ObjectId>, &[u8])> {
    let tree = take_link(&mut body, "tree")
        .ok_or_else(|| error!(Damaged, "a commit does not start with its tree"))?;
    let parents = std::iter::from_fn(|| take_link(&mut body, "parent")).collect();
    Ok((tree, parents, body))
}

/// The lines that start a commit.
pub fn links(tree: ObjectId, parents: &[ObjectId]) -> Vec<u8> {
    let mut body = Vec::with_capacity(320);
    put_link(&mut body, "tree", tree);
    parents
        .iter()
        .for_each(|&parent| put_link(&mut body, "parent", parent));
    body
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

impl Commit {
    pub fn parse(body: Bytes) -> Result<Self> {
        let (tree, parents, rest) = split_links(&body)?;
        let rest = rest.strip_prefix(VERBATIM).unwrap_or(rest);
        let (headers, message) = split_message(rest);
        let start = body.len() - rest.len();
        let (headers, message_start) = (start..start + headers.len(), body.len() - message.len());
        let mut commit = Self {
            tree,
            parents,
            time: 0,
            body,
            headers,
            message_start,
        };
        commit.time = commit.committer().time.seconds;
        Ok(commit)
    }

    /// The value of a header; `name` includes the space after it.
    pub fn header(&self, name: &str) -> Option<&[u8]> {
        header(&self.body[self.headers.clone()], name)
    }

    pub fn author_line(&self) -> &[u8] {
        self.header("author ").unwrap_or_default()
    }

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

    /// Converts text of a commit that declares itself Latin-1 to UTF-8.
    pub fn recode<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        let latin = |name: &[u8]| {
            let known = ["iso-8859-1", "iso8859-1", "latin1", "latin-1"];
            known
                .iter()
                .any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
        };
        if text.is_ascii() || !self.header("encoding ").is_some_and(latin) {
            return text.into();
        }
        text.iter()
            .copied()
            .map(char::from)
            .collect::<String>()
            .into_bytes()
            .into()
    }

    pub fn subject(&self) -> Vec<u8> {
        split_subject(&self.message()).0
    }
}

/// A message's first paragraph joined into one line, and the body that follows it.
pub fn split_subject(message: &[u8]) -> (Vec<u8>, &[u8]) {
    let (mut subject, mut rest, mut ended) = (Vec::new(), message, false);
    for line in message.lines_with_terminator() {
        let text = line.trim_ascii_end();
        if text.is_empty() {
            ended = !subject.is_empty();
        } else if ended {
            break;
        } else {
            subject.extend((!subject.is_empty()).then_some(b' '));
            subject.extend_from_slice(text);
        }
        rest = &rest[line.len()..];
    }
    (subject, rest)
}

/// Tidies a message as git does: no trailing spaces, no runs of blank lines, one final line end.
pub fn tidy_message(message: &[u8], strip_comments: bool) -> Vec<u8> {
    let (mut tidy, mut gap) = (Vec::new(), false);
    for line in message
        .lines()
        .filter(|line| !(strip_comments && line.starts_with(b"#")))
    {
        let line = line.trim_ascii_end();
        if !line.is_empty() {
            tidy.extend((gap && !tidy.is_empty()).then_some(b'\n'));
            tidy.extend_from_slice(line);
            tidy.push(b'\n');
        }
        gap = line.is_empty();
    }
    tidy
}

#[cfg(test)]
mod tests {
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

    #[test]
    fn the_subject_is_the_first_paragraph() {
        assert_eq!(
            split_subject(b"\na \nb\n\n\nc\n"),
            (b"a b".to_vec(), &b"c\n"[..])
        );
        assert_eq!(tidy_message(b"\n\na \n\n\n# x\nb", true), b"a\n\nb\n");
    }
}
