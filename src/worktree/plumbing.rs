//! Making trees and commits without moving any ref. `gc` keeps them for its grace period.

use super::{WorktreeTransaction, recovery};
use crate::base::error::{Result, error};
use crate::history::new_commit::write_commit;
use crate::history::revision;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;

/// Stores the index as a tree.
pub fn write_tree(repo: &Repo) -> Result<ObjectId> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    if let Some(entry) = transaction.index()?.conflicts().next() {
        return Err(error!(
            Invalid,
            "cannot write a tree: {} has an unresolved conflict", entry.path
        ));
    }
    transaction.mend_trees()?;
    let tree = transaction.write_tree()?;
    transaction.commit("write-tree")?;
    Ok(tree)
}

/// Stores a commit of the revision `tree`. A parent that is named twice counts once.
pub fn commit_tree(
    repo: &Repo,
    tree: &[u8],
    parents: &[&[u8]],
    message: &[u8],
) -> Result<ObjectId> {
    let _lock = recovery::write_lock(repo)?;
    let tree = revision::resolve_as(repo, Kind::Tree, tree)?;
    let mut parent_ids = Vec::new();
    for name in parents {
        let id = revision::resolve_as(repo, Kind::Commit, name)?;
        if !parent_ids.contains(&id) {
            parent_ids.push(id);
        }
    }
    let id = write_commit(repo, tree, &parent_ids, None, message)?;
    repo.store.flush()?;
    Ok(id)
}
