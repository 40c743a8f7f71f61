//! `flog update-index`. The answer is "no" if a tracked file differs from the index.

use std::collections::BTreeMap;

use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::history::pathspec::Pathspec;
use crate::worktree::Worktree;
use crate::worktree::scan::{Ignored, Untracked};
use crate::worktree::status::Status;

/// Note in the index which files are unchanged, and list the others
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog update-index -q --refresh")]
pub struct Args {
    /// The only action
    #[arg(long, visible_alias = "really-refresh", required = true)]
    refresh: bool,
    /// Pass over files that have changed
    #[arg(short)]
    quiet: bool,
    /// Pass over files in conflict
    #[arg(long)]
    unmerged: bool,
    /// Pass over files that are gone
    #[arg(long)]
    ignore_missing: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let worktree = Worktree::of(&repo)?;
    let index = worktree.index()?;
    let status = Status::of(
        worktree,
        &index,
        &Pathspec::default(),
        Untracked::No,
        Ignored::Skipped,
    )?;
    status.require_complete()?;
    status.save_in_index(&repo);

    let mut needs = BTreeMap::new();
    for change in &status.unstaged {
        let is_passed_over = args.quiet || (args.ignore_missing && change.new.is_none());
        if !is_passed_over {
            needs.insert(&change.path, "update");
        }
    }
    if !args.unmerged {
        needs.extend(index.conflicts().map(|entry| (&entry.path, "merge")));
    }
    for (path, need) in &needs {
        context.out.line(&[path, b": needs ", need.as_bytes()])?;
    }
    Ok(Exit::done_if(needs.is_empty()))
}
