//! Sets aside, before lines are aligned, those that should not take part, by git's rule.
//!
//! A line that the other text lacks cannot match. One that it has very often, such as a blank
//! line, is left out if it stands among such lines, since matching it would only cut a rewritten
//! passage into pieces.

/// How far the company of a frequent line is looked at, each way.
const REACH: usize = 100;
const MOST_FREQUENT: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Matches {
    None,
    Few,
    Many,
}

/// The indexes of the lines to align. `ids` number the lines that differ, `in_other` counts each
/// number in all of the other text, and `len` is the length of all of this one.
pub fn worth_aligning(ids: &[u32], in_other: &[usize], len: usize) -> Vec<usize> {
    // About the square root, rounded up to a power of two.
    let many = (1 << (usize::BITS - len.leading_zeros()).div_ceil(2)).min(MOST_FREQUENT);
    let class = |&id: &u32| match in_other[id as usize] {
        0 => Matches::None,
        count if count < many => Matches::Few,
        _ => Matches::Many,
    };
    let classes: Vec<Matches> = ids.iter().map(class).collect();
    let is_stray = |at: usize| {
        let (before, after) = (
            company(classes[..at].iter().rev()),
            company(classes[at + 1..].iter()),
        );
        before.0 > 0 && after.0 > 0 && 3 * (before.1 + after.1 + 2) < before.0 + after.0
    };
    (0..ids.len())
        .filter(|&at| {
            classes[at] == Matches::Few || (classes[at] == Matches::Many && !is_stray(at))
        })
        .collect()
}

/// How many unmatched and how many frequent lines come before the first ordinary one.
fn company<'a>(classes: impl Iterator<Item = &'a Matches>) -> (usize, usize) {
    let run = classes
        .take(REACH)
        .take_while(|&&class| class != Matches::Few);
    run.fold((0, 0), |(none, many), &class| {
        if class == Matches::None {
            (none + 1, many)
        } else {
            (none, many + 1)
        }
    })
}
