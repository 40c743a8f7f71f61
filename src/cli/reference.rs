//! Keeps `docs/commands.md` in step with the definitions. `UPDATE_DOCS=1 cargo test` rewrites it.

use std::{env, fs};

use clap::{Arg, Command, CommandFactory};

use super::Cli;

const PAGE_PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/commands.md");
const INTRODUCTION: &str = "# Commands

This page is generated from the same definitions as `flog COMMAND --help`, which adds examples.

## Global flags
";

/// Flags that several commands take. They are listed once, at the end of the page.
struct SharedFlags {
    heading: String,
    table: String,
}

/// How an argument is typed, such as `-n, --max-count N`.
fn spelling(arg: &Arg) -> String {
    let value = match arg.get_value_names() {
        Some([name, ..]) => name.to_string(),
        _ => arg.get_id().as_str().to_uppercase(),
    };
    if arg.is_last_set() {
        return format!("-- {value}");
    }
    let flags = match (arg.get_short(), arg.get_long()) {
        (Some(short), Some(long)) => format!("-{short}, --{long}"),
        (Some(short), None) => format!("-{short}"),
        (None, Some(long)) => format!("--{long}"),
        (None, None) => return value,
    };
    match arg.get_num_args() {
        Some(count) if count.max_values() == 0 => flags,
        Some(count) if count.min_values() == 0 => format!("{flags}[={value}]"),
        _ => format!("{flags} {value}"),
    }
}

/// A table of arguments, or nothing if there are none but `--help` and `--version`.
fn table<'a>(args: impl Iterator<Item = &'a Arg>) -> String {
    let rows: String = args
        .filter(|arg| !arg.is_hide_set() && !matches!(arg.get_id().as_str(), "help" | "version"))
        .map(|arg| format!("| `{}` | {} |\n", spelling(arg), arg.get_help().unwrap()))
        .collect();
    if rows.is_empty() {
        return rows;
    }
    format!("\n| Argument | Meaning |\n|---|---|\n{rows}")
}

fn table_under(command: &Command, heading: Option<&str>) -> String {
    let args = command.get_arguments();
    table(args.filter(|arg| !arg.is_global_set() && arg.get_help_heading() == heading))
}

fn subcommands(command: &Command) -> impl Iterator<Item = &Command> {
    command
        .get_subcommands()
        .filter(|inner| inner.get_name() != "help" && !inner.is_hide_set())
}

/// The sections for a command and those inside it. Flags under a heading go to `shared`.
fn section(name: &str, command: &Command, shared: &mut Vec<SharedFlags>) -> String {
    let about = command.get_about().unwrap();
    let mut text = format!("\n## {name}\n\n{about}.\n{}", table_under(command, None));
    let mut headings: Vec<&str> = command
        .get_arguments()
        .filter_map(Arg::get_help_heading)
        .collect();
    headings.dedup();
    for heading in headings {
        let title = heading.to_lowercase();
        let anchor = title.replace(' ', "-");
        text += &format!("\nIt also takes the flags for [{title}](#{anchor}).\n");
        if shared.iter().all(|known| known.heading != heading) {
            shared.push(SharedFlags {
                heading: heading.to_owned(),
                table: table_under(command, Some(heading)),
            });
        }
    }
    for inner in subcommands(command) {
        text += &section(&format!("{name} {}", inner.get_name()), inner, shared);
    }
    text
}

fn page(top: &Command) -> String {
    let mut text = INTRODUCTION.to_owned() + &table(top.get_arguments());
    let mut shared = Vec::new();
    for command in subcommands(top) {
        text += &section(command.get_name(), command, &mut shared);
    }
    for SharedFlags { heading, table } in shared {
        text += &format!("\n## {heading}\n{table}");
    }
    text
}

#[test]
fn the_command_reference_is_current_and_every_command_has_examples() {
    let mut top = Cli::command();
    top.build();
    for command in subcommands(&top) {
        let after_help = command.get_after_help().unwrap().to_string();
        assert!(after_help.contains("Examples:"), "{command}");
    }
    let text = page(&top);
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(PAGE_PATH, &text).unwrap();
    }
    assert!(
        fs::read_to_string(PAGE_PATH).unwrap() == text,
        "run UPDATE_DOCS=1 cargo test"
    );
}
