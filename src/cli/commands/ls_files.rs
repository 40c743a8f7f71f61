//! `flog ls-files`: untracked files first, and then the entries of the index.

use std::io::{self, Write};

use crate::base::error::error;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::{Out, PathForm, relative};
use crate::cli::selection::pathspec;
use crate::cli::{Exit, Outcome, tell};
use crate::object::RepoPath;
use crate::repo::index::Slot;
use crate::worktree::Worktree;
use crate::worktree::file_listing::FileListing;
use crate::worktree::ignore::Ignores;
use crate::worktree::scan::{Untracked, UntrackedEntry};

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
    /// Only ignored files
    #[arg(short, long, requires = "exclude_standard")]
    ignored: bool,
    /// Let an untracked directory stand for its files
    #[arg(long)]
    directory: bool,
    /// With --directory, leave out one that has no files
    #[arg(long)]
    no_empty_directory: bool,
    /// Fail if a path matches no tracked file, or with -o no untracked one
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

impl Args {
    fn listing(&self) -> FileListing {
        FileListing {
            tracked: self.cached || self.stage,
            unmerged: self.unmerged,
            modified: self.modified,
            deleted: self.deleted,
            untracked: self.others,
            skip_ignored: self.exclude_standard,
            only_ignored: self.ignored,
            detail: if !self.directory {
                Untracked::Files
            } else if self.no_empty_directory || self.ignored {
                Untracked::Directories
            } else {
                Untracked::EvenEmptyDirectories
            },
        }
    }
}

impl Args {
    fn path_form(&self) -> PathForm {
        PathForm::nul_terminated_if(self.nul)
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let out = &mut context.out;
    let here = repo.prefix();
    let typed_paths = pathspec(&repo, &args.paths)?;
    let paths = typed_paths.clone().or_within(here);
    let index = Worktree::of(&repo)?.index()?;
    let listing = args.listing();
    let scanned = listing.scan(&repo, &index, &paths)?;
    for error in &scanned.unreadable {
        tell("warning", &error.to_string());
    }

    let relative_to: &[u8] = if args.full_name { b"" } else { here };
    for other in &scanned.others {
        out.path(
            &relative(&other.listed(), relative_to),
            args.path_form(),
            b'\n',
        )?;
    }
    let mut ignores = Ignores::new(Worktree::of(&repo)?);
    for entry in listing.entries(&index, &paths, &scanned) {
        if !listing.admits(&mut ignores, &entry.path)? {
            continue;
        }
        write_entry(&args, out, &entry.slot, &relative(&entry.path, relative_to))?;
    }

    if !args.error_unmatch {
        return Ok(Exit::Done);
    }
    let others: Vec<RepoPath> = scanned.others.iter().map(UntrackedEntry::listed).collect();
    let tracked = index.paths().filter(|_| args.cached || !args.others);
    if let Err(unmatched) = typed_paths.require_matches(tracked.chain(&others)) {
        return Err(error!(Refused, "{unmatched}").into());
    }
    Ok(Exit::Done)
}

/// A path in conflict gets a line for each of its stages, even if only names are listed.
fn write_entry(args: &Args, out: &mut Out, slot: &Slot, path: &[u8]) -> io::Result<()> {
    if args.stage || args.unmerged {
        return write_stages(out, slot, path, args.path_form());
    }
    for _ in slot.stages() {
        out.path(path, args.path_form(), b'\n')?;
    }
    Ok(())
}

/// A line with the mode, id, stage and path for each version in `slot`.
pub fn write_stages(out: &mut Out, slot: &Slot, path: &[u8], form: PathForm) -> io::Result<()> {
    for (stage, version) in slot.stages() {
        write!(out, "{} {} {stage}\t", version.mode.octal(), version.id)?;
        out.path(path, form, b'\n')?;
    }
    Ok(())
}
