//! `flog rm`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::selection::pathspec;
use crate::worktree::rm::{self, RemoveOptions};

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
    let options = RemoveOptions {
        keep_files: args.cached,
        recursive: args.recursive,
        force: args.force,
        ignore_unmatched: args.ignore_unmatch,
        dry_run: args.dry_run,
    };
    for path in rm::remove(&repo, &pathspec(&repo, &args.paths)?, options)? {
        context.out.line(&[b"rm '", &path, b"'"])?;
    }
    Ok(Exit::Done)
}
