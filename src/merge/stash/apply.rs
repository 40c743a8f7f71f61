//! Bringing a stash back, by merging it into what is there now.

use super::stack;
use crate::base::error::{Result, error};
use crate::diff::merge::Favour;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::history::revision;
use crate::merge::checkout::in_index;
use crate::merge::sides::ThreeWay;
use crate::merge::{Conflict, merger};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::worktree::plan::{OverwritePolicy, unsaved};
use crate::worktree::respelling::Respellings;
use crate::worktree::{Versions, Worktree, WorktreeTransaction};

const ACTION: &str = "apply the stash";
/// What conflict markers call each party.
const LABELS: ThreeWay<&[u8]> = ThreeWay {
    base: b"Stash base",
    ours: b"Updated upstream",
    theirs: b"Stashed changes",
};

#[derive(Clone, Copy)]
pub struct ApplyOptions {
    /// Stage again all that was staged when the stash was made. Otherwise only new files are staged.
    pub restore_index: bool,
    /// Drop the stash, unless there are conflicts.
    pub then_drop: bool,
}

/// A stash that has been brought back.
pub struct AppliedStash {
    pub id: ObjectId,
    pub conflicts: Vec<Conflict>,
}

/// The trees of a stash.
struct StashTrees {
    /// HEAD's, when it was made.
    base: ObjectId,
    index: ObjectId,
    files: ObjectId,
    /// The empty tree if it took none.
    untracked: ObjectId,
}

impl StashTrees {
    fn read(repo: &Repo, id: ObjectId) -> Result<Self> {
        let stash = repo.store.commit(id)?;
        let [base, index, ref untracked @ ..] = stash.parents[..] else {
            return Err(error!(Invalid, "commit {id:.10} is not a stash"));
        };
        Ok(Self {
            base: repo.tree_of(Some(base))?,
            index: repo.tree_of(Some(index))?,
            files: stash.tree,
            untracked: repo.tree_of(untracked.first().copied())?,
        })
    }
}

/// Brings back the stash that the user calls `name`, or the newest.
pub fn apply(repo: &Repo, name: Option<&[u8]>, options: ApplyOptions) -> Result<AppliedStash> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let (id, held_by) = match stack::find(repo, name) {
        Ok(stash) => (stash.id, Some(stash.name)),
        Err(unknown) if options.then_drop => return Err(unknown),
        Err(unknown) => (
            name.and_then(|name| unlisted(repo, name)).ok_or(unknown)?,
            None,
        ),
    };
    let conflicts = merge_in(&mut transaction, &StashTrees::read(repo, id)?, options)?;
    if let Some(name) = held_by
        && options.then_drop
        && conflicts.is_empty()
    {
        transaction.refs.set_ref(&name, None)?;
    }
    transaction.commit(if options.then_drop {
        "stash pop"
    } else {
        "stash apply"
    })?;
    Ok(AppliedStash { id, conflicts })
}

/// The commit that the revision `name` gives, if it has the shape of a stash, as after `stash create`.
fn unlisted(repo: &Repo, name: &[u8]) -> Option<ObjectId> {
    let id = revision::resolve_as(repo, Kind::Commit, name).ok()?;
    (repo.store.commit(id).ok()?.parents.len() > 1).then_some(id)
}

fn merge_in(
    transaction: &mut WorktreeTransaction,
    stash: &StashTrees,
    options: ApplyOptions,
) -> Result<Vec<Conflict>> {
    let repo = transaction.repo;
    let everything = Pathspec::default();
    transaction.index()?.require_resolved(ACTION)?;
    let staged_tree = transaction.write_tree()?;
    let merger = merger(repo, LABELS, Favour::Neither)?;
    let merged = merger.trees(ThreeWay {
        base: stash.base,
        ours: staged_tree,
        theirs: stash.files,
    })?;
    let mut changed =
        changes::between_for_checkout(&repo.store, staged_tree, merged.tree, &everything)?;
    let files = files_to_write(transaction, stash, &changed, &merged.conflicts)?;
    transaction.update_files(files, OverwritePolicy::Refuse(ACTION))?;

    // After a conflict all that merged is staged, as after any merge.
    if merged.conflicts.is_empty() && options.restore_index {
        let index = merger.trees(ThreeWay {
            base: stash.base,
            ours: staged_tree,
            theirs: stash.index,
        })?;
        if let Some(conflict) = index.conflicts.first() {
            return Err(error!(
                Refused,
                "cannot restore what was staged of {}", conflict.path
            )
            .with_hint("try without --index"));
        }
        changed = changes::between_for_checkout(&repo.store, staged_tree, index.tree, &everything)?;
    } else if merged.conflicts.is_empty() {
        changed = staged_by_default(transaction.worktree, &changed)?;
    }
    transaction.stage_versions(changed.into_iter().map(|change| (change.path, change.new)))?;
    transaction.stage(merged.conflicts.iter().map(in_index))?;
    Ok(merged.conflicts)
}

/// The new files among `changed`. One that only respells a removed file, on a disk that folds case,
/// takes that removal along, so that the index does not list one file twice.
fn staged_by_default(worktree: Worktree, changed: &[Change]) -> Result<Vec<Change>> {
    let added = changed.iter().filter(|change| change.old.is_none());
    let mut staged: Vec<Change> = added.clone().cloned().collect();
    let mut added = Respellings::among(worktree, added.map(|change| &change.path));
    for removal in changed.iter().filter(|change| change.new.is_none()) {
        if worktree.look(&removal.path)?.is_some() && added.of(&removal.path)?.is_some() {
            staged.push(removal.clone());
        }
    }
    Ok(staged)
}

/// The stash's untracked files, then those that the merge `changed`, then those in conflict.
fn files_to_write(
    transaction: &WorktreeTransaction,
    stash: &StashTrees,
    changed: &[Change],
    conflicts: &[Conflict],
) -> Result<Versions> {
    let index = transaction.index()?;
    let mut files = Versions::new();
    for (path, version) in changes::files(
        &transaction.repo.store,
        stash.untracked,
        &Pathspec::default(),
    )? {
        // It has been added since, and must not be overwritten as if nobody had it.
        if index.get(&path).is_some() && !changed.iter().any(|change| change.path == path) {
            return Err(unsaved(ACTION, &path));
        }
        files.push((path, Some(version)));
    }
    files.extend(
        changed
            .iter()
            .map(|change| (change.path.clone(), change.new)),
    );
    // A file in conflict may keep its content, but edits to it would pass for the resolution.
    for conflict in conflicts {
        if let Some(version) = index.version(&conflict.path) {
            files.push((conflict.path.clone(), Some(version)));
        }
    }
    Ok(files)
}
