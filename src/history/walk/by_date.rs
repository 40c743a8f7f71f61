//! Walking commits newest first. Each commit comes once, and is read only when a child is passed.
//!
//! A walk that is limited to paths simplifies history as git does: where a commit has those paths
//! just as one of its parents had them, only that parent is followed.

use super::paths::PathComparer;
use crate::base::error::Result;
use crate::history::date_queue::DateQueue;
use crate::history::pathspec::Pathspec;
use crate::history::{ancestry, changes};
use crate::object::{Commit, IdMap, IdSet, ObjectId};
use crate::store::Store;

/// The commits that `tips` reach and `hidden` do not.
#[derive(Clone, Debug, Default)]
pub struct CommitRange {
    pub tips: Vec<ObjectId>,
    pub hidden: Vec<ObjectId>,
}

/// A commit that the walk passed.
pub struct WalkedCommit {
    pub id: ObjectId,
    pub commit: Commit,
    /// The parents that the walk went on to.
    pub followed: Vec<ObjectId>,
    /// False for a commit that changes none of the walk's paths.
    pub relevant: bool,
}

/// An iterator over the commits of a range. Set the public fields before the first step.
pub struct Walk<'a> {
    store: &'a Store,
    /// Whether to follow only the first parent of a merge.
    pub first_parent: bool,
    /// Only history that explains the present state of these paths is followed.
    pub paths: Option<&'a Pathspec>,
    /// Commits older than this end their line of history.
    pub since: Option<i64>,
    queue: DateQueue,
    /// The commits that are in the queue.
    queued: IdMap<Commit>,
    /// The commits that are or were in the queue.
    seen: IdSet,
    /// The commits at which the walk stops.
    hidden: IdSet,
    /// Those of them that the range itself names.
    hidden_tips: Vec<ObjectId>,
    comparer: PathComparer<'a>,
}

/// A parent to go on to, which was read to be compared with its child.
struct ReadParent {
    id: ObjectId,
    commit: Commit,
}

/// What comparing a commit with its parents, within the walk's paths, has shown.
struct Simplified {
    followed: Vec<ReadParent>,
    changes_paths: bool,
}

impl<'a> Walk<'a> {
    pub fn new(store: &'a Store, range: &CommitRange) -> Result<Self> {
        let mut walk = Self {
            store,
            first_parent: false,
            paths: None,
            since: None,
            queue: DateQueue::default(),
            queued: IdMap::default(),
            seen: IdSet::default(),
            hidden: ancestry::boundary(store, &range.tips, &range.hidden)?,
            hidden_tips: range.hidden.clone(),
            comparer: PathComparer::new(store),
        };
        for &tip in &range.tips {
            walk.enqueue(tip, None)?;
        }
        Ok(walk)
    }

    /// Queues a commit, unless it is hidden or was queued before.
    fn enqueue(&mut self, id: ObjectId, already_read: Option<Commit>) -> Result<()> {
        if self.hidden.contains(&id) || !self.seen.insert(id) {
            return Ok(());
        }
        let commit = match already_read {
            Some(commit) => commit,
            None => self.store.commit(id)?,
        };
        self.queue.push(id, commit.time);
        self.queued.insert(id, commit);
        Ok(())
    }

    /// Passes a commit, and queues the parents that are worth following.
    fn step(&mut self, id: ObjectId, commit: Commit) -> Result<WalkedCommit> {
        let parents = match &commit.parents[..] {
            [first, ..] if self.first_parent => &[*first],
            all => all,
        };
        let mut followed = Vec::with_capacity(parents.len());
        let mut relevant = true;
        if let Some(paths) = self.paths {
            let simplified = self.simplify(commit.tree, parents, paths)?;
            relevant = simplified.changes_paths;
            for parent in simplified.followed {
                followed.push(parent.id);
                self.enqueue(parent.id, Some(parent.commit))?;
            }
        } else {
            for &parent in parents {
                followed.push(parent);
                self.enqueue(parent, None)?;
            }
        }
        Ok(WalkedCommit {
            id,
            commit,
            followed,
            relevant,
        })
    }

    /// Compares a commit's `tree` with each of its `parents`. The first parent within the range
    /// that has `paths` just the same explains them, and is followed alone.
    fn simplify(
        &mut self,
        tree: ObjectId,
        parents: &[ObjectId],
        paths: &Pathspec,
    ) -> Result<Simplified> {
        let mut followed = Vec::with_capacity(parents.len());
        let mut changes_paths = false;
        if parents.is_empty() {
            changes_paths = changes::differ(self.store, ObjectId::EMPTY_TREE, tree, paths)?;
        }
        for &id in parents {
            let commit = self.read_commit(id)?;
            let differs = self.comparer.differ(paths, commit.tree, tree)?;
            let parent = ReadParent { id, commit };
            if !differs && !self.is_beyond_range(id) {
                followed.clear();
                followed.push(parent);
                changes_paths = false;
                break;
            }
            followed.push(parent);
            changes_paths |= differs;
        }
        Ok(Simplified {
            followed,
            changes_paths,
        })
    }

    /// A commit, from the queue if it is there.
    fn read_commit(&self, id: ObjectId) -> Result<Commit> {
        match self.queued.get(&id) {
            Some(commit) => Ok(commit.clone()),
            None => self.store.commit(id),
        }
    }

    /// Whether a commit is hidden, and not one of those that mark the edge of the range.
    fn is_beyond_range(&self, id: ObjectId) -> bool {
        self.hidden.contains(&id) && !self.hidden_tips.contains(&id)
    }
}

impl Iterator for Walk<'_> {
    type Item = Result<WalkedCommit>;

    fn next(&mut self) -> Option<Result<WalkedCommit>> {
        let newest = self.queue.pop()?;
        if self.since.is_some_and(|since| newest.time < since) {
            return None;
        }
        let commit = self.queued.remove(&newest.id)?;
        Some(self.step(newest.id, commit))
    }
}
