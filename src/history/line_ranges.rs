//! The lines that `blame -L` names: by number, by count or by pattern.

use std::num::NonZeroUsize;
use std::ops::Range;

use regex::bytes::Regex;

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::diff::lines;
use crate::history::commit_filter::{Dialect, PatternSyntax};

/// `START,END`. Either may be left out.
#[derive(Clone)]
pub struct LineRange {
    start: Option<Place>,
    end: Option<Place>,
}

#[derive(Clone)]
enum Place {
    /// From 1.
    Number(NonZeroUsize),
    /// The next line that matches.
    Match(Regex),
    /// So many lines from the start on.
    Forward(NonZeroUsize),
    /// So many lines up to the start.
    Back(NonZeroUsize),
}

impl LineRange {
    pub fn parse(text: &str) -> Option<Self> {
        let (start, rest) = take_place(text)?;
        let (end, rest) = if rest.is_empty() {
            (None, rest)
        } else {
            take_place(rest.strip_prefix(',')?)?
        };
        let starts_with_count = matches!(start, Some(Place::Forward(_) | Place::Back(_)));
        (rest.is_empty() && !starts_with_count).then_some(Self { start, end })
    }

    /// The lines meant, numbered from 0. A pattern for the start is sought `from` that line on.
    fn resolve(&self, lines: &[&[u8]], from: usize) -> Result<Range<usize>> {
        let first = match &self.start {
            Some(Place::Number(number)) => number.get() - 1,
            Some(Place::Match(pattern)) => next_match(pattern, lines, from)?,
            _ => 0,
        };
        let last = match &self.end {
            None => usize::MAX,
            Some(Place::Number(number)) => number.get() - 1,
            Some(Place::Match(pattern)) => next_match(pattern, lines, first + 1)?,
            Some(Place::Forward(count)) => first.saturating_add(count.get() - 1),
            Some(Place::Back(count)) => first.saturating_sub(count.get() - 1),
        };
        Ok(first.min(last)..first.max(last).saturating_add(1))
    }
}

/// The lines of `text` that each of `ranges` means. Each is sought after the one before.
pub fn resolve_all(ranges: &[LineRange], text: &[u8]) -> Result<Vec<Range<usize>>> {
    let lines = lines::split(text);
    let mut resolved: Vec<Range<usize>> = Vec::new();
    for range in ranges {
        resolved.push(range.resolve(&lines, resolved.last().map_or(0, |before| before.end))?);
    }
    Ok(resolved)
}

/// Reads one end from the front of `text`, and gives what follows it.
fn take_place(text: &str) -> Option<(Option<Place>, &str)> {
    if let Some(opened) = text.strip_prefix('/') {
        let (end, _) = opened
            .match_indices('/')
            .find(|&(at, _)| !opened[..at].ends_with('\\'))?;
        let syntax = PatternSyntax {
            dialect: Dialect::Basic,
            ignore_case: false,
        };
        let pattern = syntax.compile(&opened.as_bytes()[..end]).ok()?;
        return Some((Some(Place::Match(pattern)), &opened[end + 1..]));
    }
    let (word, rest) = text.split_at(text.find(',').unwrap_or(text.len()));
    let place = match word.split_at_checked(1) {
        None if word.is_empty() => return Some((None, rest)),
        Some(("+", count)) => Place::Forward(count.parse().ok()?),
        Some(("-", count)) => Place::Back(count.parse().ok()?),
        _ => Place::Number(word.parse().ok()?),
    };
    Some((Some(place), rest))
}

fn next_match(pattern: &Regex, lines: &[&[u8]], from: usize) -> Result<usize> {
    let matches =
        |&at: &usize| pattern.is_match(lines[at].strip_suffix(b"\n").unwrap_or(lines[at]));
    (from..lines.len()).find(matches).ok_or_else(|| {
        error!(
            NotFound,
            "no further line matches {}",
            shown(pattern.as_str())
        )
    })
}
