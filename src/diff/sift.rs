//! Sets aside, before lines are aligned, those that should not take part, by git's rule.
//!
//! A line that the other text lacks cannot match. One that it has very often, such as a blank
//! line, is left out if it stands among such lines, since matching it would only cut a rewritten
//! passage into pieces.

/// How far the company of a frequent line is looked at, each way.
const REACH: usize = 100;
/// A line with this many matches is frequent, however long the text.
const ALWAYS_FREQUENT: usize = 1024;
/// Frequent lines are strays where unmatched ones outnumber them by more than this.
const STRAY_RATIO: usize = 3;

/// How often a line occurs in the other text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Matches {
    None,
    Few,
    Many,
}

/// The indexes of the `lines` to align. Equal lines have equal numbers, `count_in_other` tells how
/// often all of the other text has each number, and `text_len` is the length of all of this one.
pub fn worth_aligning(lines: &[u32], count_in_other: &[u32], text_len: usize) -> Vec<u32> {
    let frequent = rough_root(text_len).min(ALWAYS_FREQUENT) as u32;
    let matches: Vec<Matches> = lines
        .iter()
        .map(|&number| match count_in_other[number as usize] {
            0 => Matches::None,
            count if count < frequent => Matches::Few,
            _ => Matches::Many,
        })
        .collect();
    let mut kept = Vec::with_capacity(lines.len());
    let mut start = 0;
    for stretch in matches.split(|&matches| matches == Matches::Few) {
        if stretch.contains(&Matches::Many) {
            kept.extend(without_strays(stretch).map(|at| (start + at) as u32));
        }
        let end = start + stretch.len();
        if end < lines.len() {
            kept.push(end as u32);
        }
        start = end + 1;
    }
    kept
}

/// About the square root of `number`, rounded up to a power of two.
pub fn rough_root(number: usize) -> usize {
    let bits = usize::BITS - number.leading_zeros();
    1 << bits.div_ceil(2)
}

/// The indexes of the frequent lines to keep, in a `stretch` of frequent and unmatched ones.
fn without_strays(stretch: &[Matches]) -> impl Iterator<Item = usize> {
    let mut before = Company::default();
    let mut after = Company::default();
    for &line in stretch.iter().take(REACH) {
        *after.count_of(line) += 1;
    }
    (0..stretch.len()).filter(move |&at| {
        let line = stretch[at];
        *after.count_of(line) -= 1;
        if let Some(&entering) = stretch.get(at + REACH) {
            *after.count_of(entering) += 1;
        }
        let is_kept = line == Matches::Many && !is_stray(&before, &after);
        *before.count_of(line) += 1;
        if let Some(leaving) = at.checked_sub(REACH) {
            *before.count_of(stretch[leaving]) -= 1;
        }
        is_kept
    })
}

/// Whether a frequent line stands in the midst of mostly unmatched lines.
fn is_stray(before: &Company, after: &Company) -> bool {
    if before.unmatched == 0 || after.unmatched == 0 {
        return false;
    }
    // The line itself counts once for each direction.
    let frequent = before.frequent + after.frequent + 2;
    STRAY_RATIO * frequent < before.unmatched + after.unmatched
}

/// The lines within [`REACH`] on one side of a line, up to the first that has few matches.
#[derive(Default)]
struct Company {
    unmatched: usize,
    frequent: usize,
}

impl Company {
    fn count_of(&mut self, line: Matches) -> &mut usize {
        if line == Matches::None {
            &mut self.unmatched
        } else {
            &mut self.frequent
        }
    }
}
