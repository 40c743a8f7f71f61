//! `flog restore`

use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::worktree::restore::{ConflictSide, RestorePlaces, RestoreRequest};

/// Restore files in the working tree or the index; undo brings back what this overwrites
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog restore notes.md\n  flog restore --staged .\n  flog restore --source HEAD~3 data.csv"
)]
pub struct Args {
    /// Take the files from this revision; by default the index, or HEAD with --staged
    #[arg(short, long, value_name = "REVISION", conflicts_with = "side")]
    source: Option<Word>,
    /// Restore the index
    #[arg(short = 'S', long, conflicts_with = "side")]
    staged: bool,
    /// Restore the working tree; the default without --staged
    #[arg(short = 'W', long)]
    worktree: bool,
    #[command(flatten)]
    sides: Sides,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    /// Files, directories or patterns
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<Word>,
}

#[derive(clap::Args)]
pub struct Sides {
    /// For a file in conflict, take our version
    #[arg(long, group = "side")]
    ours: bool,
    /// For a file in conflict, take their version
    #[arg(long, group = "side")]
    theirs: bool,
}

impl Sides {
    /// The side that the flags ask for, if one is given.
    pub fn chosen(&self) -> Option<ConflictSide> {
        if self.ours {
            Some(ConflictSide::Ours)
        } else if self.theirs {
            Some(ConflictSide::Theirs)
        } else {
            None
        }
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let request = RestoreRequest {
        paths: as_slices(&args.paths),
        revision: args.source.as_deref(),
        side: args.sides.chosen(),
    };
    let places = RestorePlaces {
        staged: args.staged,
        worktree: args.worktree,
    };
    request.restore(&repo, places)?;
    Ok(Exit::Done)
}
