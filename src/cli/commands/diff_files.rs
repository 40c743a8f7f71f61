//! `flog diff-files`

use super::diff::{self, AnswerArgs};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::Outcome;
use crate::cli::selection::pathspec;
use crate::cli::show::diff_args::DiffArgs;
use crate::worktree::Worktree;
use crate::worktree::comparison::Comparison;

/// Compare the working files with the index, in git's raw format
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog diff-files --quiet || echo unstaged")]
pub struct Args {
    #[command(flatten)]
    answer: AnswerArgs,
    /// Only these paths
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
    #[command(flatten)]
    diff: DiffArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let comparison = Comparison::IndexToFiles {
        index: Worktree::of(&repo)?.index()?,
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
