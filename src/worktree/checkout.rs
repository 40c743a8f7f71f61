//! Moving the index and the working tree from one tree to another, keeping what is unsaved.

use super::plan::{OverwritePolicy, unsaved};
use super::{Versions, WorktreeTransaction};
use crate::base::error::Result;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::naming::Force;
use crate::naming::offers::{self, Updates};
use crate::object::{ObjectId, RepoPath};
use crate::repo::index::{Index, IndexEdit};
use crate::repo::job::Job;
use crate::repo::refs::Ref;
use crate::store::Store;

/// Goes from the tree `from` to the tree `to`, carrying along changes to paths in which the two
/// agree. Refuses `action` if anything unsaved or untracked is in the way.
pub fn switch_tree(
    transaction: &mut WorktreeTransaction,
    from: ObjectId,
    to: ObjectId,
    action: &str,
) -> Result<()> {
    switch_with_conflicts(transaction, from, to, Vec::new(), action)
}

/// Like [`switch_tree`], leaving `conflicts` in the index.
pub fn switch_with_conflicts(
    transaction: &mut WorktreeTransaction,
    from: ObjectId,
    to: ObjectId,
    conflicts: Vec<IndexEdit>,
    action: &str,
) -> Result<()> {
    let index = transaction.index()?;
    index.require_resolved(action)?;
    let versions = versions_to_stage(&transaction.repo.store, index, from, to, action)?;
    check_no_staged_file_is_displaced(index, &versions, action)?;

    let mut files = versions.clone();
    // A file in conflict may keep its content, but edits to it would pass for the resolution.
    for IndexEdit { path, .. } in &conflicts {
        if let Some(version) = index.version(path)
            && !lists(&versions, path)
        {
            files.push((path.clone(), Some(version)));
        }
    }
    transaction.update_files(files, OverwritePolicy::Refuse(action))?;
    transaction.stage_versions(versions)?;
    transaction.stage(conflicts)?;
    cache_trees(transaction)
}

/// The paths in which the trees differ, sorted, with their versions in `to`. Refuses `action` if
/// one has something staged that is in neither tree.
fn versions_to_stage(
    store: &Store,
    index: &Index,
    from: ObjectId,
    to: ObjectId,
    action: &str,
) -> Result<Versions> {
    let mut versions = Versions::new();
    for change in changes::between_for_checkout(store, from, to, &Pathspec::default())? {
        match index.version(&change.path) {
            staged if staged == change.old => versions.push((change.path, change.new)),
            staged if staged == change.new && staged.is_some() => {}
            // Its removal is staged already, but an untracked file may have come in its place.
            None if change.new.is_none() => versions.push((change.path, None)),
            _ => return Err(unsaved(action, &change.path)),
        }
    }
    Ok(versions)
}

/// Refuses `action` if a new file would take the place of a staged directory, or the reverse.
fn check_no_staged_file_is_displaced(
    index: &Index,
    versions: &Versions,
    action: &str,
) -> Result<()> {
    for (path, new) in versions {
        if new.is_some()
            && index.get(path).is_none()
            && let Some(entry) = index
                .clashing_with(path)
                .find(|entry| !lists(versions, &entry.path))
        {
            return Err(unsaved(action, &entry.path));
        }
    }
    Ok(())
}

/// Whether the sorted `versions` have `path`.
fn lists(versions: &Versions, path: &RepoPath) -> bool {
    versions
        .binary_search_by(|(other, _)| other.cmp(path))
        .is_ok()
}

/// Notes the trees of the index, which lets the next `status` and `commit` skip them.
pub(super) fn cache_trees(transaction: &mut WorktreeTransaction) -> Result<()> {
    if transaction.index()?.conflicts().next().is_none() {
        transaction.write_tree()?;
    }
    Ok(())
}

/// What to stage for the index to equal `tree` within `spec`.
pub fn differences_from(
    transaction: &WorktreeTransaction,
    tree: ObjectId,
    spec: &Pathspec,
) -> Result<Versions> {
    let staged =
        changes::staged_for_checkout(&transaction.repo.store, tree, transaction.index()?, spec)?;
    Ok(staged
        .into_iter()
        .map(|change| (change.path, change.old))
        .collect())
}

/// Sets the `offered` refs as [`offers::take`] does. The working tree goes where its branch does.
pub fn take_offers(
    transaction: &mut WorktreeTransaction,
    offered: &[Ref],
    force: Force,
) -> Result<Updates> {
    let repo = transaction.repo;
    let before = transaction.refs.head()?;
    let updates = offers::take(&mut transaction.refs, offered, force)?;
    let after = transaction.refs.head()?;
    if let Some(branch) = &before.branch
        && after.commit != before.commit
    {
        let action = format!("update the current branch {branch}");
        Job::require_idle(repo.disk(), &action)?;
        switch_tree(
            transaction,
            repo.tree_of(before.commit)?,
            repo.tree_of(after.commit)?,
            &action,
        )?;
    }
    Ok(updates)
}
