//! `flog export`

use std::path::PathBuf;

use crate::cli::Outcome;
use crate::cli::context::Context;
use crate::cli::show::outcome;
use crate::interop::export::{self, ExportOptions};

/// Create or update a git repository with every branch and tag
#[derive(clap::Args)]
#[command(
    after_help = "Commits that came from git get their original ids back.\n\nExamples:\n  flog export ../project.git"
)]
pub struct Args {
    /// Move branches backwards and replace tags, to match this repository
    #[arg(short, long)]
    force: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// A git repository, or where to make a bare one
    #[arg(value_name = "GIT_REPO")]
    target: PathBuf,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let options = ExportOptions { force: args.force };
    let updates = export::export(&repo, &args.target, options)?;
    Ok(outcome::write_updates(context, &updates))
}
