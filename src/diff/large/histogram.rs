//! The histogram algorithm: keeps a long run of equal lines that has a rare line in it, and does the
//! same with what lies before and after it.

use super::bisect::Effort;
use super::{Aligner, Area, Run, clear};

/// A run counts only if the old side of its area has one of its lines at most this often.
const MOST_COPIES: u32 = 64;
/// Ends a list of places.
const NOWHERE: u32 = u32::MAX;

/// Where the old side of the area that is being searched has each line.
struct Places {
    /// By number. Holds only for a number whose count is not zero.
    first: Vec<u32>,
    /// By line: the next one that equals it.
    next: Vec<u32>,
}

impl Aligner {
    pub(super) fn by_histogram(&mut self, whole: Area) {
        let mut places = Places {
            first: vec![0; self.count_in_old.len()],
            next: vec![0; self.numbers.old.len()],
        };
        let mut pending = vec![whole];
        while let Some(area) = pending.pop() {
            if area.is_one_sided() {
                continue;
            }
            self.index_old_side(&area, &mut places);
            if self.is_unambiguous(&area, &places) {
                self.keep_every_match(&area, &places);
                clear(self.numbers.old_in(&area), &mut self.count_in_old);
                continue;
            }
            let best = self.best_run(&area, &places);
            clear(self.numbers.old_in(&area), &mut self.count_in_old);
            match best {
                Some(run) => {
                    self.keep(run);
                    pending.extend([area.after(run), area.before(run)]);
                }
                None => self.by_myers(&area, Effort::Bounded),
            }
        }
    }

    /// Counts the old lines of `area`, and notes their `places`.
    fn index_old_side(&mut self, area: &Area, places: &mut Places) {
        for at in area.old.clone().rev() {
            let number = self.numbers.old[at] as usize;
            places.next[at] = match self.count_in_old[number] {
                0 => NOWHERE,
                _ => places.first[number],
            };
            places.first[number] = at as u32;
            self.count_in_old[number] += 1;
        }
    }

    /// Whether each new line has at most one match, and the matches are in order. Then all of them
    /// are kept in the end, whichever run is taken first. An edited table is like that.
    fn is_unambiguous(&self, area: &Area, places: &Places) -> bool {
        let mut earliest = 0;
        for &number in self.numbers.new_in(area) {
            let place = places.first[number as usize];
            match self.count_in_old[number as usize] {
                0 => {}
                1 if place >= earliest => earliest = place + 1,
                _ => return false,
            }
        }
        true
    }

    fn keep_every_match(&mut self, area: &Area, places: &Places) {
        for at in area.new.clone() {
            let number = self.numbers.new[at] as usize;
            if self.count_in_old[number] != 0 {
                self.changed.old[places.first[number] as usize] = false;
                self.changed.new[at] = false;
            }
        }
    }

    /// Goes down the new lines, and takes each run that is longer or has a rarer line than the one
    /// taken before. `None` if the last one has no line that is rare enough.
    fn best_run(&self, area: &Area, places: &Places) -> Option<Run> {
        let mut best: Option<Run> = None;
        let mut best_copies = MOST_COPIES + 1;
        let mut unseen = area.new.start;
        while unseen < area.new.end {
            let new = unseen;
            unseen += 1;
            let number = self.numbers.new[new] as usize;
            if !(1..=best_copies).contains(&self.count_in_old[number]) {
                continue;
            }
            let mut old = places.first[number];
            while old != NOWHERE {
                let run = self.run_through(area, old as usize, new);
                let copies = self.copies_of_rarest(run);
                if run.len > best.map_or(1, |best| best.len) || copies < best_copies {
                    best = Some(run);
                    best_copies = copies;
                }
                unseen = unseen.max(run.new + run.len);
                while old != NOWHERE && (old as usize) < run.old + run.len {
                    old = places.next[old as usize];
                }
            }
        }
        best.filter(|_| best_copies <= MOST_COPIES)
    }

    /// The longest run in `area` that aligns the line `old` with the line `new`.
    fn run_through(&self, area: &Area, old: usize, new: usize) -> Run {
        let here = Run { old, new, len: 0 };
        let above = self.numbers.shared_tail(&area.before(here));
        Run {
            old: old - above,
            new: new - above,
            len: above + self.numbers.shared_head(&area.after(here)),
        }
    }

    /// How often the area's old side has the rarest line of `run`.
    fn copies_of_rarest(&self, run: Run) -> u32 {
        let mut fewest = u32::MAX;
        for &number in &self.numbers.old[run.old..][..run.len] {
            fewest = fewest.min(self.count_in_old[number as usize]);
            if fewest == 1 {
                break;
            }
        }
        fewest
    }
}
