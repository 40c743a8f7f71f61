//! `flog switch`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::show::arrival;
use crate::cli::track_args::TrackArgs;
use crate::naming::Force;
use crate::repo::Repo;
use crate::repo::hooks::Hook;
use crate::worktree::orphan;
use crate::worktree::switch::{self, Guess, SwitchManner, SwitchRequest};

/// Switch to a branch
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog switch main\n  flog switch -c fix\n  flog switch -")]
pub struct Args {
    /// Make this branch and switch to it
    #[arg(short, long, value_name = "BRANCH", group = "new")]
    create: Option<Word>,
    /// Like -c, and move the branch if it exists
    #[arg(short = 'C', long, value_name = "BRANCH", group = "new")]
    force_create: Option<Word>,
    /// Switch to a new branch with no history and no files
    #[arg(long, value_name = "BRANCH", group = "new", conflicts_with_all = ["name", "track", "no_track"])]
    orphan: Option<Word>,
    /// Go to a commit without being on a branch
    #[arg(short, long, group = "new", conflicts_with_all = ["track", "no_track"])]
    detach: bool,
    #[command(flatten)]
    track: TrackArgs,
    /// Do not make a branch from a remote's branch of the same name
    #[arg(long, overrides_with = "guess")]
    no_guess: bool,
    /// Cancel an earlier --no-guess
    #[arg(long)]
    guess: bool,
    /// Throw away unsaved changes; undo brings them back
    #[arg(short, long, visible_alias = "discard-changes")]
    force: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// The branch, or - for the branch before; with -c, where the new one starts
    #[arg(value_name = "BRANCH", required_unless_present = "new")]
    name: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    Hook::tell_of_lacking(&repo, &["post-checkout"])?;
    if let Some(name) = &args.orphan {
        return to_orphan(context, &repo, name, None, Force::when(args.force));
    }
    let manner = manner(
        args.create.as_deref(),
        args.force_create.as_deref(),
        args.detach,
    );
    let request = SwitchRequest {
        name: args.name.as_deref(),
        manner: manner.unwrap_or(SwitchManner::OnBranch),
        discard_changes: Force::when(args.force),
        tracking: args.track.chosen(),
        guess: Guess::unless(args.no_guess),
    };
    arrival::announce(context, &repo, &switch::switch(&repo, &request)?)?;
    Ok(Exit::Done)
}

/// What the flags for a new branch or a detached HEAD ask for, if one is given.
pub fn manner<'a>(
    create: Option<&'a [u8]>,
    force_create: Option<&'a [u8]>,
    detach: bool,
) -> Option<SwitchManner<'a>> {
    match (create, force_create) {
        (Some(name), _) => Some(SwitchManner::OnNewBranch(name, Force::No)),
        (_, Some(name)) => Some(SwitchManner::OnNewBranch(name, Force::Yes)),
        _ if detach => Some(SwitchManner::Detached),
        _ => None,
    }
}

/// Switches to a branch with no commits, whose files are those of `start` if there is one.
pub fn to_orphan(
    context: &Context,
    repo: &Repo,
    name: &[u8],
    start: Option<&[u8]>,
    force: Force,
) -> Outcome {
    let branch = orphan::switch(repo, name, start, force)?;
    context.say(&format!("Switched to a new branch {branch}"));
    Ok(Exit::Done)
}
