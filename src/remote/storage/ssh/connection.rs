//! One run of `ssh`: starting it, ending it, and telling why it ended by itself.

use std::io::{BufRead, BufReader, Read};
use std::process::{ChildStderr, Command};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::protocol::Wire;
use crate::base::child::{self, OwnedChild, TimedPipe};
use crate::base::error::{Error, Result, error};
use crate::base::quote::printable;
use crate::base::report::Reporter;
use crate::remote::storage::retry::Passing;

/// How long ssh gets to end by itself once its streams are closed.
const EXIT_WAIT: Duration = Duration::from_secs(2);
/// How long its last words get to arrive. A process that it left may hold the stream open.
const LAST_WORDS_WAIT: Duration = Duration::from_millis(200);
const LINE_BYTES: u64 = 300;
const LINES_KEPT: usize = 4;

/// The shell's status for a command that it cannot find.
const COMMAND_NOT_FOUND: i32 = 127;
/// flog's status for a command that it does not have.
const BAD_USAGE: i32 = 2;
/// ssh's status for a failure of its own.
const SSH_FAILED: i32 = 255;
/// What ssh says when the network failed, and not the login.
const NETWORK_WORDS: [&str; 5] = [
    "Connection reset",
    "Connection closed",
    "closed by remote host",
    "timed out",
    "Broken pipe",
];

pub type SshWire = Wire<TimedPipe, TimedPipe>;

/// A running `ssh`, with flog at its other end.
pub struct Connection {
    pub wire: SshWire,
    child: OwnedChild,
    complaints: Complaints,
}

/// The last lines of ssh's standard error, which a thread gathers.
struct Complaints {
    lines: Arc<Mutex<Vec<String>>>,
    reader: JoinHandle<()>,
}

impl Connection {
    /// Starts `command` and greets flog. If there is a `person`, they are shown what ssh says, and
    /// may take as long as they like to answer it.
    pub fn open(
        command: Command,
        timeout: Duration,
        person: Option<Arc<dyn Reporter>>,
    ) -> Result<Self> {
        let mut started =
            child::start(command, timeout).map_err(|cause| Error::io("cannot run ssh", &cause))?;
        if person.is_some() {
            started.output.timeout = None;
        }
        let mut connection = Self {
            wire: Wire::new(started.output, started.input),
            child: started.child,
            complaints: Complaints::gather(started.errors, person)?,
        };
        let wire = &mut connection.wire;
        if let Err(error) = wire.receive_greeting().and_then(|()| wire.send_greeting()) {
            return Err(connection.fail(error));
        }
        wire.input().timeout = Some(timeout);
        Ok(connection)
    }

    /// Lets the far side end in its own time, within reason.
    pub fn close(mut self) {
        self.wire.close();
        self.child.wait_for(EXIT_WAIT);
    }

    /// Ends the connection after `error`. If the far side hung up, returns the reason for that.
    pub fn fail(mut self, error: Error) -> Error {
        self.wire.close();
        if Passing::of(&error) != Some(Passing::Interrupted) {
            return error;
        }
        let Some(status) = self.child.wait_for(EXIT_WAIT) else {
            return error;
        };
        explain(status.code(), &self.complaints.last_words()).unwrap_or(error)
    }
}

/// Why ssh ended with `status`, having `said` that. `None` if it gave no clue.
fn explain(status: Option<i32>, said: &str) -> Option<Error> {
    let names_flog = said.split([' ', ':', ';']).any(|word| word == "flog");
    let is_from_network = NETWORK_WORDS.iter().any(|words| said.contains(words));
    Some(match status {
        Some(COMMAND_NOT_FOUND) if names_flog || said.is_empty() => {
            error!(Io, "flog is not installed there")
                .with_hint("install it on the PATH that a command run by ssh gets")
        }
        Some(BAD_USAGE) if said.contains("serve-store") => {
            error!(Unsupported, "flog there is too old to serve a store")
                .with_hint("install the same release on both sides")
        }
        _ if said.is_empty() => return None,
        Some(SSH_FAILED) if said.contains("Connection refused") => {
            Passing::Refused.error("ssh failed", said)
        }
        Some(SSH_FAILED) if is_from_network => Passing::Interrupted.error("ssh failed", said),
        Some(SSH_FAILED | COMMAND_NOT_FOUND) => error!(Io, "ssh failed: {said}"),
        _ => Passing::Interrupted.error("the other side hung up", said),
    })
}

impl Complaints {
    fn gather(errors: ChildStderr, person: Option<Arc<dyn Reporter>>) -> Result<Self> {
        let lines = Arc::new(Mutex::new(Vec::new()));
        let shared = lines.clone();
        let reader = thread::Builder::new()
            .spawn(move || keep_last_lines(errors, &shared, person.as_deref()))
            .map_err(|cause| Error::io("cannot start a thread", &cause))?;
        Ok(Self { lines, reader })
    }

    fn last_words(&self) -> String {
        let start = Instant::now();
        while !self.reader.is_finished() && start.elapsed() < LAST_WORDS_WAIT {
            thread::sleep(Duration::from_millis(1));
        }
        locked(&self.lines).join("; ")
    }
}

fn keep_last_lines(errors: ChildStderr, lines: &Mutex<Vec<String>>, person: Option<&dyn Reporter>) {
    let mut errors = BufReader::new(errors);
    while let Some(line) = next_line(&mut errors) {
        if line.is_empty() {
            continue;
        }
        if let Some(person) = person {
            person.notice(&line);
        }
        let mut lines = locked(lines);
        if lines.len() == LINES_KEPT {
            lines.remove(0);
        }
        lines.push(line);
    }
}

/// The next line, or as much of a long one as is worth showing, made safe for a terminal.
fn next_line(errors: &mut impl BufRead) -> Option<String> {
    let mut line = Vec::new();
    match errors.take(LINE_BYTES).read_until(b'\n', &mut line) {
        Ok(0) | Err(_) => None,
        Ok(_) => Some(printable(line.trim_ascii())),
    }
}

fn locked(lines: &Mutex<Vec<String>>) -> MutexGuard<'_, Vec<String>> {
    lines.lock().unwrap_or_else(PoisonError::into_inner)
}
