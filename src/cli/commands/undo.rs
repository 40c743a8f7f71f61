//! `flog undo`

use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::worktree::undo;

/// Take back the last command that changed refs, the index or files
#[derive(clap::Args)]
#[command(
    after_help = "Run it again to go further back. It refuses rather than overwrite a newer edit.\n\nExamples:\n  flog reset --hard HEAD~3\n  flog undo"
)]
pub struct Args {
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let description = undo::undo(&context.repo()?)?;
    context.out.line(&[b"Undid ", &description])?;
    Ok(Exit::Done)
}
