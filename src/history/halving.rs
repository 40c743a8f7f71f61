//! Choosing the commit whose test halves those that may have brought something in.

use std::cmp::Reverse;

use crate::base::error::Result;
use crate::history::pathspec::Pathspec;
use crate::history::walk::{self, CommitRange, TieBreak, Walk, WalkedCommit};
use crate::object::{IdMap, IdSet, ObjectId};
use crate::store::Store;

/// The commits that are still in question, oldest first.
pub struct Suspects(Vec<Suspect>);

pub struct Suspect {
    pub id: ObjectId,
    /// How many suspects it has, itself included.
    pub weight: usize,
    /// How many of its parents are in question or lead to one that is.
    lines: usize,
}

impl Suspects {
    /// The commits of `range` that change `paths`.
    pub fn find(
        store: &Store,
        range: &CommitRange,
        paths: &Pathspec,
        first_parent: bool,
    ) -> Result<Self> {
        let mut walk = Walk::new(store, range)?;
        walk.first_parent = first_parent;
        walk.paths = Some(paths).filter(|paths| !paths.is_everything());
        let steps = walk::children_first(walk.collect::<Result<_>>()?, TieBreak::NewestFirst);
        let by_id: IdMap<&WalkedCommit> = steps.iter().map(|step| (step.id, step)).collect();
        let mut weights = IdMap::<usize>::default();
        let mut suspects = Vec::new();
        for step in steps.iter().rev() {
            let parents: Vec<usize> = step
                .followed
                .iter()
                .filter_map(|parent| weights.get(parent).copied())
                .collect();
            let weight = match parents[..] {
                [] | [_] => parents.iter().sum::<usize>() + usize::from(step.relevant),
                _ => count_reached(&by_id, step.id),
            };
            weights.insert(step.id, weight);
            if step.relevant {
                suspects.push(Suspect {
                    id: step.id,
                    weight,
                    lines: parents.len(),
                });
            }
        }
        Ok(Self(suspects))
    }

    pub fn all(&self) -> &[Suspect] {
        &self.0
    }

    /// The one nearest the middle that is not in `excluded`. Among equals, git's choice is made.
    pub fn best(&self, excluded: &[ObjectId]) -> Option<&Suspect> {
        let total = self.0.len();
        let open = || {
            self.0
                .iter()
                .filter(|suspect| !excluded.contains(&suspect.id))
        };
        let is_halfway = |suspect: &&Suspect| (2 * suspect.weight).abs_diff(total) <= 1;
        open()
            .filter(|suspect| suspect.lines > 1)
            .find(is_halfway)
            .or_else(|| open().filter(|suspect| suspect.lines == 1).find(is_halfway))
            .or_else(|| {
                open().min_by_key(|suspect| Reverse(suspect.weight.min(total - suspect.weight)))
            })
    }

    /// About how many tests will follow the next one.
    pub fn steps_to_come(&self) -> usize {
        let total = self.0.len();
        if total < 3 {
            return 0;
        }
        let halvings = total.ilog2() as usize;
        let power = 1 << halvings;
        if power < 3 * (total - power) {
            halvings
        } else {
            halvings - 1
        }
    }
}

/// How many relevant commits among `steps` are `start` or lead to it.
fn count_reached(steps: &IdMap<&WalkedCommit>, start: ObjectId) -> usize {
    let mut seen = IdSet::default();
    let mut waiting = vec![start];
    let mut count = 0;
    while let Some(id) = waiting.pop() {
        if let Some(step) = steps.get(&id)
            && seen.insert(id)
        {
            count += usize::from(step.relevant);
            waiting.extend(&step.followed);
        }
    }
    count
}
