//! `flog add`

use crate::base::error::error;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::hunk_questions;
use crate::cli::selection::pathspec;
use crate::worktree::add::{self, AddScope};
use crate::worktree::partial_add::{self, ChangedFile};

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
    /// Ask about each change to a tracked file, and stage those chosen
    #[arg(short, long, conflicts_with_all = ["all", "dry_run", "verbose"])]
    patch: bool,
    /// Files, directories or patterns
    #[arg(value_name = "PATH", required_unless_present_any = ["all", "update", "patch"])]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let spec = pathspec(&repo, &args.paths)?;
    if args.patch {
        let mut files = ChangedFile::all(&repo, &spec)?;
        if files.is_empty() {
            context.say("No changes.");
        }
        hunk_questions::ask(&mut context.out, &mut files)?;
        partial_add::stage(&repo, &files)?;
        return Ok(Exit::Done);
    }
    let scope = if args.update {
        AddScope::Tracked
    } else if args.force {
        AddScope::Everything
    } else {
        AddScope::Untracked
    };
    let added = if args.dry_run {
        add::preview(&repo, &spec, scope)?
    } else {
        add::add(&repo, &spec, scope)?
    };
    if args.dry_run || args.verbose {
        for (path, version) in &added.versions {
            let verb: &[u8] = if version.is_some() { b"add" } else { b"remove" };
            context.out.line(&[verb, b" '", path, b"'"])?;
        }
    }
    if let Some(path) = added.ignored.first() {
        let refusal = error!(Refused, "{path} is ignored, and was not added");
        return Err(refusal.with_hint("use -f to add it anyway").into());
    }
    Ok(Exit::Done)
}
