//! `flog mv`

use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::naming::Force;
use crate::worktree::mv;

/// Move or rename tracked files
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog mv draft.md final.md\n  flog mv a.csv b.csv data/")]
pub struct Args {
    /// Overwrite the destination; undo brings it back
    #[arg(short, long)]
    force: bool,
    /// What to move, and last where to
    #[arg(value_name = "PATH", required = true, num_args = 2..)]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let mut sources = as_slices(&args.paths);
    let destination = sources.pop().unwrap_or_default();
    mv::move_paths(&repo, &sources, destination, Force::when(args.force))?;
    Ok(Exit::Done)
}
