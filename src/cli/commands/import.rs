//! `flog import`

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::report::human_size;
use crate::cli::Outcome;
use crate::cli::context::Context;
use crate::cli::show::outcome;
use crate::interop::import;
use crate::maintenance::stats;
use crate::repo::Repo;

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
    let here = || Repo::discover(Path::new("."), context.env.clone());
    let directory = match args
        .directory
        .map_or_else(|| here().map(|repo| repo.root), Ok)
    {
        Err(error) if error.kind() == crate::ErrorKind::NotARepository => {
            named_after(&args.source)?
        }
        other => other?,
    };
    let imported = import::import(
        &args.source,
        &directory,
        args.force,
        !args.no_checkout,
        context.env.clone(),
    )?;
    let exit = outcome::write_updates(context, &imported.updates);
    let (ours, theirs) = (stats::stored_bytes(&imported.repo), imported.source_bytes);
    let place = shown(os::bytes(&directory));
    writeln!(
        context.out,
        "The history takes {} in {place}; git keeps it in {}",
        human_size(ours),
        human_size(theirs)
    )?;
    Ok(exit)
}

/// The directory that a clone of `source` would get. For the git repository here, this directory.
fn named_after(source: &Path) -> Result<PathBuf> {
    let source = source.canonicalize().doing("open", source)?;
    let top = if source.ends_with(".git") {
        source.parent().unwrap_or(&source)
    } else {
        &source
    };
    let name = os::bytes(top.file_name().unwrap_or_default());
    let is_here = Path::new(".").canonicalize().is_ok_and(|here| here == top);
    Ok(os::path(if is_here {
        b"."
    } else {
        name.strip_suffix(b".git").unwrap_or(name)
    })
    .to_owned())
}
