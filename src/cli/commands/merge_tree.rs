//! `flog merge-tree`

use std::io::Write;

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::object::Kind;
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
    let lock = repo.lock_settled()?;
    let (ours, theirs) = (
        repo.resolve_as(Kind::Commit, &args.ours)?,
        repo.resolve_as(Kind::Commit, &args.theirs)?,
    );
    repo.related(ours, theirs, args.allow_unrelated_histories)?;
    let merged = repo
        .merger([b"", &args.ours, &args.theirs])?
        .commits(ours, theirs)?;
    repo.store.flush()?;
    drop(lock);
    let out = &mut context.out;
    writeln!(out, "{}", merged.tree)?;
    for conflict in &merged.conflicts {
        match args.name_only {
            true => out.path(&conflict.path, false, b'\n')?,
            false => super::ls_files::write_stages(
                out,
                &Slot::Conflict(Box::new(conflict.stages)),
                &conflict.path,
                false,
            )?,
        }
    }
    out.put(if merged.conflicts.is_empty() {
        ""
    } else {
        "\n"
    })?;
    merged
        .conflicts
        .iter()
        .try_for_each(|conflict| writeln!(out, "{}", conflict.describe()))?;
    Ok(Exit::done_if(merged.conflicts.is_empty()))
}
