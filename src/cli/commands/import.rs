//! `flog import`

use std::io::Write;
use std::path::PathBuf;

use crate::base::os;
use crate::base::quote::shown;
use crate::base::report::human_size;
use crate::cli::Outcome;
use crate::cli::context::Context;
use crate::cli::show::outcome;
use crate::interop::import::{self, ImportOptions};
use crate::maintenance::stats;

/// Bring in every branch and tag of a local git repository
#[derive(clap::Args)]
#[command(
    after_help = "Into an existing flog repository it brings only what is new.\n\nExamples:\n  flog import ../project.git project\n  flog -C project import ../../project.git"
)]
pub struct Args {
    /// Move branches backwards and replace tags, to match the source
    #[arg(short, long)]
    force: bool,
    /// Leave the index and the working tree alone
    #[arg(short, long)]
    no_checkout: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// A git repository, bare or not
    #[arg(value_name = "GIT_REPO")]
    source: PathBuf,
    /// Where to; by default the repository you are in, or else a new directory named after the source
    #[arg(value_name = "DIR")]
    directory: Option<PathBuf>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let directory = match args.directory {
        Some(directory) => directory,
        None => import::default_directory(&args.source, context.env.clone())?,
    };
    let options = ImportOptions {
        force: args.force,
        checkout: !args.no_checkout,
    };
    let imported = import::import(&args.source, &directory, options, context.env.clone())?;

    let exit = outcome::write_updates(context, &imported.updates);
    let ours = human_size(stats::stored_bytes(&imported.repo));
    let theirs = human_size(imported.source_bytes);
    let place = shown(os::bytes(&directory));
    writeln!(
        context.out,
        "The history takes {ours} in {place}; git keeps it in {theirs}"
    )?;
    Ok(exit)
}
