//! The one error type: a kind for programs, a message and a hint for people.

use std::path::Path;
use std::{fmt, io};

use super::os;
use super::quote::shown;

const DAMAGE_HINT: &str = "run 'flog fsck' to see what is affected and how to repair it";
const FULL_DISK_HINT: &str = "free some space, then run the command again";

const LONGEST_FILE_NAME: usize = 255;

/// What went wrong, broadly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No repository holds the given directory.
    NotARepository,
    /// A revision, path or object does not exist.
    NotFound,
    /// Input is malformed, or makes no sense in the repository's present state.
    Invalid,
    /// Going on would overwrite or drop somebody's work.
    Refused,
    /// Stored data fails its checks.
    Damaged,
    /// Input is past one of the documented limits.
    Limit,
    /// The repository was written by a newer release.
    Unsupported,
    /// The operating system or another program reported a failure.
    Io,
    /// It asks for something that git has and flog lacks. The hint is the nearest way.
    Lacking,
}

/// A failure, with its cause and often the way out.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Error(Box<Details>);

/// Kept in a box, so that a `Result` is small where nothing fails.
#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    hint: Option<String>,
    /// What the operating system reported, if the failure is its own.
    io: Option<io::ErrorKind>,
}

/// The result of anything in flog that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// What went wrong, broadly.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What a person can do about it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Damage comes with a hint to run `fsck`.
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        let hint = match kind {
            ErrorKind::Damaged => Some(DAMAGE_HINT.to_owned()),
            _ => None,
        };
        Self(Box::new(Details {
            kind,
            message,
            hint,
            io: None,
        }))
    }

    /// The error "`action`: `cause`", without the system's number for the cause.
    pub(crate) fn io(action: &str, cause: &io::Error) -> Self {
        let text = cause.to_string();
        let reason = match text.split_once(" (os error") {
            Some((reason, _number)) => reason,
            None => &text,
        };
        let mut error = Self::new(ErrorKind::Io, format!("{action}: {reason}"));
        error.0.io = Some(cause.kind());
        match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                error.with_hint(FULL_DISK_HINT)
            }
            _ => error,
        }
    }

    /// Sets the way out, in place of any earlier one.
    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Puts what was being done in front of the message.
    pub(crate) fn during(mut self, action: impl fmt::Display) -> Self {
        self.0.message = format!("{action}: {}", self.0.message);
        self
    }

    /// What the operating system reported, if the failure is its own.
    pub(crate) fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io
    }
}

/// Builds an [`Error`] of the named kind from a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)*) => {
        $crate::base::error::Error::new($crate::base::error::ErrorKind::$kind, format!($($message)*))
    };
}
pub(crate) use error;

/// Names the action and the file behind an operating-system error.
pub trait IoContext<T>: Sized {
    /// Reports a failure as "cannot `verb` 'path': cause".
    fn doing(self, verb: &str, path: &Path) -> Result<T>;

    /// Like [`doing`](Self::doing), but a file that is not there gives `None`.
    fn if_present(self, verb: &str, path: &Path) -> Result<Option<T>> {
        use io::ErrorKind::{InvalidFilename, NotADirectory, NotFound};
        match self.doing(verb, path) {
            Ok(value) => Ok(Some(value)),
            Err(error) if matches!(error.io_kind(), Some(NotFound | NotADirectory)) => Ok(None),
            // No file has a name that is longer than any file system allows.
            Err(error)
                if error.io_kind() == Some(InvalidFilename)
                    && path.iter().any(|name| name.len() > LONGEST_FILE_NAME) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

impl<T, E: Into<io::Error>> IoContext<T> for Result<T, E> {
    fn doing(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| {
            let action = format!("cannot {verb} {}", shown(os::bytes(path)));
            Error::io(&action, &cause.into())
        })
    }
}

/// The error for `what` git has and flog does not, with the `nearest` way to the same end.
pub fn lacking(what: impl fmt::Display, nearest: impl Into<String>) -> Error {
    error!(Lacking, "flog has no {what}").with_hint(nearest)
}

/// The error for a failed write to a caller's stream.
pub fn output_error(cause: io::Error) -> Error {
    Error::io("cannot write the output", &cause)
}

/// Treats a damaged value as absent, so that setting it again is the repair.
pub fn unless_damaged<T>(read: Result<Option<T>>) -> Result<Option<T>> {
    match read {
        Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
        other => other,
    }
}
