//! Myers' algorithm: sets aside the shared ends and the lines that `sift` rejects, and cuts what is
//! left in two, again and again, until only equal lines and one-sided areas remain.

use super::bisect::{Bisector, Effort};
use super::{Aligner, Area, Numbers, Run};
use crate::diff::sift;

/// The lines of an area that take part in the search, by their indexes in the area.
struct SiftedLines {
    old: Vec<u32>,
    new: Vec<u32>,
}

impl Aligner {
    /// Aligns the lines of `area` as if they were two whole texts.
    pub(super) fn by_myers(&mut self, area: &Area, effort: Effort) {
        let mut middle = area.clone();
        self.keep(middle.take_head(&self.numbers));
        self.keep(middle.take_tail(&self.numbers));
        if middle.is_one_sided() {
            return;
        }
        let sifted = self.with_counts(area, |counted| counted.sift(&middle, area));
        let searched = Numbers {
            old: picked(self.numbers.old_in(&middle), &sifted.old),
            new: picked(self.numbers.new_in(&middle), &sifted.new),
        };
        let old_marks = &mut self.changed.old[middle.old];
        let new_marks = &mut self.changed.new[middle.new];
        find_runs(&searched, effort, |run| {
            for offset in 0..run.len {
                old_marks[sifted.old[run.old + offset] as usize] = false;
                new_marks[sifted.new[run.new + offset] as usize] = false;
            }
        });
    }

    /// The lines of `middle` that are worth aligning, by the counts of the `whole` around it.
    fn sift(&self, middle: &Area, whole: &Area) -> SiftedLines {
        let old = self.numbers.old_in(middle);
        let new = self.numbers.new_in(middle);
        SiftedLines {
            old: sift::worth_aligning(old, &self.count_in_new, whole.old.len()),
            new: sift::worth_aligning(new, &self.count_in_old, whole.new.len()),
        }
    }
}

fn picked(numbers: &[u32], indexes: &[u32]) -> Vec<u32> {
    indexes.iter().map(|&at| numbers[at as usize]).collect()
}

/// Hands the runs of a common subsequence to `found`, in no particular order.
fn find_runs(numbers: &Numbers, effort: Effort, mut found: impl FnMut(Run)) {
    let whole = Area {
        old: 0..numbers.old.len(),
        new: 0..numbers.new.len(),
    };
    let bisector = Bisector::new(numbers);
    let mut pending = vec![(whole, effort)];
    while let Some((mut area, effort)) = pending.pop() {
        found(area.take_head(numbers));
        found(area.take_tail(numbers));
        if area.is_one_sided() {
            continue;
        }
        let cut = bisector.cut(&area, effort);
        pending.push((area.after(cut.at), cut.effort_after));
        pending.push((area.before(cut.at), cut.effort_before));
    }
}
