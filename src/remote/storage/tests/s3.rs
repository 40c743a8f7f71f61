//! S3's keys, profiles and errors. Every test names an endpoint on loopback.

use std::sync::Arc;
use std::{env, fs};

use super::mock::{Mock, Seen, reply};
use super::{assert_fails, contract, environment, open, store_address, traffic, upload};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::os;
use crate::remote::storage::{self, FileName, Storage, is_passing};

const KEY_ID: (&str, &str) = ("AWS_ACCESS_KEY_ID", "id");
const SECRET_KEY: (&str, &str) = ("AWS_SECRET_ACCESS_KEY", "hunter2");
const ETAG: &str = "ETag: \"1\"\r\n";

fn at(server: &Mock) -> Arc<dyn Storage> {
    open(
        "s3://b/p",
        &[("AWS_ENDPOINT_URL", &server.url), KEY_ID, SECRET_KEY],
    )
    .unwrap()
}

fn refusal(status: u16, code: &str) -> Vec<u8> {
    reply(
        status,
        "",
        format!("<Error><Code>{code}</Code><Message>hunter2</Message></Error>"),
    )
}

/// The request for the manifest under these profile files, in which `URL` stands for the server.
fn request_with(config: &str, credentials: &str, variables: &[(&str, &str)]) -> Result<Seen> {
    let server = Mock::answering(|_| refusal(404, "NoSuchKey"));
    let home = tempfile::tempdir().unwrap();
    fs::create_dir(home.path().join(".aws")).unwrap();
    fs::write(
        home.path().join(".aws/config"),
        config.replace("URL", &server.url),
    )
    .unwrap();
    fs::write(home.path().join(".aws/credentials"), credentials).unwrap();
    let mut env = environment(variables);
    env.home = Some(home.path().to_owned());
    let storage = storage::open(&store_address("s3://b"), &env, traffic())?;
    assert!(storage.place_to_probe().unwrap().starts_with(&server.url));
    assert!(storage.read_manifest()?.is_none());
    Ok(server.seen().remove(0))
}

#[test]
fn with_no_keys_a_request_goes_unsigned() {
    let server = Mock::answering(|_| refusal(403, "AccessDenied"));
    let storage = open("s3://b/a%20b", &[("AWS_ENDPOINT_URL_S3", &server.url)]).unwrap();
    assert_fails(storage.read_manifest(), "no keys were found");
    let seen = server.seen();
    assert_eq!(seen.len(), 1);
    assert_eq!(seen[0].line, "GET /b/a%20b/flog-manifest");
    assert!(!seen[0].headers.contains_key("authorization"));
}

#[test]
fn a_profile_gives_keys_region_and_endpoint_unless_variables_do() {
    let config = "[profile ci] # work\n  # note\nregion = eu-west-1\nservices = own\n\
        [services own]\nsts =\n  endpoint_url = none\ns3 =\n  endpoint_url = URL\n";
    let credentials = "\u{feff}[ci]\r\naws_access_key_id = filed\r\n\
        aws_secret_access_key=a/b\r\naws_session_token = t==\r\n";
    let profile = ("AWS_PROFILE", "ci");
    let seen = request_with(config, credentials, &[profile]).unwrap();
    assert!(seen.headers["authorization"].contains("Credential=filed/"));
    assert!(seen.headers["authorization"].contains("/eu-west-1/"));
    assert_eq!(seen.headers["x-amz-security-token"], "t==");

    let variables = [profile, KEY_ID, SECRET_KEY, ("AWS_REGION", "auto")];
    let seen = request_with(config, credentials, &variables).unwrap();
    assert!(seen.headers["authorization"].contains("Credential=id/"));
    assert!(seen.headers["authorization"].contains("/auto/"));
    assert!(!seen.headers.contains_key("x-amz-security-token"));
}

#[test]
fn keys_that_cannot_be_used_are_refused_before_any_request() {
    let config = "[default]\nendpoint_url = URL\n";
    for (lines, cause) in [
        ("sso_session = x", "needs SSO"),
        ("role_arn = x", "needs a role"),
        ("credential_process = x", "needs a credential process"),
        ("aws_secret_access_key = hunter2", "no key id"),
        ("hunter2", "line 3"),
        ("region = a/b", "not an AWS region"),
    ] {
        assert_fails(request_with(&format!("{config}{lines}"), "", &[]), cause);
    }
    assert_fails(
        request_with(config, "", &[("AWS_PROFILE", "x")]),
        "no AWS profile 'x'",
    );
    let broken_id = ("AWS_ACCESS_KEY_ID", "hunter2\n");
    assert_fails(
        request_with(config, "", &[broken_id, SECRET_KEY]),
        "odd character",
    );
    let endpoint = ("AWS_ENDPOINT_URL", "http://me:hunter2@127.0.0.1");
    assert_fails(request_with(config, "", &[endpoint]), "endpoint is not");
}

#[test]
fn each_refusal_names_its_cause_and_is_not_repeated() {
    for (answer, cause) in [
        (
            refusal(403, "InvalidAccessKeyId"),
            "does not know the access key",
        ),
        (refusal(403, "SignatureDoesNotMatch"), "secret key is wrong"),
        (refusal(400, "ExpiredToken"), "session token"),
        (refusal(403, "AccessDenied"), "denied to these keys"),
        (
            refusal(404, "NoSuchBucket"),
            "bucket 'b': it does not exist",
        ),
        (
            refusal(400, "AuthorizationHeaderMalformed"),
            "not in the region 'us-east-1'",
        ),
        (
            reply(301, "x-amz-bucket-region: eu-west-2\r\n", ""),
            "AWS_REGION=eu-west-2",
        ),
        (refusal(400, "hunter2"), "answered 400"),
    ] {
        let server = Mock::answering(move |_| answer.clone());
        let storage = at(&server);
        assert_fails(storage.read_manifest(), cause);
        assert!(!is_passing(&assert_fails(
            storage.swap_manifest(None, b"x"),
            cause
        )));
        assert_eq!(server.seen().len(), 2);
    }
}

#[test]
fn a_swap_is_sent_once_and_a_read_again() {
    let server = Mock::answering(|seen| match seen.number {
        0 => Vec::new(),
        1 => refusal(503, "SlowDown"),
        _ => reply(200, ETAG, "text"),
    });
    let storage = at(&server);
    assert!(is_passing(&storage.swap_manifest(None, b"x").unwrap_err()));
    assert_eq!(storage.read_manifest().unwrap().unwrap().bytes, b"text");
    assert_eq!(server.seen().len(), 3);
}

#[test]
fn a_server_that_ignores_either_condition_is_refused() {
    for (honoured, status) in [
        ("neither", 412),
        ("if-none-match", 412),
        ("if-match", 412),
        ("if-none-match", 501),
    ] {
        let server = Mock::answering(move |seen| match seen.headers.get(honoured) {
            Some(value) if value != "\"1\"" => refusal(status, "Failed"),
            _ => reply(200, ETAG, ""),
        });
        assert_fails(
            at(&server).probe_swaps(FileName::fresh(0)),
            "lacks conditional writes",
        );
        assert!(server.seen().pop().unwrap().line.starts_with("DELETE"));
    }
}

#[test]
fn an_upload_in_parts_that_fails_is_aborted() {
    let server = Mock::answering(|seen| match seen.number {
        0 => reply(200, "", "<Result><UploadId>u</UploadId></Result>"),
        _ => refusal(403, "AccessDenied"),
    });
    assert_fails(upload(&*at(&server), &vec![0; 9 * MIB]), "denied");
    let last = server.seen().pop().unwrap().line;
    assert!(
        last.starts_with("DELETE") && last.ends_with("?uploadId=u"),
        "{last}"
    );
}

#[test]
#[ignore = "needs .ci/with-servers"]
fn a_real_server_keeps_the_contract_and_explains_its_refusals() {
    let url = env::var("FLOG_TEST_S3").unwrap();
    let endpoint = ("AWS_ENDPOINT_URL", url.as_str());
    let key_id = ("AWS_ACCESS_KEY_ID", "flog-test-key");
    let secret_key = ("AWS_SECRET_ACCESS_KEY", "flog-test-secret");
    let address = format!("s3://flog-test/a b+ü/{}", os::random());
    let traffic = traffic();
    let env = environment(&[endpoint, key_id, secret_key]);
    let storage = storage::open(&store_address(&address), &env, traffic.clone()).unwrap();
    contract::check(&*storage, &traffic, 41 * MIB);

    let read = |address, variables| open(address, variables)?.read_manifest();
    let wrong_secret = [endpoint, key_id, SECRET_KEY];
    assert_fails(read(&address, &wrong_secret), "secret key is wrong");
    let wrong_id = [endpoint, KEY_ID, secret_key];
    assert_fails(read(&address, &wrong_id), "does not know the access key");
    let no_keys = [endpoint];
    assert_fails(read(&address, &no_keys), "no keys were found");
    let right_keys = [endpoint, key_id, secret_key];
    assert_fails(read("s3://no-such-bucket/a", &right_keys), "does not exist");
}
