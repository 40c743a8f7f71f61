//! Merging trees, and the commands built on that: merge, cherry-pick, revert, rebase and stash.
//!
//! Every merge happens in memory. The working tree is touched once, when the result is known.

pub mod branches;
mod conflict;
mod moves;
pub mod replay;
pub mod stash;
pub mod tree;

pub use self::conflict::Conflict;
use crate::base::error::Result;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::{ObjectId, RepoPath};
use crate::repo::index::Slot;
use crate::worktree::Transaction;
use crate::worktree::plan::unsaved;

/// The result of merging two trees.
pub struct Outcome {
    /// With conflict markers in the files that need them.
    pub tree: ObjectId,
    /// Sorted by path.
    pub conflicts: Vec<Conflict>,
}

impl Outcome {
    fn clean(tree: ObjectId) -> Self {
        Self {
            tree,
            conflicts: Vec::new(),
        }
    }
}

impl Transaction<'_> {
    /// Refuses `action` if anything is staged, since it would slip into the result.
    fn require_nothing_staged(&self, tree: ObjectId, action: &str) -> Result<()> {
        self.index()?.require_resolved(action)?;
        let staged = changes::staged(&self.repo.store, tree, self.index()?, &Pathspec::default())?;
        staged
            .first()
            .map_or(Ok(()), |change| Err(unsaved(action, &change.path)))
    }

    /// Takes the index and the working tree from the tree `from` to a merge's outcome.
    fn show_outcome(&mut self, from: ObjectId, outcome: &Outcome, action: &str) -> Result<()> {
        let slot = |conflict: &Conflict| -> (RepoPath, Slot) {
            (
                conflict.path.clone(),
                Slot::Conflict(Box::new(conflict.stages)),
            )
        };
        self.switch_with_conflicts(
            from,
            outcome.tree,
            outcome.conflicts.iter().map(slot).collect(),
            action,
        )
    }
}
