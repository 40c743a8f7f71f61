//! Trying again after a failure that may pass. The pauses add up to a few seconds.

use std::io;
use std::ops::Range;
use std::thread;
use std::time::Duration;

use super::contract::Sink;
use crate::base::error::{Error, Result};
use crate::base::os;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A download that got this far before it broke starts its count of attempts again.
const REAL_PROGRESS: u64 = 64 << 10;

/// A way to fail that trying again may cure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// The connection broke, or the server is in trouble or busy.
    Interrupted,
    /// Nothing listens there.
    Refused,
    /// Nothing came for as long as `remote.timeout` allows.
    Silent,
}

impl Passing {
    /// The error "`action`: `cause`", marked as this kind of failure.
    pub fn error(self, action: &str, cause: &str) -> Error {
        let error = Error::io(action, &io::Error::new(self.mark(), cause));
        match self {
            Self::Silent => error.with_hint("the setting 'remote.timeout' says how long to wait"),
            _ => error,
        }
    }

    /// How `error` is marked, if it is.
    pub fn of(error: &Error) -> Option<Self> {
        [Self::Interrupted, Self::Refused, Self::Silent]
            .into_iter()
            .find(|kind| error.io_kind() == Some(kind.mark()))
    }

    fn mark(self) -> io::ErrorKind {
        match self {
            Self::Interrupted => io::ErrorKind::ConnectionReset,
            Self::Refused => io::ErrorKind::ConnectionRefused,
            Self::Silent => io::ErrorKind::TimedOut,
        }
    }

    /// How often to try again. A refusal seldom passes, and each silence takes long.
    fn retries(self) -> u32 {
        match self {
            Self::Interrupted => 5,
            Self::Refused => 3,
            Self::Silent => 1,
        }
    }
}

/// Whether the same request may well succeed if it is made again.
pub fn is_passing(error: &Error) -> bool {
    Passing::of(error).is_some()
}

/// Sleeps before another try: up to 0.1 s after attempt 0, doubling to at most 2 s. Half of the
/// pause is random, so that rivals fall out of step.
pub fn back_off(attempt: u32) {
    let longest = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(attempt));
    let half = longest.min(LONGEST_PAUSE) / 2;
    let jitter = os::random() % half.as_micros() as u64;
    thread::sleep(half + Duration::from_micros(jitter));
}

/// Runs `request` until it succeeds, fails for good or has been tried enough.
pub fn with_retries<T>(mut request: impl FnMut() -> Result<T>) -> Result<T> {
    let mut attempt = 0;
    loop {
        let error = match request() {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        match Passing::of(&error) {
            Some(kind) if attempt < kind.retries() => back_off(attempt),
            _ => return Err(error),
        }
        attempt += 1;
    }
}

/// Downloads `range` with `request`, which is asked again for what is missing after a break.
pub fn download_with_retries(
    mut range: Range<u64>,
    sink: Sink,
    mut request: impl FnMut(Range<u64>, Sink) -> Result<()>,
) -> Result<()> {
    while !range.is_empty() {
        with_retries(|| {
            let asked = range.clone();
            let outcome = request(asked.clone(), &mut |offset, bytes| {
                sink(offset, bytes)?;
                if offset <= range.start {
                    range.start = range.start.max(offset + bytes.len() as u64);
                }
                Ok(())
            });
            let has_advanced = range.is_empty() || range.start - asked.start >= REAL_PROGRESS;
            match outcome {
                Ok(()) => range.start = range.end,
                Err(error) if has_advanced && is_passing(&error) => {}
                Err(error) => return Err(error),
            }
            Ok(())
        })?;
    }
    Ok(())
}
