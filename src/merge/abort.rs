//! Giving up a job that has stopped, or just its current step.

use crate::base::error::Result;
use crate::history::pathspec::Pathspec;
use crate::history::{changes, trees};
use crate::object::{ObjectId, RepoPath};
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};
use crate::repo::refs::Target;
use crate::worktree::plan::OverwritePolicy;
use crate::worktree::reset::{reset_hard, reset_index};
use crate::worktree::{Versions, WorktreeTransaction, recovery};

/// Puts everything back as it was before `job` began. Later edits are kept for `undo`.
pub fn abort(transaction: &mut WorktreeTransaction, job: Job) -> Result<()> {
    let repo = transaction.repo;
    if job.current.is_none() && job.kind != JobKind::Rebase {
        repo.reporter().notice(
            "you have committed or reset since it stopped, so the branch stays where it is",
        );
        return transaction.refs.set_job(None);
    }
    withdraw(transaction, &job, repo.tree_of(Some(job.original))?)?;
    match (job.kind, job.branch) {
        (JobKind::Rebase, Some(branch)) => transaction.refs.set_head(Target::Branch(branch))?,
        (JobKind::Rebase, None) => transaction.refs.set_head(Target::Id(job.original))?,
        _ => transaction.refs.advance_head(job.original)?,
    }
    transaction.refs.set_job(None)
}

/// Sets the index, and the files that `job` wrote, to `tree`. Other files stay as they are, so
/// edits from before the job survive even if they have been staged since.
pub(super) fn withdraw(
    transaction: &mut WorktreeTransaction,
    job: &Job,
    tree: ObjectId,
) -> Result<()> {
    // A rebase starts with nothing unsaved.
    if job.kind == JobKind::Rebase {
        return reset_hard(transaction, tree);
    }
    let store = &transaction.repo.store;
    let mut files = Versions::new();
    for path in paths_written(transaction, job, tree)? {
        let version = trees::lookup(store, tree, &path)?;
        files.push((path, version.filter(|version| !version.mode.is_directory())));
    }
    transaction.update_files(files, OverwritePolicy::Force)?;
    reset_index(transaction, tree, &Pathspec::default())
}

/// The paths that are in conflict, or that the job's commits or its last result changed from `tree`.
fn paths_written(
    transaction: &WorktreeTransaction,
    job: &Job,
    tree: ObjectId,
) -> Result<Vec<RepoPath>> {
    let repo = transaction.repo;
    let conflicts = transaction.index()?.conflicts();
    let mut paths: Vec<RepoPath> = conflicts.map(|entry| entry.path.clone()).collect();
    for written in [job.result, repo.head_tree()?] {
        let changed = changes::between(&repo.store, tree, written, &Pathspec::default())?;
        paths.extend(changed.into_iter().map(|change| change.path));
    }
    Ok(paths)
}

/// Forgets the job of this `kind`, and changes nothing else.
pub fn forget(repo: &Repo, kind: JobKind) -> Result<()> {
    let mut refs = recovery::begin_refs(repo)?;
    Job::started_by(repo.disk(), kind.command())?;
    refs.set_job(None)?;
    refs.commit(format!("{} --quit", kind.command())).map(drop)
}
