//! The edit distance between two sequences of lines, from their longest common subsequence.

/// The most insertions and deletions searched for among lines that both files have. Past it the
/// files count as far apart, which bounds the time for any pair.
const MOST_EDITS: usize = 2048;

/// The fewest lines to delete and insert to turn `a` into `b`, in linear space. `None` if more than
/// `limit` of them are lines that occur on both sides.
pub fn edit_distance(a: &[u32], b: &[u32], limit: usize) -> Option<usize> {
    let head = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let (a, b) = (&a[head..], &b[head..]);
    // A line that only one side has is in no common subsequence.
    let (kept_a, kept_b) = (also_in(a, b), also_in(b, a));
    let dropped = a.len() + b.len() - kept_a.len() - kept_b.len();
    shortest_script(&kept_a, &kept_b, limit).map(|edits| dropped + edits)
}

/// The items of `lines` that may be in `other`. A false "may" costs time but not exactness.
fn also_in(lines: &[u32], other: &[u32]) -> Vec<u32> {
    let bits = (other.len() * 32).next_power_of_two().clamp(64, 1 << 28);
    let place = |line: u32| (line as usize & (bits - 1)) / 64;
    let mut filter = vec![0u64; bits / 64];
    other
        .iter()
        .for_each(|&line| filter[place(line)] |= 1 << (line % 64));
    lines
        .iter()
        .copied()
        .filter(|&line| filter[place(line)] >> (line % 64) & 1 == 1)
        .collect()
}

/// Myers' greedy search, keeping only the furthest point on each diagonal.
fn shortest_script(a: &[u32], b: &[u32], limit: usize) -> Option<usize> {
    let limit = limit.min(a.len() + b.len());
    if a.len().abs_diff(b.len()) > limit {
        return None;
    }
    let middle = limit + 1;
    let mut furthest = vec![0usize; 2 * middle + 1];
    for edits in 0..=limit {
        for diagonal in (middle - edits..=middle + edits).step_by(2) {
            let (left, above) = (furthest[diagonal - 1], furthest[diagonal + 1]);
            let down = diagonal == middle - edits || (diagonal != middle + edits && left < above);
            let mut x = if down { above } else { left + 1 };
            let mut y = x + middle - diagonal;
            while x < a.len() && y < b.len() && a[x] == b[y] {
                (x, y) = (x + 1, y + 1);
            }
            if x >= a.len() && y >= b.len() {
                return Some(edits);
            }
            furthest[diagonal] = x;
        }
    }
    None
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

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
        #![proptest_config(crate::testing::seeded(1000))]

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
