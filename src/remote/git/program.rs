//! The ways to a git server that is a child of this process: git itself, or the user's `ssh`.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use bstr::ByteSlice;
use gix_transport::client::blocking_io::ssh::ProgramKind;
use gix_transport::{Protocol, Service};
use gix_url::{ArgumentSafety, Url};

use super::GitRemote;
use super::session::{Carrier, Link, over_streams};
use crate::base::child::{self, OwnedChild, Started, TimedPipe};
use crate::base::error::{Error, Result, error};
use crate::base::os;
use crate::interop::git::process::{cannot_run_git, plain_git};
use crate::remote::complaints::Complaints;
use crate::remote::storage::through_shell;

/// How long the child gets to end by itself once its streams are closed.
const EXIT_WAIT: Duration = Duration::from_secs(2);
const PROTOCOL_VARIABLE: &str = "GIT_PROTOCOL";

/// Runs `service` for the repository at `path`.
pub fn on_this_machine(
    remote: &GitRemote,
    path: &Path,
    service: Service,
    protocol: Protocol,
) -> Result<Link> {
    let mut git = plain_git();
    git.arg(service.as_git_subcommand()).arg(path);
    // They are meant for the client, as in git.
    git.env_remove("GIT_CONFIG_COUNT");
    git.env_remove("GIT_CONFIG_PARAMETERS");
    ask_for(protocol, &mut git);
    let started = child::start(git, remote.timeout()).map_err(cannot_run_git)?;
    link(remote, started, protocol)
}

/// Runs `service` on the host of `url`.
pub fn through_ssh(
    remote: &GitRemote,
    url: &Url,
    service: Service,
    protocol: Protocol,
) -> Result<Link> {
    let (mut ssh, kind) = ssh_program(remote);
    ask_for(protocol, &mut ssh);
    if kind == ProgramKind::Ssh {
        if protocol == Protocol::V2 {
            ssh.args(["-o", &format!("SendEnv={PROTOCOL_VARIABLE}")]);
        }
        if !child::is_attended() && (remote.env.variable)("SSH_ASKPASS").is_none() {
            ssh.args(["-o", "BatchMode=yes"]);
        }
    }
    if kind == ProgramKind::TortoisePlink {
        ssh.arg("-batch");
    }
    if let Some(port) = url.port {
        let is_like_openssh = matches!(kind, ProgramKind::Ssh | ProgramKind::Simple);
        ssh.arg(if is_like_openssh { "-p" } else { "-P" });
        ssh.arg(port.to_string());
    }
    ssh.arg(login(url)?).arg(far_command(url, service)?);
    let started =
        child::start(ssh, remote.timeout()).map_err(|cause| Error::io("cannot run ssh", &cause))?;
    link(remote, started, protocol)
}

fn ask_for(protocol: Protocol, command: &mut Command) {
    match protocol {
        Protocol::V2 => command.env(PROTOCOL_VARIABLE, "version=2"),
        Protocol::V0 | Protocol::V1 => command.env_remove(PROTOCOL_VARIABLE),
    };
}

/// The user's program for ssh, and whose flags it takes.
fn ssh_program(remote: &GitRemote) -> (Command, ProgramKind) {
    let variable = remote.env.variable;
    let as_text = |bytes: &[u8]| OsString::from(os::path(bytes));
    let (command, name) = match remote.settings.ssh_command(&remote.env) {
        Some(text) => {
            let words = shlex::bytes::split(os::bytes(&text)).unwrap_or_default();
            let name = words.first().map(|word| as_text(word)).unwrap_or_default();
            (through_shell(&text), name)
        }
        None => (Command::new("ssh"), "ssh".into()),
    };
    let variant = variable("GIT_SSH_VARIANT").or(remote.settings.last("ssh.variant").map(as_text));
    let name = variant.filter(|variant| variant != "auto").unwrap_or(name);
    (command, ProgramKind::from(name.as_os_str()))
}

/// `[USER@]HOST`, of which neither part can pass for a flag.
fn login(url: &Url) -> Result<String> {
    let ArgumentSafety::Usable(host) = url.host_as_argument() else {
        return Err(error!(Invalid, "its host is missing or starts with '-'"));
    };
    let host = host.trim_matches(['[', ']']);
    match url.user_as_argument() {
        ArgumentSafety::Usable(user) => Ok(format!("{user}@{host}")),
        ArgumentSafety::Absent => Ok(host.to_owned()),
        ArgumentSafety::Dangerous(_) => Err(error!(Invalid, "its user starts with '-'")),
    }
}

/// The service and its path, quoted in the one way that `git-shell` and hosting services read.
fn far_command(url: &Url, service: Service) -> Result<OsString> {
    let path = gix_url::expand_path::for_shell(url.path.clone());
    if path.trim_ascii_start().starts_with(b"-") {
        return Err(error!(Invalid, "its path starts with '-'"));
    }
    let quoted = gix_quote::single(path.as_bstr());
    let words = [service.as_str().as_bytes(), b" ", &quoted].concat();
    Ok(os::path(&words).into())
}

fn link(remote: &GitRemote, started: Started, protocol: Protocol) -> Result<Link> {
    let Started {
        child,
        input,
        mut output,
        errors,
    } = started;
    let reporter = remote.env.reporter.clone();
    let show = move |line: &str| reporter.remote_says(line.as_bytes());
    if child::is_attended() {
        output.timeout = None;
    }
    let output = PatientAtFirst {
        pipe: output,
        later: remote.timeout(),
    };
    Ok(Link {
        transport: over_streams(output, input, protocol, None, &remote.traffic),
        carrier: Box::new(Program {
            child,
            complaints: Complaints::gather(errors, show)?,
        }),
    })
}

/// A pipe that may have no timeout until its first bytes, while a person answers ssh's questions.
struct PatientAtFirst {
    pipe: TimedPipe,
    later: Duration,
}

impl Read for PatientAtFirst {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.pipe.read(buffer)?;
        self.pipe.timeout = Some(self.later);
        Ok(len)
    }
}

struct Program {
    child: OwnedChild,
    complaints: Complaints,
}

impl Carrier for Program {
    fn failure(&mut self) -> Option<Error> {
        let status = self.child.wait_for(EXIT_WAIT)?;
        let has_said_why = !self.complaints.last_words().is_empty();
        (!status.success() && has_said_why)
            .then(|| error!(Io, "the connection ended, for the reason above"))
    }

    fn finish(&mut self) {
        self.child.wait_for(EXIT_WAIT);
    }
}
