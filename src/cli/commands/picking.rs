//! What `cherry-pick`, `revert` and `rebase` share: their flags, and saying how far they got.

use std::io::Write;
use std::num::NonZeroUsize;

use crate::base::error::error;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::favour_args::FavourArgs;
use crate::cli::message::{self, EditArgs, OpenEditor};
use crate::cli::show::outcome;
use crate::maintenance::auto;
use crate::merge::picking::{self, PickRequest};
use crate::merge::replay::{self, Replayed, Resumption, Stop};
use crate::repo::Repo;
use crate::repo::job::{Job, JobKind};

#[derive(clap::Args)]
#[group(id = "action", multiple = false)]
pub struct ResumeArgs {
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

impl ResumeArgs {
    /// What the flags ask for, if one is given.
    pub fn chosen(&self) -> Option<Resumption> {
        if self.resume {
            Some(Resumption::Continue)
        } else if self.skip {
            Some(Resumption::Skip)
        } else if self.abort {
            Some(Resumption::Abort)
        } else {
            None
        }
    }
}

#[derive(clap::Args)]
pub struct PickArgs {
    /// For a merge, which parent to compare it with, from 1
    #[arg(short, long, value_name = "N")]
    mainline: Option<NonZeroUsize>,
    /// Stage the result, and make no commit
    #[arg(short, long)]
    no_commit: bool,
    #[command(flatten)]
    edit: EditArgs,
    #[command(flatten)]
    favour: FavourArgs,
    #[command(flatten)]
    resume: ResumeArgs,
    /// Commits, or ranges such as main..fix
    #[arg(
        value_name = "COMMIT",
        required_unless_present = "action",
        conflicts_with = "action"
    )]
    names: Vec<Word>,
}

impl PickArgs {
    /// What the flags ask of a job of this `kind`.
    pub fn request(&self, kind: JobKind) -> PickRequest<'_> {
        PickRequest {
            kind,
            names: as_slices(&self.names),
            mainline: self.mainline,
            note_origin: false,
            only_stage: self.no_commit,
            favour: self.favour.chosen(),
        }
    }

    /// Starts `request`, or goes on with a job that has stopped if the flags say so.
    pub fn run(&self, context: &mut Context, request: &PickRequest) -> Outcome {
        let repo = context.repo()?;
        let replayed = match self.resume.chosen() {
            Some(resumption) => replay::resume(&repo, request.kind, resumption)?,
            None => {
                let usually = match request.kind {
                    JobKind::Revert => OpenEditor::Usually,
                    _ => OpenEditor::OnlyIfAsked,
                };
                let editor = self.edit.editor(context, &repo, usually)?;
                message::with_editor(editor, |editor| picking::start(&repo, request, editor))?
            }
        };
        finish(context, &repo, request.kind, replayed)
    }
}

/// Packs if that is due, and says how far the replay got. A rebase does not list its commits.
pub fn finish(context: &mut Context, repo: &Repo, kind: JobKind, replayed: Replayed) -> Outcome {
    let Replayed { progress, lock } = replayed;
    let branch = repo.head()?.branch;
    if progress.made.is_empty() {
        drop(lock);
    } else {
        auto::after_commit(repo, lock);
    }
    if kind != JobKind::Rebase {
        for &id in &progress.made {
            outcome::write_commit(&mut context.out, repo, id, branch.as_ref())?;
        }
    }
    match &progress.stop {
        Some(stop) => report_stop(context, repo, kind.command(), stop),
        None => Ok(Exit::Done),
    }
}

fn report_stop(context: &mut Context, repo: &Repo, command: &str, stop: &Stop) -> Outcome {
    let title = outcome::title(repo, stop.commit)?;
    if stop.conflicts.is_empty() {
        let hint = format!("run 'flog {command} --skip', or 'flog commit --allow-empty'");
        let refusal = error!(Refused, "stopped at {title}, which would change nothing");
        return Err(refusal.with_hint(hint).into());
    }
    writeln!(context.out, "Could not apply {title}")?;
    let mut next = "fix them, 'flog add' the files".to_owned();
    if Job::in_progress(repo.disk())?.is_some() {
        next += &format!(" and run 'flog {command} --continue'; or run 'flog {command} --abort'");
    }
    outcome::write_conflicts(context, &stop.conflicts, &next)
}
