//! Replaying commits on top of HEAD, which cherry-pick, revert and rebase share: going through the
//! steps, stopping, and going on after a stop.

use super::abort::{abort, withdraw};
use super::checkout::{require_nothing_staged, require_nothing_unstaged, show_outcome};
use super::pick::pick;
use super::{Conflict, MergedTree};
use crate::base::error::Result;
use crate::history::first_parent;
use crate::history::new_commit::write_commit;
use crate::history::pathspec::Pathspec;
use crate::object::{Commit, ObjectId};
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};
use crate::repo::lock::WriteLock;
use crate::repo::refs::Target;
use crate::repo::transaction::RefTransaction;
use crate::worktree::WorktreeTransaction;
use crate::worktree::commit::{CommitDraft, CommitPlace, CommitScope};
use crate::worktree::editing::Messages;

/// How far a replay got.
#[derive(Default)]
pub struct ReplayProgress {
    /// The new commits.
    pub made: Vec<ObjectId>,
    pub stop: Option<Stop>,
}

/// The step that a replay stopped at.
pub struct Stop {
    pub commit: ObjectId,
    /// With none, the commit would change nothing.
    pub conflicts: Vec<Conflict>,
}

/// What a command that replays did.
pub struct Replayed {
    pub progress: ReplayProgress,
    /// Still held, for packing.
    pub lock: WriteLock,
}

/// What to do with a replay that has stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resumption {
    /// Commit the resolved step and go on.
    Continue,
    /// Drop the step and go on.
    Skip,
    Abort,
}

/// Goes on with, or gives up, the job of this `kind` that has stopped.
pub fn resume(repo: &Repo, kind: JobKind, resumption: Resumption) -> Result<Replayed> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let job = Job::started_by(repo.disk(), kind.command())?;
    let (progress, flag) = match resumption {
        Resumption::Continue => (commit_step(&mut transaction, job)?, "--continue"),
        Resumption::Skip => (skip_step(&mut transaction, job)?, "--skip"),
        Resumption::Abort => {
            abort(&mut transaction, job)?;
            (ReplayProgress::default(), "--abort")
        }
    };
    finish(transaction, kind, flag.as_bytes(), progress)
}

/// Commits the transaction, as the command of `kind` with this `argument`.
pub(super) fn finish(
    transaction: WorktreeTransaction,
    kind: JobKind,
    argument: &[u8],
    progress: ReplayProgress,
) -> Result<Replayed> {
    let lock = transaction.commit([kind.command().as_bytes(), argument].join(&b' '))?;
    Ok(Replayed { progress, lock })
}

/// Commits what is staged as the step that `job` stopped at, and goes on.
fn commit_step(transaction: &mut WorktreeTransaction, job: Job) -> Result<ReplayProgress> {
    let repo = transaction.repo;
    let action = format!("continue the {}", job.kind.command());
    let mut draft = CommitDraft::new(transaction, &CommitScope::Staged, CommitPlace::AfterHead)?;
    let tree = draft.tree;
    if job.kind == JobKind::Rebase {
        require_nothing_unstaged(transaction, &action)?;
    }
    if let Some(id) = job.set_aside {
        draft.keep_author_of(&repo.store.commit(id)?);
    }
    let mut made = Vec::new();
    match job.current.or(job.set_aside) {
        None => require_nothing_staged(transaction, repo.head_tree()?, &action)?,
        Some(_) if !draft.is_empty => made.push(draft.record(transaction, &job.message)?),
        // A rebase drops a commit that has become empty.
        Some(_) if job.kind == JobKind::Rebase => {}
        Some(commit) => {
            let stop = Some(Stop {
                commit,
                conflicts: Vec::new(),
            });
            return Ok(ReplayProgress { made, stop });
        }
    }
    let head = transaction.refs.head()?.require_commit()?;
    let rest = replay(transaction, job, head, tree, &mut Messages::AsProposed)?;
    made.extend(rest.made);
    Ok(ReplayProgress {
        made,
        stop: rest.stop,
    })
}

/// Drops the step that `job` stopped at, and goes on.
fn skip_step(transaction: &mut WorktreeTransaction, job: Job) -> Result<ReplayProgress> {
    let tree = transaction.repo.head_tree()?;
    withdraw(transaction, &job, tree)?;
    let head = transaction.refs.head()?.require_commit()?;
    replay(transaction, job, head, tree, &mut Messages::AsProposed)
}

/// Replays the steps of `job` onto the commit `onto`, in memory, until the end or a stop. Then it
/// moves the refs, and takes the working tree there from `staged_tree`, which the index holds.
pub(super) fn replay(
    transaction: &mut WorktreeTransaction,
    mut job: Job,
    onto: ObjectId,
    staged_tree: ObjectId,
    messages: &mut Messages,
) -> Result<ReplayProgress> {
    let repo = transaction.repo;
    let mut todo = std::mem::take(&mut job.todo).into_iter();
    let mut replayer = Replayer {
        repo,
        job,
        messages,
        head: onto,
        outcome: MergedTree::clean(repo.tree_of(Some(onto))?),
        made: Vec::new(),
    };
    let mut stopped_at = None;
    for id in todo.by_ref() {
        if replayer.job.kind == JobKind::Rebase {
            replayer.job.steps_taken += 1;
        }
        if replayer.step(id)? == StepEnd::Stopped {
            stopped_at = Some(id);
            break;
        }
    }

    let Replayer {
        mut job,
        head,
        outcome,
        made,
        ..
    } = replayer;
    show_outcome(transaction, staged_tree, &outcome, job.kind.command())?;
    job.current = stopped_at;
    move_refs(&mut transaction.refs, &job, head)?;
    let Some(commit) = stopped_at else {
        transaction.refs.set_job(None)?;
        return Ok(ReplayProgress { made, stop: None });
    };
    job.set_aside = None;
    job.result = outcome.tree;
    job.todo = todo.collect();
    transaction.refs.set_job(Some(job))?;
    Ok(ReplayProgress {
        made,
        stop: Some(Stop {
            commit,
            conflicts: outcome.conflicts,
        }),
    })
}

/// Takes HEAD to `head`. A rebase keeps it detached, and moves its branch only at the end.
fn move_refs(refs: &mut RefTransaction, job: &Job, head: ObjectId) -> Result<()> {
    if job.kind != JobKind::Rebase {
        return refs.advance_head(head);
    }
    match &job.branch {
        Some(branch) if job.current.is_none() => {
            refs.set_ref(branch, Some(head))?;
            refs.set_head(Target::Branch(branch.clone()))
        }
        _ => refs.set_head(Target::Id(head)),
    }
}

#[derive(PartialEq, Eq)]
enum StepEnd {
    Done,
    /// It has conflicts, or would change nothing.
    Stopped,
}

/// A replay under way in memory.
struct Replayer<'a> {
    repo: &'a Repo,
    job: Job,
    messages: &'a mut Messages,
    /// The last commit so far.
    head: ObjectId,
    /// The result of the last step.
    outcome: MergedTree,
    made: Vec<ObjectId>,
}

impl Replayer<'_> {
    /// Applies the commit `id`, and commits the result unless that needs the user.
    fn step(&mut self, id: ObjectId) -> Result<StepEnd> {
        let store = &self.repo.store;
        let is_rebase = self.job.kind == JobKind::Rebase;
        let commit = store.commit(id)?;
        if is_rebase && commit.parents == [self.head] {
            self.head = id;
            self.outcome = MergedTree::clean(commit.tree);
            return Ok(StepEnd::Done);
        }
        let before = self.outcome.tree;
        let picked = pick(self.repo, &self.job, id, &commit, before)?;
        self.outcome = picked.outcome;
        self.job.message = picked.message;
        let changes_nothing = self.outcome.tree == before;
        if !self.outcome.conflicts.is_empty() || (changes_nothing && !is_rebase) {
            return Ok(StepEnd::Stopped);
        }
        // A rebase drops a commit that has become empty, and keeps one that always was.
        if !changes_nothing || !first_parent::touches(store, &commit, &Pathspec::default())? {
            self.commit_result_of(&commit)?;
        }
        Ok(StepEnd::Done)
    }

    fn commit_result_of(&mut self, picked: &Commit) -> Result<()> {
        let tree = self.outcome.tree;
        let picked_author = picked.recode(picked.author_line());
        // A revert is the user's own work, and an author with no address is none to keep.
        let keeps_author = self.job.kind != JobKind::Revert && picked_author.contains(&b'<');
        let author = keeps_author.then_some(&picked_author[..]);
        let message = self.messages.settle(tree, &self.job.message)?;
        self.head = write_commit(self.repo, tree, &[self.head], author, &message)?;
        self.made.push(self.head);
        Ok(())
    }
}
