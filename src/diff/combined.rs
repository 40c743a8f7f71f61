//! Combined diffs: one text against several parents at once, as shown for merges and conflicts.
//! Places where the text simply follows one of its parents are left out.
//!
//! A set of parents is a mask, in which bit n stands for the nth parent.

use std::ops::Range;

use super::hunks::last_definition;
use super::lines::{self, DiffOptions};

/// A mask has room for this many parents, and for one bit that is never set.
const MOST_PARENTS: usize = 63;
const MOST_HEADING_BYTES: usize = 40;

/// A line, with a bit for each parent that it differs in.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// If set, the marked parents have the line and the text does not. Otherwise it is the reverse.
    pub is_lost: bool,
    pub parents: u64,
    pub line: &'a [u8],
}

/// Differences that lie close together, with the lines around them.
pub struct CombinedHunk<'a> {
    /// The lines of each parent, and last of the text.
    pub ranges: Vec<Range<usize>>,
    /// From the nearest line since the hunk before that looks like the start of a definition.
    pub heading: &'a [u8],
    pub rows: Vec<Row<'a>>,
}

/// The hunks of `text` against up to [`MOST_PARENTS`] `parents`, with `context` lines around each.
pub fn combine<'a>(
    parents: &[&'a [u8]],
    text: &'a [u8],
    options: DiffOptions,
    context: usize,
) -> Vec<CombinedHunk<'a>> {
    let comparison = Comparison::new(parents, text, options);
    let shown = comparison.places_to_show(context);
    let mut counter = LineCounter::new(parents.len());
    let mut hunks = Vec::new();
    let mut searched_to = 0;
    // Hunks whose contexts touch are one.
    let gap = context.saturating_mul(2).saturating_add(1);
    for group in comparison.groups(&shown, gap) {
        let span = comparison.with_context(group, context);
        let definition = last_definition(&comparison.lines[searched_to..span.start]);
        searched_to = span.end.min(comparison.lines.len());
        hunks.push(CombinedHunk {
            ranges: counter.ranges_of(&span, &comparison),
            heading: definition.map_or(b"", as_heading),
            rows: comparison.rows(span, group[0]),
        });
    }
    hunks
}

/// A line of the text, or its end, with the parents' lines that were lost just before it.
#[derive(Default)]
struct Place<'a> {
    lost: Vec<Row<'a>>,
    /// The parents that lack the text's line.
    added: u64,
}

impl<'a> Place<'a> {
    fn is_changed(&self) -> bool {
        self.added != 0 || !self.lost.is_empty()
    }

    /// For each line here that differs from some parents, those parents.
    fn masks(&self) -> impl Iterator<Item = u64> {
        let of_lost = self.lost.iter().map(|row| row.parents);
        of_lost.chain([self.added]).filter(|&mask| mask != 0)
    }

    /// Adds the lines that `parent` lost, sharing rows with other parents that lost the same.
    fn add_lost(&mut self, lost: &[&'a [u8]], parent: u64) {
        let known: Vec<&[u8]> = self.lost.iter().map(|row| row.line).collect();
        let options = DiffOptions {
            ignore_indentation: true,
            ..DiffOptions::default()
        };
        // Every row is shared, but for those that the diff finds are not.
        for row in &mut self.lost {
            row.parents |= parent;
        }
        for change in lines::diff(&known, lost, options).into_iter().rev() {
            let after_unshared = change.old.end;
            for row in &mut self.lost[change.old] {
                row.parents &= !parent;
            }
            let own_rows = lost[change.new].iter().map(|line| Row {
                is_lost: true,
                parents: parent,
                line,
            });
            self.lost.splice(after_unshared..after_unshared, own_rows);
        }
    }
}

/// A text with all that it differs in from its parents.
struct Comparison<'a> {
    lines: Vec<&'a [u8]>,
    /// One for each line, and one more for the end.
    places: Vec<Place<'a>>,
    parent_count: usize,
}

impl<'a> Comparison<'a> {
    fn new(parents: &[&'a [u8]], text: &'a [u8], options: DiffOptions) -> Self {
        let lines = lines::split(text);
        let mut places: Vec<Place> = (0..=lines.len()).map(|_| Place::default()).collect();
        for (index, parent) in parents.iter().take(MOST_PARENTS).enumerate() {
            let parent_bit = 1 << index;
            let parent_lines = lines::split(parent);
            for change in lines::diff(&parent_lines, &lines, options) {
                places[change.new.start].add_lost(&parent_lines[change.old], parent_bit);
                for place in &mut places[change.new] {
                    place.added |= parent_bit;
                }
            }
        }
        Self {
            lines,
            places,
            parent_count: parents.len(),
        }
    }

    /// The changed places, without the groups in which the text simply follows a parent.
    fn places_to_show(&self, context: usize) -> Vec<usize> {
        let changed: Vec<usize> = (0..self.places.len())
            .filter(|&at| self.places[at].is_changed())
            .collect();
        let mut shown = Vec::new();
        for group in self.groups(&changed, context) {
            if !self.follows_a_parent(group) {
                shown.extend_from_slice(group);
            }
        }
        shown
    }

    /// Whether all the lines of `group` differ from the same parents, and these are not all.
    fn follows_a_parent(&self, group: &[usize]) -> bool {
        let mut masks = group.iter().flat_map(|&at| self.places[at].masks());
        let Some(first) = masks.next() else {
            return true;
        };
        let differs_from_all = first.count_ones() as usize == self.parent_count;
        !differs_from_all && masks.all(|mask| mask == first)
    }

    /// Splits `places` wherever two are not neighbours and have `gap` unchanged lines between them.
    fn groups<'p>(&self, places: &'p [usize], gap: usize) -> impl Iterator<Item = &'p [usize]> {
        places.chunk_by(move |&above, &below| {
            below == above + 1 || below < self.context_start(above).saturating_add(gap)
        })
    }

    /// The first unchanged line after the change `at`. A place that only lost lines has its own.
    fn context_start(&self, at: usize) -> usize {
        if self.places[at].added == 0 {
            at
        } else {
            at + 1
        }
    }

    /// The places from `context` lines above `group` to as many below it.
    fn with_context(&self, group: &[usize], context: usize) -> Range<usize> {
        let first = group[0];
        let last = group[group.len() - 1];
        let end = self.context_start(last).saturating_add(context);
        first.saturating_sub(context)..end.clamp(last + 1, self.places.len())
    }

    /// The rows of the places in `span`, without the lines lost above `first_shown`.
    fn rows(&self, span: Range<usize>, first_shown: usize) -> Vec<Row<'a>> {
        let mut rows = Vec::new();
        for at in span {
            let place = &self.places[at];
            if at >= first_shown {
                rows.extend_from_slice(&place.lost);
            }
            if let Some(line) = self.lines.get(at) {
                rows.push(Row {
                    is_lost: false,
                    parents: place.added,
                    line,
                });
            }
        }
        rows
    }

    /// How many lines a parent has at the place `at`. With a bit that is no parent's, the text's.
    fn line_count(&self, at: usize, parent_bit: u64) -> usize {
        let place = &self.places[at];
        let lost = place
            .lost
            .iter()
            .filter(|row| row.parents & parent_bit != 0);
        let has_line = at < self.lines.len() && place.added & parent_bit == 0;
        lost.count() + usize::from(has_line)
    }
}

/// Turns places into line numbers, in one pass down the text.
struct LineCounter {
    next_place: usize,
    /// How many lines each parent, and last the text, has above `next_place`.
    lines_above: Vec<usize>,
}

impl LineCounter {
    fn new(parent_count: usize) -> Self {
        Self {
            next_place: 0,
            lines_above: vec![0; parent_count + 1],
        }
    }

    /// The lines of each parent, and last of the text, in `span`, which lies below the last one.
    fn ranges_of(&mut self, span: &Range<usize>, comparison: &Comparison) -> Vec<Range<usize>> {
        self.advance_to(span.start, comparison);
        let starts = self.lines_above.clone();
        self.advance_to(span.end, comparison);
        let bounds = starts.into_iter().zip(&self.lines_above);
        bounds.map(|(start, &end)| start..end).collect()
    }

    fn advance_to(&mut self, place: usize, comparison: &Comparison) {
        for at in self.next_place..place {
            let counts = self.lines_above.iter_mut().take(MOST_PARENTS + 1);
            for (index, count) in counts.enumerate() {
                *count += comparison.line_count(at, 1 << index);
            }
        }
        self.next_place = place;
    }
}

/// The start of the definition `line`.
fn as_heading(line: &[u8]) -> &[u8] {
    let heading = line[..line.len().min(MOST_HEADING_BYTES)].trim_ascii_end();
    // git cuts the heading one byte short, and scripts see that.
    &heading[..heading.len().saturating_sub(1)]
}
