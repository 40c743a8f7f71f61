//! Spellings of git's that clap does not know, and arguments that are bytes.

use std::ffi::OsString;
use std::ops::Deref;

use crate::base::os;

/// An argument as the bytes that were typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word(Vec<u8>);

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

/// Where the command's name stands, after the global flags.
pub fn command_position(arguments: &[OsString]) -> usize {
    let mut at = 1;
    while let Some(option) = arguments
        .get(at)
        .and_then(|word| word.to_str())
        .filter(|word| word.starts_with('-'))
    {
        at += if matches!(option, "-C" | "-c") { 2 } else { 1 };
    }
    at
}

/// Rewrites `config get` as `config --get`, `-5` as `-n5`, `-uno` as `-u=no` and `-M50%` as `-M=50%`, for the commands that take them.
pub fn in_clap_form(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let at = command_position(&arguments);
    let word = |at: usize| {
        arguments
            .get(at)
            .and_then(|word| word.to_str())
            .unwrap_or_default()
    };
    match (word(at), word(at + 1)) {
        ("config", "set") | ("reflog", "show") => drop(arguments.remove(at + 1)),
        ("config", verb @ ("get" | "unset" | "list")) => {
            arguments[at + 1] = format!("--{verb}").into()
        }
        _ => {}
    }
    let Some((command, rest)) = arguments.get_mut(at..).and_then(<[_]>::split_first_mut) else {
        return arguments;
    };
    let mut is_value = false;
    for word in rest.iter_mut().take_while(|word| *word != "--") {
        let text = word.to_str().unwrap_or_default();
        let follows_flag = std::mem::replace(
            &mut is_value,
            matches!(
                text,
                "-n" | "--max-count" | "--grep" | "--author" | "--format"
            ),
        );
        let Some(flags) = text
            .strip_prefix('-')
            .filter(|flags| !flags.is_empty() && !flags.starts_with('-') && !follows_flag)
        else {
            continue;
        };
        let attached = |flag: char| {
            flags.split_once(flag).filter(|(_, value)| {
                value.starts_with(|c: char| c.is_ascii_digit() || "na.".contains(c))
            })
        };
        *word = match (
            command.to_str().unwrap_or_default(),
            attached('u'),
            attached('M'),
        ) {
            ("log" | "rev-list" | "reflog", ..)
                if flags.bytes().all(|byte| byte.is_ascii_digit()) =>
            {
                format!("-n{flags}").into()
            }
            ("status", Some((before, value)), _) => format!("-{before}u={value}").into(),
            ("diff" | "log" | "show", _, Some(("", value))) => format!("-M={value}").into(),
            _ => continue,
        };
    }
    arguments
}
