//! What `cherry-pick`, `revert` and `rebase` share: stopping, going on and giving up.

use std::io::Write;

use crate::base::error::error;
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::message::{EditArgs, with_editor};
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome};
use crate::history::syntax;
use crate::history::walk;
use crate::history::walk::Range;
use crate::merge::replay::Replayed;
use crate::repo::Repo;
use crate::repo::progress::{Activity, Progress};
use crate::worktree::{Transaction, editing};

#[derive(clap::Args)]
#[group(id = "action", multiple = false)]
pub struct Resumption {
    /// Commit the resolved step and go on
    #[arg(long = "continue")]
    resume: bool,
    /// Leave out the commit that it stopped at, and go on
    #[arg(long)]
    skip: bool,
    /// Give up, and go back to the start
    #[arg(long)]
    abort: bool,
}

impl Resumption {
    /// Does what the flags ask, or `None` if they ask nothing.
    pub fn run(
        &self,
        context: &mut Context,
        repo: &Repo,
        command: &str,
    ) -> anyhow::Result<Option<Exit>> {
        if !(self.resume || self.skip || self.abort) {
            return Ok(None);
        }
        let mut transaction = Transaction::begin(repo)?;
        let progress = transaction.stopped(command)?;
        let (replayed, flag) = match (self.abort, self.skip) {
            (true, _) => (
                transaction.abort(progress).map(|()| Replayed::default())?,
                "--abort",
            ),
            (_, true) => (transaction.skip_step(progress)?, "--skip"),
            _ => (transaction.continue_replay(progress)?, "--continue"),
        };
        finish(context, transaction, command, flag.as_bytes(), &replayed).map(Some)
    }
}

/// Commits the transaction, and says how far the replay got.
pub fn finish(
    context: &mut Context,
    transaction: Transaction,
    command: &str,
    label: &[u8],
    replayed: &Replayed,
) -> Outcome {
    let repo = transaction.repo;
    let lock = transaction.commit([command.as_bytes(), b" ", label].concat())?;
    replayed
        .made
        .iter()
        .filter(|_| command != "rebase")
        .try_for_each(|&id| outcome::write_commit(&mut context.out, repo, id))?;
    if !replayed.made.is_empty() {
        super::commit::tidy_up(repo, &lock);
    }
    let Some((id, conflicts)) = &replayed.stopped else {
        if command == "rebase" && label != b"--abort" {
            context.say(&format!(
                "Rebased; HEAD is now at {}",
                outcome::title(repo, repo.head()?.require_commit()?)?
            ));
        }
        return Ok(Exit::Done);
    };
    let title = outcome::title(repo, *id)?;
    if conflicts.is_empty() {
        return Err(
            error!(Refused, "stopped at {title}, which would change nothing")
                .with_hint(format!(
                    "run 'flog {command} --skip', or 'flog commit --allow-empty'"
                ))
                .into(),
        );
    }
    writeln!(context.out, "Could not apply {title}")?;
    let next = repo
        .progress()?
        .map(|_| format!(" and run 'flog {command} --continue'; or run 'flog {command} --abort'"))
        .unwrap_or_default();
    outcome::write_conflicts(
        context,
        conflicts,
        &format!("fix them, 'flog add' the files{next}"),
    )
}

#[derive(clap::Args)]
pub struct PickArgs {
    /// For a merge, which parent to compare it with, from 1
    #[arg(short, long, value_name = "N")]
    mainline: Option<std::num::NonZeroUsize>,
    /// Stage the result, and make no commit
    #[arg(short, long)]
    no_commit: bool,
    #[command(flatten)]
    edit: EditArgs,
    #[command(flatten)]
    resumption: Resumption,
    /// Commits, or ranges such as main..fix
    #[arg(
        value_name = "COMMIT",
        required_unless_present = "action",
        conflicts_with = "action"
    )]
    names: Vec<Word>,
}

impl PickArgs {
    pub fn run(self, context: &mut Context, activity: Activity, note_origin: bool) -> Outcome {
        let repo = context.repo()?;
        if let Some(exit) = self.resumption.run(context, &repo, activity.command())? {
            return Ok(exit);
        }
        let editor = self
            .edit
            .editor(context, &repo, activity == Activity::Revert)?;
        let (transaction, replayed) = with_editor(editor, |editor| {
            Ok(editing::with_messages(
                &repo,
                editor,
                |transaction, messages| {
                    let mut range = Range::default();
                    self.names
                        .iter()
                        .try_for_each(|name| repo.extend_range(&mut range, name))?;
                    let mut todo = range.tips.clone();
                    if self
                        .names
                        .iter()
                        .any(|name| syntax::range_start(name).is_some())
                    {
                        todo = walk::parents_first(&repo.store, &range)?
                            .iter()
                            .map(|step| step.id)
                            .collect();
                        if activity == Activity::Revert {
                            todo.reverse();
                        }
                    }
                    if todo.is_empty() {
                        return Err(error!(
                            Invalid,
                            "{} has no commits",
                            shown(&self.names[0][..])
                        ));
                    }
                    let mainline = self.mainline.map_or(0, usize::from);
                    let progress = Progress {
                        todo,
                        mainline,
                        note_origin,
                        ..Progress::new(activity, repo.head()?.require_commit()?)
                    };
                    if self.no_commit {
                        transaction.pick_without_committing(&progress)
                    } else {
                        transaction.start_picking(progress, messages)
                    }
                },
            )?)
        })?;
        finish(
            context,
            transaction,
            activity.command(),
            &self.names[0],
            &replayed,
        )
    }
}
