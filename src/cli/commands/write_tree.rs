//! `flog write-tree`

use std::io::Write;

use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::worktree::plumbing;

/// Store what is staged as a tree, and print its id
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog write-tree")]
pub struct Args {}

pub fn run(_: Args, context: &mut Context) -> Outcome {
    let tree = plumbing::write_tree(&context.repo()?)?;
    writeln!(context.out, "{tree}")?;
    Ok(Exit::Done)
}
