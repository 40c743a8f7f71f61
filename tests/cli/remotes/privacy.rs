//! Only what the pushed refs reach leaves the machine.

use bstr::ByteSlice;

use super::{Connected, PUSHED};
use crate::sandbox::{Sandbox, noise};

const MIB: usize = 1 << 20;

/// Whether any file under `directory` has a piece of `secret`. Noise is stored as it is.
fn holds(sandbox: &Sandbox, directory: &str, secret: &[u8]) -> bool {
    let files = sandbox.files_under(directory);
    assert!(!files.is_empty());
    files.iter().any(|name| {
        sandbox
            .read(name)
            .contains_str(&secret[secret.len() / 2..][..32])
    })
}

#[test]
fn stashed_cleaned_and_amended_content_stays_here() {
    let sandbox = Sandbox::new("echo 1 >f; save; run init --bare ../r");
    let secrets = [1, 2, 3, 4].map(|seed| noise(seed, 20_000));
    sandbox.write("f", &secrets[0]);
    sandbox.sh("run stash");
    sandbox.write(".env", &secrets[1]);
    sandbox.sh("run clean -f");
    // The large file that is pushed shares a segment with the one that is amended away.
    let public = noise(5, 9 * MIB);
    sandbox.write("key", &secrets[2]);
    sandbox.write("big", [&secrets[3][..], &public].concat());
    sandbox.sh("save; rm key");
    sandbox.write("big", &public);
    sandbox.sh("run add -A; run commit --amend -m clean; run gc; run push --mirror ../r; run clone . ../b; run clone --bare . ../m; cmp big ../b/big");
    for secret in &secrets {
        assert!(holds(&sandbox, ".flog", secret));
        for place in ["../r", "../b", "../m"] {
            assert!(!holds(&sandbox, place, secret), "{place}");
        }
    }
}

#[test]
fn a_rejected_branch_does_not_travel_with_its_tag() {
    let sandbox = Sandbox::new(PUSHED);
    let secret = noise(1, 20_000);
    sandbox.write("key", &secret);
    sandbox.sh(
        "run add -A; run commit --amend -m other; run tag -a v1 -m v1; ! run push --follow-tags",
    );
    assert!(!holds(&sandbox, "../r", &secret));
}

#[test]
fn a_forced_push_and_a_collection_remove_a_secret() {
    for store in Connected::of_each_kind() {
        let secrets = [1, 2].map(|seed| noise(seed, 20_000));
        let public = noise(3, 9 * MIB);
        store.sh("echo 1 >f; save; run push -u origin master");
        store.sandbox.write("key", &secrets[0]);
        store
            .sandbox
            .write("big", [&secrets[1][..], &public].concat());
        let id = store.sh("save; run push; run gc --remote origin; vcs rev-parse HEAD:key; rm key");
        store.sandbox.write("big", &public);
        store.sh("run add -A; run commit --amend -m clean; run push -f; run gc --remote origin --prune=now; run clone $STORE ../b; cmp big ../b/big");
        store
            .sandbox
            .flog(&format!("-C ../b cat-file -e {id}"))
            .code(1);
        if store.kind != "s3" {
            store.sh("cp -r $(find ../stores-* -name flog-manifest -printf %h) ../copy");
            assert!(
                secrets
                    .iter()
                    .all(|secret| !holds(&store.sandbox, "../copy", secret))
            );
        }
    }
}

#[test]
fn a_password_is_never_kept_or_shown() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    let url = "http://me:hunter2@127.0.0.1:1/r.flog";
    let said = sandbox.sh(&format!("exec 2>&1; for command in 'remote add origin {url}' 'remote -v' 'ls-remote {url}' 'push {url} master' reflog; do vcs $command || true; done"));
    assert!(
        said.contains_str("127.0.0.1:1/r.flog") && !said.contains_str("hunter2"),
        "{said}"
    );
    assert!(!sandbox.read(".flog/config").contains_str("hunter2"));
}
