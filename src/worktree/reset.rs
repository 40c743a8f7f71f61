//! `reset`: moving the current branch, and setting the index and the files to match.

use super::WorktreeTransaction;
use super::checkout::{cache_trees, differences_from, switch_tree};
use super::restore::{self, RestoreSource, RestoreTargets};
use crate::base::error::Result;
use crate::history::pathspec::Pathspec;
use crate::history::revision;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};

/// How much follows the branch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResetMode {
    /// Nothing.
    Soft,
    /// The index.
    Mixed,
    /// The index and the tracked files.
    Hard,
    /// The index, and the files that differ between the two commits, if those have nothing unsaved.
    Keep,
}

/// A `reset` that holds the write lock, so that its words are read in the state that it changes.
pub struct Reset<'r>(WorktreeTransaction<'r>);

impl<'r> Reset<'r> {
    pub fn begin(repo: &'r Repo) -> Result<Self> {
        WorktreeTransaction::begin(repo).map(Self)
    }

    /// Whether `word` is as good as no revision. Before the first commit HEAD names nothing, and
    /// still means what it does when left out.
    pub fn passes_over(&self, word: &[u8]) -> bool {
        word == b"HEAD" && self.0.repo.head().is_ok_and(|head| head.commit.is_none())
    }

    /// Sets `paths`, as the user typed them, in the index to what `revision` or else HEAD has.
    pub fn paths(self, revision: Option<&[u8]>, paths: &[&[u8]]) -> Result<()> {
        let Self(mut transaction) = self;
        let repo = transaction.repo;
        let tree = match revision {
            Some(name) => revision::resolve_as(repo, Kind::Tree, name)?,
            None => repo.head_tree()?,
        };
        let spec = Pathspec::parse(repo, paths.iter().copied())?;
        reset_index(&mut transaction, tree, &spec)?;
        let first_path = paths.first().copied().unwrap_or_default();
        transaction.commit([b"reset -- ", first_path].concat())?;
        Ok(())
    }

    /// Moves the current branch to `revision`, or leaves it where it is for none. Returns the commit
    /// that HEAD is at.
    pub fn branch(self, revision: Option<&[u8]>, mode: ResetMode) -> Result<Option<ObjectId>> {
        let Self(mut transaction) = self;
        let repo = transaction.repo;
        let target = match revision {
            Some(name) => Some(revision::resolve_as(repo, Kind::Commit, name)?),
            None => repo.head()?.commit,
        };
        let tree = repo.tree_of(target)?;
        match mode {
            ResetMode::Soft => check_no_merge_is_half_done(&transaction, "reset softly")?,
            ResetMode::Mixed => {
                transaction.salvage_index()?;
                reset_index(&mut transaction, tree, &Pathspec::default())?;
            }
            ResetMode::Keep => {
                check_no_merge_is_half_done(&transaction, "reset and keep changes")?;
                switch_tree(&mut transaction, repo.head_tree()?, tree, "reset")?;
                reset_index(&mut transaction, tree, &Pathspec::default())?;
            }
            ResetMode::Hard => {
                transaction.salvage_index()?;
                reset_hard(&mut transaction, tree)?;
            }
        }
        transaction.refs.drop_stopped_step()?;
        if let Some(id) = target {
            transaction.refs.advance_head(id)?;
        }
        let command: &[u8] = match mode {
            ResetMode::Soft => b"reset: --soft ",
            ResetMode::Mixed => b"reset: ",
            ResetMode::Hard => b"reset: --hard ",
            ResetMode::Keep => b"reset: --keep ",
        };
        transaction.commit([command, revision.unwrap_or(b"HEAD")].concat())?;
        Ok(target)
    }
}

/// A reset that spares the files would keep a merge's result and forget its second parent.
fn check_no_merge_is_half_done(transaction: &WorktreeTransaction, action: &str) -> Result<()> {
    transaction.index()?.require_resolved(action)?;
    match Job::in_progress(transaction.repo.disk())? {
        Some(job) if job.kind == JobKind::Merge => Err(job.in_the_way_of(action)),
        _ => Ok(()),
    }
}

/// Sets the index to `tree` within `spec`, and leaves the files alone.
pub fn reset_index(
    transaction: &mut WorktreeTransaction,
    tree: ObjectId,
    spec: &Pathspec,
) -> Result<()> {
    let versions = differences_from(transaction, tree, spec)?;
    transaction.stage_versions(versions)?;
    if spec.is_everything() {
        cache_trees(transaction)?;
    }
    Ok(())
}

/// Sets the index and every tracked file to `tree`. What this overwrites is kept for `undo`.
pub fn reset_hard(transaction: &mut WorktreeTransaction, tree: ObjectId) -> Result<()> {
    let everything = RestoreTargets {
        index: true,
        files: true,
        remove_others: true,
    };
    restore::restore(
        transaction,
        RestoreSource::Tree(tree),
        &Pathspec::default(),
        everything,
    )?;
    cache_trees(transaction)
}
