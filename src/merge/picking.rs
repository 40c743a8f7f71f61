//! Starting a `cherry-pick` or a `revert`.

use std::num::NonZeroUsize;

use super::MergedTree;
use super::checkout::{require_nothing_staged, show_outcome};
use super::pick::pick;
use super::replay::{self, ReplayProgress, Replayed, Stop};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::diff::merge::Favour;
use crate::history::walk::{self, CommitRange};
use crate::history::{revision, syntax};
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};
use crate::worktree::WorktreeTransaction;
use crate::worktree::editing::{self, Editor, Messages};

pub struct PickRequest<'a> {
    /// `CherryPick` or `Revert`.
    pub kind: JobKind,
    /// Commits or ranges, as the user typed them.
    pub names: Vec<&'a [u8]>,
    /// Which parent of a merge to compare it with, from 1.
    pub mainline: Option<NonZeroUsize>,
    /// Whether each message says which commit it came from.
    pub note_origin: bool,
    /// Whether to stage the result and make no commit.
    pub only_stage: bool,
    pub favour: Favour,
}

/// Picks or reverts commits until the end or a stop. `editor` is opened on each message.
pub fn start(repo: &Repo, request: &PickRequest, editor: Option<&dyn Editor>) -> Result<Replayed> {
    let work = |transaction: &mut WorktreeTransaction, messages: &mut Messages| {
        let todo = chosen_commits(repo, request)?;
        let job = Job {
            todo,
            mainline: request.mainline,
            note_origin: request.note_origin,
            favour: request.favour,
            ..Job::new(request.kind, repo.head()?.require_commit()?)
        };
        if request.only_stage {
            stage_all(transaction, &job)
        } else {
            commit_each(transaction, job, messages)
        }
    };
    let (transaction, progress) = editing::with_messages(repo, editor, work)?;
    replay::finish(transaction, request.kind, request.first_name(), progress)
}

impl PickRequest<'_> {
    fn first_name(&self) -> &[u8] {
        self.names.first().copied().unwrap_or_default()
    }
}

/// The commits as they were named. With a range among them, a pick goes oldest first and a revert
/// newest first.
fn chosen_commits(repo: &Repo, request: &PickRequest) -> Result<Vec<ObjectId>> {
    let mut range = CommitRange::default();
    for name in &request.names {
        let name = revision::with_dash_spelled_out(repo, name)?;
        revision::extend_range(repo, &mut range, &name)?;
    }
    let mut commits = range.tips.clone();
    if request
        .names
        .iter()
        .any(|name| syntax::range_start(name).is_some())
    {
        commits = walk::parents_first(&repo.store, &range)?
            .iter()
            .map(|step| step.id)
            .collect();
        if request.kind == JobKind::Revert {
            commits.reverse();
        }
    }
    if commits.is_empty() {
        return Err(error!(
            Invalid,
            "{} has no commits",
            shown(request.first_name())
        ));
    }
    Ok(commits)
}

fn commit_each(
    transaction: &mut WorktreeTransaction,
    job: Job,
    messages: &mut Messages,
) -> Result<ReplayProgress> {
    let repo = transaction.repo;
    let action = job.kind.command();
    let tree = repo.head_tree()?;
    Job::require_idle(repo.disk(), action)?;
    require_nothing_staged(transaction, tree, action)?;
    let head = job.original;
    replay::replay(transaction, job, head, tree, messages)
}

/// Applies the steps of `job` to the index and the working tree, until the end or a conflict. The
/// last one's message waits for the next commit.
fn stage_all(transaction: &mut WorktreeTransaction, job: &Job) -> Result<ReplayProgress> {
    let repo = transaction.repo;
    let action = job.kind.command();
    transaction.index()?.require_resolved(action)?;
    let staged_tree = transaction.write_tree()?;
    let mut outcome = MergedTree::clean(staged_tree);
    let mut waiting = Job::new(job.kind, job.original);
    let mut stop = None;
    for &id in &job.todo {
        let picked = pick(repo, job, id, &repo.store.commit(id)?, outcome.tree)?;
        outcome = picked.outcome;
        waiting.message = picked.message;
        if !outcome.conflicts.is_empty() {
            stop = Some(Stop {
                commit: id,
                conflicts: outcome.conflicts.clone(),
            });
            break;
        }
    }
    show_outcome(transaction, staged_tree, &outcome, action)?;
    if Job::in_progress(repo.disk())?.is_none() {
        transaction.refs.set_job(Some(waiting))?;
    }
    Ok(ReplayProgress {
        made: Vec::new(),
        stop,
    })
}
