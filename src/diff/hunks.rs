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

/// A line of a hunk.
pub type SignedLine<'a> = (Sign, &'a [u8]);

/// Changes that lie close together, with the lines around them.
pub struct Hunk<'a, Lines = Vec<SignedLine<'a>>> {
    pub old: Range<usize>,
    pub new: Range<usize>,
    /// The nearest line above that looks like the start of a definition.
    pub heading: &'a [u8],
    pub lines: Lines,
}

impl<'a, Lines: Iterator<Item = SignedLine<'a>>> Hunk<'a, Lines> {
    /// The same hunk, with its lines held.
    pub fn collected(self) -> Hunk<'a> {
        Hunk {
            old: self.old,
            new: self.new,
            heading: self.heading,
            lines: self.lines.collect(),
        }
    }
}

impl<Lines> Hunk<'_, Lines> {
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
    let hunks = streamed(old, new, changes, context);
    hunks.map(Hunk::collected).collect()
}

/// Like [`hunks`], but neither the hunks nor their lines are held.
pub fn streamed<'a, 't>(
    old: &'t [&'a [u8]],
    new: &'t [&'a [u8]],
    changes: &[LineChange],
    context: usize,
) -> impl Iterator<Item = Hunk<'a, impl Iterator<Item = SignedLine<'a>>>> {
    let widest_gap = context.saturating_mul(2);
    let groups =
        changes.chunk_by(move |above, below| below.old.start - above.old.end <= widest_gap);
    // Each line is searched once: a hunk with no definition since the last one keeps its heading.
    let mut heading: &[u8] = b"";
    let mut searched_to = 0;
    groups.map(move |group| {
        let hunk = around(group, old, new, context);
        if let Some(line) = last_definition(&old[searched_to..hunk.old.start]) {
            heading = as_heading(line);
        }
        searched_to = hunk.old.start;
        Hunk { heading, ..hunk }
    })
}

/// `changes`, of which there is at least one, with up to `context` lines at each end. It has no
/// heading yet.
fn around<'a, 't>(
    changes: &[LineChange],
    old: &'t [&'a [u8]],
    new: &'t [&'a [u8]],
    context: usize,
) -> Hunk<'a, impl Iterator<Item = SignedLine<'a>>> {
    let first = &changes[0];
    let last = &changes[changes.len() - 1];
    let before = context.min(first.old.start);
    let after = context.min(old.len() - last.old.end);
    let mut runs = Vec::with_capacity(3 * changes.len() + 1);
    let mut shown_to = first.new.start - before;
    for change in changes {
        runs.push((Sign::Context, &new[shown_to..change.new.start]));
        runs.push((Sign::Removed, &old[change.old.clone()]));
        runs.push((Sign::Added, &new[change.new.clone()]));
        shown_to = change.new.end;
    }
    runs.push((Sign::Context, &new[shown_to..shown_to + after]));
    Hunk {
        old: first.old.start - before..last.old.end + after,
        new: first.new.start - before..last.new.end + after,
        heading: b"",
        lines: runs
            .into_iter()
            .flat_map(|(sign, lines)| lines.iter().map(move |&line| (sign, line))),
    }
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
