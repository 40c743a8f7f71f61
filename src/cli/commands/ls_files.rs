//! `flog ls-files`

use std::io::Write;

use crate::base::error::error;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::{Out, relative};
use crate::cli::selection::pathspec;
use crate::cli::{Exit, Outcome, tell};
use crate::repo::index::Slot;
use crate::worktree::scan::{Ignored, Untracked};

/// List the files in the index or the working tree
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog ls-files -z '*.csv' | xargs -0 wc -l\n  flog ls-files -o --exclude-standard"
)]
pub struct Args {
    /// Tracked files; the default
    #[arg(short, long)]
    cached: bool,
    /// Tracked files, with mode, id and stage
    #[arg(short, long)]
    stage: bool,
    /// Only files in conflict, with mode, id and stage
    #[arg(short, long)]
    unmerged: bool,
    /// Tracked files that have changed or are gone
    #[arg(short, long)]
    modified: bool,
    /// Tracked files that are gone
    #[arg(short, long)]
    deleted: bool,
    /// Untracked files
    #[arg(short, long)]
    others: bool,
    /// Leave ignored files out of the untracked ones
    #[arg(long)]
    exclude_standard: bool,
    /// Fail if a path matches no tracked file
    #[arg(long)]
    error_unmatch: bool,
    /// Print paths from the top of the working tree
    #[arg(long)]
    full_name: bool,
    /// End paths with NUL, and do not quote
    #[arg(short = 'z')]
    nul: bool,
    /// Only these paths; the current directory by default
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let (repo, out) = (context.repo()?, &mut context.out);
    let (spec, index) = (pathspec(&repo, &args.paths)?, repo.index()?);
    let unmatched = spec
        .require_matches(index.entries().iter().map(|entry| &entry.path))
        .err()
        .filter(|_| args.error_unmatch);
    let (spec, looks) = (
        spec.or_within(&repo.prefix),
        args.others || args.modified || args.deleted,
    );
    let (untracked, ignored) = (
        if args.others {
            Untracked::Files
        } else {
            Untracked::No
        },
        if args.exclude_standard {
            Ignored::Skipped
        } else {
            Ignored::Included
        },
    );
    let status = if looks {
        repo.status(&index, &spec, untracked, ignored)?
    } else {
        Default::default()
    };
    status
        .unreadable
        .iter()
        .for_each(|error| tell("warning", &error.to_string()));
    let name = |path: &[u8]| relative(path, if args.full_name { b"" } else { &repo.prefix });
    status
        .others
        .iter()
        .try_for_each(|other| out.path(&name(&other.listed()), args.nul, b'\n'))?;
    for entry in index
        .entries()
        .iter()
        .filter(|entry| spec.matches(&entry.path))
    {
        let change = status
            .unstaged
            .binary_search_by(|change| change.path.cmp(&entry.path))
            .ok()
            .map(|at| &status.unstaged[at]);
        let in_conflict = entry.slot.version().is_none();
        let reasons = [
            if args.unmerged {
                in_conflict
            } else {
                args.cached || args.stage || !looks
            },
            args.deleted && change.is_some_and(|change| change.new.is_none()),
            args.modified && (change.is_some() || in_conflict),
        ];
        for _ in reasons.into_iter().filter(|&listed| listed) {
            match args.stage || args.unmerged {
                true => write_stages(out, &entry.slot, &name(&entry.path), args.nul)?,
                false => entry
                    .slot
                    .stages()
                    .try_for_each(|_| out.path(&name(&entry.path), args.nul, b'\n'))?,
            }
        }
    }
    unmatched.map_or(Ok(Exit::Done), |error| {
        Err(error!(Refused, "{error}").into())
    })
}

pub fn write_stages(out: &mut Out, slot: &Slot, path: &[u8], nul: bool) -> std::io::Result<()> {
    slot.stages().try_for_each(|(stage, version)| {
        write!(out, "{} {} {stage}\t", version.mode.octal(), version.id)
            .and_then(|()| out.path(path, nul, b'\n'))
    })
}
