//! `flog status`: how HEAD, the index and the working tree differ.

use std::io::Write;

use crate::base::error::Result;
use crate::base::report::counted;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::PathForm;
use crate::cli::selection::pathspec;
use crate::cli::show::json;
use crate::cli::show::status::{self, ShortFormat};
use crate::cli::show::status_long::LongFormat;
use crate::cli::show::status_v2::DetailedFormat;
use crate::cli::{Exit, Outcome, tell};
use crate::repo::settings::{self, UntrackedListing};
use crate::repo::{Repo, bisection};
use crate::worktree::Worktree;
use crate::worktree::overview::{Renames, StatusOverview};
use crate::worktree::scan::{Ignored, Untracked};
use crate::worktree::status::Status;

/// Show what is staged, changed and untracked
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog status\n  flog status --porcelain -z\n  flog status -sb -uall"
)]
pub struct Args {
    /// One line a file
    #[arg(short, long)]
    short: bool,
    /// git's stable format for scripts: v1, or v2 with modes and ids
    #[arg(long, value_name = "VERSION")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "v1")]
    #[arg(value_parser = ["v1", "v2", "1", "2"])]
    porcelain: Option<String>,
    /// End entries with NUL, and do not quote; implies --porcelain
    #[arg(short = 'z')]
    nul: bool,
    /// Name the branch in the short formats too
    #[arg(short, long)]
    branch: bool,
    /// Count the stashes too, in the long format and v2
    #[arg(long)]
    show_stash: bool,
    /// Show a rename as a deletion and an addition
    #[arg(long)]
    no_renames: bool,
    /// With all, the default, leave out submodules; flog never looks inside one
    #[arg(long, value_name = "WHICH", value_parser = ["all", "dirty", "untracked"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "all")]
    ignore_submodules: Option<String>,
    /// The format for people; the default
    #[arg(long, overrides_with_all = ["short", "porcelain"])]
    long: bool,
    /// How to list untracked files: no, normal or all
    #[arg(short, long, value_name = "MODE", value_parser = settings::untracked_listing)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "all")]
    untracked_files: Option<UntrackedListing>,
    /// List ignored files too
    #[arg(long, value_name = "MODE", value_parser = ["traditional", "no"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "traditional")]
    ignored: Option<String>,
    /// Print JSON
    #[arg(long, conflicts_with_all = ["short", "porcelain", "nul"])]
    json: bool,
    /// Only these paths
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

impl Args {
    fn untracked(&self, repo: &Repo) -> Result<Untracked> {
        let listing = match self.untracked_files {
            Some(listing) => listing,
            None => settings::SHOW_UNTRACKED.get(&repo.config)?,
        };
        Ok(match listing {
            UntrackedListing::No => Untracked::No,
            UntrackedListing::Normal => Untracked::Directories,
            UntrackedListing::All => Untracked::Files,
        })
    }

    fn ignored(&self) -> Ignored {
        if self.ignored.as_deref() == Some("traditional") {
            Ignored::Listed
        } else {
            Ignored::Skipped
        }
    }

    /// The short format that the flags ask for, if any, when run in the directory `here`.
    fn short_format<'a>(&self, here: &'a [u8]) -> Option<ShortFormat<'a>> {
        let relative_to = if self.porcelain.is_some() || self.nul {
            None
        } else if self.short {
            Some(here)
        } else {
            return None;
        };
        Some(ShortFormat {
            relative_to,
            nul: self.nul,
            with_branch: self.branch,
        })
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let here = repo.prefix();
    let paths = pathspec(&repo, &args.paths)?;
    let index = Worktree::of(&repo)?.index()?;
    let scanned = Status::of(
        Worktree::of(&repo)?,
        &index,
        &paths,
        args.untracked(&repo)?,
        args.ignored(),
    )?;
    let renames = if args.no_renames {
        Renames::Ignored
    } else {
        Renames::Found
    };
    let mut overview = StatusOverview::new(&repo, &index, &paths, &scanned, renames)?;
    if args.ignore_submodules.as_deref() == Some("all") {
        overview.hide_submodules(&index);
    }

    let out = &mut context.out;
    if args.json {
        json::print(out, &status::to_json(&overview))?;
    } else if args
        .porcelain
        .as_ref()
        .is_some_and(|version| version.ends_with('2'))
    {
        let detailed = DetailedFormat {
            worktree: Worktree::of(&repo)?,
            index: &index,
            form: PathForm::nul_terminated_if(args.nul),
            with_branch: args.branch,
            with_stashes: args.show_stash,
        };
        detailed.write(out, &overview)?;
    } else if let Some(short) = args.short_format(here) {
        short.write(out, &overview)?;
    } else {
        let long = LongFormat {
            store: &repo.store,
            overview: &overview,
            relative_to: here,
            is_bisecting: bisection::is_in_progress(&repo),
        };
        long.write(out)?;
        if args.show_stash
            && let count @ 1.. = repo.refs().stashes()?.len()
        {
            writeln!(out, "The stash holds {}", counted(count, "change"))?;
        }
    }
    for error in &scanned.unreadable {
        tell("warning", &error.to_string());
    }
    if context.may_take_notes {
        scanned.refresh_index(&repo);
    }
    // Freeing a large index entry by entry takes longer than the exit that follows.
    std::mem::forget(index);
    Ok(Exit::Done)
}
