//! Between a merge and the working tree: what must hold before, and showing the result after.

use super::{Conflict, MergedTree};
use crate::base::error::Result;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::ObjectId;
use crate::repo::index::{IndexEdit, Slot};
use crate::worktree::plan::unsaved;
use crate::worktree::{WorktreeTransaction, checkout, status};

/// Refuses `action` unless the index equals `tree`, since what is staged would slip into the result.
pub fn require_nothing_staged(
    transaction: &WorktreeTransaction,
    tree: ObjectId,
    action: &str,
) -> Result<()> {
    let index = transaction.index()?;
    index.require_resolved(action)?;
    let staged = changes::staged(&transaction.repo.store, tree, index, &Pathspec::default())?;
    match staged.first() {
        Some(change) => Err(unsaved(action, &change.path)),
        None => Ok(()),
    }
}

/// Refuses `action` if a tracked file differs from the index.
pub fn require_nothing_unstaged(transaction: &WorktreeTransaction, action: &str) -> Result<()> {
    let unstaged = status::unstaged(
        transaction.worktree,
        transaction.index()?,
        &Pathspec::default(),
    )?;
    match unstaged.first() {
        Some(change) => Err(unsaved(action, &change.path)
            .with_hint("stage them with 'flog add', or put them aside with 'flog stash'")),
        None => Ok(()),
    }
}

/// Takes the index and the working tree from the tree `from` to a merge's outcome.
pub fn show_outcome(
    transaction: &mut WorktreeTransaction,
    from: ObjectId,
    outcome: &MergedTree,
    action: &str,
) -> Result<()> {
    let conflicts = outcome.conflicts.iter().map(in_index).collect();
    checkout::switch_with_conflicts(transaction, from, outcome.tree, conflicts, action)
}

/// The edit that records a conflict in the index.
pub fn in_index(conflict: &Conflict) -> IndexEdit {
    IndexEdit::new(
        conflict.path.clone(),
        Some(Slot::Conflict(Box::new(conflict.stages))),
    )
}
