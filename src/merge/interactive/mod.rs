//! A rebase that follows a list of steps: `-i`, `--autosquash`, `--exec` and `--root`.
//!
//! [`Plan::new`] settles the list and changes nothing. Following it takes one transaction for each
//! stretch between two editors or commands, so neither ever runs under the lock.

mod driver;
mod steps;
pub mod todo_list;

pub use self::driver::{Followed, resume};
pub use self::steps::Halt;
use super::rebase::{Ends, RebaseRequest, job_for, new_job};
use super::{autosquash, patch_id};
use crate::base::error::{Result, error};
use crate::base::os;
use crate::diff::merge::Favour;
use crate::history::revision;
use crate::history::walk::{self, CommitRange};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::agenda::{Agenda, Step, Verb, WhenEmptied};
use crate::repo::job::Job;
use crate::store::Store;
use crate::worktree::editing::{self, Editor};
use crate::worktree::{WorktreeTransaction, recovery};

/// What is asked besides which commits to rebase.
pub struct PlanOptions<'a> {
    /// Take every commit, down to the first. The request's upstream is not looked at.
    pub from_root: bool,
    pub autosquash: bool,
    /// Shell commands to run after each commit.
    pub commands: Vec<&'a [u8]>,
    pub favour: Favour,
    pub when_emptied: WhenEmptied,
    /// Whether unsaved changes are put aside before the plan is followed.
    pub will_stash: bool,
}

/// A rebase that is ready to start.
pub struct Plan<'a> {
    subject: Option<&'a [u8]>,
    job: Job,
    /// `None` starts a new history.
    onto: Option<ObjectId>,
    steps: Vec<Step>,
    when_emptied: WhenEmptied,
}

impl<'a> Plan<'a> {
    /// Lists the steps, and lets the person change them in `editor` if there is one.
    pub fn new(
        repo: &Repo,
        request: &RebaseRequest<'a>,
        options: &PlanOptions,
        editor: Option<&dyn Editor>,
    ) -> Result<Self> {
        let job = if options.will_stash {
            job_for(repo, request.subject, options.favour)?
        } else {
            new_job(
                &WorktreeTransaction::begin(repo)?,
                request.subject,
                options.favour,
            )?
        };
        let (onto, commits) = if options.from_root {
            let onto = request
                .onto
                .map(|name| revision::resolve_as(repo, Kind::Commit, name));
            (onto.transpose()?, whole_line(&repo.store, job.original)?)
        } else {
            let Ends { upstream, onto } = request.ends(repo)?;
            (
                Some(onto),
                patch_id::own_commits(&repo.store, job.original, upstream)?,
            )
        };
        let picks = if options.autosquash {
            autosquash::rearranged(&repo.store, &commits)?
        } else {
            commits
                .into_iter()
                .map(|id| Step::Apply(Verb::Pick, id))
                .collect()
        };
        let mut steps = Vec::new();
        for chain in picks.chunk_by(|_, next| next.folds()) {
            steps.extend_from_slice(chain);
            steps.extend(
                options
                    .commands
                    .iter()
                    .map(|command| Step::Exec(command.to_vec())),
            );
        }
        if let Some(editor) = editor {
            steps = todo_list::edit(repo, &steps, editor)?;
        }
        if steps
            .iter()
            .find(|step| step.commit().is_some())
            .is_some_and(Step::folds)
        {
            return Err(error!(
                Refused,
                "the first commit has none before it to be folded into"
            ));
        }
        Ok(Self {
            subject: request.subject,
            job,
            onto,
            steps,
            when_emptied: options.when_emptied,
        })
    }

    /// Follows the steps until the end or a stop. `editor` is opened on the messages that ask for it.
    pub fn follow(self, repo: &Repo, editor: Option<&dyn Editor>) -> Result<Followed> {
        let transaction = WorktreeTransaction::begin(repo)?;
        let mut job = new_job(&transaction, self.subject, self.job.favour)?;
        if job != self.job {
            return Err(editing::changed_meanwhile("the branch"));
        }
        job.agenda = Some(Agenda {
            steps: self.steps.into(),
            owner: owner_mark(repo),
            when_emptied: self.when_emptied,
            ..Agenda::default()
        });
        driver::drive(transaction, job, self.onto, editor)
    }
}

/// Lets the person change the steps that a stopped rebase has left.
pub fn edit_remaining(repo: &Repo, editor: &dyn Editor) -> Result<()> {
    let before = Job::started_by(repo.disk(), "rebase")?;
    let mut job = before.clone();
    let mut agenda = job.agenda.take().unwrap_or_default();
    agenda
        .steps
        .extend(job.todo.drain(..).map(|id| Step::Apply(Verb::Pick, id)));
    agenda.steps = todo_list::edit(repo, agenda.steps.make_contiguous(), editor)?.into();
    agenda.owner = owner_mark(repo);
    job.agenda = Some(agenda);

    let mut refs = recovery::begin_refs(repo)?;
    if Job::in_progress(repo.disk())? != Some(before) {
        return Err(editing::changed_meanwhile("the rebase"));
    }
    refs.set_job(Some(job))?;
    refs.commit("rebase --edit-todo").map(drop)
}

/// Every commit that leads to `tip` but the merges, oldest first.
fn whole_line(store: &Store, tip: ObjectId) -> Result<Vec<ObjectId>> {
    let steps = walk::parents_first(
        store,
        &CommitRange {
            tips: vec![tip],
            hidden: Vec::new(),
        },
    )?;
    Ok(steps
        .iter()
        .filter(|step| step.commit.parents.len() < 2)
        .map(|step| step.id)
        .collect())
}

/// What tells this repository from any copy of it. Empty if it is another user's.
fn owner_mark(repo: &Repo) -> Vec<u8> {
    os::own_directory_mark(repo.disk().root())
        .ok()
        .flatten()
        .unwrap_or_default()
        .into()
}
