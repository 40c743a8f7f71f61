//! `rm`: removing tracked files, unless that would lose work.

use super::plan::OverwritePolicy;
use super::{WorktreeTransaction, describe, status};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::object::RepoPath;
use crate::repo::Repo;

/// The flags of `rm`.
#[derive(Clone, Copy)]
pub struct RemoveOptions {
    /// Stop tracking, and leave the files.
    pub keep_files: bool,
    /// Whether a directory may be named.
    pub recursive: bool,
    /// Whether unsaved changes may go. They are kept for `undo`.
    pub force: bool,
    /// Whether a path may match nothing.
    pub ignore_unmatched: bool,
    /// Only find out what would be removed.
    pub dry_run: bool,
}

/// Removes the tracked paths of `spec`, and returns them.
pub fn remove(repo: &Repo, spec: &Pathspec, options: RemoveOptions) -> Result<Vec<RepoPath>> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let index = transaction.index()?;
    if !options.ignore_unmatched {
        spec.require_matches(index.paths())?;
    }
    if !options.recursive
        && let Some(item) = spec
            .items()
            .iter()
            .find(|item| !index.beneath(&item.path).is_empty())
    {
        return Err(error!(
            Invalid,
            "cannot remove the directory {} without -r",
            shown(&item.typed)
        ));
    }
    let paths: Vec<RepoPath> = index
        .paths()
        .filter(|path| spec.matches(path))
        .cloned()
        .collect();
    if !options.force {
        check_nothing_is_lost(&transaction, spec, &paths, options)?;
    }
    if options.dry_run {
        return Ok(paths);
    }

    let removals = || paths.iter().map(|path| (path.clone(), None));
    if !options.keep_files {
        transaction.update_files(removals(), OverwritePolicy::Force)?;
    }
    transaction.stage_versions(removals())?;
    transaction.commit(describe("rm", paths.iter()))?;
    Ok(paths)
}

/// Refuses to remove a path that has content which would then be nowhere.
fn check_nothing_is_lost(
    transaction: &WorktreeTransaction,
    spec: &Pathspec,
    paths: &[RepoPath],
    options: RemoveOptions,
) -> Result<()> {
    const KEEP_OR_FORCE: &str = "use --cached to keep the file, or -f to remove it anyway";
    let repo = transaction.repo;
    let index = transaction.index()?;
    let staged = changes::staged(&repo.store, repo.head_tree()?, index, spec)?;
    let unstaged = status::unstaged(transaction.worktree, index, spec)?;
    // Removing a path in conflict is a way to resolve it.
    for path in paths.iter().filter(|path| index.version(path).is_some()) {
        let (problem, hint) = match (change_of(&staged, path), change_of(&unstaged, path)) {
            (None, None) => continue,
            (_, Some(edit)) if edit.new.is_none() => continue,
            (Some(_), Some(_)) => (
                "staged content that is in neither the file nor HEAD",
                "use -f to remove it anyway",
            ),
            _ if options.keep_files => continue,
            (Some(_), None) => ("staged changes", KEEP_OR_FORCE),
            (None, Some(_)) => ("unsaved changes", KEEP_OR_FORCE),
        };
        return Err(error!(Refused, "cannot remove {path}: it has {problem}").with_hint(hint));
    }
    Ok(())
}

fn change_of<'a>(sorted: &'a [Change], path: &RepoPath) -> Option<&'a Change> {
    let at = sorted
        .binary_search_by(|change| change.path.cmp(path))
        .ok()?;
    Some(&sorted[at])
}
