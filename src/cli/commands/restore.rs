//! `flog restore`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::pathspec;
use crate::cli::{Exit, Outcome};
use crate::object::Kind;
use crate::worktree::Transaction;
use crate::worktree::checkout::{Restore, Source};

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
    pub fn stage(&self) -> Option<usize> {
        self.ours.then_some(2).or(self.theirs.then_some(3))
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let mut transaction = Transaction::begin(&repo)?;
    let source = match &args.source {
        Some(name) => Source::Tree(repo.resolve_as(Kind::Tree, name)?),
        None if args.staged => Source::Tree(repo.head_tree()?),
        None => Source::Index(args.sides.stage()),
    };
    let restore = Restore {
        index: args.staged,
        files: args.worktree || !args.staged,
        remove_others: true,
    };
    transaction.restore(source, &pathspec(&repo, &args.paths)?, restore)?;
    transaction.commit([b"restore: ", &args.paths[0][..]].concat())?;
    Ok(Exit::Done)
}
