//! `flog man`: manual pages, made from the same definitions as the help.

use std::fs;
use std::path::PathBuf;

use clap::CommandFactory;
use clap_mangen::Man;

use crate::base::error::{IoContext, error};
use crate::base::quote::shown;
use crate::cli::context::Context;
use crate::cli::output::Raw;
use crate::cli::{Cli, Exit, Outcome};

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
        fs::create_dir_all(directory).doing("write in", directory)?;
        clap_mangen::generate_to(top, directory).doing("write in", directory)?;
        return Ok(Exit::Done);
    }
    let command = match &args.command {
        Some(name) => top
            .find_subcommand(name)
            .ok_or_else(|| error!(NotFound, "there is no command {}", shown(name)))?,
        None => &top,
    };
    Man::new(command.clone()).render(&mut Raw(&mut context.out))?;
    Ok(Exit::Done)
}
