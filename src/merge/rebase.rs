//! Starting a `rebase`: replaying a branch's own commits on top of another.

use super::checkout::{require_nothing_staged, require_nothing_unstaged};
use super::patch_id::own_commits;
use super::replay::{self, Replayed};
use crate::base::error::Result;
use crate::diff::merge::Favour;
use crate::history::walk::{self, CommitRange};
use crate::history::{ancestry, revision};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};
use crate::repo::refs::{Head, RefSpace};
use crate::store::Store;
use crate::worktree::WorktreeTransaction;
use crate::worktree::editing::Messages;

/// Revisions, as the user typed them.
pub struct RebaseRequest<'a> {
    /// The commits that this lacks are replayed.
    pub upstream: &'a [u8],
    /// Where they are replayed, if not onto `upstream`.
    pub onto: Option<&'a [u8]>,
    /// What is rebased, if not HEAD. It is checked out either way.
    pub subject: Option<&'a [u8]>,
}

pub enum Rebased {
    /// Its commits were in place already.
    UpToDate,
    Replayed(Replayed),
}

/// The commits that a request comes to.
pub(super) struct Ends {
    pub upstream: ObjectId,
    pub onto: ObjectId,
}

impl RebaseRequest<'_> {
    pub(super) fn ends(&self, repo: &Repo) -> Result<Ends> {
        Ok(Ends {
            upstream: revision::resolve_as(repo, Kind::Commit, self.upstream)?,
            onto: revision::resolve_as(repo, Kind::Commit, self.onto.unwrap_or(self.upstream))?,
        })
    }
}

/// The job that rebases `subject`, with nothing to do yet. Nothing may be unsaved.
pub(super) fn new_job(
    transaction: &WorktreeTransaction,
    subject: Option<&[u8]>,
    favour: Favour,
) -> Result<Job> {
    let repo = transaction.repo;
    let job = job_for(repo, subject, favour)?;
    require_nothing_staged(transaction, repo.head_tree()?, "rebase")?;
    require_nothing_unstaged(transaction, "rebase")?;
    Ok(job)
}

/// Like [`new_job`], whatever is unsaved.
pub(super) fn job_for(repo: &Repo, subject: Option<&[u8]>, favour: Favour) -> Result<Job> {
    let subject = subject_of(repo, subject)?;
    let tip = subject.require_commit()?;
    Job::require_idle(repo.disk(), "rebase")?;
    Ok(Job {
        branch: subject.branch,
        favour,
        ..Job::new(JobKind::Rebase, tip)
    })
}

/// Rebases until the end or a stop.
/// `favour` is the side that wins conflicts. Ours is what is replayed onto.
pub fn start(repo: &Repo, request: &RebaseRequest, favour: Favour) -> Result<Rebased> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let Ends { upstream, onto } = request.ends(repo)?;
    let mut job = new_job(&transaction, request.subject, favour)?;
    let tip = job.original;
    let tree = repo.head_tree()?;
    let is_up_to_date = is_in_place(&repo.store, tip, upstream, onto)?;
    let mut start = tip;
    if !is_up_to_date {
        job.todo = own_commits(&repo.store, tip, upstream)?;
        start = onto;
    }
    let progress = replay::replay(
        &mut transaction,
        job,
        start,
        tree,
        &mut Messages::AsProposed,
    )?;
    let replayed = replay::finish(transaction, JobKind::Rebase, request.upstream, progress)?;
    Ok(if is_up_to_date {
        Rebased::UpToDate
    } else {
        Rebased::Replayed(replayed)
    })
}

/// The branch or commit called `name`, as HEAD would be on it.
fn subject_of(repo: &Repo, name: Option<&[u8]>) -> Result<Head> {
    let Some(name) = name else {
        return repo.head();
    };
    Ok(match repo.refs().find(RefSpace::BRANCHES, name)? {
        Some(branch) => Head {
            branch: Some(branch.name),
            commit: Some(branch.id),
        },
        None => Head {
            branch: None,
            commit: Some(revision::resolve_as(repo, Kind::Commit, name)?),
        },
    })
}

/// Whether `tip` leaves `upstream` at `onto`, and leads there in a line with no merges.
fn is_in_place(store: &Store, tip: ObjectId, upstream: ObjectId, onto: ObjectId) -> Result<bool> {
    for other in [upstream, onto] {
        if ancestry::merge_bases(store, &[tip], &[other])? != [onto] {
            return Ok(false);
        }
    }
    let own = walk::parents_first(
        store,
        &CommitRange {
            tips: vec![tip],
            hidden: vec![onto],
        },
    )?;
    Ok(own.iter().all(|step| step.commit.parents.len() < 2))
}
