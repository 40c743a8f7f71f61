//! Places for a store, of every kind that is at hand, all on this machine.
//!
//! `.ci/with-servers` starts a real S3 server and a real sshd, and says where they are in
//! `FLOG_TEST_S3`, `FLOG_TEST_SSH` and `FLOG_TEST_SSH_CONFIG`.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::{env, fs, thread};

use crate::sandbox::Sandbox;

/// Stands in for ssh: runs its last argument, the far side's command, here.
const STAND_IN_SSH: &str = r#"for last; do :; done; cd && exec sh -c "exec $last""#;

/// An address that nothing has used yet.
pub struct Place {
    /// `directory`, `ssh` for the stand-in, `s3` or `sshd`.
    pub kind: &'static str,
    /// It needs no quoting in a script.
    pub address: String,
    /// The shell lines that let flog reach it, each with its line end.
    pub exports: String,
}

/// Whether a web server honours `Range`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RangeSupport {
    Honoured,
    Ignored,
}

/// A fresh place of each writable kind. Those on disk are outside the sandbox's working tree.
pub fn writable_stores(sandbox: &Sandbox) -> Vec<Place> {
    let unique = format!("stores-{:016x}", fastrand::u64(..));
    let top = sandbox.path("..").canonicalize().unwrap().join(&unique);
    fs::create_dir(&top).unwrap();
    fs::write(top.join("ssh"), STAND_IN_SSH).unwrap();
    let top = top.display();
    let mut places = vec![
        Place {
            kind: "directory",
            address: format!("flog::{top}/directory.flog"),
            exports: String::new(),
        },
        Place {
            kind: "ssh",
            address: format!("localhost:{top}/ssh.flog"),
            exports: format!("export FLOG_SSH_COMMAND='exec sh {top}/ssh'\n"),
        },
    ];
    if let Ok(endpoint) = env::var("FLOG_TEST_S3") {
        let keys = "AWS_ACCESS_KEY_ID=flog-test-key AWS_SECRET_ACCESS_KEY=flog-test-secret";
        places.push(Place {
            kind: "s3",
            address: format!("s3://flog-test/{unique}"),
            exports: format!("export AWS_ENDPOINT_URL={endpoint} {keys}\n"),
        });
    }
    if let Ok(server) = env::var("FLOG_TEST_SSH") {
        let config = env::var("FLOG_TEST_SSH_CONFIG").unwrap();
        places.push(Place {
            kind: "sshd",
            address: format!("{server}{top}/sshd.flog"),
            exports: format!("export FLOG_SSH_COMMAND='ssh -F {config}'\n"),
        });
    }
    places
}

/// Serves the files under `directory` until the tests end. Returns `http://127.0.0.1:PORT`.
pub fn serve_statically(directory: impl AsRef<Path>, ranges: RangeSupport) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let directory = directory.as_ref().to_owned();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let directory = directory.clone();
            thread::spawn(move || answer(stream, &directory, ranges));
        }
    });
    url
}

fn answer(mut stream: TcpStream, directory: &Path, ranges: RangeSupport) -> io::Result<()> {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let Some(file) = requested_file(&head, directory) else {
        return respond(&mut stream, "404 Not Found", b"");
    };
    match requested_range(&head) {
        Some([first, last]) if ranges == RangeSupport::Honoured => {
            if first >= file.len() {
                return respond(&mut stream, "416 Range Not Satisfiable", b"");
            }
            let last = last.min(file.len() - 1);
            let range = format!("Content-Range: bytes {first}-{last}/{}", file.len());
            let head = format!("206 Partial Content\r\n{range}");
            respond(&mut stream, &head, &file[first..=last])
        }
        _ => respond(&mut stream, "200 OK", &file),
    }
}

fn requested_file(head: &[String], directory: &Path) -> Option<Vec<u8>> {
    let path = head.first()?.strip_prefix("GET /")?.split(' ').next()?;
    if path.starts_with('/') || path.contains("..") {
        return None;
    }
    fs::read(directory.join(path)).ok()
}

/// The first and last byte that the request asks for.
fn requested_range(head: &[String]) -> Option<[usize; 2]> {
    let range = head
        .iter()
        .find_map(|line| line.strip_prefix("range: bytes="))?;
    let (first, last) = range.split_once('-')?;
    Some([first.parse().ok()?, last.parse().ok()?])
}

/// `head` is the status, and any headers of its own.
fn respond(stream: &mut TcpStream, head: &str, body: &[u8]) -> io::Result<()> {
    let length = body.len();
    let head = format!("HTTP/1.1 {head}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n");
    stream.write_all(&[head.as_bytes(), body].concat())
}

#[test]
fn every_ssh_remote_reaches_the_hidden_server() {
    let sandbox = Sandbox::new("");
    for place in writable_stores(&sandbox) {
        let target = match place.kind {
            "ssh" => "localhost".to_owned(),
            "sshd" => env::var("FLOG_TEST_SSH").unwrap(),
            _ => continue,
        };
        let ssh = format!("sh -c \"$FLOG_SSH_COMMAND {target} 'flog serve-store -- a'\"");
        let script = format!("{}echo flog-store 1 | {ssh}", place.exports);
        assert_eq!(sandbox.sh(&script), "flog-store 1\n");
    }
    assert!(!sandbox.ok("--help").to_string().contains("serve-store"));
}

#[test]
fn the_web_server_honours_ranges_only_if_told_to() {
    let sandbox = Sandbox::new("printf 0123456789 >file");
    for (ranges, body) in [
        (RangeSupport::Honoured, "234"),
        (RangeSupport::Ignored, "0123456789"),
    ] {
        let url = serve_statically(sandbox.path(""), ranges);
        let mut stream = TcpStream::connect(url.strip_prefix("http://").unwrap()).unwrap();
        stream
            .write_all(b"GET /file HTTP/1.1\r\nrange: bytes=2-4\r\n\r\n")
            .unwrap();
        assert!(
            io::read_to_string(stream)
                .unwrap()
                .ends_with(&format!("\r\n\r\n{body}"))
        );
    }
}
