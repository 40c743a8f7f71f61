//! `flog reset`

use std::io::Write;

use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::selection::revisions_and_paths;
use crate::cli::show::outcome;
use crate::worktree::reset::{Reset, ResetMode};

/// Move the current branch, or unstage files
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog reset notes.md\n  flog reset --soft HEAD~1\n  flog reset --hard v1.0"
)]
pub struct Args {
    /// Move the branch only
    #[arg(long, group = "mode")]
    soft: bool,
    /// Also set the index; the default
    #[arg(long, group = "mode")]
    mixed: bool,
    /// Also set the tracked files; undo brings back what this overwrites
    #[arg(long, group = "mode")]
    hard: bool,
    /// Also set the files that differ, unless one has unsaved changes
    #[arg(long, group = "mode")]
    keep: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Where to; HEAD by default
    #[arg(value_name = "REVISION")]
    words: Vec<Word>,
    /// Only set these paths in the index
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let mode = if args.hard {
        ResetMode::Hard
    } else if args.keep {
        ResetMode::Keep
    } else if args.soft {
        ResetMode::Soft
    } else {
        ResetMode::Mixed
    };
    let reset = Reset::begin(&repo)?;
    let words = match &args.words[..] {
        [first, rest @ ..] if reset.passes_over(first) => rest,
        words => words,
    };
    let (revisions, paths) = revisions_and_paths(&repo, words, &args.paths)?;
    if revisions.len() > 1 || (!paths.is_empty() && mode != ResetMode::Mixed) {
        return Err(Usage(
            "reset takes one revision, and paths only without --soft, --hard and --keep",
        )
        .into());
    }
    let name = revisions.first().map(|name| &name[..]);

    if !paths.is_empty() {
        reset.paths(name, &as_slices(paths))?;
    } else if let Some(id) = reset.branch(name, mode)?
        && mode == ResetMode::Hard
    {
        writeln!(context.out, "HEAD is now at {}", outcome::title(&repo, id)?)?;
    }
    Ok(Exit::Done)
}
