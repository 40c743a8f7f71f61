//! Runs the git executable, with everything that could run other programs or change what objects
//! mean turned off. Only git's exit status and standard output decide anything: what it says on
//! standard error is just passed on to the user when it fails.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::thread::{self, JoinHandle};

use crate::base::error::{Error, Result, error};
use crate::base::os;
use crate::base::quote::printable;

const OUTPUT_BUFFER_BYTES: usize = 1 << 16;
/// The longest line of git's standard error that is read in one piece.
const COMPLAINT_BYTES: u64 = 4096;

/// Settings that beat the user's and the repository's.
const SETTINGS: &[&str] = &[
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    // The user has named this very repository, which is all that the setting asks for.
    "safe.bareRepository=all",
    // These bound git's own memory.
    "core.packedGitLimit=96m",
    "core.packedGitWindowSize=16m",
    "core.deltaBaseCacheLimit=64m",
    "core.bigFileThreshold=32m",
];

const SET_VARIABLES: &[(&str, &str)] = &[
    ("GIT_NO_REPLACE_OBJECTS", "1"),
    // Broken refs are listed, not passed over.
    ("GIT_REF_PARANOIA", "1"),
    ("GIT_FLUSH", "1"),
    ("LC_ALL", "C"),
];

/// These keep git from fetching what a partial clone lacks.
const OFFLINE_VARIABLES: &[(&str, &str)] = &[
    ("GIT_NO_LAZY_FETCH", "1"),
    // An empty list, which beats any `protocol.allow` and `protocol.<name>.allow`.
    ("GIT_ALLOW_PROTOCOL", ""),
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
    "GIT_IMPLICIT_WORK_TREE",
    "GIT_PREFIX",
    "GIT_QUARANTINE_PATH",
    // These would stand in for one of its files.
    "GIT_CONFIG",
    "GIT_SHALLOW_FILE",
    "GIT_GRAFT_FILE",
    "GIT_ATTR_SOURCE",
    // These can write among git's answers.
    "GIT_TRACE",
    "GIT_TRACE_FSMONITOR",
    "GIT_TRACE_PACK_ACCESS",
    "GIT_TRACE_PERFORMANCE",
    "GIT_TRACE_REFS",
    "GIT_TRACE_SETUP",
    "GIT_TRACE2",
    "GIT_TRACE2_EVENT",
    "GIT_TRACE2_PERF",
];

/// git as the user has set it up, but told of no repository.
pub fn plain_git() -> Command {
    // flog itself may be on the PATH under that name.
    let mut command = Command::new(os::other_program("git"));
    for name in CLEARED_VARIABLES {
        command.env_remove(name);
    }
    command
}

/// git, ready to be given its arguments and run in `directory`.
pub fn git_in(directory: &Path) -> Command {
    let mut command = fetching_git_in(directory);
    command.envs(OFFLINE_VARIABLES.iter().copied());
    command
}

/// Like [`git_in`], but it fetches what a partial clone lacks. Only for the user's own repository.
pub fn fetching_git_in(directory: &Path) -> Command {
    let mut command = plain_git();
    command.current_dir(directory);
    for setting in SETTINGS {
        command.args(["-c", setting]);
    }
    command.envs(SET_VARIABLES.iter().copied());
    command
}

/// The error for a git that could not be started.
pub fn cannot_run_git(cause: io::Error) -> Error {
    Error::io("cannot run git", &cause)
        .with_hint("exchanging history with git needs git installed and on the PATH")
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
        let mut child = command.spawn().map_err(cannot_run_git)?;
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

    /// Closes git's input and waits for it to succeed.
    pub fn finish(&mut self) -> Result<()> {
        self.input = None;
        let status = self.child.wait().map_err(pipe_error)?;
        let complaint = match self.complaint.take() {
            Some(reader) => reader.join().unwrap_or_default(),
            None => None,
        };
        if status.success() {
            return Ok(());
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

/// Reads git's standard error to its end, and picks a line to show if git fails: the first that
/// is marked as fatal, or else the last.
fn read_complaint(errors: ChildStderr) -> Option<String> {
    let mut errors = BufReader::new(errors);
    let mut last = None;
    loop {
        let mut line = Vec::new();
        let mut bounded = (&mut errors).take(COMPLAINT_BYTES);
        if bounded.read_until(b'\n', &mut line).unwrap_or(0) == 0 {
            return last;
        }
        let line = line.trim_ascii_end();
        if let Some(cause) = line.strip_prefix(b"fatal: ") {
            let _ = io::copy(&mut errors, &mut io::sink());
            return Some(printable(cause));
        }
        last = Some(printable(line));
    }
}
