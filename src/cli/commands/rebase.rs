//! `flog rebase`

use serde_json::Value;

use super::picking::{self, ResumeArgs};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::show::{autostash, json, outcome};
use crate::maintenance::auto;
use crate::merge::rebase::{self, RebaseRequest, Rebased};
use crate::merge::replay::{self, Replayed, Resumption};
use crate::remote::choice::current_upstream;
use crate::repo::Repo;
use crate::repo::job::JobKind;
use crate::repo::remotes::UPSTREAM;

/// Replay a branch's own commits on top of another
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog rebase main\n  flog rebase --onto main old-base fix\n  flog rebase --continue"
)]
pub struct Args {
    /// Replay onto this commit, and not onto UPSTREAM
    #[arg(long, value_name = "COMMIT", conflicts_with = "action")]
    onto: Option<Word>,
    #[command(flatten)]
    resume: ResumeArgs,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// The commits that this lacks are replayed; by default the branch that the current one follows
    #[arg(conflicts_with = "action")]
    upstream: Option<Word>,
    /// The branch to rebase; the current one by default
    branch: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let request = RebaseRequest {
        upstream: args.upstream.as_deref().unwrap_or(UPSTREAM),
        onto: args.onto.as_deref(),
        subject: args.branch.as_deref(),
    };
    let resumption = args.resume.chosen();
    if args.upstream.is_none() && resumption.is_none() && current_upstream(&repo)?.is_none() {
        return Err(Usage("name what to rebase onto: the current branch follows no other").into());
    }
    autostash::around(context, &repo, |context| {
        let rebased = match resumption {
            Some(resumption) => {
                Rebased::Replayed(replay::resume(&repo, JobKind::Rebase, resumption)?)
            }
            None => rebase::start(&repo, &request)?,
        };
        finish(context, &repo, rebased, resumption)
    })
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
