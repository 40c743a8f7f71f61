//! Reorders a whole walk so that children and parents are in order, whatever their dates say.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::by_date::{CommitRange, Walk, WalkedCommit};
use crate::base::error::Result;
use crate::object::IdMap;
use crate::store::Store;

/// A commit whose children have all been listed. The greatest is listed next: that of the highest
/// priority, and among those the one that the walk passed first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ReadyCommit {
    priority: i64,
    place: Reverse<usize>,
}

impl ReadyCommit {
    fn new(place: usize, priority: i64) -> Self {
        Self {
            priority,
            place: Reverse(place),
        }
    }
}

/// The order of commits of which neither descends from the other.
#[derive(Clone, Copy)]
pub enum TieBreak {
    NewestFirst,
    /// Each line of history stays together.
    LineByLine,
}

impl TieBreak {
    /// The priority of a commit that became ready as the `freed`th, or from the start for 0.
    fn priority(self, ready: &WalkedCommit, freed: i64) -> i64 {
        match self {
            Self::NewestFirst => ready.commit.time,
            // Taking the commit that was freed last keeps to one line of history.
            Self::LineByLine => freed,
        }
    }
}

/// Reorders a walk so that no commit comes before a child of its own.
pub fn children_first(steps: Vec<WalkedCommit>, tie_break: TieBreak) -> Vec<WalkedCommit> {
    let places: IdMap<usize> = steps.iter().map(|step| step.id).zip(0..).collect();
    let mut unlisted_children = count_children(&steps, &places);
    let mut ready = BinaryHeap::new();
    for (place, step) in steps.iter().enumerate() {
        if unlisted_children[place] == 0 {
            let priority = tie_break.priority(step, 0);
            ready.push(ReadyCommit::new(place, priority));
        }
    }

    let mut unlisted: Vec<Option<WalkedCommit>> = steps.into_iter().map(Some).collect();
    let mut listed = Vec::new();
    let mut freed = 0;
    while let Some(next) = ready.pop()
        && let Some(step) = unlisted[next.place.0].take()
    {
        for place in parent_places(&step, &places) {
            unlisted_children[place] -= 1;
            if unlisted_children[place] == 0
                && let Some(parent) = &unlisted[place]
            {
                freed += 1;
                let priority = tie_break.priority(parent, freed);
                ready.push(ReadyCommit::new(place, priority));
            }
        }
        listed.push(step);
    }
    listed
}

/// The commits of `range`, each after its parents.
pub fn parents_first(store: &Store, range: &CommitRange) -> Result<Vec<WalkedCommit>> {
    let newest_first = Walk::new(store, range)?.collect::<Result<_>>()?;
    let mut steps = children_first(newest_first, TieBreak::LineByLine);
    steps.reverse();
    Ok(steps)
}

/// For each of `steps`, how many of the others lead straight to it.
fn count_children(steps: &[WalkedCommit], places: &IdMap<usize>) -> Vec<usize> {
    let mut children = vec![0; steps.len()];
    for step in steps {
        for place in parent_places(step, places) {
            children[place] += 1;
        }
    }
    children
}

/// Where in the walk the parents that `step` followed are. Those outside it are left out.
fn parent_places(step: &WalkedCommit, places: &IdMap<usize>) -> impl Iterator<Item = usize> {
    step.followed
        .iter()
        .filter_map(|parent| places.get(parent).copied())
}
