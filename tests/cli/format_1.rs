//! A repository written by the first release opens whole in this one.
//!
//! `tests/format-1` is that repository's `.flog`, and must never be changed. It has packs, loose
//! objects, two block-shared versions of a file, a stash, a stopped merge and the operation log.

use crate::sandbox::{FLOG, Sandbox};

fn fixture() -> Sandbox {
    let sandbox = Sandbox::bare(FLOG);
    sandbox.sh(&format!(
        "cp -r '{}/tests/format-1' .flog",
        env!("CARGO_MANIFEST_DIR")
    ));
    sandbox
}

#[test]
fn every_object_and_ref_reads_as_it_was_written() {
    let sandbox = fixture();
    let seen = sandbox.sh("run fsck; vcs cat-file --batch-all-objects --batch | cksum; vcs log --all --format='%H%d %s' -6; vcs ls-files -s; vcs stash list");
    assert_eq!(seen, include_str!("../format-1.txt"));
    assert_eq!(sandbox.json("status --json")["in_progress"], "merge");
}

#[test]
fn it_can_be_worked_in_and_collected() {
    assert_eq!(fixture().sh("run merge --abort; run reset --hard; run stash pop; save; run gc --prune=now; run fsck; cat stashed"), "stashed\n");
}

#[test]
#[cfg(debug_assertions)]
fn its_operation_log_is_undone() {
    /// The day on which the fixture was written, counted from 1970.
    const WRITTEN: u64 = 20_806;
    let today = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() / 86_400;
    let script = format!(
        "export FLOG_TEST_DAYS_AHEAD=$(({WRITTEN} - {today})); run undo; run undo; vcs reflog -1 | cut -d' ' -f3-; cat stashed"
    );
    assert_eq!(fixture().sh(&script), "undo: stash\nstashed\n");
}
