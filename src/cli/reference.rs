//! Keeps `docs/commands.md` in step with the definitions. `UPDATE_DOCS=1 cargo test` rewrites it.

use clap::{Arg, Command, CommandFactory};

use super::Cli;

fn spelling(arg: &Arg) -> String {
    let value = arg
        .get_value_names()
        .and_then(<[_]>::first)
        .map_or(arg.get_id().as_str().to_uppercase(), ToString::to_string);
    let flags: Vec<String> = arg
        .get_short()
        .map(|short| format!("-{short}"))
        .into_iter()
        .chain(arg.get_long().map(|long| format!("--{long}")))
        .collect();
    match arg
        .get_num_args()
        .map(|range| (range.min_values(), range.max_values()))
    {
        _ if arg.is_last_set() => format!("-- {value}"),
        _ if flags.is_empty() => value,
        Some((0, 0)) => flags.join(", "),
        Some((0, _)) => format!("{}[={value}]", flags.join(", ")),
        _ => format!("{} {value}", flags.join(", ")),
    }
}

fn table<'a>(args: impl Iterator<Item = &'a Arg>) -> String {
    let row = |arg: &Arg| format!("| `{}` | {} |\n", spelling(arg), arg.get_help().unwrap());
    let rows: String = args
        .filter(|arg| !["help", "version"].contains(&arg.get_id().as_str()))
        .map(row)
        .collect();
    if rows.is_empty() {
        rows
    } else {
        format!("\n| Argument | Meaning |\n|---|---|\n{rows}")
    }
}

/// A command's section. Flags that several commands share go to `shared`, by their heading.
fn section(name: &str, command: &Command, shared: &mut Vec<(String, String)>) -> String {
    let own = command
        .get_arguments()
        .filter(|arg| !arg.is_global_set() && arg.get_help_heading().is_none());
    let mut text = format!(
        "\n## {name}\n\n{}.\n{}",
        command.get_about().unwrap(),
        table(own)
    );
    let mut headings: Vec<&str> = command
        .get_arguments()
        .filter_map(Arg::get_help_heading)
        .collect();
    headings.dedup();
    for heading in headings {
        text += &format!(
            "\nIt also takes the flags for [{}](#{}).\n",
            heading.to_lowercase(),
            heading.to_lowercase().replace(' ', "-")
        );
        if shared.iter().all(|(known, _)| known != heading) {
            shared.push((
                heading.to_owned(),
                table(
                    command
                        .get_arguments()
                        .filter(|arg| arg.get_help_heading() == Some(heading)),
                ),
            ));
        }
    }
    for inner in command
        .get_subcommands()
        .filter(|inner| inner.get_name() != "help")
    {
        text += &section(&format!("{name} {}", inner.get_name()), inner, shared);
    }
    text
}

#[test]
fn the_command_reference_is_current_and_every_command_has_examples() {
    let mut top = Cli::command();
    top.build();
    let mut text = "# Commands\n\nThis page is generated from the same definitions as `flog COMMAND --help`, which adds examples.\n\n## Global flags\n".to_owned();
    text += &table(top.get_arguments());
    let mut shared = Vec::new();
    for command in top
        .get_subcommands()
        .filter(|command| command.get_name() != "help")
    {
        assert!(
            command
                .get_after_help()
                .unwrap()
                .to_string()
                .contains("Examples:"),
            "{command}"
        );
        text += &section(command.get_name(), command, &mut shared);
    }
    shared
        .iter()
        .for_each(|(heading, table)| text += &format!("\n## {heading}\n{table}"));
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/commands.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &text).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == text,
        "run UPDATE_DOCS=1 cargo test"
    );
}
