//! Groups changes into the hunks of a unified diff. Changes whose context would touch or overlap
//! share a hunk, so no line is shown twice.

use std::ops::Range;

use bstr::ByteSlice;

use super::lines::LineChange;

const MOST_HEADING_BYTES: usize = 80;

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

impl<'a> Hunk<'a> {
    /// `changes`, of which there is at least one, with up to `context` lines at each end. It has no
    /// heading yet.
    fn around(changes: &[LineChange], old: &[&'a [u8]], new: &[&'a [u8]], context: usize) -> Self {
        let first = &changes[0];
        let last = &changes[changes.len() - 1];
        let before = context.min(first.old.start);
        let after = context.min(old.len() - last.old.end);
        let mut hunk = Self {
            old: first.old.start - before..last.old.end + after,
            new: first.new.start - before..last.new.end + after,
            heading: b"",
            lines: Vec::new(),
        };
        let mut shown_to = hunk.new.start;
        for change in changes {
            hunk.append(Sign::Context, &new[shown_to..change.new.start]);
            hunk.append(Sign::Removed, &old[change.old.clone()]);
            hunk.append(Sign::Added, &new[change.new.clone()]);
            shown_to = change.new.end;
        }
        hunk.append(Sign::Context, &new[shown_to..hunk.new.end]);
        hunk
    }

    fn append(&mut self, sign: Sign, lines: &[&'a [u8]]) {
        self.lines.extend(lines.iter().map(|&line| (sign, line)));
    }

    /// `@@ -1,3 +1,4 @@`.
    pub fn header(&self) -> String {
        let old = range_in_header(&self.old);
        let new = range_in_header(&self.new);
        format!("@@ -{old} +{new} @@")
    }
}

/// The first line and the length, which is left out if it is 1.
fn range_in_header(range: &Range<usize>) -> String {
    match range.len() {
        1 => first_line(range).to_string(),
        len => format!("{},{len}", first_line(range)),
    }
}

/// The line number that a hunk's header gives for `range`: for an empty one, the line before.
pub fn first_line(range: &Range<usize>) -> usize {
    if range.is_empty() {
        range.start
    } else {
        range.start + 1
    }
}

/// The hunks for the `changes` from the lines `old` to `new`, with `context` lines around each.
pub fn hunks<'a>(
    old: &[&'a [u8]],
    new: &[&'a [u8]],
    changes: &[LineChange],
    context: usize,
) -> Vec<Hunk<'a>> {
    let widest_gap = context.saturating_mul(2);
    let mut hunks = Vec::new();
    // Each line is searched once: a hunk with no definition since the last one keeps its heading.
    let mut heading: &[u8] = b"";
    let mut searched_to = 0;
    for group in changes.chunk_by(|above, below| below.old.start - above.old.end <= widest_gap) {
        let hunk = Hunk::around(group, old, new, context);
        if let Some(line) = last_definition(&old[searched_to..hunk.old.start]) {
            heading = as_heading(line);
        }
        searched_to = hunk.old.start;
        hunks.push(Hunk { heading, ..hunk });
    }
    hunks
}

/// The last of `lines` that is fit to head a hunk.
pub fn last_definition<'a>(lines: &[&'a [u8]]) -> Option<&'a [u8]> {
    lines.iter().copied().rfind(|line| starts_definition(line))
}

fn starts_definition(line: &[u8]) -> bool {
    matches!(line.first(), Some(b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$'))
}

/// The start of `line`, ending before anything that is not UTF-8.
fn as_heading(line: &[u8]) -> &[u8] {
    let start = line[..line.len().min(MOST_HEADING_BYTES)].trim_ascii_end();
    match start.to_str() {
        Ok(_) => start,
        Err(error) => &start[..error.valid_up_to()],
    }
}
