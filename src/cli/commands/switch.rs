//! `flog switch`

use super::moving::{self, Move};
use crate::cli::Outcome;
use crate::cli::arguments::Word;
use crate::cli::context::Context;

/// Switch to a branch
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog switch main\n  flog switch -c fix\n  flog switch -")]
pub struct Args {
    /// Make this branch and switch to it
    #[arg(short, long, value_name = "BRANCH", group = "new")]
    create: Option<Word>,
    /// Like -c, and move the branch if it exists
    #[arg(short = 'C', long, value_name = "BRANCH", group = "new")]
    force_create: Option<Word>,
    /// Go to a commit without being on a branch
    #[arg(short, long, group = "new")]
    detach: bool,
    /// Throw away unsaved changes; undo brings them back
    #[arg(short, long, visible_alias = "discard-changes")]
    force: bool,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// The branch, or - for the branch before; with -c, where the new one starts
    #[arg(value_name = "BRANCH", required_unless_present = "new")]
    name: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo()?;
    let create = args
        .create
        .as_deref()
        .map(|name| (name, false))
        .or(args.force_create.as_deref().map(|name| (name, true)));
    moving::go(
        context,
        &repo,
        Move {
            name: args.name.as_deref(),
            create,
            detach: args.detach,
            may_detach: false,
            force: args.force,
        },
    )
}
