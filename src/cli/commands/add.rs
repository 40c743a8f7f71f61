//! `flog add`

use crate::base::error::error;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::pathspec;
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome};
use crate::worktree::Transaction;
use crate::worktree::stage::Adding;

/// Stage files for the next commit
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog add report.csv\n  flog add -A\n  flog add -n '*.json'")]
pub struct Args {
    /// Stage every change, new and deleted files included
    #[arg(short = 'A', long, conflicts_with = "update")]
    all: bool,
    /// Stage only files that are tracked already
    #[arg(short, long)]
    update: bool,
    /// Stage ignored files too
    #[arg(short, long)]
    force: bool,
    /// Only list what would be staged
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// List what is staged
    #[arg(short, long)]
    verbose: bool,
    /// Files, directories or patterns
    #[arg(value_name = "PATH", required_unless_present_any = ["all", "update"])]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let adding = match (args.update, args.force) {
        (true, _) => Adding::Tracked,
        (_, true) => Adding::Everything,
        _ => Adding::Untracked,
    };
    let mut transaction = Transaction::begin(&repo)?;
    let added = transaction.add(&pathspec(&repo, &args.paths)?, adding, args.dry_run)?;
    if !args.dry_run {
        transaction.commit(outcome::on_paths(
            "add",
            added.versions.iter().map(|(path, _)| path),
        ))?;
    }
    for (path, version) in added
        .versions
        .iter()
        .filter(|_| args.dry_run || args.verbose)
    {
        context.out.line(&[
            if version.is_some() {
                b"add '"
            } else {
                b"remove '"
            },
            path,
            b"'",
        ])?;
    }
    added.ignored.first().map_or(Ok(Exit::Done), |path| {
        Err(error!(Refused, "{path} is ignored, and was not added")
            .with_hint("use -f to add it anyway")
            .into())
    })
}
