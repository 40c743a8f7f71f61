//! `flog clean`

use crate::base::error::error;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::relative;
use crate::cli::selection::pathspec;
use crate::worktree::clean::{self, CleanOptions, IgnoredFiles};
use crate::worktree::scan::UntrackedKind;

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
    /// Only ignored files
    #[arg(short = 'X', conflicts_with = "ignored")]
    only_ignored: bool,
    /// One more ignore rule, which holds even with -x
    #[arg(short, long, value_name = "PATTERN")]
    exclude: Vec<Word>,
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
        let refusal = error!(Invalid, "clean removes nothing without -f");
        return Err(refusal.with_hint("-n lists what it would remove").into());
    }
    let options = CleanOptions {
        // As in git, a directory that is named is meant.
        directories: args.directories || !args.paths.is_empty(),
        ignored: if args.only_ignored {
            IgnoredFiles::GoAlone
        } else if args.ignored {
            IgnoredFiles::GoToo
        } else {
            IgnoredFiles::Stay
        },
        patterns: &as_slices(&args.exclude),
        dry_run: args.dry_run,
    };
    for other in clean::clean(&repo, pathspec(&repo, &args.paths)?, options)? {
        context.out.put(match other.kind {
            UntrackedKind::Repository => "Skipping repository ",
            _ if args.dry_run => "Would remove ",
            _ => "Removing ",
        })?;
        let name = context
            .out
            .quoted(&relative(&other.listed(), repo.prefix()));
        context.out.line(&[&name])?;
    }
    Ok(Exit::Done)
}
