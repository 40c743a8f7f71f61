//! Places a run of changed lines that could equally well stand higher or lower.
//!
//! Runs that can touch are joined. A run then goes opposite a change in the other text if it can,
//! or else where blank lines and indentation suggest a boundary, or else as low as it goes.
//!
//! Places are counted in gaps. Gap n lies after the nth unchanged line, which is the same place in
//! both texts.

use std::ops::Range;

use super::indentation;

/// Where a run goes that cannot stand opposite a change in the other text.
#[derive(Clone, Copy)]
pub enum Preference<'a> {
    Lowest,
    /// Where the indentation of these lines, the whole text, suggests.
    ByIndentation(&'a [&'a [u8]]),
}

/// Slides the runs marked in `changed`, among lines that are compared by `keys`.
pub fn settle<K: Eq>(
    keys: &[K],
    preference: Preference,
    changed: &mut [bool],
    changed_in_other: &[bool],
) {
    if !changed.contains(&true) {
        return;
    }
    let other_gaps = gaps_with_changes(changed_in_other);
    let mut run = ChangedRun {
        keys,
        changed,
        span: 0..0,
        gap: 0,
    };
    while run.span.end <= keys.len() {
        run.absorb_neighbours();
        if !run.span.is_empty() {
            run.place(&other_gaps, preference);
        }
        run.start_at_next_gap();
    }
}

/// For each gap of a text, whether there are changed lines in it.
fn gaps_with_changes(changed: &[bool]) -> Vec<bool> {
    let mut gaps = Vec::new();
    let mut has_change = false;
    for &is_changed in changed {
        if !is_changed {
            gaps.push(has_change);
        }
        has_change = is_changed;
    }
    gaps.push(has_change);
    gaps
}

/// The changed lines in one gap. Moving them rewrites the marks in `changed`.
struct ChangedRun<'a, K> {
    keys: &'a [K],
    changed: &'a mut [bool],
    span: Range<usize>,
    gap: usize,
}

impl<K: Eq> ChangedRun<'_, K> {
    /// Becomes an empty run just past the next unchanged line.
    fn start_at_next_gap(&mut self) {
        let start = self.span.end + 1;
        self.span = start..start;
        self.gap += 1;
    }

    /// Grows over the changed lines that it touches, above and below.
    fn absorb_neighbours(&mut self) {
        let above = self.changed[..self.span.start].iter().rev();
        self.span.start -= above.take_while(|&&mark| mark).count();
        let below = self.changed[self.span.end..].iter();
        self.span.end += below.take_while(|&&mark| mark).count();
    }

    /// Moves one line up, if the line above equals the run's last. Tells whether it did.
    fn slide_up(&mut self) -> bool {
        let Range { start, end } = self.span;
        if start == 0 || self.keys[start - 1] != self.keys[end - 1] {
            return false;
        }
        self.changed.swap(start - 1, end - 1);
        self.span = start - 1..end - 1;
        self.gap -= 1;
        self.absorb_neighbours();
        true
    }

    /// Moves one line down, if the line below equals the run's first. Tells whether it did.
    fn slide_down(&mut self) -> bool {
        let Range { start, end } = self.span;
        if end == self.keys.len() || self.keys[end] != self.keys[start] {
            return false;
        }
        self.changed.swap(start, end);
        self.span = start + 1..end + 1;
        self.gap += 1;
        self.absorb_neighbours();
        true
    }

    /// Joins every run within reach and ends as low as it goes. Returns how far it can rise again.
    fn sink(&mut self) -> usize {
        loop {
            let len_before = self.span.len();
            while self.slide_up() {}
            let mut room = 0;
            while self.slide_down() {
                room += 1;
            }
            // A run that grew may now reach further.
            if self.span.len() == len_before {
                return room;
            }
        }
    }

    /// Moves to its final place. `other_gaps` tells in which gaps the other text has changes.
    fn place(&mut self, other_gaps: &[bool], preference: Preference) {
        let room = self.sink();
        if room == 0 {
            return;
        }
        let rise_to_other = (0..=room).find(|rise| other_gaps[self.gap - rise]);
        let rise = rise_to_other.unwrap_or_else(|| match preference {
            Preference::Lowest => 0,
            Preference::ByIndentation(lines) => indentation::best_rise(lines, &self.span, room),
        });
        for _ in 0..rise {
            self.slide_up();
        }
    }
}
