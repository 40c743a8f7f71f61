//! The patience algorithm: of the lines that each text has once, keeps as many as are in the same
//! order in both, and does the same with what lies between them.

use super::bisect::Effort;
use super::{Aligner, Area, Run};

/// A line that each side of an area has once.
struct Anchor {
    old: u32,
    new: u32,
    /// The index of the anchor before it, in the longest rising chain that ends with it.
    previous: Option<u32>,
}

impl Aligner {
    pub(super) fn by_patience(&mut self, whole: Area) {
        let mut place_in_new = vec![0; self.count_in_new.len()];
        let mut pending = vec![whole];
        while let Some(mut area) = pending.pop() {
            for at in area.new.clone() {
                place_in_new[self.numbers.new[at] as usize] = at as u32;
            }
            let chain = self.with_counts(&area, |counted| counted.chain(&area, &place_in_new));
            if chain.is_empty() {
                self.by_myers(&area, Effort::Bounded);
                continue;
            }
            for anchor in chain {
                let mut gap = area.before(anchor);
                self.keep(anchor);
                self.keep(gap.take_tail(&self.numbers));
                self.keep(gap.take_head(&self.numbers));
                if !gap.is_one_sided() {
                    pending.push(gap);
                }
                area = area.after(anchor);
            }
            self.keep(area.take_head(&self.numbers));
            if !area.is_one_sided() {
                pending.push(area);
            }
        }
    }

    /// The most anchors of `area` that are in the same order in both texts, each as a run.
    fn chain(&self, area: &Area, place_in_new: &[u32]) -> Vec<Run> {
        let mut anchors: Vec<Anchor> = Vec::new();
        // For each length, the last anchor of the chain that ends earliest in the new text.
        let mut ends: Vec<u32> = Vec::new();
        for old in area.old.clone() {
            let number = self.numbers.old[old] as usize;
            if self.count_in_old[number] != 1 || self.count_in_new[number] != 1 {
                continue;
            }
            let new = place_in_new[number];
            let is_earlier = |&end: &u32| anchors[end as usize].new < new;
            let index = anchors.len() as u32;
            let previous;
            if ends.last().is_none_or(is_earlier) {
                previous = ends.last().copied();
                ends.push(index);
            } else {
                let len = ends.partition_point(is_earlier);
                previous = ends[..len].last().copied();
                ends[len] = index;
            }
            let old = old as u32;
            anchors.push(Anchor { old, new, previous });
        }
        chain_ending_with(&anchors, ends.last().copied())
    }
}

fn chain_ending_with(anchors: &[Anchor], mut last: Option<u32>) -> Vec<Run> {
    let mut chain = Vec::new();
    while let Some(index) = last {
        let anchor = &anchors[index as usize];
        chain.push(Run {
            old: anchor.old as usize,
            new: anchor.new as usize,
            len: 1,
        });
        last = anchor.previous;
    }
    chain.reverse();
    chain
}
