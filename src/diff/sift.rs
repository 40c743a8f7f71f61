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
pub fn worth_aligning(lines: &[u32], count_in_other: &[usize], text_len: usize) -> Vec<usize> {
    let frequent = frequent_from(text_len);
    let matches: Vec<Matches> = lines
        .iter()
        .map(|&number| match count_in_other[number as usize] {
            0 => Matches::None,
            count if count < frequent => Matches::Few,
            _ => Matches::Many,
        })
        .collect();
    (0..lines.len())
        .filter(|&at| match matches[at] {
            Matches::None => false,
            Matches::Few => true,
            Matches::Many => !is_stray(&matches, at),
        })
        .collect()
}

/// How many matches make a line frequent: about the square root of the text's length, rounded up
/// to a power of two.
fn frequent_from(text_len: usize) -> usize {
    let bits = usize::BITS - text_len.leading_zeros();
    let root = 1 << bits.div_ceil(2);
    ALWAYS_FREQUENT.min(root)
}

/// Whether the frequent line `at` stands in the midst of mostly unmatched lines.
fn is_stray(matches: &[Matches], at: usize) -> bool {
    let before = Company::of(matches[..at].iter().rev());
    let after = Company::of(matches[at + 1..].iter());
    if before.unmatched == 0 || after.unmatched == 0 {
        return false;
    }
    // The line itself counts once for each direction.
    let frequent = before.frequent + after.frequent + 2;
    STRAY_RATIO * frequent < before.unmatched + after.unmatched
}

/// The lines on one side of a frequent line, up to the first that has few matches.
#[derive(Default)]
struct Company {
    unmatched: usize,
    frequent: usize,
}

impl Company {
    fn of<'a>(nearest_first: impl Iterator<Item = &'a Matches>) -> Self {
        let mut company = Self::default();
        for matches in nearest_first.take(REACH) {
            match matches {
                Matches::None => company.unmatched += 1,
                Matches::Many => company.frequent += 1,
                Matches::Few => break,
            }
        }
        company
    }
}
