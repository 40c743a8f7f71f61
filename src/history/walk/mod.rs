//! Walking commits newest first, as `log` and `rev-list` do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use super::pathspec::{Item, Pathspec};
use super::{ancestry, changes, trees};
use crate::base::error::Result;
use crate::object::{Commit, IdMap, IdSet, ObjectId, Version};
use crate::store::Store;

/// The commits that `tips` reach and `hidden` do not.
#[derive(Clone, Debug, Default)]
pub struct Range {
    pub tips: Vec<ObjectId>,
    pub hidden: Vec<ObjectId>,
}

/// A commit that the walk passed.
pub struct Step {
    pub id: ObjectId,
    pub commit: Commit,
    /// The parents that the walk went on to.
    pub followed: Vec<ObjectId>,
    /// False for a commit that changes none of the walk's paths.
    pub relevant: bool,
}

pub struct Walk<'a> {
    store: &'a Store,
    pub first_parent: bool,
    /// Only history that explains the present state of these paths is followed.
    pub paths: Option<&'a Pathspec>,
    /// Commits older than this end their line of history.
    pub since: Option<i64>,
    queue: BinaryHeap<(i64, Reverse<usize>, ObjectId)>,
    waiting: IdMap<Commit>,
    seen: IdSet,
    hidden: IdSet,
    bottoms: Vec<ObjectId>,
    named: IdMap<Vec<Option<Version>>>,
}

impl<'a> Walk<'a> {
    pub fn new(store: &'a Store, range: &Range) -> Result<Self> {
        let (queue, waiting, seen, named) = Default::default();
        let (hidden, bottoms) = (
            ancestry::boundary(store, &range.tips, &range.hidden)?,
            range.hidden.clone(),
        );
        let mut walk = Self {
            store,
            first_parent: false,
            paths: None,
            since: None,
            queue,
            waiting,
            seen,
            hidden,
            bottoms,
            named,
        };
        range.tips.iter().try_for_each(|&id| walk.push(id, None))?;
        Ok(walk)
    }

    fn push(&mut self, id: ObjectId, read: Option<Commit>) -> Result<()> {
        if !self.hidden.contains(&id) && self.seen.insert(id) {
            let commit = read.map_or_else(|| self.store.commit(id), Ok)?;
            self.queue.push((commit.time, Reverse(self.seen.len()), id));
            self.waiting.insert(id, commit);
        }
        Ok(())
    }

    /// Whether two trees differ within `paths`. What plain paths name is remembered, since each
    /// tree is compared with both its neighbours.
    fn differ(&mut self, paths: &Pathspec, old: ObjectId, new: ObjectId) -> Result<bool> {
        const MOST_REMEMBERED: usize = 4096;
        if old != new && paths.is_plain() {
            if self.named.len() > MOST_REMEMBERED {
                self.named.clear();
            }
            for tree in [old, new] {
                if let Entry::Vacant(slot) = self.named.entry(tree) {
                    slot.insert(
                        paths
                            .items()
                            .iter()
                            .map(|item| trees::lookup(self.store, tree, &item.path))
                            .collect::<Result<_>>()?,
                    );
                }
            }
            let is_file = |(version, item): (&Option<Version>, &Item)| {
                version
                    .is_none_or(|version| !version.mode.is_directory() && item.matches(&item.path))
            };
            let [before, after] = [old, new].map(|tree| &self.named[&tree]);
            if before == after
                || [before, after]
                    .iter()
                    .all(|named| named.iter().zip(paths.items()).all(is_file))
            {
                return Ok(before != after);
            }
        }
        changes::differ(self.store, old, new, paths)
    }

    fn step(&mut self, id: ObjectId, commit: Commit) -> Result<Step> {
        let count = if self.first_parent {
            commit.parents.len().min(1)
        } else {
            commit.parents.len()
        };
        let mut parents: Vec<(ObjectId, Option<Commit>)> = commit.parents[..count]
            .iter()
            .map(|&id| (id, None))
            .collect();
        let mut relevant = true;
        if let Some(paths) = self.paths {
            // Whether it differs from a parent in the range, and from one outside it.
            let (mut inside, mut outside) = (None, false);
            for at in 0..count {
                let id = parents[at].0;
                let parent = self
                    .waiting
                    .get(&id)
                    .cloned()
                    .map_or_else(|| self.store.commit(id), Ok)?;
                let differs = self.differ(paths, parent.tree, commit.tree)?;
                parents[at].1 = Some(parent);
                if self.hidden.contains(&id) && !self.bottoms.contains(&id) {
                    outside |= differs;
                } else if inside.insert(differs) == &false {
                    parents = vec![parents.swap_remove(at)];
                    break;
                }
            }
            relevant = inside.unwrap_or(outside)
                || (count == 0
                    && changes::differ(self.store, ObjectId::EMPTY_TREE, commit.tree, paths)?);
        }
        let followed = parents.iter().map(|(id, _)| *id).collect();
        parents
            .into_iter()
            .try_for_each(|(id, read)| self.push(id, read))?;
        Ok(Step {
            id,
            commit,
            followed,
            relevant,
        })
    }
}

impl Iterator for Walk<'_> {
    type Item = Result<Step>;

    fn next(&mut self) -> Option<Result<Step>> {
        let (_, _, id) = self
            .queue
            .pop()
            .filter(|(time, ..)| self.since.is_none_or(|since| *time >= since))?;
        let commit = self.waiting.remove(&id)?;
        Some(self.step(id, commit))
    }
}

/// Reorders a walk so that no commit comes before a child of its own. With `by_date` the order is
/// otherwise kept; without, each line of history stays together.
pub fn children_first(steps: Vec<Step>, by_date: bool) -> Vec<Step> {
    let places: IdMap<usize> = steps.iter().map(|step| step.id).zip(0..).collect();
    let parents = |step: &Step| {
        step.followed
            .iter()
            .filter_map(|id| places.get(id).copied())
            .collect::<Vec<_>>()
    };
    let mut children = vec![0; steps.len()];
    steps
        .iter()
        .flat_map(parents)
        .for_each(|parent| children[parent] += 1);
    let tips = (0..steps.len()).filter(|&at| children[at] == 0);
    let mut ready: BinaryHeap<(i64, Reverse<usize>)> = tips
        .map(|at| (if by_date { steps[at].commit.time } else { 0 }, Reverse(at)))
        .collect();
    let mut waiting: Vec<Option<Step>> = steps.into_iter().map(Some).collect();
    let (mut sorted, mut freed) = (Vec::new(), 0);
    while let Some(step) = ready.pop().and_then(|(_, Reverse(at))| waiting[at].take()) {
        for parent in parents(&step) {
            children[parent] -= 1;
            if let (0, Some(waiter)) = (children[parent], &waiting[parent]) {
                freed += 1;
                ready.push((
                    if by_date { waiter.commit.time } else { freed },
                    Reverse(parent),
                ));
            }
        }
        sorted.push(step);
    }
    sorted
}

/// The commits of `range`, each after its parents.
pub fn parents_first(store: &Store, range: &Range) -> Result<Vec<Step>> {
    let mut steps = children_first(Walk::new(store, range)?.collect::<Result<_>>()?, false);
    steps.reverse();
    Ok(steps)
}
