//! Spellings of git's that clap does not know, and arguments that are bytes.

use std::ffi::OsString;
use std::ops::Deref;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::base::os;
use crate::cli::environment;

/// An argument as the bytes that were typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word(Vec<u8>);

/// The bytes of each of `words`.
pub fn as_slices(words: &[Word]) -> Vec<&[u8]> {
    words.iter().map(|word| &word[..]).collect()
}

impl From<OsString> for Word {
    fn from(text: OsString) -> Self {
        Self(os::bytes(&text).to_vec())
    }
}

impl Deref for Word {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

/// What a flag and its `--no-` twin say, of which clap lets only the last one stand.
pub fn yes_or_no(yes: bool, no: bool) -> Option<bool> {
    (yes || no).then_some(yes)
}

/// The argument at `position`. Empty if there is none, or if it is not UTF-8.
fn text_at(arguments: &[OsString], position: usize) -> &str {
    let text = arguments.get(position).and_then(|word| word.to_str());
    text.unwrap_or_default()
}

/// Where the command's name stands, after the global flags.
pub fn command_position(arguments: &[OsString]) -> usize {
    let mut position = 1;
    loop {
        match text_at(arguments, position) {
            "-C" | "-c" | "--git-dir" | "--work-tree" => position += 2,
            flag if flag.starts_with('-') => position += 1,
            _ => return position,
        }
    }
}

/// Whether the command has a `--` after it, be it from an alias. clap leaves no trace of one that
/// comes last.
static HAS_DASHES: AtomicBool = AtomicBool::new(false);

/// Whether the arguments given to [`in_clap_form`] had a `--` after the command.
pub fn has_dashes() -> bool {
    HAS_DASHES.load(Ordering::Relaxed)
}

/// Rewrites the spellings that git accepts and clap does not.
pub fn in_clap_form(mut arguments: Vec<OsString>) -> Vec<OsString> {
    if text_at(&arguments, 1) == "--version" && environment::is_called_git() {
        arguments[1] = "version".into();
    }
    let command_at = command_position(&arguments);
    let command = text_at(&arguments, command_at).to_owned();
    let has_dashes = arguments.iter().skip(command_at).any(|word| word == "--");
    HAS_DASHES.store(has_dashes, Ordering::Relaxed);
    respell_verb(&command, &mut arguments, command_at + 1);
    respell_by_neighbours(&command, &mut arguments);

    let mut is_value = false;
    for word in arguments.iter_mut().skip(command_at + 1) {
        let text = word.to_str().unwrap_or_default();
        if text == "--" {
            break;
        }
        let takes_value = has_free_value(&command, text);
        if !is_value && let Some(respelled) = respell_short_flags(&command, text) {
            *word = respelled.into();
        }
        is_value = takes_value;
    }
    arguments
}

/// Turns a verb after the command into its flag, as in `config get`, or drops one that only names
/// the default.
fn respell_verb(command: &str, arguments: &mut Vec<OsString>, verb_at: usize) {
    match (command, text_at(arguments, verb_at)) {
        ("config", "set") | ("reflog", "show") => {
            arguments.remove(verb_at);
        }
        ("config", verb @ ("get" | "unset" | "list" | "remove-section" | "rename-section")) => {
            arguments[verb_at] = format!("--{verb}").into();
        }
        _ => {}
    }
}

/// `-5` as a count, `-uno` as `-u=no` and `-M50%` as `-M=50%`, for the commands that take them.
fn respell_short_flags(command: &str, word: &str) -> Option<String> {
    if let Some(spelling) = other_spelling(command, word) {
        return Some(spelling);
    }
    let flags = word.strip_prefix('-')?;
    if flags.is_empty() || flags.starts_with('-') {
        return None;
    }
    match command {
        "log" | "rev-list" | "reflog" | "shortlog" if is_number(flags) => {
            Some(format!("--max-count={flags}"))
        }
        "grep" if is_number(flags) => Some(format!("-C{flags}")),
        "archive" if is_number(flags) => Some(format!("--level={flags}")),
        "tag" => {
            let count = flags.strip_prefix('n').filter(|count| is_number(count))?;
            Some(format!("--lines={count}"))
        }
        "status" => match flags.split_once('u') {
            Some((before, mode)) if is_attached_value(mode) => Some(format!("-{before}u={mode}")),
            _ => None,
        },
        "diff" | "diff-files" | "diff-index" | "diff-tree" | "log" | "show" => {
            match flags.strip_prefix('M') {
                Some(share) if is_attached_value(share) => Some(format!("-M={share}")),
                _ => None,
            }
        }
        _ => None,
    }
}

/// Whether what follows a flag's letter starts like a number, `no`, `normal` or `all`, and so is
/// not more flags.
fn is_attached_value(rest: &str) -> bool {
    rest.starts_with(|first| matches!(first, '0'..='9' | '.' | 'n' | 'a'))
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The flag that `word` is short for.
fn other_spelling(command: &str, word: &str) -> Option<String> {
    match (command, word) {
        ("diff" | "log" | "show", "--minimal" | "--patience" | "--histogram") => {
            Some(word.replace("--", "--diff-algorithm="))
        }
        ("diff" | "log" | "show", "--color-words") => Some("--word-diff=color".to_owned()),
        ("shortlog", "--committer") => Some("-c".to_owned()),
        ("log" | "show", "--relative-date") => Some("--date=relative".to_owned()),
        _ => None,
    }
}

/// Whether the value of `flag`, in the next word, may itself look like a flag.
fn has_free_value(command: &str, flag: &str) -> bool {
    match (command, flag) {
        ("grep", _) => flag == "-e",
        ("tag", _) => matches!(flag, "-m" | "--message" | "--format"),
        ("shortlog", "-n") => false,
        _ => matches!(
            flag,
            "-n" | "--max-count" | "--grep" | "--author" | "--format" | "-S" | "-G"
        ),
    }
}

/// Rewrites the flags whose meaning depends on the word after them.
fn respell_by_neighbours(command: &str, arguments: &mut Vec<OsString>) {
    let flags_end = arguments
        .iter()
        .position(|word| word == "--")
        .unwrap_or(arguments.len());
    for at in (1..flags_end).rev() {
        let is_before_flag = text_at(arguments, at + 1).starts_with('-');
        match (command, text_at(arguments, at)) {
            ("log" | "show", "--pretty") if is_before_flag || at + 1 == arguments.len() => {
                arguments[at] = "--pretty=medium".into()
            }
            // No revision starts like a flag, so the mark is needed only to refuse one that does.
            ("log" | "rev-list" | "rev-parse" | "show", "--end-of-options")
                if !is_before_flag || at + 1 == flags_end =>
            {
                drop(arguments.remove(at))
            }
            _ => {}
        }
    }
}
