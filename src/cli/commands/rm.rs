//! `flog rm`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::pathspec;
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome};
use crate::worktree::Transaction;
use crate::worktree::remove::Removal;

/// Remove files from the working tree and the index
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog rm old.txt\n  flog rm -r --cached build")]
pub struct Args {
    /// Stop tracking the files, and leave them on disk
    #[arg(long)]
    cached: bool,
    /// Allow removing directories
    #[arg(short)]
    recursive: bool,
    /// Remove files that have unsaved changes; undo brings them back
    #[arg(short, long)]
    force: bool,
    /// Only list what would be removed
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Succeed even if a path matches nothing
    #[arg(long)]
    ignore_unmatch: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Files, directories or patterns
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let (spec, mut transaction) = (pathspec(&repo, &args.paths)?, Transaction::begin(&repo)?);
    if !args.ignore_unmatch {
        spec.require_matches(
            transaction
                .index()?
                .entries()
                .iter()
                .map(|entry| &entry.path),
        )?;
    }
    let paths = transaction.removable(
        &spec,
        Removal {
            cached: args.cached,
            recursive: args.recursive,
            force: args.force,
        },
    )?;
    if !args.dry_run {
        transaction.remove(&paths, args.cached)?;
        transaction.commit(outcome::on_paths("rm", paths.iter()))?;
    }
    paths
        .iter()
        .try_for_each(|path| context.out.line(&[b"rm '", path, b"'"]))?;
    Ok(Exit::Done)
}
