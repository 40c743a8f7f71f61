//! Sets of offsets, as sorted ranges.

use std::ops::Range;

/// Sorts `ranges` and joins those that touch.
pub fn coalesce<T: Ord + Copy>(ranges: &mut Vec<Range<T>>) {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
}

/// The parts of `wanted` that are in none of the sorted, separate ranges `held`.
pub fn uncovered(wanted: Range<u64>, held: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut gaps = Vec::new();
    let mut at = wanted.start;
    let first = held.partition_point(|range| range.end <= at);
    for range in held[first..]
        .iter()
        .take_while(|range| range.start < wanted.end)
    {
        if range.start > at {
            gaps.push(at..range.start);
        }
        at = range.end;
    }
    if at < wanted.end {
        gaps.push(at..wanted.end);
    }
    gaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_held_is_left_out() {
        let mut held = vec![8..10, 2..4, 3..6];
        coalesce(&mut held);
        assert_eq!(held, [2..6, 8..10]);
        assert_eq!(uncovered(0..12, &held), [0..2, 6..8, 10..12]);
        assert!(uncovered(3..6, &held).is_empty());
    }
}
