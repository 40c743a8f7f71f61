//! `flog redo`

use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::worktree::undo;

/// Do again what undo took back
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog undo\n  flog redo")]
pub struct Args {
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let description = undo::redo(&context.repo()?)?;
    context.out.line(&[b"Redid ", &description])?;
    Ok(Exit::Done)
}
