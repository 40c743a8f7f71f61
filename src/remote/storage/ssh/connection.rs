//! One run of `ssh`: starting it, ending it, and telling why it ended by itself.

use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use super::protocol::Wire;
use crate::base::child::{self, OwnedChild, TimedPipe};
use crate::base::error::{Error, Result, error};
use crate::base::report::Reporter;
use crate::remote::complaints::Complaints;
use crate::remote::storage::retry::Passing;

/// How long ssh gets to end by itself once its streams are closed.
const EXIT_WAIT: Duration = Duration::from_secs(2);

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
        let show = move |line: &str| {
            if let Some(person) = &person {
                person.notice(line);
            }
        };
        let mut connection = Self {
            wire: Wire::new(started.output, started.input),
            child: started.child,
            complaints: Complaints::gather(started.errors, show)?,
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
