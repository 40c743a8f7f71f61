//! Groups changes into the hunks of a unified diff.

use std::ops::Range;

use bstr::ByteSlice;

use super::lines::Change;

/// What a line of a hunk is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Context,
    Removed,
    Added,
}

/// Changes that lie close together, with the lines around them.
pub struct Hunk<'a> {
    pub old: Range<usize>,
    pub new: Range<usize>,
    /// The nearest line above that looks like the start of a definition.
    pub heading: &'a [u8],
    pub lines: Vec<(Sign, &'a [u8])>,
}

impl Hunk<'_> {
    /// `@@ -1,3 +1,4 @@`.
    pub fn header(&self) -> String {
        let side = |range: &Range<usize>| match range.len() {
            1 => first_line(range).to_string(),
            len => format!("{},{len}", first_line(range)),
        };
        format!("@@ -{} +{} @@", side(&self.old), side(&self.new))
    }
}

/// The line number that a hunk's header gives for `range`: for an empty one, the line before.
pub fn first_line(range: &Range<usize>) -> usize {
    range.start + usize::from(!range.is_empty())
}

pub fn hunks<'a>(
    old: &[&'a [u8]],
    new: &[&'a [u8]],
    changes: &[Change],
    context: usize,
) -> Vec<Hunk<'a>> {
    let (mut heading, mut searched) = (&b""[..], 0);
    let close = |a: &Change, b: &Change| b.old.start - a.old.end <= context.saturating_mul(2);
    let hunk = |group: &[Change]| {
        let (first, last) = (&group[0], &group[group.len() - 1]);
        let (before, after) = (
            context.min(first.old.start),
            context.min(old.len() - last.old.end),
        );
        let (start, mut at) = (first.old.start - before, first.new.start - before);
        let mut lines = Vec::new();
        let mut add = |sign, part: &[&'a [u8]]| lines.extend(part.iter().map(|&line| (sign, line)));
        for change in group {
            add(Sign::Context, &new[at..change.new.start]);
            add(Sign::Removed, &old[change.old.clone()]);
            add(Sign::Added, &new[change.new.clone()]);
            at = change.new.end;
        }
        add(Sign::Context, &new[at..at + after]);
        if let Some(line) = old[std::mem::replace(&mut searched, start)..start]
            .iter()
            .rev()
            .find(|line| starts_definition(line))
        {
            heading = as_heading(line);
        }
        Hunk {
            old: start..last.old.end + after,
            new: first.new.start - before..at + after,
            heading,
            lines,
        }
    };
    changes.chunk_by(close).map(hunk).collect()
}

/// Whether a line is fit to head a hunk.
pub fn starts_definition(line: &[u8]) -> bool {
    line.first()
        .is_some_and(|&c| c.is_ascii_alphabetic() || c == b'_' || c == b'$')
}

/// At most eighty bytes, ending before anything that is not UTF-8.
fn as_heading(line: &[u8]) -> &[u8] {
    let line = line[..line.len().min(80)].trim_ascii_end();
    line.to_str()
        .map_or_else(|error| &line[..error.valid_up_to()], str::as_bytes)
}
