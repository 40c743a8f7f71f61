//! Switching to a branch that has no commit yet, so that its first one starts a new history.

use super::WorktreeTransaction;
use super::reset::reset_hard;
use crate::base::error::Result;
use crate::history::revision;
use crate::naming::{Force, branches};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::repo::refs::{RefName, Target};
use crate::worktree::checkout::switch_tree;

/// Puts HEAD on the new branch `name`. The index and the files become those of the revision
/// `start`, and with none the tracked files go.
pub fn switch(
    repo: &Repo,
    name: &[u8],
    start: Option<&[u8]>,
    discard_changes: Force,
) -> Result<RefName> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let branch = branches::create(&mut transaction.refs, name, None, Force::No)?;
    let action = format!("switch to {branch}");
    Job::require_idle(repo.disk(), &action)?;
    let tree = match start {
        Some(b"HEAD") => repo.head_tree()?,
        Some(name) => revision::resolve_as(repo, Kind::Tree, name)?,
        None => ObjectId::EMPTY_TREE,
    };
    match discard_changes {
        Force::Yes => reset_hard(&mut transaction, tree)?,
        Force::No => switch_tree(&mut transaction, repo.head_tree()?, tree, &action)?,
    }
    transaction.refs.set_head(Target::Branch(branch.clone()))?;
    transaction.commit([b"checkout: ", name].concat())?;
    Ok(branch)
}
