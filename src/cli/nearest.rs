//! Saying in one line that flog lacks a command or a flag, and what comes nearest to it.

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};

use super::commands::Command;
use crate::base::error::{Error, lacking};
use crate::base::quote::shown;
use crate::base::text;
use crate::cli::arguments;

/// Commands of git's, and the nearest way.
const COMMANDS: &[(&str, &str)] = &[
    (
        "am mailinfo mailsplit",
        "use 'flog apply --index' and 'flog commit' for each patch",
    ),
    ("annotate", "use 'flog blame'"),
    (
        "bundle",
        "use 'flog fast-export', or push to a store made with 'flog init --bare'",
    ),
    (
        "check-attr lfs",
        "files are stored as they are, whatever their size or attributes",
    ),
    ("check-mailmap", "use 'flog log --format=%aN'"),
    (
        "checkout-index",
        "use 'flog restore', or 'flog archive' for another directory",
    ),
    (
        "cherry range-diff patch-id",
        "compare with 'flog log --left-right A...B' and 'flog diff'",
    ),
    (
        "credential credential-cache credential-store",
        "use git itself, whose helpers flog asks for a git remote's password",
    ),
    (
        "daemon http-backend receive-pack upload-pack update-server-info instaweb",
        "serve a store made with 'flog init --bare'",
    ),
    (
        "difftool",
        "give your tool the output of 'flog show REVISION:PATH'",
    ),
    (
        "filter-branch filter-repo replace",
        "edit the stream of 'flog fast-export' and give it to 'flog fast-import'",
    ),
    (
        "format-patch request-pull send-email",
        "use 'flog log -p --binary --reverse'",
    ),
    ("gui citool", "use 'flog add -p' and 'flog commit'"),
    ("interpret-trailers", "use 'flog commit --trailer'"),
    (
        "maintenance pack-objects pack-refs prune prune-packed repack commit-graph multi-pack-index",
        "use 'flog gc'",
    ),
    (
        "merge-file",
        "use 'diff3 -m', or 'flog merge-tree' for commits",
    ),
    (
        "mergetool rerere",
        "edit the files in conflict, and then 'flog add' them",
    ),
    ("mktag", "use 'flog tag -a'"),
    ("mktree", "stage the files, and use 'flog write-tree'"),
    ("name-rev", "use 'flog describe --contains --all'"),
    (
        "notes",
        "put the text in an annotated tag, with 'flog tag -a'",
    ),
    ("read-tree", "use 'flog restore --staged --source TREE :/'"),
    (
        "show-branch whatchanged",
        "use 'flog log --graph' or 'flog log --raw'",
    ),
    (
        "sparse-checkout",
        "'flog clone --filter=blob:none' leaves out older content",
    ),
    ("stage", "use 'flog add'"),
    (
        "submodule subtree",
        "clone the other repository into its directory",
    ),
    (
        "svn p4 cvsimport",
        "convert with git, and then use 'flog import'",
    ),
    (
        "verify-commit verify-tag",
        "'flog export' the history, and check its signatures with git",
    ),
    ("verify-pack index-pack unpack-objects", "use 'flog fsck'"),
    (
        "worktree",
        "make a second working tree with 'flog clone . DIR'",
    ),
];

/// Commands, their flags in git, and the nearest way. `*` is any command.
const FLAGS: &[(&str, &str, &str)] = &[
    (
        "*",
        "--gpg-sign --sign --signed --local-user --show-signature --verify-signatures",
        "flog neither signs nor checks signatures",
    ),
    (
        "cherry-pick commit merge rebase revert",
        "-S",
        "flog does not sign",
    ),
    (
        "tag",
        "-s -u -v",
        "flog neither signs nor checks signatures; use -a",
    ),
    (
        "*",
        "--recurse-submodules --recursive",
        "clone each submodule into its directory",
    ),
    (
        "*",
        "--submodule",
        "a patch shows the two commits of a submodule without it",
    ),
    ("*", "--pathspec-from-file", "pass the paths with xargs"),
    (
        "*",
        "--literal-pathspecs",
        "put ':(literal)' before each path",
    ),
    ("*", "--paginate", "pipe the output to your pager"),
    ("add", "-i --interactive -e --edit", "use 'flog add -p'"),
    (
        "add",
        "-N --intent-to-add",
        "stage the file, and see it with 'flog diff HEAD'",
    ),
    (
        "add update-index",
        "--chmod",
        "run chmod, and then 'flog add'",
    ),
    ("apply", "--reject", "use --3way, or 'patch -p1'"),
    (
        "blame",
        "-M -C",
        "whole files are followed across renames without it",
    ),
    ("clone", "--shallow-since --shallow-exclude", "use --depth"),
    (
        "clone",
        "--reference --shared -s",
        "clone the other repository, and then use 'flog remote set-url'",
    ),
    (
        "fetch",
        "-u --update-head-ok",
        "use 'flog pull', or fetch and 'flog reset --hard FETCH_HEAD'",
    ),
    ("fetch", "--multiple", "use 'flog remote update NAME…'"),
    (
        "pull",
        "--all",
        "use 'flog fetch --all', and then 'flog pull'",
    ),
    (
        "push",
        "--force-if-includes",
        "use --force-with-lease=REF:EXPECTED",
    ),
    (
        "checkout switch",
        "-m --merge",
        "use 'flog stash', switch, and 'flog stash pop'",
    ),
    (
        "commit",
        "-p --patch",
        "stage what you want with 'flog add -p'",
    ),
    (
        "checkout restore",
        "-p --patch",
        "stage what you want to keep with 'flog add -p', and then 'flog restore' the file",
    ),
    (
        "reset",
        "-p --patch",
        "'flog reset' the file, and stage what you want to keep with 'flog add -p'",
    ),
    (
        "stash",
        "-p --patch",
        "stage what is to stay with 'flog add -p', and then use 'flog stash --keep-index'",
    ),
    (
        "cherry-pick merge rebase revert",
        "--signoff",
        "use 'flog commit --amend -s --no-edit' afterwards",
    ),
    ("commit", "-i --include", "use 'flog add' first"),
    (
        "commit",
        "--dry-run --short --porcelain",
        "use 'flog status'",
    ),
    (
        "config",
        "-e --edit",
        "edit the file that 'flog config --list --show-origin' names",
    ),
    ("config", "--system --worktree", "use --global or --local"),
    ("diff", "--no-index", "use 'diff -u'"),
    (
        "diff log show",
        "-C --find-copies --find-copies-harder",
        "-M finds renames, and a copy shows as a new file",
    ),
    ("log", "-L", "use 'flog blame -L', or 'flog log -p -- PATH'"),
    (
        "diff log show",
        "--ignore-blank-lines",
        "use 'diff -u -B' on the output of 'flog show REVISION:PATH'",
    ),
    (
        "log rev-list",
        "--full-history",
        "use 'flog log --name-only' with no path, and search its output",
    ),
    ("shortlog", "-w", "pipe the output to 'fold -s'"),
    ("log", "-g --walk-reflogs", "use 'flog reflog'"),
    (
        "rebase",
        "-r --rebase-merges",
        "use 'flog merge' to keep merges",
    ),
    (
        "rebase",
        "--keep-base",
        "use --onto with what 'flog merge-base' prints",
    ),
    ("reset", "--merge", "use --keep, or 'flog merge --abort'"),
    (
        "rev-list",
        "--objects",
        "use 'flog ls-tree -r' for each commit",
    ),
    (
        "stash",
        "-S --staged",
        "name the paths, as in 'flog stash push PATH'",
    ),
    (
        "update-index",
        "--add --remove --force-remove --cacheinfo --index-info",
        "use 'flog add' or 'flog rm --cached'",
    ),
    (
        "update-index",
        "--assume-unchanged --no-assume-unchanged --skip-worktree --no-skip-worktree",
        "leave the file out with the path ':!FILE'",
    ),
];

/// The error to show in place of clap's `complaint`, if that is of something unknown.
pub fn explain(arguments: &[OsString], complaint: &clap::Error) -> Option<Error> {
    let position = arguments::command_position(arguments);
    if arguments.iter().take(position).any(|word| word == "-p")
        && detail(complaint, ContextKind::InvalidArg) == Some("-p")
    {
        return Some(lacking(
            "flag '-p' before a command",
            nearest_to_flag("", "--paginate")?,
        ));
    }
    let command = arguments.get(position);
    let command = command
        .and_then(|name| name.to_str())
        .filter(|name| Command::exists(name));
    let help = match command {
        Some(name) => format!("'flog {name} --help' lists what there is"),
        None => "'flog --help' lists what there is".to_owned(),
    };
    let place = command
        .map(|name| format!(" for '{name}'"))
        .unwrap_or_default();
    let or_guess =
        |known: Option<&str>, typed, suggestion| match (known, guess(complaint, typed, suggestion))
        {
            (Some(nearest), _) => nearest.to_owned(),
            (None, Some(guess)) => format!("the nearest is {}, and {help}", shown(guess)),
            (None, None) => help.clone(),
        };

    match complaint.kind() {
        ErrorKind::InvalidSubcommand => {
            let name = detail(complaint, ContextKind::InvalidSubcommand)?;
            let known = COMMANDS
                .iter()
                .find(|(names, _)| command.is_none() && lists(names, name));
            let nearest = or_guess(
                known.map(|(_, nearest)| *nearest),
                name,
                ContextKind::SuggestedSubcommand,
            );
            Some(lacking(
                format_args!("command {}{place}", shown(name)),
                nearest,
            ))
        }
        ErrorKind::UnknownArgument => {
            let word = detail(complaint, ContextKind::InvalidArg)?;
            let noun = if word.starts_with('-') {
                "flag"
            } else {
                "use for the argument"
            };
            let nearest = or_guess(
                nearest_to_flag(command.unwrap_or_default(), word),
                word,
                ContextKind::SuggestedArg,
            );
            Some(lacking(
                format_args!("{noun} {}{place}", shown(word)),
                nearest,
            ))
        }
        ErrorKind::NoEquals => {
            let flag = detail(complaint, ContextKind::InvalidArg)?
                .split('=')
                .next()?;
            let nearest = nearest_to_flag(command.unwrap_or_default(), flag)?;
            Some(lacking(
                format_args!("flag {}{place}", shown(flag)),
                nearest,
            ))
        }
        ErrorKind::InvalidValue | ErrorKind::ValueValidation | ErrorKind::TooManyValues => {
            let flag = detail(complaint, ContextKind::InvalidArg)?
                .split([' ', '=', '['])
                .find(|name| !name.is_empty())?;
            let value =
                detail(complaint, ContextKind::InvalidValue).filter(|value| !value.is_empty())?;
            let nearest = match (
                std::error::Error::source(complaint),
                complaint.get(ContextKind::ValidValue),
            ) {
                (Some(advice), _) => advice.to_string(),
                (None, Some(ContextValue::Strings(values))) => {
                    format!("use {}", values.join(" or "))
                }
                _ => help,
            };
            Some(lacking(
                format_args!("value {} of {flag}{place}", shown(value)),
                nearest,
            ))
        }
        _ => None,
    }
}

fn nearest_to_flag(command: &str, flag: &str) -> Option<&'static str> {
    let row = FLAGS.iter().find(|(commands, flags, _)| {
        (*commands == "*" || lists(commands, command)) && lists(flags, flag)
    });
    row.map(|(_, _, nearest)| *nearest)
}

fn lists(words: &str, wanted: &str) -> bool {
    words.split(' ').any(|word| word == wanted)
}

/// One of the things that clap knows about its complaint.
fn detail(complaint: &clap::Error, kind: ContextKind) -> Option<&str> {
    match complaint.get(kind)? {
        ContextValue::String(text) => Some(text),
        _ => None,
    }
}

/// The one of clap's suggestions that `typed` is most likely a slip for.
fn guess(complaint: &clap::Error, typed: &str, kind: ContextKind) -> Option<String> {
    match complaint.get(kind)? {
        ContextValue::String(only) => text::closest(typed, [only.clone()]),
        ContextValue::Strings(several) => text::closest(typed, several.clone()),
        _ => None,
    }
}
