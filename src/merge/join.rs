//! `merge`: joining another line of history into HEAD.

use super::checkout::{require_nothing_staged, show_outcome};
use super::sides::ThreeWay;
use super::{Conflict, MergedTree, abort, merger};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::diff::merge::Favour;
use crate::history::new_commit::write_commit;
use crate::history::walk::{CommitRange, Walk};
use crate::history::{ancestry, revision, syntax, tracking};
use crate::object::message::{CommentLines, tidy_message};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};
use crate::repo::lock::WriteLock;
use crate::repo::refs::{Head, RefName};
use crate::repo::settings::{self, FastForwardRule};
use crate::worktree::checkout::switch_tree;
use crate::worktree::commit::{CommitDraft, CommitPlace, CommitScope};
use crate::worktree::editing::{self, Editor, Messages, require_text};
use crate::worktree::{WorktreeTransaction, recovery};

/// When HEAD may simply move forward.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FastForward {
    Allowed,
    Never,
    Only,
}

/// What becomes of a result with no conflicts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MergeEnding {
    Commit,
    /// It is staged, for a merge commit that the user makes.
    Stage,
    /// It is staged, for an ordinary commit with one parent.
    Squash,
}

/// What to do about two histories that share no commit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unrelated {
    Refuse,
    Allow,
}

impl Unrelated {
    pub fn allowed_if(is_asked: bool) -> Self {
        if is_asked { Self::Allow } else { Self::Refuse }
    }
}

/// How two trees become one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    Combine(Favour),
    /// Nothing of theirs is taken.
    KeepOurs,
}

pub struct MergeRequest<'a> {
    /// The revision to merge, as the user typed it.
    pub name: &'a [u8],
    pub message: Option<&'a [u8]>,
    pub fast_forward: FastForward,
    pub ending: MergeEnding,
    pub unrelated: Unrelated,
}

pub enum MergeResult {
    UpToDate,
    FastForward,
    Committed,
    /// The result is staged and not committed, as was asked for.
    Staged,
    Conflicts(Vec<Conflict>),
    Aborted,
}

/// What a `merge` command did.
pub struct Merged {
    pub result: MergeResult,
    /// The commit at HEAD before.
    pub before: Option<ObjectId>,
    pub after: Option<ObjectId>,
    /// Still held, for packing.
    pub lock: WriteLock,
}

/// Merges a revision into HEAD. `editor` is opened on the message, if a commit is made.
pub fn start(
    repo: &Repo,
    request: &MergeRequest,
    strategy: Strategy,
    editor: Option<&dyn Editor>,
) -> Result<Merged> {
    let work = |transaction: &mut WorktreeTransaction, messages: &mut Messages| {
        merge(transaction, request, strategy, messages)
    };
    let (transaction, result) = editing::with_messages(repo, editor, work)?;
    finish(transaction, result, request.name)
}

/// Commits the merge in progress, with `message` or else the one that it has.
pub fn conclude(
    repo: &Repo,
    message: Option<&[u8]>,
    editor: Option<&dyn Editor>,
) -> Result<Merged> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    Job::started_by(repo.disk(), "merge")?;
    let draft = CommitDraft::new(
        &mut transaction,
        &CommitScope::Staged,
        CommitPlace::AfterHead,
    )?;
    let mut message = message.unwrap_or(&draft.message).to_vec();
    if let Some(editor) = editor {
        (transaction, message) = editing::ask_for_message(transaction, editor, &message)?;
    }
    require_text(&message)?;
    draft.record(&mut transaction, &message)?;
    finish(transaction, MergeResult::Committed, b"--continue")
}

/// Gives up the merge in progress.
pub fn give_up(repo: &Repo) -> Result<Merged> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    abort::abort(&mut transaction, Job::started_by(repo.disk(), "merge")?)?;
    finish(transaction, MergeResult::Aborted, b"--abort")
}

/// Merges two revisions and stores the result, without touching refs, index or files.
pub fn preview(
    repo: &Repo,
    ours: &[u8],
    theirs: &[u8],
    unrelated: Unrelated,
) -> Result<MergedTree> {
    let _lock = recovery::write_lock(repo)?;
    let our_commit = revision::resolve_as(repo, Kind::Commit, ours)?;
    let their_commit = revision::resolve_as(repo, Kind::Commit, theirs)?;
    merge_bases(repo, our_commit, their_commit, unrelated)?;
    let outcome = merger(repo, side_labels(ours, theirs), Favour::Neither)?
        .commits(our_commit, their_commit)?;
    repo.store.flush()?;
    Ok(outcome)
}

/// The labels for a merge of commits, which names the base itself once it has found it.
fn side_labels<'a>(ours: &'a [u8], theirs: &'a [u8]) -> ThreeWay<&'a [u8]> {
    ThreeWay {
        base: b"",
        ours,
        theirs,
    }
}

/// Commits the transaction, as the command `merge ARGUMENT`.
fn finish(
    transaction: WorktreeTransaction,
    result: MergeResult,
    argument: &[u8],
) -> Result<Merged> {
    let before = transaction.repo.head()?.commit;
    let after = transaction.refs.head()?.commit;
    let lock = transaction.commit([b"merge ", argument].concat())?;
    Ok(Merged {
        result,
        before,
        after,
        lock,
    })
}

/// The best common ancestors of two commits.
fn merge_bases(
    repo: &Repo,
    ours: ObjectId,
    theirs: ObjectId,
    unrelated: Unrelated,
) -> Result<Vec<ObjectId>> {
    let bases = ancestry::merge_bases(&repo.store, &[ours], &[theirs])?;
    if bases.is_empty() && unrelated == Unrelated::Refuse {
        return Err(error!(
            Invalid,
            "cannot merge: the two histories have no commit in common"
        )
        .with_hint("use --allow-unrelated-histories if you mean it"));
    }
    Ok(bases)
}

/// Does nothing, moves HEAD forward, or merges, by how the two histories stand.
fn merge(
    transaction: &mut WorktreeTransaction,
    request: &MergeRequest,
    strategy: Strategy,
    messages: &mut Messages,
) -> Result<MergeResult> {
    let repo = transaction.repo;
    let name = shown(request.name);
    let action = format!("merge {name}");
    let head = transaction.refs.head()?;
    let theirs = revision::resolve_as(repo, Kind::Commit, request.name)?;
    if let Some(message) = request.message {
        require_text(message)?;
    }
    Job::require_idle(repo.disk(), &action)?;
    transaction.index()?.require_resolved(&action)?;

    let bases = match head.commit {
        Some(ours) => merge_bases(repo, ours, theirs, request.unrelated)?,
        None => Vec::new(),
    };
    if bases == [theirs] {
        return Ok(MergeResult::UpToDate);
    }
    let is_behind = bases == head.commit.as_slice();
    if !is_behind && request.fast_forward == FastForward::Only {
        return Err(error!(
            Invalid,
            "cannot fast-forward to {name}: the branches have diverged"
        )
        .with_hint("merge without --ff-only, or rebase"));
    }
    if is_behind
        && request.fast_forward != FastForward::Never
        && request.ending != MergeEnding::Squash
        && strategy != Strategy::KeepOurs
    {
        switch_tree(
            transaction,
            repo.tree_of(head.commit)?,
            repo.tree_of(Some(theirs))?,
            &action,
        )?;
        transaction.refs.advance_head(theirs)?;
        return Ok(MergeResult::FastForward);
    }
    merge_contents(transaction, request, strategy, theirs, messages)
}

/// Merges the trees, and commits the result or stops with it staged.
fn merge_contents(
    transaction: &mut WorktreeTransaction,
    request: &MergeRequest,
    strategy: Strategy,
    theirs: ObjectId,
    messages: &mut Messages,
) -> Result<MergeResult> {
    let repo = transaction.repo;
    let action = format!("merge {}", shown(request.name));
    let head = transaction.refs.head()?;
    let ours = head.require_commit()?;
    let our_tree = repo.tree_of(Some(ours))?;
    require_nothing_staged(transaction, our_tree, &action)?;
    let outcome = match strategy {
        Strategy::Combine(favour) => {
            merger(repo, side_labels(b"HEAD", request.name), favour)?.commits(ours, theirs)?
        }
        Strategy::KeepOurs => MergedTree::clean(our_tree),
    };
    show_outcome(transaction, our_tree, &outcome, &action)?;

    let message = match request.message {
        Some(message) => message.to_vec(),
        None => usual_message(repo, request, &head, theirs)?,
    };
    let is_clean = outcome.conflicts.is_empty();
    let kind = match request.ending {
        MergeEnding::Commit if is_clean => {
            let message = messages.settle(outcome.tree, &message)?;
            let id = write_commit(repo, outcome.tree, &[ours, theirs], None, &message)?;
            transaction.refs.advance_head(id)?;
            return Ok(MergeResult::Committed);
        }
        // There would be nothing to commit.
        MergeEnding::Squash if is_clean && outcome.tree == our_tree => {
            return Ok(MergeResult::Staged);
        }
        MergeEnding::Squash => JobKind::Squash,
        MergeEnding::Commit | MergeEnding::Stage => JobKind::Merge,
    };
    let job = Job {
        current: Some(theirs),
        result: outcome.tree,
        message,
        ..Job::new(kind, ours)
    };
    transaction.refs.set_job(Some(job))?;
    Ok(if is_clean {
        MergeResult::Staged
    } else {
        MergeResult::Conflicts(outcome.conflicts)
    })
}

/// `Merge branch 'fix' into dev`, followed by a tag's own message or those of the squashed commits.
fn usual_message(
    repo: &Repo,
    request: &MergeRequest,
    head: &Head,
    theirs: ObjectId,
) -> Result<Vec<u8>> {
    let is_squash = request.ending == MergeEnding::Squash;
    let verb = if is_squash { "Squash" } else { "Merge" };
    let mut message = title(verb, &description(repo, request.name)?, head);

    let named = revision::resolve(repo, request.name)?;
    if is_squash {
        let squashed = CommitRange {
            tips: vec![theirs],
            hidden: Vec::from_iter(head.commit),
        };
        for step in Walk::new(&repo.store, &squashed)? {
            message.extend([b"\n* ", &step?.commit.message()[..]].concat());
        }
    } else if named != theirs {
        message.extend([b"\n", repo.store.tag(named)?.message()].concat());
    }
    Ok(tidy_message(&message, CommentLines::Keep))
}

/// The message for merging what `description` names, such as `branch 'main' of ../store`.
pub fn message_naming(description: &[u8], head: &Head) -> Vec<u8> {
    title("Merge", description, head)
}

/// A first line that names the current branch too, unless that is the main one.
fn title(verb: &str, description: &[u8], head: &Head) -> Vec<u8> {
    let mut title = [verb.as_bytes(), b" ", description].concat();
    let target = head.branch.as_ref().map_or(&b"HEAD"[..], RefName::short);
    if !matches!(target, b"master" | b"main") {
        title.extend([b" into ", target].concat());
    }
    title.push(b'\n');
    title
}

/// What a message calls the revision `typed`, such as `remote-tracking branch 'origin/main'`.
fn description(repo: &Repo, typed: &[u8]) -> Result<Vec<u8>> {
    let found = revision::lookup_ref(repo, typed)?;
    let space = found.as_ref().and_then(|found| found.name.space());
    let noun = space.map_or("commit", |space| space.noun);
    let name = match found {
        Some(upstream) if syntax::before_upstream_mark(typed).is_some() => {
            tracking::distinct_name(repo, &upstream.name)
        }
        _ => typed.to_vec(),
    };
    Ok([noun.as_bytes(), b" '", &name, b"'"].concat())
}

impl FastForward {
    /// What `merge.ff` says, for a merge with no flag about it.
    pub fn usual(repo: &Repo, ending: MergeEnding) -> Result<Self> {
        Ok(match settings::MERGE_FAST_FORWARD.get(&repo.config)? {
            Some(FastForwardRule::Only) => Self::Only,
            Some(FastForwardRule::Never) if ending != MergeEnding::Squash => Self::Never,
            _ => Self::Allowed,
        })
    }
}
