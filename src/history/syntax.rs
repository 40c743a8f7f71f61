//! The syntax of one revision, apart from what it means in a repository.

use bstr::ByteSlice;

use crate::base::text::{Cut, number};
use crate::object::Kind;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Revision<'a> {
    /// `:path` or `:2:path`.
    Staged { stage: usize, path: &'a [u8] },
    /// `:/pattern`: the newest commit whose message matches.
    Search(&'a [u8]),
    /// A name or id, perhaps with `@{n}`, then steps from it, then perhaps `:path`.
    Named {
        name: &'a [u8],
        earlier: Option<i64>,
        steps: Vec<Step>,
        path: Option<&'a [u8]>,
    },
}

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
            [b':', b'/', pattern @ ..] if !pattern.is_empty() => {
                return Some(Self::Search(pattern));
            }
            [b':', stage @ b'0'..=b'3', b':', path @ ..] => {
                return Some(Self::Staged {
                    stage: usize::from(stage - b'0'),
                    path,
                });
            }
            [b':', path @ ..] => return Some(Self::Staged { stage: 0, path }),
            _ => {}
        }
        let (text, path) = text
            .cut(b':')
            .map_or((text, None), |(text, path)| (text, Some(path)));
        let (name, mut rest) = text.split_at(text.find_byteset("^~").unwrap_or(text.len()));
        let (name, earlier) = match name.split_once_str("@{") {
            Some((name, count)) => (name, Some(number(count.strip_suffix(b"}")?)?)),
            None if name.is_empty() => return None,
            None => (name, None),
        };
        let mut steps = Vec::new();
        while let Some((&sign, after)) = rest.split_first() {
            if let Some(inner) = rest.strip_prefix(b"^{") {
                let (kind, after) = inner.cut(b'}')?;
                steps.push(match kind {
                    b"" => Step::Peel(None),
                    b"object" => Step::Exists,
                    _ => Step::Peel(Some(Kind::parse(kind)?)),
                });
                rest = after;
                continue;
            }
            let (digits, after) = after.split_at(
                after
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit())
                    .count(),
            );
            let count = if digits.is_empty() {
                1
            } else {
                number(digits)?
            };
            steps.push(match sign {
                b'^' => Step::Parent(count),
                b'~' => Step::Ancestor(count),
                _ => return None,
            });
            rest = after;
        }
        Some(Self::Named {
            name,
            earlier,
            steps,
            path,
        })
    }
}

/// Splits `a..b` or `a...b` into its ends, which default to HEAD, and whether it has three dots.
pub fn split_range(text: &[u8]) -> Option<(&[u8], &[u8], bool)> {
    let (left, right) = text
        .split_once_str("..")
        .filter(|(left, _)| !left.contains(&b':') && text != b"..")?;
    let symmetric = right.starts_with(b".");
    let [left, right] = [left, &right[usize::from(symmetric)..]]
        .map(|end| if end.is_empty() { &b"HEAD"[..] } else { end });
    Some((left, right, symmetric))
}

/// The first revision in `text`, if it names a set of commits and not one object.
pub fn range_start(text: &[u8]) -> Option<&[u8]> {
    split_range(text)
        .map(|(left, ..)| left)
        .or(text.strip_prefix(b"^"))
        .or(text.strip_suffix(b"^!"))
        .or(text.strip_suffix(b"^@"))
}
