//! `flog commit-tree`

use std::io::{self, Write};
use std::path::Path;

use crate::base::text;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::message::{Cleanup, MessageArgs};
use crate::worktree::plumbing;

/// Store a commit of a tree, and print its id; no branch moves
#[derive(clap::Args)]
#[command(
    after_help = "Without -m or -F, the message comes from standard input.\n\nExamples:\n  flog commit-tree -p HEAD -m Snapshot $(flog write-tree)"
)]
pub struct Args {
    /// A parent; may be given several times
    #[arg(short = 'p', value_name = "COMMIT")]
    parents: Vec<Word>,
    #[command(flatten)]
    message: MessageArgs,
    /// The tree
    tree: Word,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let message = match args.message.read_with(Cleanup::Verbatim)? {
        Some(message) => message,
        None => text::read(io::stdin(), Path::new("standard input"))?,
    };
    let id = plumbing::commit_tree(&repo, &args.tree, &as_slices(&args.parents), &message)?;
    writeln!(context.out, "{id}")?;
    Ok(Exit::Done)
}
