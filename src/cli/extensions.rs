//! Commands that are not flog's own: aliases, and programs called `flog-NAME`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, process};

use clap::{Args, FromArgMatches};

use super::commands::Command;
use crate::base::error::{Error, IoContext, error};
use crate::base::quote::shown;
use crate::base::{child, os};
use crate::cli::arguments;
use crate::cli::context::Context;
use crate::cli::globals::Globals;
use crate::repo::Repo;
use crate::repo::aliases::Alias;
use crate::repo::config::Config;

/// The commands for people that git lacks, whose names a git user may have given to aliases.
const NOT_GITS: [&str; 7] = [
    "completions",
    "export",
    "import",
    "man",
    "redo",
    "stats",
    "undo",
];

/// Replaces an alias in `arguments` by what it stands for, until the command is none. If that is
/// another program, this process becomes it.
pub fn expand(mut arguments: Vec<OsString>) -> anyhow::Result<Vec<OsString>> {
    let mut expanded: Vec<String> = Vec::new();
    loop {
        let position = arguments::command_position(&arguments);
        let Some(name) = arguments.get(position).and_then(|name| name.to_str()) else {
            return Ok(arguments);
        };
        let may_give_way = NOT_GITS.contains(&name) && !expanded.iter().any(|done| done == name);
        if (Command::exists(name) && !may_give_way) || name == "help" {
            return Ok(arguments);
        }
        let Some(globals) = parse_globals(&arguments[..position]) else {
            return Ok(arguments);
        };
        let name = name.to_owned();
        if expanded.contains(&name) {
            return Err(error!(Invalid, "the alias {} leads back to itself", shown(&name)).into());
        }
        let Some(words) = follow(&name, globals, &arguments[position + 1..])? else {
            return Ok(arguments);
        };
        arguments.splice(position..=position, words.into_iter().map(OsString::from));
        expanded.push(name);
    }
}

fn parse_globals(arguments: &[OsString]) -> Option<Globals> {
    let parser = Globals::augment_args(clap::Command::new("flog").args_override_self(true));
    Globals::from_arg_matches(&parser.try_get_matches_from(arguments).ok()?).ok()
}

/// The words that `name` stands for, if any. A program is run at once, with `arguments`.
fn follow(
    name: &str,
    globals: Globals,
    arguments: &[OsString],
) -> anyhow::Result<Option<Vec<String>>> {
    let start = env::current_dir().doing("open", Path::new("."))?;
    let mut context = Context::new(globals)?;
    let is_own = Command::exists(name);
    if !is_own && let Some(program) = program_called(name) {
        let mut program = process::Command::new(program);
        context.env.pass_settings_to(&mut program);
        return Err(become_program(program, arguments).into());
    }
    if is_own && !Config::load(&context.env, None).is_ok_and(|config| config.is_like_git()) {
        env::set_current_dir(&start).doing("change to", &start)?;
        return Ok(None);
    }
    let repo = context.repo_if_any()?;
    let alias = match &repo {
        // Only the user's own alias may hide a command.
        Some(repo) => Alias::find(&repo.config, (!is_own).then_some(repo), name)?,
        None => Alias::find(&Config::load(&context.env, None)?, None, name)?,
    };
    let words = match alias {
        Some(Alias::Words(words)) => Some(words),
        Some(Alias::Shell(script)) => {
            let mut shell = shell_for(&script, repo.as_ref(), arguments);
            context.env.pass_settings_to(&mut shell);
            // A view of a store is a temporary directory, which must go first.
            drop((repo, context));
            return Err(become_program(shell, arguments).into());
        }
        None => None,
    };
    // The flags are read again, and -C must start from the same place.
    env::set_current_dir(&start).doing("change to", &start)?;
    Ok(words)
}

/// `flog-NAME` on the PATH. A relative directory there could be a repository's, and is left out.
fn program_called(name: &str) -> Option<PathBuf> {
    if name.contains('/') {
        return None;
    }
    let directories = env::var_os("PATH")?;
    env::split_paths(&directories)
        .filter(|directory| directory.is_absolute())
        .map(|directory| directory.join(format!("flog-{name}")))
        .find(|program| os::is_program(program))
}

/// As in git, a script runs at the top of the working tree, and is told the way back down.
fn shell_for(script: &str, repo: Option<&Repo>, arguments: &[OsString]) -> process::Command {
    let mut shell = process::Command::new("sh");
    if arguments.is_empty() {
        shell.args(["-c", script]);
    } else {
        shell = child::shell_with_arguments(script.as_ref());
    }
    if let Some(work_dir) = repo.and_then(|repo| repo.work_dir.as_ref()) {
        shell.current_dir(&work_dir.root);
        shell.env("GIT_PREFIX", os::path(&work_dir.prefix.join(b"")));
    }
    shell
}

/// Returns only with the reason why the program did not start.
fn become_program(mut program: process::Command, arguments: &[OsString]) -> Error {
    let cause = os::become_process(program.args(arguments));
    Error::io(
        &format!("cannot run {}", shown(os::bytes(program.get_program()))),
        &cause,
    )
}
