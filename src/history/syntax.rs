//! The syntax of revisions and ranges, apart from what they mean in a repository. A parser here
//! gives `None` for text that is not well formed.

use bstr::ByteSlice;

use crate::base::text::{Cut, number};
use crate::object::Kind;

/// A way to name one object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Revision<'a> {
    /// `:path` or `:2:path`.
    Staged { stage: usize, path: &'a [u8] },
    /// `:/pattern`: the newest commit whose message matches.
    Search(&'a [u8]),
    /// A name or id, perhaps with `@{n}`, then suffixes, then perhaps `:path`.
    Named {
        /// With its `@{upstream}`, if it has one. Empty only before `@{n}`.
        name: &'a [u8],
        /// The n of `@{n}`.
        earlier: Option<i64>,
        suffixes: Vec<RevisionSuffix>,
        path: Option<&'a [u8]>,
    },
}

/// A suffix that leads from one object to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RevisionSuffix {
    /// `^n`. The commit itself for 0.
    Parent(usize),
    /// `~n`.
    Ancestor(usize),
    /// `^{kind}`, or `^{}` for whatever the tags lead to.
    Peel(Option<Kind>),
    /// `^{object}`.
    Exists,
}

impl<'a> Revision<'a> {
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        match text {
            [b':', b'/', pattern @ ..] if !pattern.is_empty() => Some(Self::Search(pattern)),
            [b':', digit @ b'0'..=b'3', b':', path @ ..] => {
                let stage = usize::from(digit - b'0');
                Some(Self::Staged { stage, path })
            }
            [b':', path @ ..] => Some(Self::Staged { stage: 0, path }),
            _ => Self::parse_named(text),
        }
    }

    /// Parses a revision that does not start with a colon.
    fn parse_named(text: &'a [u8]) -> Option<Self> {
        let (before_path, path) = match text.cut(b':') {
            Some((before_path, path)) => (before_path, Some(path)),
            None => (text, None),
        };
        let suffixes_start = before_path.find_byteset("^~").unwrap_or(before_path.len());
        let (start, mut unparsed) = before_path.split_at(suffixes_start);
        let (name, earlier) = match start.rsplit_once_str("@{") {
            Some(_) if before_upstream_mark(start).is_some() => (start, None),
            Some((name, rest)) => {
                let count = number(rest.strip_suffix(b"}")?)?;
                (name, Some(count))
            }
            None if start.is_empty() => return None,
            None => (start, None),
        };
        let mut suffixes = Vec::new();
        while !unparsed.is_empty() {
            suffixes.push(take_suffix(&mut unparsed)?);
        }
        Some(Self::Named {
            name,
            earlier,
            suffixes,
            path,
        })
    }
}

/// What stands before a final `@{upstream}` or `@{u}`, in either letter case.
pub fn before_upstream_mark(name: &[u8]) -> Option<&[u8]> {
    let (branch, word) = name.strip_suffix(b"}")?.rsplit_once_str("@{")?;
    let is_mark = word.eq_ignore_ascii_case(b"u") || word.eq_ignore_ascii_case(b"upstream");
    is_mark.then_some(branch)
}

/// Takes one suffix from the front of `text`.
fn take_suffix(text: &mut &[u8]) -> Option<RevisionSuffix> {
    if let Some(after_brace) = text.strip_prefix(b"^{") {
        let (word, rest) = after_brace.cut(b'}')?;
        *text = rest;
        return match word {
            b"" => Some(RevisionSuffix::Peel(None)),
            b"object" => Some(RevisionSuffix::Exists),
            _ => Some(RevisionSuffix::Peel(Some(Kind::parse(word)?))),
        };
    }
    match text.split_off_first()? {
        b'^' => Some(RevisionSuffix::Parent(take_count(text)?)),
        b'~' => Some(RevisionSuffix::Ancestor(take_count(text)?)),
        _ => None,
    }
}

/// Takes the digits at the front of `text`. No digits count as 1.
fn take_count(text: &mut &[u8]) -> Option<usize> {
    let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if len == 0 {
        return Some(1);
    }
    let (digits, rest) = text.split_at(len);
    *text = rest;
    number(digits)
}

/// `left..right` or `left...right`. An end that was left out is HEAD.
pub struct RangeEnds<'a> {
    pub left: &'a [u8],
    pub right: &'a [u8],
    pub dots: Dots,
}

/// What stands between the ends of a range.
#[derive(Clone, Copy)]
pub enum Dots {
    /// `..`: from the left end to the right.
    Two,
    /// `...`: from where the two ends forked.
    Three,
}

/// The ends of `text`, if it is a range.
pub fn split_range(text: &[u8]) -> Option<RangeEnds<'_>> {
    let (left, after_dots) = text.split_once_str("..")?;
    // Dots that stand alone or after a colon belong to a path.
    if text == b".." || left.contains(&b':') {
        return None;
    }
    let dots = if after_dots.starts_with(b".") {
        Dots::Three
    } else {
        Dots::Two
    };
    let right = after_dots.strip_prefix(b".").unwrap_or(after_dots);
    Some(RangeEnds {
        left: or_head(left),
        right: or_head(right),
        dots,
    })
}

fn or_head(range_end: &[u8]) -> &[u8] {
    if range_end.is_empty() {
        b"HEAD"
    } else {
        range_end
    }
}

/// The first revision in `text`, if it names a set of commits and not one object.
pub fn range_start(text: &[u8]) -> Option<&[u8]> {
    if let Some(ends) = split_range(text) {
        return Some(ends.left);
    }
    match text {
        [b'^', revision @ ..] | [revision @ .., b'^', b'!' | b'@'] => Some(revision),
        _ => None,
    }
}
