//! Clones, and working repositories as remotes.

use super::{PUSHED, requests};
use crate::sandbox::{Sandbox, long_history, noise};

#[test]
fn a_clone_keeps_the_stores_pack_as_it_comes() {
    let sandbox = long_history(60);
    sandbox.sh("run init --bare ../r; run push ../r master");
    assert_eq!(requests(&sandbox.json("clone --json ../r ../b")), 2);
    sandbox.sh("cmp ../r/files/* ../b/.flog/objects/pack/*.pack; cd ../b; run fsck; test -z \"$(vcs status --porcelain)\"");
}

#[test]
fn a_clone_is_named_after_its_address_and_finds_it_from_anywhere() {
    let sandbox = Sandbox::new("echo 1 >f; save; run clone --bare . ../data.flog; mkdir ../in");
    let script = "cd ../in; run clone ../data; run clone --bare ../work; ls; mv data ../moved; mkdir ../moved/d; cd ../moved/d; try fetch";
    assert_eq!(sandbox.sh(script), "data\nwork.flog\nfetch: done\n");
}

#[test]
fn a_failed_clone_removes_only_what_it_made() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.sh("mkdir ../empty; truncate -s 100 ../r/files/*");
    for place in ["../new/deep", "../empty", "../new/../b"] {
        sandbox.flog(&format!("clone ../r {place}")).code(128);
    }
    assert_eq!(
        sandbox.sh("test ! -e ../new; ls -A ../empty; cd ../b; run fsck; vcs log --format=%s"),
        "two\none\n"
    );
}

#[test]
fn a_push_to_a_working_repository_can_be_undone_there() {
    let sandbox =
        Sandbox::new("echo 1 >f; save one; run clone . ../b; cd ../b; echo 2 >f; save two");
    sandbox.fails("-C ../b push", 1, "currently checked out");
    sandbox.ok("-C ../b push origin master:in");
    assert_eq!(
        sandbox.sh("run fsck; vcs show in:f; cat f; run undo; vcs branch"),
        "2\n1\n* master\n"
    );
}

#[test]
fn a_repository_can_be_its_own_remote() {
    let sandbox =
        Sandbox::new("echo 1 >f; save one; run branch a; run branch b; echo 2 >f; save two");
    let script = "run push . master:a; run fetch . master:b; vcs log -1 --format=%s a; vcs log -1 --format=%s b";
    assert_eq!(sandbox.sh(script), "two\ntwo\n");
}

#[test]
fn only_what_the_first_release_would_misread_raises_the_format() {
    let sandbox =
        Sandbox::new("echo 1 >f; save; run branch a; run gc; run clone . ../b; run ls-remote ../b");
    assert_eq!(sandbox.read(".flog/format"), "1\n");
    let told = sandbox.sh("vcs remote add origin ../b 2>&1; vcs fetch -q 2>&1");
    assert_eq!(
        told,
        "note: this repository now has format 2, which flog 0.1 does not open\n"
    );
    assert_eq!(sandbox.read(".flog/format"), "2\n");
}

#[test]
fn tags_of_trees_and_blobs_travel() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.sh("echo key >k; run tag -a key -m key $(vcs hash-object -w k); run tag top 'HEAD~1^{tree}'; run push --tags");
    for flags in ["", "--filter=blob:none"] {
        let script = format!(
            "rm -rf ../c; run clone {flags} ../r ../c; cd ../c; run gc; run fsck; vcs cat-file -p 'key^{{}}'; vcs show top:f | wc -l"
        );
        assert_eq!(sandbox.sh(&script), "key\n100\n");
    }
}

#[test]
fn a_fetch_completes_a_commit_that_is_here_without_its_parent() {
    let sandbox = Sandbox::new(PUSHED);
    let script = "echo 1 >g; save three; echo 2 >g; save four; run push; id=$(vcs rev-parse HEAD)
        loose=$(find .flog/objects -type f | grep ${id:2}); mkdir -p ../b/$(dirname $loose); cp $loose ../b/$loose
        cd ../b; run pull; run fsck; vcs show HEAD~1:g";
    assert_eq!(sandbox.sh(script), "1\n");
}

#[test]
fn a_clone_keeps_no_commit_without_its_large_files() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.write("big", noise(1, 9 << 20));
    let script = "run switch -c side; save; run push origin side; run gc --remote origin; id=$(vcs rev-parse side)
        run clone --single-branch ../r ../c; cd ../c; try branch side $id; run fsck
        run fetch origin side:side; run switch side; cmp big ../work/big";
    assert_eq!(sandbox.sh(script), "branch: refused\n");
}
