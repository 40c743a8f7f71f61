//! Commands may run at once.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use bstr::ByteSlice;

use crate::sandbox::{Sandbox, long_history, noise};

/// A history in which only the branch `side` holds the second version of `f`.
const SIDE_BRANCH: &str =
    "echo 1 >f; save; run checkout -b side; echo 2 >f; save; run checkout master";

#[test]
fn writers_take_turns_and_readers_never_fail_while_packs_are_replaced() {
    let sandbox = long_history(100);
    // The amended version leaves dead bytes in a segment, for a collection to compact.
    let big = noise(1, 9 << 20);
    sandbox.write("big", &big);
    sandbox.sh("run add big; run commit -m big big");
    sandbox.write("big", &big[100_000..]);
    sandbox.sh("run commit --amend -m big big");
    let expected = sandbox.sh("vcs show HEAD~70:text HEAD:big | cksum; run tag start");
    let output = sandbox.sh(
        "for w in a b c; do (for i in $(seq 12); do echo $i >$w; flog add $w; flog commit -qm $w$i $w; done) & pids+=($!); done
        (for i in $(seq 8); do flog gc -q --prune=now --phases $((i % 3 + 1)); done) & pids+=($!)
        (for i in $(seq 25); do flog log -p >/dev/null; flog status >/dev/null; flog show start~70:text start:big | cksum; done >../read) & pids+=($!)
        for pid in ${pids[@]}; do wait $pid; done; run fsck; vcs rev-list --count start..; sort -u ../read",
    );
    assert_eq!(output, format!("36\n{expected}"));
}

#[test]
fn a_writer_waits_with_a_notice_and_gives_up_only_at_the_timeout() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    let lock = File::open(sandbox.path(".flog/lock")).unwrap();
    lock.lock().unwrap();
    sandbox.ok("status");
    sandbox.fails(
        "-c lock.timeout=0 tag v1",
        128,
        "another flog command has held the repository",
    );
    let mut writer = sandbox.flog_command("tag v1");
    let mut writer = writer.stderr(Stdio::piped()).spawn().unwrap();
    let mut errors = BufReader::new(writer.stderr.take().unwrap());
    let mut notice = String::new();
    errors.read_line(&mut notice).unwrap();
    lock.unlock().unwrap();
    assert_eq!(writer.wait().unwrap().code(), Some(0));
    assert_eq!(notice, "note: waiting for another flog command to finish\n");
}

#[test]
fn gc_drops_nothing_that_a_running_reader_may_need() {
    let sandbox = Sandbox::new(SIDE_BRANCH);
    let id = sandbox.ok("rev-parse side:f");
    let mut reader = sandbox
        .flog_command("cat-file --batch-check")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = reader.stdin.take().unwrap();
    let mut answers = BufReader::new(reader.stdout.take().unwrap()).lines();
    let mut ask = || {
        input.write_all(&id).unwrap();
        answers.next().unwrap().unwrap()
    };
    let before = ask();
    sandbox.ok("branch -D side");
    sandbox.fails("gc --prune=now", 0, "nothing is pruned this time");
    assert_eq!(ask(), before);
    drop(input);
    assert!(reader.wait().unwrap().success());
}

#[test]
fn gc_keeps_what_the_index_a_stash_and_a_job_in_progress_hold() {
    let start = Sandbox::new(
        "seq 5 >f; save; run checkout -b side; sed -i s/3/side/ f; save s1; echo 1 >later; save s2; run checkout master; sed -i s/3/ours/ f; save
        echo stashed >u; run stash -u",
    );
    for (begin, end) in [
        ("merge side", "merge"),
        ("cherry-pick master..side", "cherry-pick"),
        ("rebase master $(vcs rev-parse side)", "rebase"),
    ] {
        let script = format!(
            "try {begin}; echo staged >new; run add new; rm new; run branch -D side; run gc --prune=now; run fsck
            run checkout --theirs f; run restore new; run add f; run {end} --continue; run stash pop; cat later new u; run fsck"
        );
        let output = start.copy().sh(&script);
        assert!(
            output.ends_with(b"refused\n1\nstaged\nstashed\n"),
            "{begin}"
        );
    }
}

#[test]
fn an_unreadable_ref_stops_pruning() {
    let sandbox = Sandbox::new(SIDE_BRANCH);
    let id = sandbox.ok("rev-parse side");
    let objects = sandbox.files_under(".flog/objects");
    sandbox.write(".flog/refs/branches/side", "");
    sandbox.fails(
        "gc --prune=now",
        128,
        "the ref 'refs/branches/side' is damaged",
    );
    assert_eq!(sandbox.files_under(".flog/objects"), objects);
    sandbox.sh(&format!(
        "run branch -f side {}; run fsck",
        id.trim_ascii().as_bstr()
    ));
}
