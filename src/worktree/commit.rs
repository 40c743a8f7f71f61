//! Making a commit from the index.
//!
//! A [`CommitDraft`] settles the tree and the parents, and recording it gives it a message and
//! moves HEAD. The `commit` command does both through [`PreparedCommit`].

use bstr::ByteSlice;

use super::WorktreeTransaction;
use super::add::{self, AddScope};
use super::editing::{self, require_text};
use crate::base::error::{Result, error};
use crate::base::quote::{printable, shown};
use crate::history::new_commit::write_commit;
use crate::history::pathspec::Pathspec;
use crate::history::{changes, first_parent, trees};
use crate::object::date::Time;
use crate::object::message::{CommentLines, tidy_message, with_trailer};
use crate::object::signature::Signature;
use crate::object::{Commit, ObjectId};
use crate::repo::job::{Job, JobKind};
use crate::repo::lock::WriteLock;
use crate::repo::refs::RefName;
use crate::repo::{Repo, identity};
use crate::worktree::commit_hooks::MessageReview;

/// What goes into a commit.
pub enum CommitScope {
    Staged,
    /// Every tracked file as it is now.
    AllTracked,
    /// These files as they are now, and nothing else that is staged.
    Only(Pathspec),
    /// No change to the files, whatever is staged.
    Nothing,
}

/// Where a commit goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CommitPlace {
    AfterHead,
    /// In place of the commit at HEAD.
    Amending,
}

/// A commit that lacks only its message.
pub struct CommitDraft {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
    /// A signature line, if the author is not whoever is at work now.
    pub author: Option<Vec<u8>>,
    /// The message to start from.
    pub message: Vec<u8>,
    /// Whether it has nothing that its parent lacks. A merge always has.
    pub is_empty: bool,
    job: Option<Job>,
}

impl CommitDraft {
    /// Stages what `scope` asks for, and works out the commit.
    pub fn new(
        transaction: &mut WorktreeTransaction,
        scope: &CommitScope,
        place: CommitPlace,
    ) -> Result<Self> {
        let repo = transaction.repo;
        let head = transaction.refs.head()?;
        let job = Job::read(repo.disk())?;
        if let Some(job) = &job {
            check_fits_job(job, scope, place)?;
        }
        let mut draft = Self {
            tree: stage_and_write_tree(transaction, scope, head.commit)?,
            parents: Vec::from_iter(head.commit),
            author: None,
            message: Vec::new(),
            is_empty: false,
            job: job.clone(),
        };
        if place == CommitPlace::Amending {
            let amended = repo.store.commit(head.require_commit()?)?;
            draft.keep_author_of(&amended);
            draft.message = amended.message().into_owned();
            draft.parents = amended.parents;
        } else if let Some(job) = job {
            draft.conclude(repo, job)?;
        }
        if draft.parents.len() < 2 {
            let before = first_parent::tree(&repo.store, &draft.parents)?;
            draft.is_empty =
                !changes::differ(&repo.store, before, draft.tree, &Pathspec::default())?;
        }
        Ok(draft)
    }

    /// Makes this the commit that `job` has stopped for, if it is waiting for one.
    fn conclude(&mut self, repo: &Repo, job: Job) -> Result<()> {
        match (job.kind, job.current) {
            (JobKind::Merge, Some(theirs)) => self.parents.push(theirs),
            (JobKind::CherryPick | JobKind::Rebase, Some(picked)) => {
                self.keep_author_of(&repo.store.commit(picked)?)
            }
            _ => {}
        }
        // The first release leaves a message behind when it moves HEAD.
        let awaits_this_commit = job.is_only_a_message() && self.parents == [job.original];
        if job.current.is_some() || awaits_this_commit {
            self.message = job.message;
        }
        Ok(())
    }

    pub fn keep_author_of(&mut self, commit: &Commit) {
        self.author = Some(commit.recode(commit.author_line()).into_owned());
    }

    /// Makes the commit and moves HEAD to it. That ends a merge, or one step of a longer job.
    pub fn record(self, transaction: &mut WorktreeTransaction, message: &[u8]) -> Result<ObjectId> {
        let id = write_commit(
            transaction.repo,
            self.tree,
            &self.parents,
            self.author.as_deref(),
            message,
        )?;
        transaction.refs.advance_head(id)?;
        transaction
            .refs
            .set_job(self.job.and_then(Job::after_commit))?;
        Ok(id)
    }
}

/// A stopped merge or pick is committed whole, and after HEAD.
fn check_fits_job(job: &Job, scope: &CommitScope, place: CommitPlace) -> Result<()> {
    if job.current.is_none() || !job.blocks_others() {
        return Ok(());
    }
    let what = match (place, scope) {
        (CommitPlace::Amending, _) => "amend",
        (_, CommitScope::Only(_) | CommitScope::Nothing) => "commit only some paths",
        _ => return Ok(()),
    };
    let command = job.kind.command();
    Err(
        error!(Invalid, "cannot {what} during a {command}").with_hint(format!(
            "'flog {command} --continue' commits all that is staged"
        )),
    )
}

/// Stages the files of `scope`, and stores the tree of a commit that follows `head`.
fn stage_and_write_tree(
    transaction: &mut WorktreeTransaction,
    scope: &CommitScope,
    head: Option<ObjectId>,
) -> Result<ObjectId> {
    transaction.mend_trees()?;
    match scope {
        CommitScope::Only(spec) => return write_partial_tree(transaction, spec, head),
        CommitScope::AllTracked => drop(add::stage(
            transaction,
            &Pathspec::default(),
            AddScope::Known,
        )?),
        CommitScope::Nothing => return transaction.repo.tree_of(head),
        CommitScope::Staged => {}
    }
    transaction.index()?.require_resolved("commit")?;
    transaction.write_tree()
}

/// Stages the files of `spec`, and stores the tree of `head` with just those changed.
fn write_partial_tree(
    transaction: &mut WorktreeTransaction,
    spec: &Pathspec,
    head: Option<ObjectId>,
) -> Result<ObjectId> {
    let store = &transaction.repo.store;
    let base = transaction.repo.tree_of(head)?;
    // A path whose removal is staged is known only to HEAD, so `add` must not judge the spec.
    let index = transaction.index()?;
    let staged = changes::staged(store, base, index, spec)?;
    spec.require_matches(
        index
            .paths()
            .chain(staged.iter().map(|change| &change.path)),
    )?;
    add::stage(transaction, spec, AddScope::Known)?;

    let staged = changes::staged(store, base, transaction.index()?, spec)?;
    let edits: Vec<_> = staged
        .into_iter()
        .map(|change| (change.path, change.new))
        .collect();
    trees::edited(store, base, &edits)
}

/// What the `commit` command is asked for.
pub struct CommitRequest<'a> {
    pub scope: CommitScope,
    pub place: CommitPlace,
    pub message: Option<Vec<u8>>,
    /// Lines such as `Signed-off-by: …` to end the message with.
    pub trailers: Vec<Vec<u8>>,
    pub authorship: Authorship,
    /// As `Name <address>`.
    pub author: Option<&'a [u8]>,
    /// The author's date, as it was typed.
    pub date: Option<&'a str>,
    pub allow_empty: bool,
    pub allow_empty_message: bool,
}

/// Whose name and date a commit has as its author's, unless they are given.
pub enum Authorship {
    /// Those of the commit that is amended or picked, if there is one.
    Usual,
    /// Whoever is at work, now.
    Reset,
    CopiedFrom(Commit),
}

/// A commit that is worth making, with the write lock held.
pub struct PreparedCommit<'r> {
    transaction: WorktreeTransaction<'r>,
    draft: CommitDraft,
    request: CommitRequest<'r>,
}

/// A commit that has been made.
pub struct Committed {
    pub id: ObjectId,
    pub commit: Commit,
    /// `None` on a detached HEAD.
    pub branch: Option<RefName>,
    /// Still held, for packing.
    pub lock: WriteLock,
}

impl<'r> PreparedCommit<'r> {
    /// Works out the commit, and refuses one that would change nothing.
    pub fn new(repo: &'r Repo, request: CommitRequest<'r>) -> Result<Self> {
        let mut transaction = WorktreeTransaction::begin(repo)?;
        let draft = CommitDraft::new(&mut transaction, &request.scope, request.place)?;
        if draft.is_empty && !request.allow_empty {
            let nothing = match request.place {
                CommitPlace::AfterHead => "nothing to commit",
                CommitPlace::Amending => "the amended commit would change nothing",
            };
            return Err(error!(Refused, "{nothing}")
                .with_hint("stage changes with 'flog add', or use --allow-empty"));
        }
        Ok(Self {
            transaction,
            draft,
            request,
        })
    }

    /// Whether it can only get a message from an editor.
    pub fn lacks_message(&self) -> bool {
        self.request.message.is_none()
            && self.draft.message.is_empty()
            && !self.request.allow_empty_message
    }

    /// Passes the message through `review`, and makes the commit.
    pub fn finish(self, review: &MessageReview) -> Result<Committed> {
        let Self {
            mut transaction,
            mut draft,
            request,
        } = self;
        let repo = transaction.repo;
        match &request.authorship {
            Authorship::Usual => {}
            Authorship::Reset => draft.author = None,
            Authorship::CopiedFrom(commit) => draft.keep_author_of(commit),
        }
        if request.author.is_some() || request.date.is_some() {
            draft.author = Some(chosen_author(repo, &request, draft.author.as_deref())?);
        }
        let branch = transaction.refs.head()?.branch;
        let mut message = request.message.unwrap_or_else(|| draft.message.clone());
        for trailer in &request.trailers {
            message = with_trailer(&message, trailer);
        }
        let only_trailers = tidy_message(&request.trailers.join(&b'\n'), CommentLines::Keep);
        if review.editor.is_some() {
            message.extend(comment_on(repo, &draft, branch.as_ref())?.bytes());
        }
        if let Some(editor) = review.if_any() {
            (transaction, message) = editing::ask_for_message(transaction, editor, &message)?;
        }
        if !request.allow_empty_message {
            let is_blank = message.trim_ascii() == only_trailers.trim_ascii();
            require_text(if is_blank { b"" } else { &message })?;
        }
        let id = draft.record(&mut transaction, &message)?;
        let commit = repo.store.commit(id)?;
        let command: &[u8] = match request.place {
            CommitPlace::AfterHead => b"commit: ",
            CommitPlace::Amending => b"commit (amend): ",
        };
        let lock = transaction.commit([command, &commit.subject()].concat())?;
        Ok(Committed {
            id,
            commit,
            branch,
            lock,
        })
    }
}

/// The signature line of `usual`, or of whoever is at work, with the name and date of `request`.
fn chosen_author(repo: &Repo, request: &CommitRequest, usual: Option<&[u8]>) -> Result<Vec<u8>> {
    let usual = match usual {
        Some(line) => line.to_vec(),
        None => identity::author(repo)?,
    };
    let mut author = Signature::parse(&usual);
    if let Some(given) = request.author {
        let has_name = given.find_byte(b'<').is_some_and(|at| at > 0);
        if !has_name || !given.trim_ascii().ends_with(b">") {
            return Err(error!(
                Invalid,
                "the author {} is not of the form 'Name <address>'",
                shown(given)
            ));
        }
        author = Signature {
            time: author.time,
            ..Signature::parse(given)
        };
    }
    if let Some(date) = request.date {
        author.time = Time::parse(date, &repo.env.zoned_now())?;
    }
    Ok(author.to_line())
}

/// Comment lines that show the person in the editor what is being committed.
fn comment_on(repo: &Repo, draft: &CommitDraft, branch: Option<&RefName>) -> Result<String> {
    let place = match branch {
        Some(branch) => branch.to_string(),
        None => "a detached HEAD".to_owned(),
    };
    let before = first_parent::tree(&repo.store, &draft.parents)?;
    let mut comment = format!("\n# Changes to be committed on {place}:\n");
    for change in changes::between(&repo.store, before, draft.tree, &Pathspec::default())? {
        comment += &format!("#\t{} {}\n", change.status(), printable(&change.path));
    }
    Ok(comment + "#")
}
