//! The command line: arguments in, text and an exit status out. Only this layer prints or reads
//! the environment. `commands/` has one file a command, and `show/` the output they share.

mod arguments;
mod commands;
mod context;
mod environment;
mod exit;
mod extensions;
mod favour_args;
mod flag_order;
mod globals;
mod habits;
mod hunk_questions;
mod message;
mod nearest;
mod output;
mod pager;
mod pattern_args;
mod programs;
mod ref_args;
#[cfg(test)]
mod reference;
mod repo_facts;
mod reporter;
#[cfg(debug_assertions)]
mod seam;
mod selection;
mod show;
mod stderr;
mod track_args;
mod variables;
mod walk_args;

use crate::base::error::lacking;
use crate::base::report::Reporter;
use crate::remote::store::parcel_contents::ParcelDocuments;
use crate::repo::unused_settings;
use clap::CommandFactory;
use std::ffi::OsString;
use std::io::ErrorKind::BrokenPipe;
use std::process::ExitCode;

use clap::{Args, FromArgMatches, Parser};

use self::commands::Command;
use self::context::Context;
use self::exit::{Exit, Outcome, Usage, is_broken_pipe, report_failure};
use self::globals::Globals;
use self::reporter::TerminalReporter;
use self::stderr::tell;

/// Version control with git's commands and a history that packs to a third of git's best size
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

/// Runs the `flog` command with this process's arguments. Not part of the library's interface.
pub fn run() -> ExitCode {
    #[cfg(debug_assertions)]
    seam::install();
    let arguments = match extensions::expand(std::env::args_os().collect()) {
        Ok(arguments) => arguments::in_clap_form(arguments),
        Err(error) => return report_failure(&error),
    };
    let cli = match parse(&arguments) {
        Ok(cli) => cli,
        Err(message) => {
            return match nearest::explain(&arguments, &message) {
                Some(error) => report_failure(&error.into()),
                None => print_help_or_misuse(&message),
            };
        }
    };
    match run_command(cli) {
        Ok(exit) => exit.into(),
        Err(error) => report_failure(&error),
    }
}

fn parse(arguments: &[OsString]) -> Result<Cli, clap::Error> {
    if let Some(cli) = parse_quickly(arguments) {
        return Ok(cli);
    }
    let top = Cli::command().mut_subcommands(habits::accept);
    Cli::from_arg_matches_mut(&mut top.try_get_matches_from(arguments)?)
}

/// Parses with only the one command defined, since defining them all takes half a millisecond.
/// Help and errors are left to the full definition.
fn parse_quickly(arguments: &[OsString]) -> Option<Cli> {
    let name = arguments.get(arguments::command_position(arguments))?;
    let command = habits::accept(Command::definition(name.to_str()?)?);
    let top = clap::Command::new("flog").args_override_self(true);
    let top = Globals::augment_args(top).subcommand(command);
    let mut matches = top.try_get_matches_from(arguments).ok()?;
    Cli::from_arg_matches_mut(&mut matches).ok()
}

/// Prints what clap has to say in place of a command: help, the version, or a complaint.
fn print_help_or_misuse(message: &clap::Error) -> ExitCode {
    match message.print() {
        Err(cause) if cause.kind() != BrokenPipe => report_failure(&cause.into()),
        _ => ExitCode::from(message.exit_code() as u8),
    }
}

/// Runs the command, and sees its output through to the end.
fn run_command(cli: Cli) -> Outcome {
    // `config` reads any key.
    if !matches!(cli.command, Command::Config(_)) {
        tell_of_unused(&cli.globals.settings);
    }
    let mut context = Context::new(cli.globals)?;
    if context.has_chosen_place()
        && matches!(
            cli.command,
            Command::Init(_) | Command::Clone(_) | Command::Import(_)
        )
    {
        let what = "--git-dir or --work-tree for a new repository";
        return Err(lacking(what, "name its directory as an argument").into());
    }
    if is_about_history(&cli.command) {
        context.parcel_documents = ParcelDocuments::WhenRead;
    }
    if only_prints(&cli.command) {
        context.out.stop_when_unread();
    }
    let outcome = match cli.command.run(&mut context) {
        // The reader has seen all that it wanted. A break in any other pipe is a failure.
        Err(error) if context.out.has_stopped() && is_broken_pipe(&error) => Ok(Exit::Done),
        other => other,
    };
    let finished = context.out.finish();
    context.update_signposts();
    let exit = outcome?;
    finished?;
    Ok(exit)
}

/// Gives a notice for each setting of `-c` that would otherwise be passed over in silence.
fn tell_of_unused(settings: &[String]) {
    for setting in settings {
        let (key, value) = environment::key_and_value(setting);
        if let Some(notice) = unused_settings::notice(&key, &value) {
            TerminalReporter::default().notice(&notice);
        }
    }
}

/// Whether the command's output can be long, and is all that it is run for. Once it has begun to
/// print, such a command has nothing to change and no "no" to give, so it may end with its reader.
fn only_prints(command: &Command) -> bool {
    match command {
        Command::Diff(args) => !args.answers_by_status(),
        Command::Blame(_)
        | Command::CatFile(_)
        | Command::FastExport(_)
        | Command::Grep(_)
        | Command::Archive(_)
        | Command::Log(_)
        | Command::LsTree(_)
        | Command::Reflog(_)
        | Command::RevList(_)
        | Command::Show(_) => true,
        _ => false,
    }
}

/// Whether the command mostly reads refs, commits and trees, and gets any content by its id.
fn is_about_history(command: &Command) -> bool {
    matches!(
        command,
        Command::Branch(_)
            | Command::Config(_)
            | Command::Describe(_)
            | Command::ForEachRef(_)
            | Command::Log(_)
            | Command::LsTree(_)
            | Command::MergeBase(_)
            | Command::RevList(_)
            | Command::RevParse(_)
            | Command::Shortlog(_)
            | Command::ShowRef(_)
            | Command::Tag(_)
    )
}
