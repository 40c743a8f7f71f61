//! `flog checkout`

use super::restore::Sides;
use super::switch::manner;
use super::switch::to_orphan;
use crate::base::report::counted;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::show::arrival;
use crate::cli::track_args::TrackArgs;
use crate::naming::Force;
use crate::repo::hooks::Hook;
use crate::worktree::Worktree;
use crate::worktree::restore::RestoreRequest;
use crate::worktree::switch::{self, Guess, SwitchManner, SwitchRequest};

/// Switch to a branch or commit, or restore files
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog checkout main\n  flog checkout -b fix v1.0\n  flog checkout HEAD~2 -- data.csv"
)]
pub struct Args {
    /// Make this branch and switch to it
    #[arg(short = 'b', value_name = "BRANCH", group = "new")]
    create: Option<Word>,
    /// Like -b, and move the branch if it exists
    #[arg(short = 'B', value_name = "BRANCH", group = "new")]
    force_create: Option<Word>,
    /// Switch to a new branch with no history, and keep the files staged
    #[arg(long, value_name = "BRANCH", group = "new", conflicts_with_all = ["paths", "side", "track", "no_track"])]
    orphan: Option<Word>,
    /// Go to the commit without being on a branch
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
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    sides: Sides,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// A branch, a commit, or - for the branch before; then perhaps paths
    #[arg(value_name = "REVISION")]
    words: Vec<Word>,
    /// Restore these files from the revision, or from the index
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    Hook::tell_of_lacking(&repo, &["post-checkout"])?;
    if let Some(name) = &args.orphan {
        let start: &[u8] = match &args.words[..] {
            [] => b"HEAD",
            [start] => start,
            _ => return Err(Usage("--orphan takes one revision, and no paths").into()),
        };
        return to_orphan(context, &repo, name, Some(start), Force::when(args.force));
    }
    let manner = manner(
        args.create.as_deref(),
        args.force_create.as_deref(),
        args.detach,
    );
    let guess = Guess::unless(args.no_guess || args.words.len() > 1);
    let (name, paths) = match (&args.words[..], &args.paths[..]) {
        ([], paths) => (None, paths),
        ([first, ..], [])
            if manner.is_none() && switch::means_a_path(Worktree::of(&repo)?, first, guess)? =>
        {
            (None, &args.words[..])
        }
        ([name, paths @ ..], []) => (Some(&name[..]), paths),
        ([name], paths) => (Some(&name[..]), paths),
        _ => return Err(Usage("only one revision can stand before '--'").into()),
    };
    let side = args.sides.chosen();
    if paths.is_empty() && side.is_none() {
        let request = SwitchRequest {
            name,
            manner: manner.unwrap_or(SwitchManner::OnBranchOrDetached),
            discard_changes: Force::when(args.force),
            tracking: args.track.chosen(),
            guess,
        };
        arrival::announce(context, &repo, &switch::switch(&repo, &request)?)?;
        return Ok(Exit::Done);
    }
    let asks_for_a_switch = manner.is_some() || args.track.is_given();
    if asks_for_a_switch || paths.is_empty() || (name.is_some() && side.is_some()) {
        let rule =
            "restoring files takes paths, with either a revision or a side, and switches no branch";
        return Err(Usage(rule).into());
    }
    let request = RestoreRequest {
        paths: as_slices(paths),
        revision: name,
        side,
    };
    let count = request.check_out(&repo)?;
    context.say(&format!("Updated {}", counted(count, "path")));
    Ok(Exit::Done)
}
