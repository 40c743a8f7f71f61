//! The command line: arguments in, text and an exit status out. Only this layer prints or reads
//! the environment. `commands/` has one file a command, and `show/` the output they share.

mod arguments;
mod commands;
mod context;
mod message;
mod output;
#[cfg(test)]
mod reference;
mod reporter;
#[cfg(debug_assertions)]
mod seam;
mod selection;
mod show;

use std::ffi::OsString;
use std::io::{ErrorKind::BrokenPipe, Write};
use std::process::ExitCode;

use clap::{Args, FromArgMatches, Parser};

use self::commands::Command;
use self::context::Context;
use crate::base::error::{Error, ErrorKind, output_error};
use crate::repo::settings;

/// Version control with git's commands and a history in half of git's best size
#[derive(Parser)]
#[command(name = "flog", version, max_term_width = 100, args_override_self = true, after_help = EXAMPLES)]
struct Cli {
    #[command(flatten)]
    globals: Globals,
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "Examples:
  flog init && flog add -A && flog commit -m 'First version'
  flog import ../project.git project
  flog undo

Exit status: 0 done; 1 a plain \"no\"; 2 bad usage; 128 failure.";

#[derive(clap::Args)]
struct Globals {
    /// Run as if started in this directory
    #[arg(short = 'C', value_name = "DIR")]
    directories: Vec<OsString>,
    /// Use this setting for one command
    #[arg(short = 'c', value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// When to use colour: auto, always or never
    #[arg(long, global = true, value_name = "WHEN", num_args = 0..=1, require_equals = true, default_missing_value = "always", value_parser = colour, display_order = 900)]
    color: Option<Colour>,
    /// The same as --color=never
    #[arg(long, global = true, overrides_with = "color", display_order = 901)]
    no_color: bool,
    /// Do not send output to a pager
    #[arg(long, global = true, display_order = 902)]
    no_pager: bool,
}

/// On, off, or `None` for on a terminal.
#[derive(Clone, Copy)]
struct Colour(Option<bool>);

fn colour(text: &str) -> Result<Colour, String> {
    settings::when(text).map(Colour)
}

/// How a command ended, short of failure.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    /// A plain "no": a conflict, differences, nothing to commit, damage found.
    No = 1,
}

impl Exit {
    fn done_if(yes: bool) -> Self {
        if yes { Self::Done } else { Self::No }
    }
}

type Outcome = anyhow::Result<Exit>;

/// Arguments that clap accepts but that make no sense together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(&'static str);

/// Runs the `flog` command with this process's arguments. Not part of the library's interface.
pub fn run() -> ExitCode {
    #[cfg(debug_assertions)]
    seam::install();
    let arguments: Vec<OsString> = arguments::in_clap_form(std::env::args_os().collect());
    let cli = match parse_quickly(&arguments).map_or_else(|| Cli::try_parse_from(&arguments), Ok) {
        Ok(cli) => cli,
        Err(usage) => {
            return ExitCode::from(
                usage
                    .print()
                    .map_or_else(|cause| report(&cause.into()), |()| usage.exit_code() as u8),
            );
        }
    };
    let mut context = match Context::new(cli.globals) {
        Ok(context) => context,
        Err(error) => return ExitCode::from(report(&error)),
    };
    let outcome = cli.command.run(&mut context);
    ExitCode::from(match (outcome, context.out.finish()) {
        (Err(error), _) => report(&error),
        (Ok(_), Err(cause)) if cause.kind() != BrokenPipe => report(&cause.into()),
        (Ok(exit), _) => exit as u8,
    })
}

/// Parses with only the one command defined, since defining them all takes half a millisecond.
/// Help and errors are left to the full definition.
fn parse_quickly(arguments: &[OsString]) -> Option<Cli> {
    let command = Command::definition(
        arguments
            .get(arguments::command_position(arguments))?
            .to_str()?,
    )?;
    let top = Globals::augment_args(clap::Command::new("flog").args_override_self(true))
        .subcommand(command);
    Cli::from_arg_matches_mut(&mut top.try_get_matches_from(arguments).ok()?).ok()
}

/// Prints an error and gives its exit status.
fn report(error: &anyhow::Error) -> u8 {
    let unwritten = error
        .downcast_ref::<std::io::Error>()
        .map(|cause| output_error(std::io::Error::new(cause.kind(), cause.to_string())));
    let (message, hint, status) = match unwritten.as_ref().or(error.downcast_ref::<Error>()) {
        // The reader has seen all that it wanted.
        Some(error) if error.io_kind() == Some(BrokenPipe) => return 0,
        Some(error) => (
            error.to_string(),
            error.hint(),
            if error.kind() == ErrorKind::Refused {
                1
            } else {
                128
            },
        ),
        None if error.is::<Usage>() => (
            error.to_string(),
            Some("add --help to see how the command is used"),
            2,
        ),
        None => (error.to_string(), None, 128),
    };
    tell("error", &message);
    hint.into_iter().for_each(|hint| tell("hint", hint));
    status
}

/// Writes one line to standard error. If even that fails there is nobody left to tell.
fn tell(label: &str, text: &str) {
    let label = if label.is_empty() {
        String::new()
    } else {
        format!("{label}: ")
    };
    let _ = std::io::stderr().write_all(
        format!(
            "{label}{}\n",
            crate::base::quote::printable(text.as_bytes())
        )
        .as_bytes(),
    );
}
