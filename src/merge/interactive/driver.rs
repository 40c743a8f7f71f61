//! Going from one stretch of an interactive rebase to the next: editors, commands, and going on
//! after a stop. Wherever it is cut short, the job is on disk and `--continue` takes it up.

use std::path::Path;
use std::process::Command;

use super::owner_mark;
use super::steps::{Halt, Pause, Stepper};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::merge::abort::withdraw;
use crate::merge::checkout::{require_nothing_staged, require_nothing_unstaged};
use crate::merge::replay::{ReplayProgress, Replayed, Resumption};
use crate::object::ObjectId;
use crate::repo::agenda::{Agenda, Step};
use crate::repo::job::Job;
use crate::repo::{Repo, trust};
use crate::worktree::editing::{self, Editor, Footing};
use crate::worktree::{Worktree, WorktreeTransaction};

const ACTION: &str = "continue the rebase";
const WAYS_ON: &str = "go on with 'flog rebase --continue', or give up with 'flog rebase --abort'";
const DESCRIPTION: &[u8] = b"rebase -i";

/// How far the steps were followed.
pub struct Followed {
    pub replayed: Replayed,
    pub halt: Option<Halt>,
}

/// Follows the steps of `job` from the commit `onto`. The index holds HEAD's tree.
pub(super) fn drive(
    transaction: WorktreeTransaction,
    job: Job,
    onto: Option<ObjectId>,
    editor: Option<&dyn Editor>,
) -> Result<Followed> {
    let repo = transaction.repo;
    go_on(
        transaction,
        Stepper::new(repo, job, onto)?,
        repo.head_tree()?,
        editor,
    )
}

/// Goes on with the interactive rebase that has stopped. It is never for an abort.
pub fn resume(
    repo: &Repo,
    resumption: Resumption,
    editor: Option<&dyn Editor>,
) -> Result<Followed> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let job = Job::started_by(repo.disk(), "rebase")?;
    let head = repo.head()?.commit;
    let head_tree = repo.head_tree()?;
    let mut stepper = Stepper::new(repo, job.clone(), head)?;
    require_own_commands(repo, &stepper.agenda)?;
    if resumption == Resumption::Skip {
        withdraw(&mut transaction, &job, head_tree)?;
        return go_on(transaction, stepper, head_tree, editor);
    }

    transaction.index()?.require_resolved(ACTION)?;
    require_nothing_unstaged(&transaction, ACTION)?;
    let tree = transaction.write_tree()?;
    match job.current.or(job.set_aside) {
        // A commit that has become empty is dropped.
        Some(_) if tree == head_tree && !stepper.agenda.verb.folds() => {}
        Some(id) => {
            stepper.commit_step(&repo.store.commit(id)?, tree)?;
            // What was resolved by hand may call for other words.
            stepper.agenda.owes_message = true;
        }
        None if stepper.agenda.amendable == head => {
            stepper.amend(tree, &stepper.last_commit()?.message())?
        }
        None => require_nothing_staged(&transaction, head_tree, ACTION)?,
    }
    go_on(transaction, stepper, tree, editor)
}

/// Refuses to run commands that came with somebody else's repository.
fn require_own_commands(repo: &Repo, agenda: &Agenda) -> Result<()> {
    let has_commands = agenda
        .steps
        .iter()
        .any(|step| matches!(step, Step::Exec(_)));
    let is_own = !agenda.owner.is_empty() && agenda.owner == owner_mark(repo);
    if has_commands && !is_own && !trust::is_trusted(repo)? {
        return Err(error!(
            Refused,
            "this rebase was begun elsewhere, and has commands to run"
        )
        .with_hint("look them over with 'flog rebase --edit-todo', and then go on"));
    }
    Ok(())
}

/// Takes one stretch after another. The index holds `staged_tree`.
fn go_on<'r>(
    mut transaction: WorktreeTransaction<'r>,
    mut stepper: Stepper<'r>,
    mut staged_tree: ObjectId,
    editor: Option<&dyn Editor>,
) -> Result<Followed> {
    let repo = transaction.repo;
    let mut progress = ReplayProgress::default();
    loop {
        let pause = stepper.advance()?;
        if matches!(pause, Pause::Message) && editor.is_none() {
            stepper.agenda.owes_message = false;
            continue;
        }
        progress.made.append(&mut stepper.made);
        stepper.record(&mut transaction, staged_tree, &pause)?;
        if matches!(pause, Pause::Message | Pause::Exec(_)) {
            transaction.refs.start_group(DESCRIPTION);
        }
        let lock = transaction.commit(DESCRIPTION)?;

        let mut halt = None;
        match (pause, editor) {
            (Pause::Exec(command), _) => {
                drop(lock);
                (transaction, stepper) = run_command(repo, &command)?;
            }
            (Pause::Message, Some(editor)) => {
                let before = Footing::of(repo)?;
                drop(lock);
                (transaction, stepper) = edit_message(repo, editor, &before)?;
            }
            (pause, _) => {
                match pause {
                    Pause::Stopped(stop) => progress.stop = Some(stop),
                    Pause::Halted(why) => halt = Some(why),
                    _ => {}
                }
                return Ok(Followed {
                    replayed: Replayed { progress, lock },
                    halt,
                });
            }
        }
        staged_tree = repo.head_tree()?;
    }
}

fn run_command<'r>(
    repo: &'r Repo,
    command: &[u8],
) -> Result<(WorktreeTransaction<'r>, Stepper<'r>)> {
    repo.reporter()
        .notice(&format!("running {}", shown(command)));
    let mut shell = Command::new("sh");
    shell
        .arg("-c")
        .arg(os::path(command))
        .current_dir(&Worktree::of(repo)?.dir.root);
    repo.env.pass_settings_to(&mut shell);
    if !shell.status().doing("run", Path::new("sh"))?.success() {
        return Err(error!(
            Refused,
            "the rebase has stopped, since {} failed",
            shown(command)
        )
        .with_hint(WAYS_ON));
    }
    take_up(repo)
}

/// Has the person edit the message at HEAD. HEAD and the job must stay as they were `before`.
fn edit_message<'r>(
    repo: &'r Repo,
    editor: &dyn Editor,
    before: &Footing,
) -> Result<(WorktreeTransaction<'r>, Stepper<'r>)> {
    let commit = repo.store.commit(before.head.require_commit()?)?;
    let message = editor
        .edit(&commit.message())
        .map_err(|error| error.with_hint(WAYS_ON))?;
    let (transaction, mut stepper) = take_up(repo)?;
    if Footing::of(repo)? != *before {
        return Err(editing::changed_meanwhile("the rebase"));
    }
    stepper.amend(commit.tree, &message)?;
    stepper.agenda.owes_message = false;
    Ok((transaction, stepper))
}

/// Takes the lock again, and the job as it is now. Nothing may be unsaved.
fn take_up(repo: &Repo) -> Result<(WorktreeTransaction<'_>, Stepper<'_>)> {
    let transaction = WorktreeTransaction::begin(repo)?;
    let job = Job::started_by(repo.disk(), "rebase")?;
    if job.agenda.is_none() || job.current.is_some() {
        return Err(error!(Refused, "another command has moved the rebase on").with_hint(WAYS_ON));
    }
    require_nothing_staged(&transaction, repo.head_tree()?, ACTION)?;
    require_nothing_unstaged(&transaction, ACTION)?;
    Ok((transaction, Stepper::new(repo, job, repo.head()?.commit)?))
}
