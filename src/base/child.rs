//! Talking to a child process without ever waiting for it for ever, and without leaving it behind.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process_group};

const EXIT_PAUSE: Duration = Duration::from_millis(1);

/// One end of a pipe. A read or write that cannot move for too long fails with `TimedOut`.
pub struct TimedPipe {
    file: File,
    /// `None` waits without limit.
    pub timeout: Option<Duration>,
}

/// A child that is killed, if it still runs, when this is dropped.
pub struct OwnedChild {
    child: Child,
    leads_group: bool,
}

/// A child that has just started, with its standard streams.
pub struct Started {
    pub child: OwnedChild,
    pub input: TimedPipe,
    pub output: TimedPipe,
    pub errors: ChildStderr,
}

/// Whether a person seems to be there to answer a child's questions.
pub fn is_attended() -> bool {
    io::stdin().is_terminal() || io::stderr().is_terminal()
}

/// Starts `command` with pipes for its streams, which wait for at most `timeout`.
pub fn start(mut command: Command, timeout: Duration) -> io::Result<Started> {
    // A group lets the child's own children be killed with it, but would cut it off from a terminal.
    let leads_group = File::open("/dev/tty").is_err();
    if leads_group {
        command.process_group(0);
    }
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn()?;
    let input = child.stdin.take().expect("it is piped");
    let output = child.stdout.take().expect("it is piped");
    let errors = child.stderr.take().expect("it is piped");
    Ok(Started {
        child: OwnedChild { child, leads_group },
        input: TimedPipe::new(input.into(), timeout)?,
        output: TimedPipe::new(output.into(), timeout)?,
        errors,
    })
}

impl OwnedChild {
    /// How the child ended, if it does so within `patience`.
    pub fn wait_for(&mut self, patience: Duration) -> Option<ExitStatus> {
        let start = Instant::now();
        loop {
            let status = self.child.try_wait().ok()?;
            if status.is_some() || start.elapsed() >= patience {
                return status;
            }
            thread::sleep(EXIT_PAUSE);
        }
    }

    /// Ends the child now, if it still runs.
    pub fn kill(&mut self) {
        // Once it has been waited for, its number may be another's.
        if !matches!(self.child.try_wait(), Ok(None)) {
            return;
        }
        if self.leads_group {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for OwnedChild {
    fn drop(&mut self) {
        self.kill();
    }
}

impl TimedPipe {
    fn new(end: OwnedFd, timeout: Duration) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&end, true)?;
        Ok(Self {
            file: end.into(),
            timeout: Some(timeout),
        })
    }

    /// Makes `call`, waiting for `readiness` whenever it would block.
    fn when_ready(
        &self,
        readiness: PollFlags,
        mut call: impl FnMut(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let timeout = self
            .timeout
            .and_then(|limit| Timespec::try_from(limit).ok());
        loop {
            match call(&self.file) {
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
                outcome => return outcome,
            }
            if poll(&mut [PollFd::new(&self.file, readiness)], timeout.as_ref())? == 0 {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
    }
}

impl Read for TimedPipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::IN, |mut file| file.read(buffer))
    }
}

impl Write for TimedPipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::OUT, |mut file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A shell that runs `script`, with any arguments that are then added after it.
pub fn shell_with_arguments(script: &OsStr) -> Command {
    let mut with_arguments = script.to_owned();
    with_arguments.push(" \"$@\"");
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(with_arguments).arg(script);
    shell
}
