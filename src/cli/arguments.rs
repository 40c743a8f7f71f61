//! Spellings of git's that clap does not know, and arguments that are bytes.

use std::env;
use std::ffi::OsString;
use std::ops::Deref;

use crate::base::os;

/// The flags whose value, in the next word, may itself look like a flag.
const FLAGS_WITH_FREE_VALUES: [&str; 5] = ["-n", "--max-count", "--grep", "--author", "--format"];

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
            "-C" | "-c" => position += 2,
            flag if flag.starts_with('-') => position += 1,
            _ => return position,
        }
    }
}

/// Whether this process's command has a `--` after it. clap leaves no trace of one that comes last.
pub fn has_dashes() -> bool {
    let arguments: Vec<OsString> = env::args_os().collect();
    let mut after_globals = arguments.iter().skip(command_position(&arguments));
    after_globals.any(|word| word == "--")
}

/// Rewrites the spellings that git accepts and clap does not.
pub fn in_clap_form(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let command_at = command_position(&arguments);
    let command = text_at(&arguments, command_at).to_owned();
    respell_verb(&command, &mut arguments, command_at + 1);

    let mut is_value = false;
    for word in arguments.iter_mut().skip(command_at + 1) {
        let text = word.to_str().unwrap_or_default();
        if text == "--" {
            break;
        }
        let takes_value = FLAGS_WITH_FREE_VALUES.contains(&text);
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
        ("config", verb @ ("get" | "unset" | "list")) => {
            arguments[verb_at] = format!("--{verb}").into();
        }
        _ => {}
    }
}

/// `-5` as `-n5`, `-uno` as `-u=no` and `-M50%` as `-M=50%`, for the commands that take them.
fn respell_short_flags(command: &str, word: &str) -> Option<String> {
    let flags = word.strip_prefix('-')?;
    if flags.is_empty() || flags.starts_with('-') {
        return None;
    }
    match command {
        "log" | "rev-list" | "reflog" if flags.bytes().all(|byte| byte.is_ascii_digit()) => {
            Some(format!("-n{flags}"))
        }
        "status" => match flags.split_once('u') {
            Some((before, mode)) if is_attached_value(mode) => Some(format!("-{before}u={mode}")),
            _ => None,
        },
        "diff" | "log" | "show" => match flags.strip_prefix('M') {
            Some(share) if is_attached_value(share) => Some(format!("-M={share}")),
            _ => None,
        },
        _ => None,
    }
}

/// Whether what follows a flag's letter starts like a number, `no`, `normal` or `all`, and so is
/// not more flags.
fn is_attached_value(rest: &str) -> bool {
    rest.starts_with(|first| matches!(first, '0'..='9' | '.' | 'n' | 'a'))
}
