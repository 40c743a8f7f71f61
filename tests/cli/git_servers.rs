//! Real git servers on loopback, each serving the directory `srv` in a sandbox's home.
//!
//! The tests own the sockets, and start `git daemon` or `git http-backend` for each connection.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, thread};

use bstr::ByteSlice;

use crate::sandbox::Sandbox;
use crate::servers::Place;

/// What the web server wants: `alice` and `s3cret/pass`.
const LOGIN: &str = "Basic YWxpY2U6czNjcmV0L3Bhc3M=";
/// A script's line that gives git a helper with that login.
pub const HELPER: &str = r#"git config --global credential.helper '!f() { test $1 = get && printf "username=alice\npassword=s3cret/pass\n"; echo $1 >>~/asked; }; f'
"#;

/// Stands in for ssh. It has OpenSSH's name, so that it is asked for the newest protocol.
const STAND_IN_SSH: &str = r#"#!/bin/sh
echo "$*" >>~/ssh-calls; for last; do :; done; cd && exec sh -c "exec $last""#;

/// Every kind of way to the directory `srv`, which is made. An address ends where a name goes.
pub fn git_servers(sandbox: &Sandbox) -> Vec<Place> {
    let top = served_directory(sandbox);
    let shown = top.display();
    let place = |kind, address, exports: &str| Place {
        kind,
        address,
        exports: exports.to_owned(),
    };
    let mut places = vec![
        place("path", shown.to_string(), ""),
        place("daemon", serve_daemon(&top), ""),
        place("http", serve_http(&top), HELPER),
        place("ssh", format!("localhost:{shown}"), &stand_in_ssh(sandbox)),
    ];
    if let Ok(server) = env::var("FLOG_TEST_SSH") {
        let config = env::var("FLOG_TEST_SSH_CONFIG").unwrap();
        let exports = format!("git config --global core.sshCommand 'ssh -F {config}'\n");
        places.push(place("sshd", format!("{server}{shown}"), &exports));
    }
    places
}

pub fn served_directory(sandbox: &Sandbox) -> PathBuf {
    let top = sandbox.path("..").canonicalize().unwrap().join("srv");
    fs::create_dir_all(&top).unwrap();
    top
}

/// A script's line that has git and flog use the stand-in.
pub fn stand_in_ssh(sandbox: &Sandbox) -> String {
    sandbox.write("../ssh", STAND_IN_SSH);
    "chmod +x ~/ssh; export GIT_SSH=~/ssh\n".to_owned()
}

/// Calls `answer` for each connection until the tests end. Gives the host and port.
fn listen(top: &Path, answer: fn(TcpStream, &Path) -> io::Result<()>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let top = top.to_owned();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let top = top.clone();
            thread::spawn(move || answer(stream, &top));
        }
    });
    address
}

fn git() -> Command {
    let mut git = Command::new("git");
    git.env_clear().env("PATH", env::var("PATH").unwrap());
    git.env("GIT_CONFIG_NOSYSTEM", "1").stderr(Stdio::null());
    git
}

pub fn serve_daemon(top: &Path) -> String {
    let address = listen(top, |stream, top| {
        let mut daemon = git();
        daemon.args(["daemon", "--inetd", "--export-all", "--enable=receive-pack"]);
        daemon
            .arg("--log-destination=none")
            .arg("--informative-errors");
        daemon.arg(format!("--base-path={}", top.display()));
        daemon.stdin(OwnedFd::from(stream.try_clone()?));
        daemon.stdout(OwnedFd::from(stream)).status().map(drop)
    });
    format!("git://{address}")
}

/// Under `/moved/` it redirects. It answers nothing else without the login.
pub fn serve_http(top: &Path) -> String {
    format!("http://{}", listen(top, answer_http))
}

fn answer_http(mut stream: TcpStream, top: &Path) -> io::Result<()> {
    let mut reader = BufReader::new(stream.try_clone()?);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let headers: HashMap<String, &str> = (head.iter())
        .filter_map(|line| line.split_once(": "))
        .map(|(name, value)| (name.to_ascii_lowercase(), value))
        .collect();
    let header = |name| headers.get(name).copied().unwrap_or_default();
    let mut body = vec![0; header("content-length").parse().unwrap_or(0)];
    reader.read_exact(&mut body)?;
    let words: Vec<&str> = head.first().map_or(vec![], |it| it.split(' ').collect());
    let [method, target, _] = words[..] else {
        return Ok(());
    };

    let answer = if let Some(rest) = target.strip_prefix("/moved") {
        format!("Status: 301 Moved\r\nLocation: {rest}\r\n\r\n").into_bytes()
    } else if header("authorization") != LOGIN {
        let challenge = "WWW-Authenticate: Basic realm=\"tests\"\r\nContent-Type: text/plain";
        format!("Status: 401 Unauthorized\r\n{challenge}\r\n\r\nwho goes there?\n").into_bytes()
    } else {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let mut backend = git();
        backend.arg("http-backend").env("GIT_PROJECT_ROOT", top);
        backend.envs([
            ("GIT_HTTP_EXPORT_ALL", "1"),
            ("REMOTE_USER", "alice"),
            ("REQUEST_METHOD", method),
            ("PATH_INFO", path),
            ("QUERY_STRING", query),
            ("CONTENT_TYPE", header("content-type")),
            ("HTTP_CONTENT_ENCODING", header("content-encoding")),
            ("GIT_PROTOCOL", header("git-protocol")),
        ]);
        let mut backend = assert_cmd::Command::from_std(backend);
        backend.write_stdin(body).output()?.stdout
    };
    stream.write_all(&as_http(&answer))
}

/// A CGI program's output, as an answer.
fn as_http(output: &[u8]) -> Vec<u8> {
    let (head, body) = output.split_once_str("\r\n\r\n").unwrap_or_default();
    let status = ByteSlice::lines(head).find_map(|line| line.strip_prefix(b"Status: "));
    let framing = format!("\r\nContent-Length: {}\r\nConnection: close", body.len());
    let status = status.unwrap_or(b"200 OK");
    [
        b"HTTP/1.1 ",
        status,
        b"\r\n",
        head,
        framing.as_bytes(),
        b"\r\n\r\n",
        body,
    ]
    .concat()
}
