//! Taking the steps of an interactive rebase in memory, until one needs the world outside.

use crate::base::error::{Result, error};
use crate::history::first_parent;
use crate::history::new_commit::write_commit;
use crate::history::pathspec::Pathspec;
use crate::merge::MergedTree;
use crate::merge::autosquash::without_marked_subject;
use crate::merge::checkout::show_outcome;
use crate::merge::pick::pick;
use crate::merge::replay::Stop;
use crate::object::message::{CommentLines, tidy_message};
use crate::object::{Commit, ObjectId};
use crate::repo::Repo;
use crate::repo::agenda::{Agenda, Step, Verb, WhenEmptied};
use crate::repo::job::Job;
use crate::repo::refs::Target;
use crate::worktree::WorktreeTransaction;

/// Why a rebase waits for the person, though nothing went wrong.
pub enum Halt {
    /// This commit is to be amended.
    Edit(ObjectId),
    Break,
}

/// Why a stretch of steps has ended.
pub enum Pause {
    Finished,
    Stopped(Stop),
    Halted(Halt),
    /// The message of the last commit is to be edited.
    Message,
    Exec(Vec<u8>),
}

/// A stretch under way.
pub struct Stepper<'a> {
    repo: &'a Repo,
    job: Job,
    pub agenda: Agenda,
    /// The last commit so far. `None` before the first of a new history.
    head: Option<ObjectId>,
    /// The result of the last step.
    outcome: MergedTree,
    pub made: Vec<ObjectId>,
}

impl<'a> Stepper<'a> {
    pub fn new(repo: &'a Repo, mut job: Job, head: Option<ObjectId>) -> Result<Self> {
        Ok(Self {
            repo,
            agenda: job.agenda.take().unwrap_or_default(),
            job,
            head,
            outcome: MergedTree::clean(repo.tree_of(head)?),
            made: Vec::new(),
        })
    }

    /// Takes steps until there is a reason to pause.
    pub fn advance(&mut self) -> Result<Pause> {
        self.job.current = None;
        self.job.set_aside = None;
        self.agenda.amendable = None;
        self.agenda.edited = None;
        loop {
            // The messages of a run of folded commits are edited together, at its end.
            if self.agenda.owes_message && !self.agenda.steps.front().is_some_and(Step::folds) {
                return Ok(Pause::Message);
            }
            let Some(step) = self.agenda.steps.pop_front() else {
                return Ok(Pause::Finished);
            };
            self.job.steps_taken = self.job.steps_taken.saturating_add(1);
            let (verb, id) = match step {
                Step::Break => return Ok(Pause::Halted(Halt::Break)),
                Step::Exec(command) => return Ok(Pause::Exec(command)),
                Step::Apply(verb, id) => (verb, id),
            };
            if let Some(stop) = self.apply(verb, id)? {
                return Ok(Pause::Stopped(stop));
            }
            if verb == Verb::Edit {
                self.agenda.amendable = self.head;
                self.agenda.edited = Some(id);
                return Ok(Pause::Halted(Halt::Edit(id)));
            }
        }
    }

    /// Applies the commit `id`, and commits the result unless that needs the person.
    fn apply(&mut self, verb: Verb, id: ObjectId) -> Result<Option<Stop>> {
        let store = &self.repo.store;
        let commit = store.commit(id)?;
        self.agenda.verb = verb;
        if !verb.folds() && commit.parents == self.head.as_slice() {
            self.head = Some(id);
            self.outcome = MergedTree::clean(commit.tree);
            self.agenda.owes_message |= verb.edits_message();
            return Ok(None);
        }
        let before = self.outcome.tree;
        let picked = pick(self.repo, &self.job, id, &commit, before)?;
        self.outcome = picked.outcome;
        self.job.message = picked.message;
        let has_become_empty = !verb.folds()
            && self.outcome.tree == before
            && first_parent::touches(store, &commit, &Pathspec::default())?;
        let stops_as_empty = has_become_empty && self.agenda.when_emptied == WhenEmptied::Stop;
        if stops_as_empty || !self.outcome.conflicts.is_empty() {
            self.job.current = Some(id);
            return Ok(Some(Stop {
                commit: id,
                conflicts: self.outcome.conflicts.clone(),
            }));
        }
        // Without it, what is to be folded into it would go into some other commit.
        let is_folded_into = self.agenda.steps.front().is_some_and(Step::folds);
        if has_become_empty && self.agenda.when_emptied == WhenEmptied::Drop && !is_folded_into {
            return Ok(None);
        }
        self.commit_step(&commit, self.outcome.tree)?;
        Ok(None)
    }

    /// Commits `tree` as the result of the current step, which applied `picked`.
    pub fn commit_step(&mut self, picked: &Commit, tree: ObjectId) -> Result<()> {
        let verb = self.agenda.verb;
        self.agenda.owes_message |= verb.edits_message();
        let message = picked.message();
        if !verb.folds() {
            return self.commit(tree, &Vec::from_iter(self.head), picked, &message);
        }
        let own = without_marked_subject(&message);
        let earlier = self.last_commit()?.message().into_owned();
        let joined = match verb {
            Verb::Squash => {
                tidy_message(&[&earlier[..], b"\n\n", own].concat(), CommentLines::Keep)
            }
            Verb::FixupWithMessage | Verb::FixupAndReword if !own.is_empty() => own.to_vec(),
            _ => earlier,
        };
        self.amend(tree, &joined)
    }

    pub fn last_commit(&self) -> Result<Commit> {
        self.repo.store.commit(self.require_head()?)
    }

    /// Replaces the last commit, unless it is like this already.
    pub fn amend(&mut self, tree: ObjectId, message: &[u8]) -> Result<()> {
        let last = self.last_commit()?;
        if last.tree == tree && *last.message() == *message {
            return Ok(());
        }
        self.commit(tree, &last.parents, &last, message)
    }

    fn commit(
        &mut self,
        tree: ObjectId,
        parents: &[ObjectId],
        author_of: &Commit,
        message: &[u8],
    ) -> Result<()> {
        let author = author_of.recode(author_of.author_line());
        // An author with no address is none to keep.
        let id = write_commit(
            self.repo,
            tree,
            parents,
            author.contains(&b'<').then_some(&author[..]),
            message,
        )?;
        self.head = Some(id);
        self.outcome = MergedTree::clean(tree);
        self.made.push(id);
        Ok(())
    }

    fn require_head(&self) -> Result<ObjectId> {
        self.head.ok_or_else(|| {
            error!(
                Refused,
                "a new history must start with a commit that applies, so nothing was changed"
            )
        })
    }

    /// Has `transaction` take the refs, the job and the files from `staged_tree` to this `pause`.
    pub fn record(
        self,
        transaction: &mut WorktreeTransaction,
        staged_tree: ObjectId,
        pause: &Pause,
    ) -> Result<()> {
        let head = self.require_head()?;
        show_outcome(transaction, staged_tree, &self.outcome, "rebase")?;
        let refs = &mut transaction.refs;
        refs.set_head(Target::Id(head))?;
        if !matches!(pause, Pause::Finished) {
            return refs.set_job(Some(Job {
                result: self.outcome.tree,
                agenda: Some(self.agenda),
                ..self.job
            }));
        }
        if let Some(branch) = self.job.branch {
            refs.set_ref(&branch, Some(head))?;
            refs.set_head(Target::Branch(branch))?;
        }
        refs.set_job(None)
    }
}
