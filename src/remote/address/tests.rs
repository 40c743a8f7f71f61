//! Each form of address, and each way to get one wrong.

use std::num::NonZeroU16;

use proptest::proptest;

use super::*;
use crate::testing::seeded;

fn parsed(text: &str) -> Address {
    Address::parse(text.as_bytes()).unwrap()
}

fn ssh(user: Option<&str>, host: &str, port: u16, path: &str) -> Address {
    Address::Store(StoreAddress::Ssh(SshAddress {
        user: user.map(str::to_owned),
        host: host.to_owned(),
        port: NonZeroU16::new(port),
        path: path.into(),
    }))
}

#[test]
fn a_path_is_a_store_only_if_it_is_marked() {
    for (text, path) in [
        ("a.flog", "a.flog"),
        ("./a:b", "./a:b"),
        ("file:///a%20b", "/a b"),
        ("file://localhost/a", "/a"),
    ] {
        assert_eq!(parsed(text), Address::Path(path.into()));
        let store = Address::Store(StoreAddress::Directory(path.into()));
        assert_eq!(parsed(&format!("flog::{text}")), store);
    }
}

#[test]
fn ssh_addresses_have_every_form_that_git_takes() {
    for (text, expected) in [
        ("h:a%20.flog", ssh(None, "h", 0, "a%20.flog")),
        ("me@h:/a@b.flog/", ssh(Some("me"), "h", 0, "/a@b.flog/")),
        ("flog::me@[::1]:a", ssh(Some("me"), "::1", 0, "a")),
        (
            "ssh://me@h:22/~/a.flog",
            ssh(Some("me"), "h", 22, "~/a.flog"),
        ),
        ("flog::ssh://[::1]:22/a%20b", ssh(None, "::1", 22, "/a b")),
    ] {
        assert_eq!(parsed(text), expected, "{text}");
    }
}

#[test]
fn buckets_and_web_folders_are_taken_apart() {
    let bucket = S3Address {
        bucket: "b".into(),
        prefix: "a/b c".into(),
    };
    assert_eq!(
        parsed("s3://b/a/b%20c/"),
        Address::Store(StoreAddress::S3(bucket))
    );
    let folder = HttpAddress {
        url: "https://[::1]:8443/a%20b.flog".into(),
        user: Some("me".into()),
        password: Some("p/w".into()),
    };
    assert_eq!(
        parsed("HTTPS://me:p%2Fw@[::1]:8443/a b.flog/"),
        Address::Store(StoreAddress::Http(folder))
    );
}

#[test]
fn other_urls_are_for_git() {
    for text in [
        "git@h:a.git",
        "https://h/a",
        "ssh://h/a",
        "git://h/a.flog",
        "hg::a.flog",
    ] {
        assert_eq!(parsed(text), Address::Git, "{text}");
    }
}

#[test]
fn a_bad_address_is_refused_with_its_cause_and_without_its_secret() {
    for (text, cause) in [
        ("", "names no place"),
        ("-oProxyCommand=x:a.flog", "host starts with '-'"),
        ("ssh://%2Dv/a.git", "host starts with '-'"),
        ("ssh://-l@h/a.flog", "user starts with '-'"),
        ("ssh://h:-1/a.flog", "port starts with '-'"),
        ("ssh://h:70000/a.flog", "port is not a number"),
        ("ssh://a;b/a.flog", "host holds an odd"),
        ("a`b@h:a.flog", "user is empty or holds an odd"),
        ("ssh://[nope]/a.flog", "IPv6"),
        ("ssh://h/a%0A.flog", "control character"),
        ("flog::h:", "no directory"),
        ("ssh://me:hunter2@h/a.flog", "cannot hold a password"),
        ("me:hunter2@h:a.flog", "cannot hold a password"),
        ("s3://", "no bucket"),
        ("s3://b/a/%2E%2E/c", "'..'"),
        ("s3://hunter2:hunter2/hunter2@b/a", "keys belong in"),
        ("s3://hunter2:1/hunter2@b/a", "keys belong in"),
        ("https://me:/hunter2@h/a.flog", "%2F"),
        ("https://me:hunter2/a.flog", "port is not a number"),
        ("s3://b/a?key=hunter2", "query"),
        ("https://h/a.flog?token=hunter2", "query"),
        ("https://me:hunter2/hunter2@h/a.flog", "%2F"),
        ("https://me:hunter2@hunter2/hunter2@h/a.git", "%2F"),
        (
            "https://me:hunter2#hunter2@h:x/a.flog",
            "port is not a number",
        ),
        ("flog::ftp://me:hunter2@h/a", "a store is reached by"),
        ("file://h/a", "names no host"),
    ] {
        let message = Address::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{text}: {message}");
        assert!(!message.contains("hunter2"), "{message}");
    }
}

#[test]
fn only_passwords_and_tokens_are_left_out_of_a_saved_address() {
    for (text, saved) in [
        ("flog::https://me:p@ss@h:1/a", "flog::https://me@h:1/a"),
        ("https://token@h/a.git", "https://h/a.git"),
        ("https://token:x-oauth-basic@h/a", "https://h/a"),
        ("https://h:1/@me/a?b", "https://h:1/@me/a?b"),
        ("ssh://me@h/a", "ssh://me@h/a"),
        ("me@h:a@b", "me@h:a@b"),
        ("/a:b@c", "/a:b@c"),
    ] {
        assert_eq!(without_password(text.as_bytes()).as_bstr(), saved);
    }
}

#[test]
fn a_clone_is_named_after_the_last_part() {
    for text in [
        "/x/a/.flog/",
        "flog::h:a",
        "h:x/a.git",
        "s3://a",
        "https://u:p@h/x/%61.flog/",
    ] {
        assert_eq!(directory_name(text.as_bytes()), Some("a".into()), "{text}");
    }
    for text in ["", "/", "..", "https://h/%2E%2E.flog"] {
        assert_eq!(directory_name(text.as_bytes()), None, "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn no_text_causes_a_panic(text in r"(flog::)?(s3://|ssh://|http://|file://)?[a1:@/\[\]%?.~-]{0,12}") {
        let _ = Address::parse(text.as_bytes());
        let _ = directory_name(text.as_bytes());
        assert!(without_password(text.as_bytes()).len() <= text.len());
    }
}
