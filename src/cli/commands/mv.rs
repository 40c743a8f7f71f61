//! `flog mv`

use crate::base::error::{Result, error};
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome};
use crate::history::pathspec::from_top;
use crate::object::RepoPath;
use crate::repo::moves::Move;
use crate::worktree::Transaction;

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
    let mut sources = args
        .paths
        .iter()
        .map(|path| from_top(&repo, &repo.prefix, path))
        .collect::<Result<Vec<_>>>()?;
    let destination = sources.pop().unwrap_or_default();
    let is_directory = |path: &RepoPath| {
        repo.work_path(path)
            .symlink_metadata()
            .is_ok_and(|info| info.is_dir())
    };
    let (is_into, has_slash) = (
        is_directory(&destination),
        args.paths.last().is_some_and(|path| path.ends_with(b"/")),
    );
    if !is_into && (sources.len() > 1 || (has_slash && !sources.iter().all(is_directory))) {
        return Err(error!(
            Invalid,
            "cannot move into {destination}: it is not a directory"
        )
        .into());
    }
    let moves: Vec<_> = sources
        .iter()
        .map(|from| Move {
            from: from.clone(),
            to: if is_into {
                destination.join(from.name())
            } else {
                destination.clone()
            },
        })
        .collect();
    let mut transaction = Transaction::begin(&repo)?;
    transaction.rename(moves, args.force)?;
    transaction.commit(outcome::on_paths("mv", sources.iter()))?;
    Ok(Exit::Done)
}
