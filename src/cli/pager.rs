//! The program that shows long output a screen at a time.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::process::{Child, Command, Stdio};

use super::variables::variable;

/// Tells `less` to quit if the text fits on the screen, to pass colours through, and to leave the
/// text there.
const USUAL_LESS_FLAGS: &str = "FRX";
/// The shell's statuses for a command that it cannot run or cannot find.
const NOT_STARTED: [i32; 2] = [126, 127];

/// A running pager.
pub struct Pager(Child);

impl Pager {
    /// Whether a pager's command is a way of saying that none is wanted.
    pub fn is_turned_off_by(command: &OsStr) -> bool {
        command.is_empty() || command == "cat"
    }

    /// Runs a shell command, or else `less`. `None` if it cannot be run.
    pub fn start(shell_command: Option<&OsStr>) -> Option<Self> {
        let mut command = match shell_command {
            Some(script) => {
                let mut shell = Command::new("sh");
                shell.arg("-c").arg(script);
                shell
            }
            None => Command::new("less"),
        };
        let less_flags = variable("LESS").unwrap_or_else(|| USUAL_LESS_FLAGS.into());
        command.env("LESS", less_flags).stdin(Stdio::piped());
        command.spawn().ok().map(Self)
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.0.stdin {
            Some(input) => input.write_all(bytes),
            None => Ok(()),
        }
    }

    /// Ends the pager's input, and waits for the user to leave it.
    pub fn wait(&mut self) -> io::Result<()> {
        match self.0.wait()?.code() {
            Some(status) if NOT_STARTED.contains(&status) => Err(io::Error::other(
                "the pager did not start; set PAGER, or use --no-pager",
            )),
            _ => Ok(()),
        }
    }
}
