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
    /// A name or id, perhaps with `@{n}`, then steps from it, then perhaps `:path`.
    Named {
        /// Empty only before `@{n}`.
        name: &'a [u8],
        /// The n of `@{n}`.
        earlier: Option<i64>,
        steps: Vec<Step>,
        path: Option<&'a [u8]>,
    },
}

/// A suffix that leads from one object to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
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
        let steps_start = before_path.find_byteset("^~").unwrap_or(before_path.len());
        let (start, mut suffixes) = before_path.split_at(steps_start);
        let (name, earlier) = match start.split_once_str("@{") {
            Some((name, rest)) => {
                let count = number(rest.strip_suffix(b"}")?)?;
                (name, Some(count))
            }
            None if start.is_empty() => return None,
            None => (start, None),
        };
        let mut steps = Vec::new();
        while !suffixes.is_empty() {
            steps.push(take_step(&mut suffixes)?);
        }
        Some(Self::Named {
            name,
            earlier,
            steps,
            path,
        })
    }
}

/// Takes one step from the front of `text`.
fn take_step(text: &mut &[u8]) -> Option<Step> {
    if let Some(after_brace) = text.strip_prefix(b"^{") {
        let (word, rest) = after_brace.cut(b'}')?;
        *text = rest;
        return match word {
            b"" => Some(Step::Peel(None)),
            b"object" => Some(Step::Exists),
            _ => Some(Step::Peel(Some(Kind::parse(word)?))),
        };
    }
    match text.split_off_first()? {
        b'^' => Some(Step::Parent(take_count(text)?)),
        b'~' => Some(Step::Ancestor(take_count(text)?)),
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

/// Splits `a..b` or `a...b` into its ends, which default to HEAD, and whether it has three dots.
pub fn split_range(text: &[u8]) -> Option<(&[u8], &[u8], bool)> {
    let (left, after_dots) = text.split_once_str("..")?;
    // Dots that stand alone or after a colon belong to a path.
    if text == b".." || left.contains(&b':') {
        return None;
    }
    let is_symmetric = after_dots.starts_with(b".");
    let right = after_dots.strip_prefix(b".").unwrap_or(after_dots);
    Some((or_head(left), or_head(right), is_symmetric))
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
    if let Some((left, ..)) = split_range(text) {
        return Some(left);
    }
    match text {
        [b'^', revision @ ..] | [revision @ .., b'^', b'!' | b'@'] => Some(revision),
        _ => None,
    }
}
