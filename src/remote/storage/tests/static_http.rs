//! Web servers, good and bad.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use super::mock::{Mock, reply};
use super::{assert_fails, download, environment, open, store_address, traffic, upload};
use crate::base::error::{ErrorKind, Result};
use crate::remote::address::StoreAddress;
use crate::remote::storage::static_http::HttpStorage;
use crate::remote::storage::{FileName, Storage, is_passing};

fn at(server: &Mock) -> Arc<dyn Storage> {
    open(&format!("{}/store", server.url), &[]).unwrap()
}

/// Bytes 2 to 5 of a file of ten, from a server that always gives `answer`.
fn middle_from(answer: Vec<u8>) -> Result<Vec<u8>> {
    let server = Mock::answering(move |_| answer.clone());
    download(&*at(&server), FileName::fresh(0), 10, 2..5)
}

#[test]
fn the_manifest_is_asked_for_past_any_cache_and_nothing_can_be_written() {
    let server = Mock::answering(|seen| reply([200, 404][seen.number], "", "text"));
    let storage = at(&server);
    assert_eq!(storage.read_manifest().unwrap().unwrap().bytes, b"text");
    assert!(storage.read_manifest().unwrap().is_none());
    assert_fails(storage.require_writable(), "can only be read");
    assert_fails(upload(&*storage, b"x"), "can only be read");
    assert_eq!(server.seen()[0].line, "GET /store/flog-manifest");
    assert_eq!(server.seen()[0].headers["cache-control"], "no-cache");
}

#[test]
fn a_range_arrives_whether_or_not_the_server_knows_ranges() {
    let part = reply(206, "Content-Range: bytes 2-4/10\r\n", "234");
    assert_eq!(middle_from(part).unwrap(), b"234");
    assert_eq!(middle_from(reply(200, "", "0123456789")).unwrap(), b"234");
}

#[test]
fn missing_short_and_misplaced_files_are_told_apart() {
    let kind = |answer| middle_from(answer).unwrap_err().kind();
    assert_eq!(kind(reply(404, "", "")), ErrorKind::NotFound);
    assert_eq!(kind(reply(416, "", "")), ErrorKind::Damaged);
    assert_eq!(kind(reply(200, "", "012")), ErrorKind::Damaged);
    assert_eq!(
        kind(reply(206, "Content-Range: bytes 2-4/5\r\n", "234")),
        ErrorKind::Damaged
    );
    let misplaced = reply(206, "Content-Range: bytes 3-5/10\r\n", "345");
    assert_fails(middle_from(misplaced), "wrong range");
}

#[test]
fn a_download_goes_on_from_where_it_broke() {
    let server = Mock::answering(|seen| match seen.number {
        0 => reply(503, "", ""),
        1 => b"HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\n0123".to_vec(),
        _ => reply(206, "Content-Range: bytes 4-9/10\r\n", "456789"),
    });
    let file = download(&*at(&server), FileName::fresh(0), 10, 0..10).unwrap();
    assert_eq!(file, b"0123456789");
    assert_eq!(server.seen()[2].headers["range"], "bytes=4-9");
}

#[test]
fn an_endless_body_is_cut_off() {
    let server = Mock::writing(|_, stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        loop {
            stream.write_all(&[b'x'; 1 << 16])?;
        }
    });
    let storage = at(&server);
    assert_eq!(
        download(&*storage, FileName::fresh(0), 3, 0..3).unwrap(),
        b"xxx"
    );
    assert_fails(storage.read_manifest(), "over the limit");
}

#[test]
fn a_silent_server_is_given_up() {
    let server = Mock::writing(|seen, stream| {
        if seen.number == 0 {
            stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\n01")?;
        }
        stream.read_exact(&mut [0])
    });
    let StoreAddress::Http(address) = store_address(&server.url) else {
        panic!("it is a web address");
    };
    let timeout = Duration::from_millis(200);
    let storage = HttpStorage::open(&address, &environment(&[]), timeout, traffic()).unwrap();
    assert!(is_passing(&assert_fails(
        storage.read_manifest(),
        "remote.timeout"
    )));
}

#[test]
fn a_password_does_not_follow_a_redirect_to_another_server() {
    let other = Mock::answering(|_| reply(200, "", "moved"));
    let location = format!("Location: {}/there\r\n", other.url);
    let server = Mock::answering(move |_| reply(302, &location, ""));
    let address = server.url.replace("//", "//me@");
    let storage = open(&address, &[("FLOG_HTTP_PASSWORD", "pw")]).unwrap();
    assert_eq!(storage.read_manifest().unwrap().unwrap().bytes, b"moved");
    assert_eq!(server.seen()[0].headers["authorization"], "Basic bWU6cHc=");
    assert!(!other.seen()[0].headers.contains_key("authorization"));
}

#[test]
fn refusals_and_bad_redirects_name_their_cause() {
    assert_fails(middle_from(reply(401, "", "")), "FLOG_HTTP_PASSWORD");
    assert_fails(
        middle_from(reply(301, "Location: /again\r\n", "")),
        "without end",
    );
    assert_fails(
        middle_from(reply(301, "Location: file:///x\r\n", "")),
        "unsafe address",
    );
    let server = Mock::answering(|_| reply(403, "", "hunter2"));
    let storage = open(&server.url.replace("//", "//me:hunter2@"), &[]).unwrap();
    let error = assert_fails(storage.read_manifest(), "refused the user and password");
    assert!(!is_passing(&error));
}
