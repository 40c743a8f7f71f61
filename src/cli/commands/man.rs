//! `flog man`

use std::path::PathBuf;

use clap::CommandFactory;

use crate::base::error::{IoContext, error};
use crate::base::quote::shown;
use crate::cli::Cli;
use crate::cli::context::Context;
use crate::cli::output::Raw;
use crate::cli::{Exit, Outcome};

/// Print a manual page, or write all of them
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog man commit | man -l -\n  flog man --dir ~/.local/share/man/man1"
)]
pub struct Args {
    /// Write a page for every command into this directory
    #[arg(long, value_name = "DIR", conflicts_with = "command")]
    dir: Option<PathBuf>,
    /// The command; flog itself by default
    command: Option<String>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let mut top = Cli::command().disable_help_subcommand(true);
    top.build();
    if let Some(directory) = &args.dir {
        std::fs::create_dir_all(directory)
            .and_then(|()| clap_mangen::generate_to(top, directory))
            .doing("write in", directory)?;
        return Ok(Exit::Done);
    }
    let named = |name: &String| {
        top.find_subcommand(name)
            .cloned()
            .ok_or_else(|| error!(NotFound, "there is no command {}", shown(name)))
    };
    clap_mangen::Man::new(args.command.as_ref().map_or(Ok(top.clone()), named)?)
        .render(&mut Raw(&mut context.out))?;
    Ok(Exit::Done)
}
