//! Repositories and a store written by release 0.2 open whole in this one.
//!
//! Nothing under `tests/format-2` may ever be changed.
//!
//! | Folder | Is | Has |
//! |---|---|---|
//! | `work` | A `.flog` | Documents and a table in pieces, all three codecs, windows, parity, an upstream, git ids, a stopped `rebase -i` and a bisection |
//! | `store` | Its remote, of store format 1 | A pack, parcels with and without documents, catalogues, a segment and retired files |
//! | `partial` | A `.flog` that fetched from there | Promised blobs |

use crate::sandbox::{FLOG, Sandbox};

const CONTENT: &str = "vcs cat-file --batch-all-objects --batch | cksum";
const REFS: &str = "vcs for-each-ref --format='%(objectname) %(refname) %(upstream)'";

/// The sandbox's own directory has `work`, and the other two lie beside it.
fn fixture() -> Sandbox {
    let sandbox = Sandbox::bare(FLOG);
    sandbox.sh(&format!(
        "frozen='{}/tests/format-2'; mkdir ../partial
        cp -r \"$frozen/work\" .flog; cp -r \"$frozen/partial\" ../partial/.flog; cp -r \"$frozen/store\" ..",
        env!("CARGO_MANIFEST_DIR")
    ));
    sandbox
}

#[test]
fn every_object_ref_and_job_reads_as_it_was_written() {
    let sandbox = fixture();
    let seen = sandbox.sh(&format!(
        "run fsck; {CONTENT}; {REFS}; vcs ls-files -s; vcs bisect log; vcs rev-parse --git-id master"
    ));
    assert_eq!(seen, include_str!("../format-2/work.txt"));
    assert_eq!(sandbox.json("status --json")["in_progress"], "rebase");
}

#[test]
fn its_jobs_can_be_finished_and_it_can_be_collected_and_pushed() {
    let script =
        "run restore .; run rebase --continue; run bisect reset; run gc --prune=now; run fsck
        run push; vcs -C ../store log --format=%s -2 master";
    assert_eq!(fixture().sh(script), "Text 6\nText 5\n");
}

#[test]
#[cfg(debug_assertions)]
fn its_operation_log_is_undone() {
    /// The day on which the fixture was written, counted from 1970.
    const WRITTEN: u64 = 20_807;
    let today = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() / 86_400;
    let script = format!(
        "export FLOG_TEST_DAYS_AHEAD=$(({WRITTEN} - {today})); run restore .
        for step in restore rebase bisect commit; do run undo; done; vcs log --format=%s -1 master"
    );
    assert_eq!(fixture().sh(&script), "Text 5\n");
}

#[test]
fn its_parity_mends_a_sector() {
    let sandbox = fixture();
    let pack = sandbox.stored_files(".flog/objects/pack").remove(0);
    let sound = sandbox.read(&pack);
    let mut damaged = sound.clone();
    damaged[1000..5096].fill(0);
    sandbox.write(&pack, damaged);
    sandbox.sh("run fsck --repair");
    assert!(sandbox.read(&pack) == sound);
}

#[test]
fn the_store_is_cloned_as_it_was_written() {
    let seen = fixture().sh(&format!(
        "run clone ../store ../clone; cd ../clone; run fsck; {CONTENT}; {REFS}; git ls-remote flog::../store"
    ));
    assert_eq!(seen, include_str!("../format-2/store.txt"));
}

#[test]
fn the_partial_clone_knows_what_it_lacks_and_fetches_it() {
    let sandbox = fixture();
    let read = "vcs show v1:text | cksum";
    let fetched = sandbox.sh(&format!(
        "cd ../partial; run fsck; run fetch origin; {read}"
    ));
    assert_eq!(fetched, sandbox.sh(read));
}
