//! Judges, by blank lines and indentation, where a run of changed lines reads best.
//!
//! A run has two boundaries, above its first line and below its last, and each has a cost. The
//! weights are git's, which Michael Haggerty fitted to a corpus of rated diffs.

use std::ops::Range;

const TAB_COLUMNS: i32 = 8;
/// Deeper indentation counts as this many columns.
const MOST_INDENT: i32 = 200;
/// After this many blank lines, what follows counts as not indented.
const MOST_BLANKS: i32 = 20;
/// How many lines above its lowest place a run is tried.
const MOST_RISE: usize = 100;
/// The indentation of a boundary with no text below it.
const NO_INDENT: i32 = -1;

// Penalties for a boundary. A negative one is a reward.
const AT_START_OF_TEXT: i32 = 1;
const AT_END_OF_TEXT: i32 = 21;
const EACH_BLANK: i32 = -30;
/// Added for a blank line below the boundary, so that blank lines end a run and do not start it.
const EACH_BLANK_BELOW: i32 = 6;
const DEEPER: i32 = -4;
const DEEPER_AT_BLANKS: i32 = 10;
const SHALLOWER: i32 = 23;
/// For a line like `} else {`, which is indented less than both its neighbours.
const SHALLOWER_FOR_ONE_LINE: i32 = 24;
const SHALLOWER_AT_BLANKS: i32 = 17;
/// The penalty for being the more indented of two places, by however much.
const MORE_INDENTED: i32 = 60;

/// How many lines the run `lowest` should rise, given that it can rise by `room`. Of places that
/// are equally good, the lower wins.
pub fn best_rise(lines: &[&[u8]], lowest: &Range<usize>, room: usize) -> usize {
    let highest = room.min(lowest.len() + 1).min(MOST_RISE);
    let mut best_rise = highest;
    let mut best_cost = Cost::of_run(lines, lowest, highest);
    for rise in (0..highest).rev() {
        let cost = Cost::of_run(lines, lowest, rise);
        if cost.is_no_worse_than(best_cost) {
            best_rise = rise;
            best_cost = cost;
        }
    }
    best_rise
}

/// What speaks against one boundary, or the two of a run. Less is better in both parts.
#[derive(Clone, Copy)]
struct Cost {
    indent: i32,
    penalty: i32,
}

impl Cost {
    /// The cost of `run` if it stood `rise` lines higher.
    fn of_run(lines: &[&[u8]], run: &Range<usize>, rise: usize) -> Self {
        let top = Self::of_boundary(lines, run.start - rise);
        let bottom = Self::of_boundary(lines, run.end - rise);
        Self {
            indent: top.indent + bottom.indent,
            penalty: top.penalty + bottom.penalty,
        }
    }

    /// The cost of a boundary just above line `at`.
    fn of_boundary(lines: &[&[u8]], at: usize) -> Self {
        let here = lines.get(at).and_then(|line| indent_of(line));
        let above = NearestText::among(lines[..at].iter().rev());
        let below = NearestText::among(lines.iter().skip(at + 1));
        let blanks_below = if here.is_none() { 1 + below.blanks } else { 0 };
        let blanks = above.blanks + blanks_below;
        let indent = here.or(below.indent);

        let mut penalty = EACH_BLANK * blanks + EACH_BLANK_BELOW * blanks_below;
        if at == 0 {
            penalty += AT_START_OF_TEXT;
        }
        if at >= lines.len() {
            penalty += AT_END_OF_TEXT;
        }
        if let (Some(indent), Some(previous)) = (indent, above.indent) {
            penalty += penalty_for_step(previous, indent, below.indent, blanks);
        }
        Self {
            indent: indent.unwrap_or(NO_INDENT),
            penalty,
        }
    }

    fn is_no_worse_than(self, other: Self) -> bool {
        let for_indent = MORE_INDENTED * (self.indent - other.indent).signum();
        for_indent + self.penalty <= other.penalty
    }
}

/// The penalty for a boundary with `blanks` blank lines around it, across which the indentation
/// steps from `previous` to `indent`. `next` is that of the text after the first line below.
fn penalty_for_step(previous: i32, indent: i32, next: Option<i32>, blanks: i32) -> i32 {
    if indent == previous {
        0
    } else if indent > previous {
        if blanks > 0 { DEEPER_AT_BLANKS } else { DEEPER }
    } else if blanks > 0 {
        SHALLOWER_AT_BLANKS
    } else if next.is_some_and(|next| next > indent) {
        SHALLOWER_FOR_ONE_LINE
    } else {
        SHALLOWER
    }
}

/// The first line in one direction that is not blank.
struct NearestText {
    /// How many blank lines come first.
    blanks: i32,
    /// `None` if the text ends before such a line.
    indent: Option<i32>,
}

impl NearestText {
    fn among<'a>(nearest_first: impl Iterator<Item = &'a &'a [u8]>) -> Self {
        let mut blanks = 0;
        let mut indent = None;
        for line in nearest_first {
            indent = indent_of(line);
            if indent.is_some() {
                break;
            }
            blanks += 1;
            if blanks == MOST_BLANKS {
                indent = Some(0);
                break;
            }
        }
        Self { blanks, indent }
    }
}

/// A line's indentation in columns, or `None` if it is blank.
fn indent_of(line: &[u8]) -> Option<i32> {
    let mut columns = 0;
    for &byte in line {
        if columns >= MOST_INDENT {
            return Some(MOST_INDENT);
        }
        match byte {
            b' ' => columns += 1,
            b'\t' => columns += TAB_COLUMNS - columns % TAB_COLUMNS,
            b'\n' | b'\r' => {}
            _ => return Some(columns),
        }
    }
    None
}
