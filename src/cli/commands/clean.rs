//! `flog clean`

use crate::base::error::error;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::relative;
use crate::cli::selection::pathspec;
use crate::cli::{Exit, Outcome};
use crate::worktree::Transaction;
use crate::worktree::remove::Cleaning;
use crate::worktree::scan::OtherKind;

/// Remove untracked files; undo brings them back
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog clean -n\n  flog clean -fdx")]
pub struct Args {
    /// Only list what would be removed
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Remove them
    #[arg(short, long)]
    force: bool,
    /// Also untracked directories
    #[arg(short)]
    directories: bool,
    /// Also ignored files
    #[arg(short = 'x')]
    ignored: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Only these paths; the current directory by default
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    if !args.force && !args.dry_run {
        return Err(error!(Invalid, "clean removes nothing without -f")
            .with_hint("-n lists what it would remove")
            .into());
    }
    let (spec, transaction) = (
        pathspec(&repo, &args.paths)?.or_within(&repo.prefix),
        Transaction::begin(&repo)?,
    );
    let others = transaction.cleanable(
        &spec,
        Cleaning {
            directories: args.directories || !args.paths.is_empty(),
            ignored: args.ignored,
        },
    )?;
    if !args.dry_run {
        transaction.clean(&others)?;
    }
    for other in others {
        let verb = match (other.kind == OtherKind::Repository, args.dry_run) {
            (true, _) => "Skipping repository ",
            (_, true) => "Would remove ",
            (_, false) => "Removing ",
        };
        context.out.put(verb)?;
        context
            .out
            .path(&relative(&other.listed(), &repo.prefix), false, b'\n')?;
    }
    Ok(Exit::Done)
}
