//! The edit distance between two sequences of lines, from their longest common subsequence.
//!
//! Each line is given as its hash. Both distances are metrics as long as the search for them is
//! not cut short.

/// The most insertions and deletions searched for among lines that both files have. Past it the
/// files count as far apart, which bounds the time for any pair.
const MOST_EDITS: usize = 2048;

/// The fewest lines to delete and insert to turn `a` into `b`, in linear space. `None` if more than
/// `limit` of them are lines that occur on both sides.
pub fn edit_distance(a: &[u32], b: &[u32], limit: usize) -> Option<usize> {
    let head = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let a = &a[head..];
    let b = &b[head..];
    // A line that only one side has is in no common subsequence.
    let kept_a = perhaps_also_in(a, b);
    let kept_b = perhaps_also_in(b, a);
    let dropped = a.len() + b.len() - kept_a.len() - kept_b.len();
    Some(dropped + fewest_edits(&kept_a, &kept_b, limit)?)
}

/// The edit distance scaled to lie between 0 and 1, so that one radius suits files of any length.
/// This scaling, `2d / (|a| + |b| + d)`, keeps it a metric.
pub fn relative_distance(a: &[u32], b: &[u32]) -> f32 {
    match edit_distance(a, b, MOST_EDITS) {
        Some(0) => 0.0,
        Some(edits) => 2.0 * edits as f32 / (a.len() + b.len() + edits) as f32,
        None => 1.0,
    }
}

/// The `lines` that may be in `other`. A false "may" costs time but not exactness.
fn perhaps_also_in(lines: &[u32], other: &[u32]) -> Vec<u32> {
    let filter = LineFilter::of(other);
    lines
        .iter()
        .copied()
        .filter(|&line| filter.may_hold(line))
        .collect()
}

/// A set of lines, as one bit for each value of the low bits of their hashes.
struct LineFilter {
    words: Vec<u64>,
    /// Picks the low bits of a hash.
    mask: usize,
}

impl LineFilter {
    const WORD_BITS: usize = u64::BITS as usize;
    const BITS_PER_LINE: usize = 32;
    const MOST_BITS: usize = 1 << 28;

    fn of(lines: &[u32]) -> Self {
        let bits = (lines.len() * Self::BITS_PER_LINE)
            .next_power_of_two()
            .clamp(Self::WORD_BITS, Self::MOST_BITS);
        let mask = bits - 1;
        let mut words = vec![0; bits / Self::WORD_BITS];
        for &line in lines {
            let bit = line as usize & mask;
            words[bit / Self::WORD_BITS] |= 1 << (bit % Self::WORD_BITS);
        }
        Self { words, mask }
    }

    fn may_hold(&self, line: u32) -> bool {
        let bit = line as usize & self.mask;
        self.words[bit / Self::WORD_BITS] & (1 << (bit % Self::WORD_BITS)) != 0
    }
}

/// Myers' greedy search, or `None` if it needs more than `limit` edits. A diagonal holds the points
/// at which equally many more lines of `a` than of `b` are used up.
fn fewest_edits(a: &[u32], b: &[u32], limit: usize) -> Option<usize> {
    let limit = limit.min(a.len() + b.len());
    if a.len().abs_diff(b.len()) > limit {
        return None;
    }
    let main_diagonal = limit + 1;
    // For each diagonal, how far into `a` the edits so far can get.
    let mut furthest = vec![0usize; 2 * main_diagonal + 1];
    for edits in 0..=limit {
        let lowest = main_diagonal - edits;
        let highest = main_diagonal + edits;
        for diagonal in (lowest..=highest).step_by(2) {
            let before_deletion = furthest[diagonal - 1];
            let before_insertion = furthest[diagonal + 1];
            let inserts =
                diagonal == lowest || (diagonal != highest && before_deletion < before_insertion);
            let mut in_a = if inserts {
                before_insertion
            } else {
                before_deletion + 1
            };
            let mut in_b = in_a + main_diagonal - diagonal;
            while in_a < a.len() && in_b < b.len() && a[in_a] == b[in_b] {
                in_a += 1;
                in_b += 1;
            }
            if in_a >= a.len() && in_b >= b.len() {
                return Some(edits);
            }
            furthest[diagonal] = in_a;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn by_table(a: &[u32], b: &[u32]) -> usize {
        let mut table = vec![vec![0; b.len() + 1]; a.len() + 1];
        for (i, x) in a.iter().enumerate() {
            for (j, y) in b.iter().enumerate() {
                table[i + 1][j + 1] = if x == y {
                    table[i][j] + 1
                } else {
                    table[i][j + 1].max(table[i + 1][j])
                };
            }
        }
        a.len() + b.len() - 2 * table[a.len()][b.len()]
    }

    fn lines() -> impl Strategy<Value = Vec<u32>> {
        prop::collection::vec(prop_oneof![0..4u32, 0..40u32, any::<u32>()], 0..40)
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn it_equals_the_plain_reference(a in lines(), b in lines()) {
            prop_assert_eq!(edit_distance(&a, &b, usize::MAX), Some(by_table(&a, &b)));
        }

        #[test]
        fn it_is_a_metric_scaled_or_not(a in lines(), b in lines(), c in lines()) {
            let plain = |a: &[u32], b: &[u32]| edit_distance(a, b, usize::MAX).unwrap() as f32;
            for distance in [plain, relative_distance] {
                prop_assert_eq!(distance(&a, &a), 0.0);
                prop_assert_eq!(distance(&a, &b) == 0.0, a == b);
                prop_assert_eq!(distance(&a, &b), distance(&b, &a));
                prop_assert!(distance(&a, &c) <= distance(&a, &b) + distance(&b, &c) + 1e-6);
            }
        }
    }
}
