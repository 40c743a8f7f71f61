//! Finds the regions in which either side changed the base, and says whose lines each takes.
//!
//! Regions come in order and do not overlap in ours or in theirs. Between them the two agree.

use std::iter::Peekable;
use std::ops::Range;
use std::vec;

use crate::base::parallel;
use crate::diff::lines::{self, Algorithm, DiffOptions, IgnoredSpace, LineChange, Scale};

/// Conflicts with no more than this many lines between them read better as one.
const JOIN_WITHIN: usize = 3;

/// The three texts of a merge.
pub struct Texts<'a> {
    pub base: Text<'a>,
    pub ours: Text<'a>,
    pub theirs: Text<'a>,
    scale: Scale,
}

pub struct Text<'a> {
    bytes: &'a [u8],
    pub lines: Vec<&'a [u8]>,
}

impl<'a> Text<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        let lines = lines::split(bytes);
        Self { bytes, lines }
    }

    /// The bytes of some lines.
    pub fn span(&self, lines: &Range<usize>) -> &'a [u8] {
        &self.bytes[self.offset_of(lines.start)..self.offset_of(lines.end)]
    }

    fn offset_of(&self, line: usize) -> usize {
        match self.lines.get(line) {
            Some(line) => line.as_ptr().addr() - self.bytes.as_ptr().addr(),
            None => self.bytes.len(),
        }
    }
}

/// Lines of the base that were changed, and the lines that each side has in their place.
pub struct Region {
    pub base: Range<usize>,
    pub ours: Range<usize>,
    pub theirs: Range<usize>,
    pub resolution: Resolution,
}

/// Whose lines a region takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resolution {
    Ours,
    Theirs,
    Conflict,
}

impl Region {
    fn is_conflict(&self) -> bool {
        self.resolution == Resolution::Conflict
    }
}

impl<'a> Texts<'a> {
    pub fn new(base: &'a [u8], ours: &'a [u8], theirs: &'a [u8]) -> Self {
        Self {
            base: Text::new(base),
            ours: Text::new(ours),
            theirs: Text::new(theirs),
            scale: Scale::for_size(base.len().max(ours.len()).max(theirs.len())),
        }
    }

    /// A region for each chain of changes that overlap or touch, unless both sides made it alike.
    pub fn changed_regions(&self) -> Vec<Region> {
        let [mut ours, mut theirs] = self.changes_of_both().map(PendingChanges::new);
        let mut regions = Vec::new();
        while let Some(region) = take_region(&mut ours, &mut theirs) {
            let is_agreed = region.is_conflict()
                && self.ours.span(&region.ours) == self.theirs.span(&region.theirs);
            if !is_agreed {
                regions.push(region);
            }
        }
        regions
    }

    /// Our changes to the base, and theirs. Large texts are compared side by side.
    fn changes_of_both(&self) -> [Vec<LineChange>; 2] {
        let sides = [&self.ours, &self.theirs];
        let changes_of = |side: &Text<'a>| self.diff(&self.base.lines, &side.lines);
        if self.scale == Scale::Usual {
            return sides.map(changes_of);
        }
        let (ours, theirs) =
            parallel::pooled(|| rayon::join(|| changes_of(sides[0]), || changes_of(sides[1])));
        [ours, theirs]
    }

    /// A line diff with the options that git merges by.
    fn diff(&self, old: &[&'a [u8]], new: &[&'a [u8]]) -> Vec<LineChange> {
        let options = DiffOptions {
            algorithm: Algorithm::Histogram,
            ignore_indentation: true,
            ignored_space: IgnoredSpace::None,
        };
        lines::diff_at(self.scale, old, new, options)
    }

    /// Splits each conflict at the lines that both sides agree on. Each part keeps the whole base.
    pub fn narrow_conflicts(&self, regions: Vec<Region>) -> Vec<Region> {
        let mut narrowed = Vec::new();
        for region in regions {
            if !region.is_conflict() {
                narrowed.push(region);
                continue;
            }
            let ours = &self.ours.lines[region.ours.clone()];
            let theirs = &self.theirs.lines[region.theirs.clone()];
            for difference in self.diff(ours, theirs) {
                narrowed.push(Region {
                    base: region.base.clone(),
                    ours: shifted(difference.old, region.ours.start),
                    theirs: shifted(difference.new, region.theirs.start),
                    resolution: Resolution::Conflict,
                });
            }
        }
        narrowed
    }
}

/// Makes one conflict of those that follow one another within [`JOIN_WITHIN`] lines.
pub fn join_close_conflicts(regions: &mut Vec<Region>) {
    regions.dedup_by(|next, kept| {
        let joins = kept.is_conflict()
            && next.is_conflict()
            && next.ours.start - kept.ours.end <= JOIN_WITHIN;
        if joins {
            kept.ours.end = next.ours.end;
            kept.theirs.end = next.theirs.end;
        }
        joins
    });
}

/// Takes the first change of either side, and all that reach it directly or through one another.
fn take_region(ours: &mut PendingChanges, theirs: &mut PendingChanges) -> Option<Region> {
    let start = match (ours.next_start(), theirs.next_start()) {
        (Some(ours), Some(theirs)) => ours.min(theirs),
        (ours, theirs) => ours.or(theirs)?,
    };
    let our_start = ours.line_for(start);
    let their_start = theirs.line_for(start);
    let mut end = start;
    let mut we_changed = false;
    let mut they_changed = false;
    loop {
        if let Some(change_end) = ours.take_starting_by(end) {
            end = end.max(change_end);
            we_changed = true;
        } else if let Some(change_end) = theirs.take_starting_by(end) {
            end = end.max(change_end);
            they_changed = true;
        } else {
            break;
        }
    }
    let resolution = match (we_changed, they_changed) {
        (true, true) => Resolution::Conflict,
        (true, false) => Resolution::Ours,
        (false, _) => Resolution::Theirs,
    };
    Some(Region {
        base: start..end,
        ours: our_start..ours.line_for(end),
        theirs: their_start..theirs.line_for(end),
        resolution,
    })
}

/// The changes of one side to the base that are in no region yet.
struct PendingChanges {
    changes: Peekable<vec::IntoIter<LineChange>>,
    /// Where the last change that was taken ends, in the base and in the side.
    base_end: usize,
    side_end: usize,
}

impl PendingChanges {
    fn new(changes: Vec<LineChange>) -> Self {
        Self {
            changes: changes.into_iter().peekable(),
            base_end: 0,
            side_end: 0,
        }
    }

    /// The line of the base at which the next change starts.
    fn next_start(&mut self) -> Option<usize> {
        Some(self.changes.peek()?.old.start)
    }

    /// Takes the next change if it starts no later than `base_line`. Returns its end in the base.
    fn take_starting_by(&mut self, base_line: usize) -> Option<usize> {
        let change = self.changes.next_if(|next| next.old.start <= base_line)?;
        self.base_end = change.old.end;
        self.side_end = change.new.end;
        Some(self.base_end)
    }

    /// Where the side has `base_line`, which lies between the last change taken and the next.
    fn line_for(&self, base_line: usize) -> usize {
        base_line - self.base_end + self.side_end
    }
}

fn shifted(range: Range<usize>, by: usize) -> Range<usize> {
    range.start + by..range.end + by
}
