//! `flog status`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::selection::pathspec;
use crate::cli::show::json;
use crate::cli::show::status::Report;
use crate::cli::{Exit, Outcome, tell};
use crate::worktree::scan::{Ignored, Untracked};

/// Show what is staged, changed and untracked
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog status\n  flog status --porcelain -z\n  flog status -sb -uall"
)]
pub struct Args {
    /// One line a file
    #[arg(short, long)]
    short: bool,
    /// git's stable format for scripts
    #[arg(long, value_name = "VERSION", num_args = 0..=1, require_equals = true, default_missing_value = "v1", value_parser = ["v1"])]
    porcelain: Option<String>,
    /// End entries with NUL, and do not quote; implies --porcelain
    #[arg(short = 'z')]
    nul: bool,
    /// Name the branch in the short formats too
    #[arg(short, long)]
    branch: bool,
    /// How to list untracked files
    #[arg(short, long, value_name = "MODE", num_args = 0..=1, require_equals = true, default_value = "normal", default_missing_value = "all", value_parser = ["no", "normal", "all"])]
    untracked_files: String,
    /// List ignored files too
    #[arg(long)]
    ignored: bool,
    /// Print JSON
    #[arg(long, conflicts_with_all = ["short", "porcelain", "nul"])]
    json: bool,
    /// Only these paths
    #[arg(value_name = "PATH")]
    paths: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let untracked = match &*args.untracked_files {
        "no" => Untracked::No,
        "all" => Untracked::Files,
        _ => Untracked::Directories,
    };
    let (spec, index) = (pathspec(&repo, &args.paths)?, repo.index()?);
    let status = repo.status(
        &index,
        &spec,
        untracked,
        if args.ignored {
            Ignored::Listed
        } else {
            Ignored::Skipped
        },
    )?;
    let (report, for_scripts) = (
        Report::new(&repo, &index, &spec, &status)?,
        args.porcelain.is_some() || args.nul,
    );
    if args.json {
        json::print(&mut context.out, &report.to_json())?;
    } else if args.short || for_scripts {
        report.write_short(&mut context.out, !for_scripts, args.nul, args.branch)?;
    } else {
        report.write_long(&mut context.out)?;
    }
    status
        .unreadable
        .iter()
        .for_each(|error| tell("warning", &error.to_string()));
    repo.refresh_index(&status);
    // Freeing a large index entry by entry takes longer than the exit that follows.
    std::mem::forget(index);
    Ok(Exit::Done)
}
