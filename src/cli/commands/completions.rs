//! `flog completions`: a shell's completion script, made from the same definitions as the help.

use clap::CommandFactory;

use crate::cli::context::Context;
use crate::cli::{Cli, Exit, Outcome};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog completions bash > ~/.local/share/bash-completion/completions/flog\n  flog completions fish > ~/.config/fish/completions/flog.fish"
)]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    // Into memory first, because the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "flog", &mut script);
    context.out.raw(&script)?;
    Ok(Exit::Done)
}
