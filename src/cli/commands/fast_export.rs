//! `flog fast-export`

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome};
use crate::interop::fast_export::{self, ExportSelection};

/// Write history in git's fast-import format to standard output
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog fast-export --all | git -C ../copy fast-import\n  flog fast-export main v1.0 > history.stream"
)]
pub struct Args {
    /// Every branch and tag
    #[arg(long)]
    all: bool,
    /// Branches and tags, or ranges that end in one
    #[arg(value_name = "REF", required_unless_present = "all")]
    names: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let mut selection = if args.all {
        ExportSelection::all(&repo)?
    } else {
        ExportSelection::default()
    };
    for name in &args.names {
        selection.add(&repo, name)?;
    }
    fast_export::export(&repo, selection, &mut context.out)?;
    Ok(Exit::Done)
}
