//! `flog rebase`

use super::picking::{self, ResumeArgs};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::show::outcome;
use crate::merge::rebase::{self, RebaseRequest, Rebased};
use crate::merge::replay::{self, Resumption};
use crate::repo::job::JobKind;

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
    /// The commits that this lacks are replayed
    #[arg(required_unless_present = "action", conflicts_with = "action")]
    upstream: Option<Word>,
    /// The branch to rebase; the current one by default
    branch: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let request = RebaseRequest {
        upstream: args.upstream.as_deref().unwrap_or_default(),
        onto: args.onto.as_deref(),
        subject: args.branch.as_deref(),
    };
    let resumption = args.resume.chosen();
    let rebased = match resumption {
        Some(resumption) => Rebased::Replayed(replay::resume(&repo, JobKind::Rebase, resumption)?),
        None => rebase::start(&repo, &request)?,
    };
    let Rebased::Replayed(replayed) = rebased else {
        context.out.put("The branch is up to date.\n")?;
        return Ok(Exit::Done);
    };
    let exit = picking::finish(context, &repo, JobKind::Rebase, replayed)?;
    if exit == Exit::Done && resumption != Some(Resumption::Abort) {
        let title = outcome::title(&repo, repo.head()?.require_commit()?)?;
        context.say(&format!("Rebased; HEAD is now at {title}"));
    }
    Ok(exit)
}
