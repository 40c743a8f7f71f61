//! Reorders a whole walk so that children and parents are in order, whatever their dates say.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::by_date::{Range, Step, Walk};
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

/// Reorders a walk so that no commit comes before a child of its own. With `by_date` the order is
/// otherwise kept; without, each line of history stays together.
pub fn children_first(steps: Vec<Step>, by_date: bool) -> Vec<Step> {
    let places: IdMap<usize> = steps.iter().map(|step| step.id).zip(0..).collect();
    let mut unlisted_children = count_children(&steps, &places);
    let mut ready = BinaryHeap::new();
    for (place, step) in steps.iter().enumerate() {
        if unlisted_children[place] == 0 {
            let priority = if by_date { step.commit.time } else { 0 };
            ready.push(ReadyCommit::new(place, priority));
        }
    }

    let mut unlisted: Vec<Option<Step>> = steps.into_iter().map(Some).collect();
    let mut listed = Vec::new();
    // Taking the commit that was freed last keeps to one line of history.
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
                let priority = if by_date { parent.commit.time } else { freed };
                ready.push(ReadyCommit::new(place, priority));
            }
        }
        listed.push(step);
    }
    listed
}

/// The commits of `range`, each after its parents.
pub fn parents_first(store: &Store, range: &Range) -> Result<Vec<Step>> {
    let newest_first = Walk::new(store, range)?.collect::<Result<_>>()?;
    let by_date = false;
    let mut steps = children_first(newest_first, by_date);
    steps.reverse();
    Ok(steps)
}

/// For each of `steps`, how many of the others lead straight to it.
fn count_children(steps: &[Step], places: &IdMap<usize>) -> Vec<usize> {
    let mut children = vec![0; steps.len()];
    for step in steps {
        for place in parent_places(step, places) {
            children[place] += 1;
        }
    }
    children
}

/// Where in the walk the parents that `step` followed are. Those outside it are left out.
fn parent_places(step: &Step, places: &IdMap<usize>) -> impl Iterator<Item = usize> {
    step.followed
        .iter()
        .filter_map(|parent| places.get(parent).copied())
}
