//! `flog merge-tree`

use std::io::Write;

use super::ls_files::write_stages;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::PathForm;
use crate::merge::join::{self, Unrelated};
use crate::repo::index::Slot;

/// Merge two commits without touching the index or the working tree
#[derive(clap::Args)]
#[command(
    after_help = "The first line is the merged tree's id. After a conflict, the exit status is 1 and the stages of each \
    conflicted file follow.\n\nExamples:\n  flog merge-tree main fix"
)]
pub struct Args {
    /// git's name for this mode, which is the only one
    #[arg(long)]
    write_tree: bool,
    /// List only the names of conflicted files
    #[arg(long)]
    name_only: bool,
    /// Merge histories that share no commit
    #[arg(long)]
    allow_unrelated_histories: bool,
    /// Our side
    ours: Word,
    /// Their side
    theirs: Word,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let unrelated = Unrelated::allowed_if(args.allow_unrelated_histories);
    let merged = join::preview(&repo, &args.ours, &args.theirs, unrelated)?;
    let out = &mut context.out;
    writeln!(out, "{}", merged.tree)?;
    if merged.conflicts.is_empty() {
        return Ok(Exit::Done);
    }
    for conflict in &merged.conflicts {
        if args.name_only {
            out.line(&[&out.quoted(&conflict.path)])?;
        } else {
            let slot = Slot::Conflict(Box::new(conflict.stages));
            write_stages(out, &slot, &conflict.path, PathForm::Quoted)?;
        }
    }
    writeln!(out)?;
    for conflict in &merged.conflicts {
        writeln!(out, "{}", conflict.describe())?;
    }
    Ok(Exit::No)
}
