//! `flog diff-index`

use super::diff::{self, AnswerArgs};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::Outcome;
use crate::cli::selection::pathspec;
use crate::cli::show::diff_args::DiffArgs;
use crate::history::revision;
use crate::object::Kind;
use crate::worktree::Worktree;
use crate::worktree::comparison::Comparison;

/// Compare the working files or the index with a tree, in git's raw format
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog diff-index --quiet HEAD -- || echo changed\n  flog diff-index --cached --name-only HEAD"
)]
pub struct Args {
    /// Compare the index, and not the files
    #[arg(long)]
    cached: bool,
    #[command(flatten)]
    answer: AnswerArgs,
    /// A tree, or a commit that leads to one
    tree: Word,
    /// Only these paths
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
    #[command(flatten)]
    diff: DiffArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let tree = revision::resolve_as(&repo, Kind::Tree, &args.tree)?;
    let index = Worktree::of(&repo)?.index()?;
    let comparison = if args.cached {
        Comparison::TreeToIndex { tree, index }
    } else {
        Comparison::TreeToFiles { tree, index }
    };
    diff::run_plumbing(
        &mut context.out,
        &repo,
        &comparison,
        &pathspec(&repo, &args.paths)?,
        args.diff,
        &args.answer,
    )
}
