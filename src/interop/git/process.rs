//! Runs the git executable, with everything that could run other programs or change what objects
//! mean turned off.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::thread::{self, JoinHandle};

use bstr::ByteSlice;

use crate::base::error::{Error, Result, error};
use crate::base::quote::printable;

const OUTPUT_BUFFER_BYTES: usize = 1 << 16;
/// The most of git's standard error that is kept for a message.
const COMPLAINT_BYTES: u64 = 4096;

/// Settings that beat the user's and the repository's.
const SETTINGS: &[&str] = &[
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "protocol.allow=never",
    // These bound git's own memory.
    "core.packedGitLimit=96m",
    "core.packedGitWindowSize=16m",
    "core.deltaBaseCacheLimit=64m",
    "core.bigFileThreshold=32m",
];

const SET_VARIABLES: &[(&str, &str)] = &[
    ("GIT_NO_REPLACE_OBJECTS", "1"),
    ("GIT_NO_LAZY_FETCH", "1"),
    ("GIT_FLUSH", "1"),
    ("LC_ALL", "C"),
];

const CLEARED_VARIABLES: &[&str] = &[
    // These would point git at another repository.
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_NAMESPACE",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
];

/// git, ready to be given its arguments and run in `directory`.
pub fn git_in(directory: &Path) -> Command {
    let mut command = Command::new("git");
    command.current_dir(directory);
    for setting in SETTINGS {
        command.args(["-c", setting]);
    }
    for name in CLEARED_VARIABLES {
        command.env_remove(name);
    }
    command.envs(SET_VARIABLES.iter().copied());
    let ceiling = directory.parent().unwrap_or(Path::new("/"));
    command.env("GIT_CEILING_DIRECTORIES", ceiling);
    command
}

/// The error for a failed read from git or write to it.
pub fn pipe_error(cause: io::Error) -> Error {
    // Not an `Error::io`: a broken pipe to git is a failure, unlike one to the user's pager.
    error!(Io, "git stopped unexpectedly: {cause}")
}

/// A running git. Dropping it ends the process.
pub struct GitProcess {
    child: Child,
    input: Option<ChildStdin>,
    pub output: BufReader<ChildStdout>,
    /// Drains standard error, or git could block on a full pipe of warnings.
    complaint: Option<JoinHandle<Option<String>>>,
}

impl GitProcess {
    /// Starts `command` with all three streams piped.
    pub fn start(command: &mut Command) -> Result<Self> {
        command.stdin(Stdio::piped());
        command.stdout(Stdio::piped());
        command.stderr(Stdio::piped());
        let mut child = command.spawn().map_err(|cause| {
            Error::io("cannot run git", &cause)
                .with_hint("import and export need git installed and on the PATH")
        })?;
        let output = child.stdout.take().expect("it was piped above");
        let errors = child.stderr.take().expect("it was piped above");
        Ok(Self {
            input: child.stdin.take(),
            output: BufReader::with_capacity(OUTPUT_BUFFER_BYTES, output),
            complaint: thread::Builder::new().spawn(|| read_complaint(errors)).ok(),
            child,
        })
    }

    /// Writes to git's input. If git has stopped, the error is the one that it gave.
    pub fn send(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(input) = &mut self.input
            && let Err(cause) = input.write_all(bytes)
        {
            self.finish()?;
            return Err(pipe_error(cause));
        }
        Ok(())
    }

    /// The next line that git prints, with its line end. Empty if git has ended.
    pub fn read_line(&mut self) -> Result<Vec<u8>> {
        let mut line = Vec::new();
        self.output
            .read_until(b'\n', &mut line)
            .map_err(pipe_error)?;
        Ok(line)
    }

    /// Sends all of `input` and closes it, while `receive` reads the answers.
    pub fn exchange(
        &mut self,
        input: &[u8],
        receive: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let pipe = self.input.take();
        let send_all = || {
            if let Some(mut pipe) = pipe {
                // A git that stops reading shows in its answers or its status.
                let _ = pipe.write_all(input);
            }
        };
        thread::scope(|scope| {
            thread::Builder::new()
                .spawn_scoped(scope, send_all)
                .map_err(pipe_error)?;
            let received = receive(self);
            if received.is_err() {
                // Ending git is what frees the sender, now that the answers are no longer read.
                let _ = self.child.kill();
            }
            received
        })
    }

    /// Gives git `input`, waits for it to succeed, and returns all that it printed.
    pub fn complete(&mut self, input: &[u8]) -> Result<Vec<u8>> {
        let mut output = Vec::new();
        self.exchange(input, |git| {
            git.output.read_to_end(&mut output).map_err(pipe_error)?;
            Ok(())
        })?;
        self.finish()?;
        Ok(output)
    }

    /// Closes git's input and waits for it to succeed. Returns any warning that it printed.
    pub fn finish(&mut self) -> Result<Option<String>> {
        self.input = None;
        let status = self.child.wait().map_err(pipe_error)?;
        let complaint = match self.complaint.take() {
            Some(reader) => reader.join().unwrap_or_default(),
            None => None,
        };
        if status.success() {
            return Ok(complaint);
        }
        let reason = complaint.unwrap_or_else(|| status.to_string());
        Err(error!(Io, "git says: {reason}"))
    }
}

impl Drop for GitProcess {
    fn drop(&mut self) {
        if self.child.kill().is_ok() {
            let _ = self.child.wait();
        }
    }
}

/// Reads git's standard error to its end, and returns the first line.
fn read_complaint(mut errors: ChildStderr) -> Option<String> {
    let mut text = Vec::new();
    let _ = (&mut errors).take(COMPLAINT_BYTES).read_to_end(&mut text);
    let _ = io::copy(&mut errors, &mut io::sink());
    let line = ByteSlice::lines(&text[..]).next()?;
    Some(printable(line.strip_prefix(b"fatal: ").unwrap_or(line)))
}
