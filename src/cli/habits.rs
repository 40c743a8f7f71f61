//! Flags of git's that ask for what flog does anyway. They are accepted, and left out of the help.

use clap::{Arg, ArgAction, Command};

/// The commands that take the flags for showing changes.
const DIFFING: &str = "diff diff-files diff-index diff-tree log show";
/// The commands that make commits.
const COMMITTING: &str = "cherry-pick commit commit-tree merge pull rebase revert";

/// Commands, and flags that they accept. `=a,b` after a flag gives the values that it may have, and
/// `==a,b` says that they must follow an `=`, since alone it asks for more. A single letter is a
/// short flag.
const HABITS: &[(&str, &str)] = &[
    // flog runs no other program on content, and has no notes.
    (
        DIFFING,
        "no-ext-diff no-textconv no-color-moved no-relative indent-heuristic submodule==short",
    ),
    (
        "log show",
        "no-notes no-show-signature encoding=UTF-8,utf-8,utf8 root",
    ),
    ("blame grep", "no-textconv"),
    // It never signs, and remembers no resolutions.
    (COMMITTING, "no-gpg-sign"),
    ("tag", "no-sign"),
    ("merge pull", "no-verify-signatures no-signoff no-log"),
    ("cherry-pick merge rebase revert", "no-rerere-autoupdate"),
    ("cherry-pick rebase revert", "strategy=ort,recursive"),
    ("merge", "stat"),
    ("commit", "no-post-rewrite"),
    (
        "rebase",
        "m merge no-verify no-fork-point no-update-refs no-rebase-merges no-stat",
    ),
    // It never looks inside a submodule.
    (
        "checkout grep reset restore switch",
        "no-recurse-submodules",
    ),
    ("update-index", "ignore-submodules"),
    ("clone fetch pull push", "no-recurse-submodules progress"),
    ("fetch pull push", "recurse-submodules==no"),
    // It copies objects, sends deltas, and signs nothing.
    ("clone", "no-hardlinks no-local v verbose"),
    ("fetch", "write-fetch-head update-shallow"),
    ("pull", "stat"),
    ("push", "thin no-signed signed==false,no"),
    // It lists one name a line, and shows progress only to a person who is kept waiting.
    ("branch status tag", "no-column"),
    ("blame checkout merge restore switch", "progress"),
    ("status", "ahead-behind"),
    ("branch tag update-ref", "create-reflog"),
    ("grep", "r recursive exclude-standard"),
    ("apply", "binary"),
    ("add", "no-ignore-removal"),
    ("checkout", "overlay"),
    ("init", "object-format=sha1 template=,"),
];

/// `command` with the flags that it accepts by habit. One that it defines itself stays its own.
pub fn accept(mut command: Command) -> Command {
    for (commands, flags) in HABITS {
        if !commands.split(' ').any(|name| name == command.get_name()) {
            continue;
        }
        for flag in flags.split(' ').map(definition) {
            let is_same = |own: &Arg| match flag.get_long() {
                Some(long) => own.get_long() == Some(long),
                None => own.get_short() == flag.get_short(),
            };
            if !command.get_arguments().any(is_same) {
                command = command.arg(flag);
            }
        }
    }
    command
}

fn definition(text: &'static str) -> Arg {
    let (name, values) = text.split_once('=').unwrap_or((text, ""));
    let flag = Arg::new(format!("habit {name}")).hide(true);
    let flag = match name.parse::<char>() {
        Ok(letter) => flag.short(letter),
        Err(_) => flag.long(name),
    };
    let choices = |values: &'static str| Vec::from_iter(values.split(','));
    match values.strip_prefix('=') {
        _ if values.is_empty() => flag.action(ArgAction::SetTrue),
        Some(values) => flag
            .value_name("VALUE")
            .value_parser(choices(values))
            .require_equals(true),
        None => flag.value_name("VALUE").value_parser(choices(values)),
    }
}
