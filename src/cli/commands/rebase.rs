//! `flog rebase`

use std::ffi::OsString;

use serde_json::Value;

use super::picking::{self, ResumeArgs};
use crate::base::error::{Result, error};
use crate::cli::arguments::{Word, as_slices, yes_or_no};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::favour_args::FavourArgs;
use crate::cli::message::{self, UserEditor};
use crate::cli::programs;
use crate::cli::show::{autostash, json, outcome};
use crate::history::revision;
use crate::maintenance::auto;
use crate::merge::abort;
use crate::merge::interactive::{self, Followed, Halt, Plan, PlanOptions};
use crate::merge::rebase::{self, RebaseRequest, Rebased};
use crate::merge::replay::{self, Replayed, Resumption};
use crate::remote::choice::current_upstream;
use crate::repo::agenda::WhenEmptied;
use crate::repo::hooks::Hook;
use crate::repo::job::{Job, JobKind};
use crate::repo::remotes::UPSTREAM;
use crate::repo::{Repo, settings};

/// Replay a branch's own commits on top of another
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rebase main\n  flog rebase --onto main old-base fix\n  flog rebase -i --autosquash HEAD~5\n  flog rebase --continue"
)]
pub struct Args {
    /// Replay onto this commit, and not onto UPSTREAM
    #[arg(long, value_name = "COMMIT", conflicts_with = "action")]
    onto: Option<Word>,
    /// Edit the list of steps first: reorder, reword, fold, drop or stop at commits
    #[arg(short, long, conflicts_with = "action")]
    interactive: bool,
    /// Fold each commit made with --fixup or --squash into the one that it names
    #[arg(long, overrides_with = "no_autosquash", conflicts_with = "action")]
    autosquash: bool,
    /// Do not, whatever rebase.autoSquash says
    #[arg(long)]
    no_autosquash: bool,
    /// Run this shell command after each commit, and stop if it fails
    #[arg(short = 'x', long, value_name = "COMMAND", conflicts_with = "action")]
    exec: Vec<Word>,
    /// Replay every commit, down to the first; a name that is given is then the branch
    #[arg(long, conflicts_with_all = ["action", "branch"])]
    root: bool,
    /// Stash unsaved changes first, and bring them back afterwards
    #[arg(long, overrides_with = "no_autostash", conflicts_with = "action")]
    autostash: bool,
    /// Do not, whatever rebase.autoStash says
    #[arg(long)]
    no_autostash: bool,
    #[command(flatten)]
    favour: FavourArgs,
    /// Edit the steps that a stopped rebase has left
    #[arg(long, conflicts_with_all = ["action", "upstream", "interactive"])]
    edit_todo: bool,
    /// Forget the rebase, and leave HEAD and the files as they are
    #[arg(long, conflicts_with_all = ["action", "upstream", "edit_todo"])]
    quit: bool,
    #[command(flatten)]
    resume: ResumeArgs,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// The commits that this lacks are replayed; - for the branch before, and by default the branch that the current one follows
    #[arg(conflicts_with = "action")]
    upstream: Option<Word>,
    /// The branch to rebase; the current one by default
    branch: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    if args.quit {
        abort::forget(&repo, JobKind::Rebase)?;
        return Ok(Exit::Done);
    }
    if args.edit_todo {
        let editor = UserEditor::for_steps(&repo, steps_editor(context, &repo)?);
        interactive::edit_remaining(&repo, &editor)?;
        return Ok(Exit::Done);
    }
    if let Some(resumption) = args.resume.chosen() {
        return autostash::around(context, &repo, "rebase", |context| {
            resume(context, &repo, resumption)
        });
    }
    if args.upstream.is_none() && !args.root && current_upstream(&repo)?.is_none() {
        return Err(Usage("name what to rebase onto: the current branch follows no other").into());
    }
    Hook::tell_of_lacking(&repo, &["pre-rebase", "post-rewrite"])?;
    start(&args, context, &repo)
}

impl Args {
    fn stashes(&self, repo: &Repo) -> Result<bool> {
        match yes_or_no(self.autostash, self.no_autostash) {
            Some(stashes) => Ok(stashes),
            None => settings::REBASE_AUTOSTASH.get(&repo.config),
        }
    }

    /// As in git, what becomes of a commit that no longer changes anything depends on the flags.
    fn when_emptied(&self) -> WhenEmptied {
        if self.interactive {
            WhenEmptied::Stop
        } else if self.exec.is_empty() {
            WhenEmptied::Drop
        } else {
            WhenEmptied::Keep
        }
    }

    /// Runs `rebase`, with unsaved changes put aside if that is asked for.
    fn with_autostash(
        &self,
        context: &mut Context,
        repo: &Repo,
        rebase: impl FnOnce(&mut Context) -> Outcome,
    ) -> Outcome {
        if self.stashes(repo)? {
            return autostash::with_changes_aside(context, repo, "rebase", rebase);
        }
        autostash::around(context, repo, "rebase", rebase)
    }
}

fn start(args: &Args, context: &mut Context, repo: &Repo) -> Outcome {
    let request = RebaseRequest {
        upstream: &revision::with_dash_spelled_out(
            repo,
            args.upstream.as_deref().unwrap_or(UPSTREAM),
        )?,
        onto: args.onto.as_deref(),
        subject: if args.root {
            args.upstream.as_deref()
        } else {
            args.branch.as_deref()
        },
    };
    let favour = args.favour.chosen();
    if !args.interactive && !args.autosquash && !args.root && args.exec.is_empty() {
        return args.with_autostash(context, repo, |context| {
            finish(context, repo, rebase::start(repo, &request, favour)?, None)
        });
    }
    let autosquash = match yes_or_no(args.autosquash, args.no_autosquash) {
        Some(folds) => folds,
        None => args.interactive && settings::REBASE_AUTOSQUASH.get(&repo.config)?,
    };
    let options = PlanOptions {
        from_root: args.root,
        autosquash,
        commands: as_slices(&args.exec),
        when_emptied: args.when_emptied(),
        will_stash: args.stashes(repo)?,
        favour,
    };
    let editor = if args.interactive {
        Some(UserEditor::for_steps(repo, steps_editor(context, repo)?))
    } else {
        None
    };
    let plan = message::with_editor(editor, |editor| Plan::new(repo, &request, &options, editor))?;
    // Only now, so that giving up in the editor leaves the changes where they were.
    args.with_autostash(context, repo, |context| {
        let followed = message::with_editor(message_editor(context, repo)?, |editor| {
            plan.follow(repo, editor)
        })?;
        finish_steps(context, repo, followed)
    })
}

fn resume(context: &mut Context, repo: &Repo, resumption: Resumption) -> Outcome {
    if resumption == Resumption::Abort || Job::started_by(repo.disk(), "rebase")?.agenda.is_none() {
        let replayed = replay::resume(repo, JobKind::Rebase, resumption)?;
        return finish(context, repo, Rebased::Replayed(replayed), Some(resumption));
    }
    let followed = message::with_editor(message_editor(context, repo)?, |editor| {
        interactive::resume(repo, resumption, editor)
    })?;
    finish_steps(context, repo, followed)
}

/// The shell command that edits the list. Off a terminal, one must be set.
fn steps_editor(context: &Context, repo: &Repo) -> Result<Option<OsString>> {
    let command = programs::sequence_editor(&repo.config)?;
    if command.is_none() && !context.is_interactive() {
        return Err(error!(Invalid, "cannot open an editor without a terminal")
            .with_hint("set FLOG_SEQUENCE_EDITOR to a command that edits the list"));
    }
    Ok(command)
}

/// `None` off a terminal with no editor set, where messages stay as they are.
fn message_editor<'r>(context: &Context, repo: &'r Repo) -> Result<Option<UserEditor<'r>>> {
    let command = programs::editor(&repo.config)?;
    Ok((command.is_some() || context.is_interactive()).then(|| UserEditor::running(repo, command)))
}

fn finish_steps(
    context: &mut Context,
    repo: &Repo,
    Followed { replayed, halt }: Followed,
) -> Outcome {
    let (id, advice) = match halt {
        None => return finish(context, repo, Rebased::Replayed(replayed), None),
        Some(Halt::Edit(id)) => (
            id,
            "change it with 'flog commit --amend', then run 'flog rebase --continue'",
        ),
        Some(Halt::Break) => (
            repo.head()?.require_commit()?,
            "go on with 'flog rebase --continue'",
        ),
    };
    context.say(&format!("Stopped at {}", outcome::title(repo, id)?));
    context.hint(advice);
    Ok(Exit::Done)
}

/// Packs if that is due, and says how the rebase ended.
pub fn finish(
    context: &mut Context,
    repo: &Repo,
    rebased: Rebased,
    resumption: Option<Resumption>,
) -> Outcome {
    let Rebased::Replayed(replayed) = rebased else {
        context.out.put("The branch is up to date.\n")?;
        return Ok(Exit::Done);
    };
    let exit = picking::finish(context, repo, JobKind::Rebase, replayed)?;
    if exit == Exit::Done && resumption != Some(Resumption::Abort) {
        let title = outcome::title(repo, repo.head()?.require_commit()?)?;
        context.say(&format!("Rebased; HEAD is now at {title}"));
    }
    Ok(exit)
}

/// Like [`finish`], but says it by completing the JSON `report` as a merge would.
pub fn finish_in_json(
    context: &mut Context,
    repo: &Repo,
    rebased: Rebased,
    mut report: Value,
) -> Outcome {
    let mut stop = None;
    let mut result = "up-to-date";
    if let Rebased::Replayed(Replayed { progress, lock }) = rebased {
        auto::after_commit(repo, lock);
        stop = progress.stop;
        result = if stop.is_some() {
            "conflict"
        } else {
            "rebased"
        };
    }
    report["result"] = result.into();
    report["head"] = json::id(repo.head()?.commit);
    report["conflicts"] = json::conflicts(stop.as_ref().map_or(&[], |stop| &stop.conflicts));
    json::print(&mut context.out, &report)?;
    Ok(Exit::done_if(stop.is_none()))
}
