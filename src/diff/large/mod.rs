//! Aligns the lines of large texts, with the result that git gives and in less time and memory.
//!
//! A search that would take too long is cut short, and where it is cut decides the result. In a
//! large text that is common, so the searches are made here by git's rules, and not by `similar`.
//! They work on numbers that stand for lines.

mod bisect;
mod histogram;
mod myers;
mod numbering;
mod patience;

use std::hash::Hash;
use std::ops::Range;

use similar::{DiffOp, capture_diff_slices};

use self::bisect::Effort;
use self::numbering::Numbering;
use super::align::{Algorithm, ChangedLines};

/// Marks the lines of each text that are aligned with no line of the other.
pub fn align<K: Eq + Hash>(old: &[K], new: &[K], algorithm: Algorithm) -> ChangedLines {
    let changed = ChangedLines {
        old: vec![true; old.len()],
        new: vec![true; new.len()],
    };
    if old.is_empty() || new.is_empty() {
        return changed;
    }
    let whole = Area {
        old: 0..old.len(),
        new: 0..new.len(),
    };
    let numbering = Numbering::of(old);
    let number_count = numbering.number_count();
    let mut aligner = Aligner {
        numbers: numbering.extended_to(new),
        changed,
        count_in_old: vec![0; number_count],
        count_in_new: vec![0; number_count],
    };
    match algorithm {
        Algorithm::Myers => aligner.by_myers(&whole, Effort::Bounded),
        Algorithm::Minimal => aligner.by_myers(&whole, Effort::Exact),
        Algorithm::Patience => aligner.by_patience(whole),
        Algorithm::Histogram => aligner.by_histogram(whole),
        Algorithm::Hunt => aligner.by_hunt(),
    }
    aligner.changed
}

/// Two sequences of numbers, in which a line of the old equals a line of the new if their numbers
/// are equal.
struct Numbers {
    old: Vec<u32>,
    new: Vec<u32>,
}

impl Numbers {
    /// How many lines are equal at the start of `area`.
    fn shared_head(&self, area: &Area) -> usize {
        let pairs = self.old_in(area).iter().zip(self.new_in(area));
        pairs.take_while(|(old, new)| old == new).count()
    }

    /// How many lines are equal at the end of `area`.
    fn shared_tail(&self, area: &Area) -> usize {
        let old = self.old_in(area).iter().rev();
        let pairs = old.zip(self.new_in(area).iter().rev());
        pairs.take_while(|(old, new)| old == new).count()
    }

    fn old_in(&self, area: &Area) -> &[u32] {
        &self.old[area.old.clone()]
    }

    fn new_in(&self, area: &Area) -> &[u32] {
        &self.new[area.new.clone()]
    }
}

/// Lines of the old text and lines of the new, which are to be aligned with each other.
#[derive(Clone)]
struct Area {
    old: Range<usize>,
    new: Range<usize>,
}

/// Lines in a row that both texts have, and where each has the first of them.
#[derive(Clone, Copy)]
struct Run {
    old: usize,
    new: usize,
    len: usize,
}

impl Area {
    /// Whether either text has no line here, so that nothing can be aligned.
    fn is_one_sided(&self) -> bool {
        self.old.is_empty() || self.new.is_empty()
    }

    fn before(&self, run: Run) -> Self {
        Self {
            old: self.old.start..run.old,
            new: self.new.start..run.new,
        }
    }

    fn after(&self, run: Run) -> Self {
        Self {
            old: run.old + run.len..self.old.end,
            new: run.new + run.len..self.new.end,
        }
    }

    /// Gives up the equal lines at its start, and returns them.
    fn take_head(&mut self, numbers: &Numbers) -> Run {
        let head = Run {
            old: self.old.start,
            new: self.new.start,
            len: numbers.shared_head(self),
        };
        *self = self.after(head);
        head
    }

    /// Gives up the equal lines at its end, and returns them.
    fn take_tail(&mut self, numbers: &Numbers) -> Run {
        let len = numbers.shared_tail(self);
        let tail = Run {
            old: self.old.end - len,
            new: self.new.end - len,
            len,
        };
        *self = self.before(tail);
        tail
    }
}

/// The state of one alignment. Every line is marked as changed until it is found in a run.
struct Aligner {
    numbers: Numbers,
    changed: ChangedLines,
    /// How often each number occurs in the area that is being searched. Zero between searches.
    count_in_old: Vec<u32>,
    count_in_new: Vec<u32>,
}

impl Aligner {
    fn keep(&mut self, run: Run) {
        self.changed.old[run.old..][..run.len].fill(false);
        self.changed.new[run.new..][..run.len].fill(false);
    }

    /// Gives the result of `search`, which sees the counts of `area`.
    fn with_counts<T>(&mut self, area: &Area, search: impl FnOnce(&Self) -> T) -> T {
        tally(self.numbers.old_in(area), &mut self.count_in_old);
        tally(self.numbers.new_in(area), &mut self.count_in_new);
        let found = search(self);
        clear(self.numbers.old_in(area), &mut self.count_in_old);
        clear(self.numbers.new_in(area), &mut self.count_in_new);
        found
    }

    /// git lacks this algorithm, so there is no result of its own to give.
    fn by_hunt(&mut self) {
        let Numbers { old, new } = &self.numbers;
        for step in capture_diff_slices(similar::Algorithm::Hunt, old, new) {
            if let DiffOp::Equal {
                old_index: old,
                new_index: new,
                len,
            } = step
            {
                self.keep(Run { old, new, len });
            }
        }
    }
}

fn tally(numbers: &[u32], counts: &mut [u32]) {
    for &number in numbers {
        counts[number as usize] += 1;
    }
}

fn clear(numbers: &[u32], counts: &mut [u32]) {
    for &number in numbers {
        counts[number as usize] = 0;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn unchanged(lines: &[u8], changed: &[bool]) -> Vec<u8> {
        let marked = lines.iter().zip(changed);
        let kept = marked.filter(|&(_, &is_changed)| !is_changed);
        kept.map(|(&line, _)| line).collect()
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn both_texts_keep_the_same_lines(old in vec(0..12u8, 0..60), new in vec(2..14u8, 0..60)) {
            for name in ["myers", "minimal", "patience", "histogram", "hunt"] {
                let changed = align(&old, &new, name.parse().unwrap());
                prop_assert_eq!(unchanged(&old, &changed.old), unchanged(&new, &changed.new));
            }
        }
    }
}
