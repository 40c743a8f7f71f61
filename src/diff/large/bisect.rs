//! Finds where to cut an area in two, by following paths of edits from both its ends.
//!
//! A path stands at a point: so many lines into one text, and so many into the other. Their
//! difference is its diagonal. Where paths from the two ends meet, a shortest path goes through.
//! A bounded search gives up before that, at the same costs as git's, and takes a likely point.

use std::mem;

use super::{Area, Numbers, Run};
use crate::diff::sift::rough_root;

/// A bounded search is exact up to this many edits from each end.
const ALWAYS_EXACT: usize = 256;
/// So many equal lines in a row suggest that a path is the right one.
const LONG_RUN: usize = 20;
/// A path is promising if it has passed more than this many lines for each edit.
const LINES_PER_EDIT: usize = 4;

/// Whether a search may settle for a result that is not the shortest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Bounded,
    Exact,
}

/// Where an area is cut, and how each part is to be searched.
pub struct Cut {
    /// Has no lines.
    pub at: Run,
    pub effort_before: Effort,
    pub effort_after: Effort,
}

/// Cuts areas of two texts.
pub struct Bisector<'a> {
    forwards: &'a Numbers,
    backwards: Numbers,
    /// A bounded search never goes beyond this many edits from each end.
    most_edits: usize,
}

impl<'a> Bisector<'a> {
    pub fn new(numbers: &'a Numbers) -> Self {
        // One diagonal for each line, the middle one, and a margin on both sides.
        let diagonals = numbers.old.len() + numbers.new.len() + 3;
        Self {
            forwards: numbers,
            backwards: Numbers {
                old: numbers.old.iter().rev().copied().collect(),
                new: numbers.new.iter().rev().copied().collect(),
            },
            most_edits: rough_root(diagonals).max(ALWAYS_EXACT),
        }
    }

    /// `area` has lines of both texts, and they differ at its start and at its end.
    pub fn cut(&self, area: &Area, effort: Effort) -> Cut {
        let Numbers { old, new } = &self.backwards;
        let mut ahead = Frontier::new(self.forwards.old_in(area), self.forwards.new_in(area));
        // With the texts swapped as well as reversed, both ends break ties by the same rule.
        let mut back = Frontier::new(
            &new[new.len() - area.new.end..new.len() - area.new.start],
            &old[old.len() - area.old.end..old.len() - area.old.start],
        );
        let mut edits = 0;
        loop {
            edits += 1;
            ahead.advance();
            if let Some(point) = ahead.meeting_with(&back) {
                return Cut::from_start(area, point, Effort::Exact);
            }
            back.advance();
            if let Some(point) = back.meeting_with(&ahead) {
                return Cut::from_end(area, point, Effort::Exact);
            }
            if effort == Effort::Bounded
                && let Some(cut) = self.early_cut(area, &ahead, &back, edits)
            {
                return cut;
            }
        }
    }

    /// The cut to settle for after so many `edits` from each end, unless the search should go on.
    fn early_cut(
        &self,
        area: &Area,
        ahead: &Frontier,
        back: &Frontier,
        edits: usize,
    ) -> Option<Cut> {
        if edits > ALWAYS_EXACT && (ahead.passed_long_run || back.passed_long_run) {
            if let Some(point) = ahead.most_promising(edits) {
                return Some(Cut::from_start(area, point, Effort::Bounded));
            }
            if let Some(point) = back.most_promising(edits) {
                return Some(Cut::from_end(area, point, Effort::Bounded));
            }
        }
        if edits < self.most_edits {
            return None;
        }
        let from_start = ahead.furthest()?;
        let from_end = back.furthest()?;
        if from_start.lines_passed() > from_end.lines_passed() {
            Some(Cut::from_start(area, from_start, Effort::Bounded))
        } else {
            Some(Cut::from_end(area, from_end, Effort::Bounded))
        }
    }
}

impl Cut {
    /// The cut at a `point` that a path from the start has reached. That part is known to be cheap.
    fn from_start(area: &Area, point: Point, effort_after: Effort) -> Self {
        Self {
            at: Run {
                old: area.old.start + point.first,
                new: area.new.start + point.second,
                len: 0,
            },
            effort_before: Effort::Exact,
            effort_after,
        }
    }

    /// The same for a path from the end, whose first text is the new one.
    fn from_end(area: &Area, point: Point, effort_before: Effort) -> Self {
        Self {
            at: Run {
                old: area.old.end - point.second,
                new: area.new.end - point.first,
                len: 0,
            },
            effort_before,
            effort_after: Effort::Exact,
        }
    }
}

/// How many lines of each text of a [`Frontier`] a path has passed.
#[derive(Clone, Copy)]
struct Point {
    first: usize,
    second: usize,
}

impl Point {
    fn on(diagonal: isize, first: usize) -> Self {
        Self {
            first,
            second: first.wrapping_sub_signed(diagonal),
        }
    }

    fn lines_passed(self) -> usize {
        self.first + self.second
    }

    /// The lines passed, without those that only led away from the middle diagonal.
    fn progress(self) -> usize {
        2 * self.first.min(self.second)
    }
}

/// The furthest that paths from one end get with the same number of edits.
struct Frontier<'a> {
    first: &'a [u32],
    second: &'a [u32],
    lowest_diagonal: isize,
    /// The lines passed in the first text, on every other diagonal from the lowest up.
    reach: Vec<i32>,
    /// Room for the next `reach`.
    spare: Vec<i32>,
    /// No path has passed more lines than this, in both texts together.
    most_passed: usize,
    /// Whether the last edit led some path into more than [`LONG_RUN`] equal lines.
    passed_long_run: bool,
}

impl<'a> Frontier<'a> {
    fn new(first: &'a [u32], second: &'a [u32]) -> Self {
        Self {
            first,
            second,
            lowest_diagonal: 0,
            reach: vec![0],
            spare: Vec::new(),
            most_passed: 0,
            passed_long_run: false,
        }
    }

    fn diagonal(&self, index: usize) -> isize {
        self.lowest_diagonal + 2 * index as isize
    }

    /// Allows each path one more edit, and then follows it over equal lines.
    fn advance(&mut self) {
        self.add_edit();
        // A path that meets no equal line passes one line more.
        self.most_passed += 1;
        self.passed_long_run = false;
        let (first, second) = (self.first, self.second);
        let mut diagonal = self.lowest_diagonal;
        for reach in &mut self.reach {
            let start = Point::on(diagonal, *reach as usize);
            if let (Some(one), Some(other)) = (first.get(start.first), second.get(start.second))
                && one == other
            {
                let pairs = first[start.first..].iter().zip(&second[start.second..]);
                let len = pairs.take_while(|(one, other)| one == other).count();
                *reach += len as i32;
                self.passed_long_run |= len > LONG_RUN;
                self.most_passed = self.most_passed.max(start.lines_passed() + 2 * len);
            }
            diagonal += 2;
        }
    }

    /// Moves to the diagonals between and beside the present ones, as far as the texts have them.
    fn add_edit(&mut self) {
        let last = self.reach.len() - 1;
        let has_room_above = self.diagonal(last) < self.first.len() as isize;
        let has_room_below = self.lowest_diagonal > -(self.second.len() as isize);
        let mut next = mem::take(&mut self.spare);
        next.clear();
        if has_room_below {
            next.push(self.reach[0]);
        }
        let neighbours = self.reach.iter().zip(&self.reach[1..]);
        next.extend(neighbours.map(|(&below, &above)| above.max(below + 1)));
        if has_room_above {
            next.push(self.reach[last] + 1);
        }
        self.lowest_diagonal += if has_room_below { -1 } else { 1 };
        self.spare = mem::replace(&mut self.reach, next);
    }

    /// Where each path stands, from the lowest diagonal up. It may have overshot a text's end.
    fn points(&self) -> impl DoubleEndedIterator<Item = Point> {
        let reaches = self.reach.iter().enumerate();
        reaches.map(|(index, &reach)| Point::on(self.diagonal(index), reach as usize))
    }

    /// `point`, moved back along its diagonal until it is within both texts.
    fn within_texts(&self, point: Point) -> Point {
        let beyond_first = point.first.saturating_sub(self.first.len());
        let excess = beyond_first.max(point.second.saturating_sub(self.second.len()));
        Point {
            first: point.first - excess,
            second: point.second - excess,
        }
    }

    /// The highest point at which a path has met one from the `other` end.
    fn meeting_with(&self, other: &Self) -> Option<Point> {
        let all_lines = self.first.len() + self.second.len();
        // The other end numbers the same diagonals from its own corner.
        let corner = self.first.len() as isize - self.second.len() as isize;
        let shift = self.lowest_diagonal - corner - other.lowest_diagonal;
        if shift % 2 != 0 || self.most_passed + other.most_passed < all_lines {
            return None;
        }
        for (index, &reach) in self.reach.iter().enumerate().rev() {
            let diagonal = self.diagonal(index);
            if let Some(&opposite) = other.reach.get(index.wrapping_add_signed(shift / 2))
                && reach as isize + opposite as isize >= self.second.len() as isize + diagonal
            {
                return Some(self.within_texts(Point::on(diagonal, reach as usize)));
            }
        }
        None
    }

    /// Of the paths that have come far for their `edits` and end in a long run, the furthest.
    fn most_promising(&self, edits: usize) -> Option<Point> {
        let mut best = None;
        let mut to_beat = LINES_PER_EDIT * edits;
        for point in self.points().rev() {
            if point.progress() > to_beat && self.follows_long_run(point) {
                to_beat = point.progress();
                best = Some(point);
            }
        }
        best
    }

    /// Whether `point` has [`LONG_RUN`] equal lines before it, and lines of both texts after it.
    fn follows_long_run(&self, Point { first, second }: Point) -> bool {
        (LONG_RUN..self.first.len()).contains(&first)
            && (LONG_RUN..self.second.len()).contains(&second)
            && self.first[first - LONG_RUN..first] == self.second[second - LONG_RUN..second]
    }

    /// The point that has passed the most lines, and of several the highest.
    fn furthest(&self) -> Option<Point> {
        let points = self.points().map(|point| self.within_texts(point));
        points.max_by_key(|point| point.lines_passed())
    }
}
