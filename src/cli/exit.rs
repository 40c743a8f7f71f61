//! How a command ends: its exit status, and the words for a failure. The statuses are a contract.

use std::io;
use std::process::ExitCode;

use super::stderr::tell;
use crate::base::error::{Error, ErrorKind, output_error};

const BAD_USAGE: u8 = 2;
const FAILURE: u8 = 128;

/// How a command ended, short of failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// A plain "no": a conflict, differences, nothing to commit, damage found.
    No = 1,
    /// No ref was found, or `bisect` has only skipped commits left. git tells these from a "no".
    NoMatch = 2,
    /// `config` found several values to change, or under git's name none to remove.
    NoSingleValue = 5,
}

impl Exit {
    /// `diff --check` found a fault, for which git has this status too.
    pub const FLAWED: Self = Self::NoMatch;

    pub fn done_if(yes: bool) -> Self {
        if yes { Self::Done } else { Self::No }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// What a command returns. A bare `io::Error` in it stands for a failure to write the output,
/// unless it wraps one of the library's errors.
pub type Outcome = anyhow::Result<Exit>;

/// Arguments that clap accepts but that make no sense together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub &'static str);

/// Prints an error with its hint, and gives its exit status.
pub fn report_failure(error: &anyhow::Error) -> ExitCode {
    if let Some(cause) = error.downcast_ref::<io::Error>() {
        if let Some(error) = cause.get_ref().and_then(|inner| inner.downcast_ref()) {
            return report_library_error(error);
        }
        let cause = io::Error::new(cause.kind(), cause.to_string());
        return report_library_error(&output_error(cause));
    }
    if let Some(error) = error.downcast_ref::<Error>() {
        return report_library_error(error);
    }
    tell("error", &error.to_string());
    if error.is::<Usage>() {
        tell("hint", "add --help to see how the command is used");
        return BAD_USAGE.into();
    }
    FAILURE.into()
}

fn report_library_error(error: &Error) -> ExitCode {
    if error.kind() == ErrorKind::Lacking {
        let nearest = error.hint().unwrap_or_default();
        tell("error", &format!("{error}; {nearest}"));
        return BAD_USAGE.into();
    }
    tell("error", &error.to_string());
    if let Some(hint) = error.hint() {
        tell("hint", hint);
    }
    match error.kind() {
        ErrorKind::Refused => Exit::No.into(),
        _ => FAILURE.into(),
    }
}

/// Whether `error` comes from writing to a pipe that nobody reads any more.
pub fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let kind = match error.downcast_ref::<io::Error>() {
        Some(cause) => Some(cause.kind()),
        None => error.downcast_ref::<Error>().and_then(Error::io_kind),
    };
    kind == Some(io::ErrorKind::BrokenPipe)
}
