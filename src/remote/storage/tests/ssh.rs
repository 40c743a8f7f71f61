//! Both sides of the ssh kind, with shell scripts in place of `ssh`.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;
use std::{env, thread};

use bstr::ByteSlice;

use super::{assert_fails, contract, download, environment, open, store_address, traffic, upload};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::remote::address::StoreAddress;
use crate::remote::storage::ssh::SshStorage;
use crate::remote::storage::{self, FileName, Storage, is_passing, serve};
use crate::remote::traffic::Traffic;
use crate::testing::noise;

const GREET: &str = "echo flog-store 1";
const PATIENT: Duration = Duration::from_secs(60);

/// Connects through `script`, which gets ssh's arguments.
fn connect(script: &str, timeout: Duration, traffic: Arc<Traffic>) -> Result<SshStorage> {
    let StoreAddress::Ssh(address) = store_address("ssh://me@127.0.0.1:2/~/a%20b") else {
        panic!("it is an ssh address");
    };
    let command = format!("f() {{ {script}\n}}; f");
    let env = environment(&[("FLOG_SSH_COMMAND", &command), ("GIT_SSH_COMMAND", "false")]);
    SshStorage::open(&address, &env, timeout, None, traffic)
}

/// A script that reaches a server in a thread. Each connection drops after its limit of bytes in.
fn bridge(top: &Path, limits: &'static [u64]) -> String {
    let pipes: Vec<_> = (0..limits.len())
        .map(|number| top.join(number.to_string()))
        .collect();
    for pipe in &pipes {
        let ends = [pipe.with_extension("in"), pipe.with_extension("out")];
        assert!(
            Command::new("mkfifo")
                .args(ends)
                .status()
                .unwrap()
                .success()
        );
    }
    let store = top.join("store");
    thread::spawn(move || {
        for (pipe, &limit) in pipes.iter().zip(limits) {
            let input = File::open(pipe.with_extension("in")).unwrap();
            let output = File::create(pipe.with_extension("out")).unwrap();
            let _ = serve(&store, input.take(limit), output);
        }
    });
    let top = top.display();
    format!(
        "cd {top}; n=$(cat next 2>/dev/null || echo 0); echo $((n + 1)) >next; cat $n.out & exec cat >$n.in"
    )
}

/// A frame of the protocol.
fn frame(tag: u8, payload: &str) -> Vec<u8> {
    [
        &[tag][..],
        &(payload.len() as u32).to_be_bytes(),
        payload.as_bytes(),
    ]
    .concat()
}

#[test]
fn ssh_keeps_the_contract() {
    let top = tempfile::tempdir().unwrap();
    let traffic = traffic();
    // A download that its sink stops costs the first connection, and nothing else costs one.
    let script = bridge(top.path(), &[u64::MAX; 2]);
    contract::check(
        &connect(&script, PATIENT, traffic.clone()).unwrap(),
        &traffic,
        600_000,
    );
}

#[test]
fn a_dropped_connection_is_made_again() {
    let top = tempfile::tempdir().unwrap();
    let storage = connect(
        &bridge(top.path(), &[300_000, u64::MAX]),
        PATIENT,
        traffic(),
    )
    .unwrap();
    let content = noise(1, MIB);
    let name = upload(&storage, &content).unwrap();
    assert!(download(&storage, name, MIB, 0..MIB).unwrap() == content);
}

#[test]
fn a_failure_to_connect_names_its_cause() {
    for (script, cause) in [
        (
            "echo 'sh: 1: flog: not found' >&2; exit 127",
            "flog is not installed there",
        ),
        ("/no/such/ssh", "ssh failed: "),
        (
            r#"printf '%s|' "$@" >&2; exit 255"#,
            "ssh failed: -p|2|me@127.0.0.1|flog serve-store -- ~/'a b'|",
        ),
        (
            "echo unrecognized subcommand serve-store >&2; exit 2",
            "too old",
        ),
        ("echo Welcome to this machine", "start-up files"),
        ("echo flog-store 2", "another version"),
    ] {
        assert!(!is_passing(&assert_fails(
            connect(script, PATIENT, traffic()),
            cause
        )));
    }
}

#[test]
fn a_far_side_that_neither_reads_nor_writes_is_given_up_and_ended() {
    let top = tempfile::tempdir().unwrap();
    let ids = top.path().join("ids");
    let short = Duration::from_millis(300);
    assert_fails(
        connect("exec sleep 600", short, traffic()),
        "remote.timeout",
    );
    let script = format!("echo $$ >>{}; {GREET}; exec sleep 600", ids.display());
    let outcome =
        connect(&script, short, traffic()).and_then(|storage| upload(&storage, &[0; MIB]));
    assert_fails(outcome, "remote.timeout");
    for id in fs::read_to_string(ids).unwrap().lines() {
        let check = Command::new("sh")
            .arg("-c")
            .arg(format!("kill -0 {id}"))
            .output();
        assert!(!check.unwrap().status.success());
    }
}

#[test]
fn a_reply_that_breaks_the_protocol_is_refused() {
    let top = tempfile::tempdir().unwrap();
    let path = top.path().join("reply");
    for (reply, cause) in [
        (b"D\xff\xff\xff\xff".to_vec(), "too long"),
        (frame(b'D', ""), "makes no sense"),
        (frame(b'D', "four"), "more than was asked"),
        (frame(b'E', ""), "less than was asked"),
        (frame(b'F', "io \x1b[2J"), r"on '127.0.0.1': \033[2J"),
    ] {
        fs::write(&path, reply).unwrap();
        let script = format!("{GREET}; cat {}; cat >/dev/null", path.display());
        let storage = connect(&script, PATIENT, traffic()).unwrap();
        assert_fails(download(&storage, FileName::fresh(0), 3, 0..3), cause);
    }
}

#[test]
fn a_request_that_breaks_the_protocol_is_refused() {
    let top = tempfile::tempdir().unwrap();
    let name = FileName::fresh(0);
    for (request, body, cause) in [
        ("put ../outside 1".to_owned(), "x", "makes no sense"),
        (format!("put {name} 1"), "xx", "too long"),
        (format!("put {name} 3"), "xx", "shorter"),
        ("list".to_owned(), "x", "too long"),
    ] {
        let frames = [frame(b'R', &request), frame(b'D', body), frame(b'E', "")];
        let input = [b"flog-store 1\n".to_vec(), frames.concat()].concat();
        let mut output = Vec::new();
        assert_fails(serve(top.path(), &input[..], &mut output), cause);
        assert_eq!(output.as_bstr(), "flog-store 1\n");
    }
}

#[test]
fn a_failure_of_the_far_disk_is_reported_and_the_connection_lasts() {
    let top = tempfile::tempdir().unwrap();
    fs::write(top.path().join("store"), "in the way").unwrap();
    let storage = connect(&bridge(top.path(), &[u64::MAX]), PATIENT, traffic()).unwrap();
    assert_fails(upload(&storage, &[0; MIB]), "on '127.0.0.1': cannot create");
    assert_eq!(storage.list().unwrap(), []);
}

#[test]
#[ignore = "needs .ci/with-servers"]
fn a_real_server_keeps_the_contract_and_explains_its_refusals() {
    let server = env::var("FLOG_TEST_SSH").unwrap();
    let command = format!("ssh -F {}", env::var("FLOG_TEST_SSH_CONFIG").unwrap());
    let top = tempfile::tempdir().unwrap();
    let path = top.path().join("it's $a b!");
    let address = format!("{server}{}", path.display());
    let traffic = traffic();
    let env = environment(&[("GIT_SSH_COMMAND", &command)]);
    let storage = storage::open(&store_address(&address), &env, traffic.clone()).unwrap();
    contract::check(&*storage, &traffic, 20 * MIB);
    assert!(path.join("flog-manifest").exists());

    let keyless = format!("{command} -o PubkeyAuthentication=no");
    let error = assert_fails(
        open(&address, &[("FLOG_SSH_COMMAND", &keyless)]),
        "Permission denied",
    );
    assert!(!is_passing(&error));
}
