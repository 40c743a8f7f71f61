//! Large files that change everywhere are packed in pieces, and go on sharing blocks with those.

use serde_json::Value;

use crate::sandbox::{Sandbox, noise};

const ROWS: usize = 8400;
const ROW_BYTES: usize = 1000;
const CONNECT: &str = "run init --bare ../r; run remote add origin ../r; run push -u origin master";

/// Just over 8 MiB, mostly padding, so that it is quick to pack. Each version changes every row
/// in a fifth of the table, and its header grows.
fn table(version: usize) -> Vec<u8> {
    let mut table = b"header\n".repeat(100 * version);
    for (row, cells) in noise(1, 120 * ROWS).chunks(120).enumerate() {
        let start = table.len();
        table.push(((version + 5 * row / ROWS) / 5) as u8);
        table.extend(cells);
        table.resize(start + ROW_BYTES, b' ');
    }
    table
}

/// The room that one version takes.
const WHOLE: u64 = 120 * ROWS as u64;

fn commit(sandbox: &Sandbox, version: usize) {
    sandbox.write("t", table(version));
    sandbox.sh("save");
}

/// Three versions, packed.
fn packed() -> Sandbox {
    let sandbox = Sandbox::new("run config gc.auto false");
    (0..3).for_each(|version| commit(&sandbox, version));
    sandbox.fails("gc", 0, "format 2");
    sandbox
}

#[track_caller]
fn assert_holds(sandbox: &Sandbox, directory: &str, revision: &str, version: usize) {
    assert!(sandbox.ok(&format!("-C {directory} show {revision}:t")) == table(version));
}

fn bytes_moved(sandbox: &Sandbox, script: &str) -> u64 {
    let report: Value = serde_json::from_slice(&sandbox.sh(script)).unwrap();
    report["bytes"].as_u64().unwrap()
}

#[test]
fn versions_take_little_more_than_one_and_the_next_shares_with_them() {
    let sandbox = packed();
    assert!(sandbox.files_under(".flog/objects/blocks").is_empty());
    assert!(sandbox.stored_bytes() < WHOLE * 11 / 10);
    sandbox.sh("touch t; run add t; cp t same; run add same; run rm -f same");
    assert!(sandbox.files_under(".flog/objects/large").is_empty());

    // Under another name too.
    sandbox.write("copy", table(3));
    sandbox.sh("save");
    assert!(sandbox.stored_bytes() < WHOLE * 15 / 10);
    sandbox.sh("run gc; run fsck");
    assert!(sandbox.stored_bytes() < WHOLE * 11 / 10);
    assert_holds(&sandbox, ".", "HEAD~3", 0);
    assert!(sandbox.ok("show HEAD:copy") == table(3));
    assert_eq!(
        sandbox.json("stats --json t")["raw_bytes"],
        (0..3).map(|version| table(version).len()).sum::<usize>()
    );
}

#[test]
fn stats_follows_the_deltas_of_the_pieces() {
    let sandbox = packed();
    for (flags, depths) in [("", [0, 1, 2]), ("--phases 1 --cumulative 0", [0, 1, 1])] {
        sandbox.sh(&format!("run gc {flags}"));
        let stats = sandbox.json("stats --json t");
        let versions = stats["versions"].as_array().unwrap();
        assert_eq!(
            Vec::from_iter(versions.iter().map(|version| &version["depth"])),
            depths.map(Value::from).each_ref()
        );
        assert_eq!(versions[1]["base"], versions[0]["id"]);
        assert_eq!(stats["shifts"][0], 0);
    }
}

#[test]
fn versions_that_only_the_log_reaches_are_packed_too() {
    let sandbox = Sandbox::new("");
    commit(&sandbox, 0);
    for version in 1..4 {
        sandbox.write("t", table(version));
        sandbox.sh("run commit -a --amend -m again");
    }
    assert!(sandbox.stored_files(".flog/objects/large").len() < 3);
}

#[test]
fn a_clone_packs_what_came_as_blocks_and_pushes_pack_the_store() {
    let sandbox = Sandbox::new("run config gc.auto false");
    (0..3).for_each(|version| commit(&sandbox, version));
    sandbox.sh(CONNECT);
    sandbox.sh("run clone ../r ../b");
    assert!(sandbox.files_under("../b/.flog/objects/blocks").is_empty());

    let mut compactions = 0;
    for version in 3..7 {
        commit(&sandbox, version);
        compactions += usize::from(!sandbox.json("push --json")["compaction"].is_null());
    }
    assert_eq!(compactions, 1);
    assert!(bytes_moved(&sandbox, "vcs clone --json ../r ../c") < WHOLE * 15 / 10);
    assert_holds(&sandbox, "../c", "HEAD", 6);
}

#[test]
fn commits_alone_keep_it_within_twice_that() {
    let sandbox = Sandbox::new("");
    for version in 0..5 {
        commit(&sandbox, version);
        assert!(sandbox.stored_bytes() < 2 * WHOLE, "{version}");
    }
    assert!(sandbox.stored_files(".flog/objects/large").len() < 4);
}

#[test]
fn a_version_outlives_the_packed_one_that_it_shares_with() {
    let sandbox = packed();
    sandbox.write("t", table(3));
    // The one version that is left has no neighbour to be packed with.
    sandbox.sh(
        "run checkout --orphan alone; save; run branch -D master; run gc --prune=now; run fsck",
    );
    assert_eq!(sandbox.stored_files(".flog/objects/large").len(), 1);
    assert_holds(&sandbox, ".", "HEAD", 3);
    assert!(sandbox.stored_bytes() < WHOLE * 12 / 10);
}

#[test]
fn it_travels_in_its_small_form_and_an_edit_as_its_new_blocks() {
    let sandbox = packed();
    sandbox.sh(CONNECT);
    assert!(bytes_moved(&sandbox, "vcs clone --json ../r ../b") < WHOLE * 11 / 10);
    // The second is packed here before it is pushed.
    for (version, before) in [(3, ""), (4, "run gc")] {
        commit(&sandbox, version);
        sandbox.sh(before);
        for script in [
            "vcs push --json",
            "cd ../b; vcs -c gc.auto=false pull --json",
        ] {
            assert!(
                bytes_moved(&sandbox, script) < WHOLE / 2,
                "{version} {script}"
            );
        }
        assert!(sandbox.read("../b/t") == table(version));
    }
    assert_holds(&sandbox, "../r", "master", 4);
    sandbox.sh("run gc --remote origin --prune=now");
    assert!(bytes_moved(&sandbox, "vcs clone --json --depth 1 ../r ../c") < WHOLE * 11 / 10);
    assert!(sandbox.read("../c/t") == table(4));
    assert_eq!(sandbox.files_under("../r/files").len(), 1);
}

#[test]
fn a_store_keeps_a_version_whose_packed_base_it_drops() {
    let sandbox = packed();
    sandbox.sh(CONNECT);
    commit(&sandbox, 3);
    sandbox.sh(
        "run push; run checkout --orphan alone; save; run push -f origin alone:master
        run gc --remote origin --prune=now; run -C ../r fsck",
    );
    assert_holds(&sandbox, "../r", "master", 3);
}

/// Zeroes more of the pack than parity covers, from `start` on.
fn wreck_pack(sandbox: &Sandbox, start: usize) {
    let name = sandbox.stored_files(".flog/objects/pack").remove(0);
    let mut pack = sandbox.read(&name);
    pack[start..start + 40_000].fill(0);
    sandbox.write(&name, pack);
}

#[test]
fn a_version_comes_back_with_the_packed_one_that_it_shares_with() {
    let start = packed();
    start.sh(CONNECT);
    (3..5).for_each(|version| commit(&start, version));
    // In the content, and in the header along with the commits.
    for offset in [500_000, 0] {
        let sandbox = start.copy();
        sandbox.sh(&format!("run remote set-url origin {}/../r", start.place()));
        wreck_pack(&sandbox, offset);
        sandbox.ok("fsck --repair");
        assert_holds(&sandbox, ".", "HEAD~1", 3);
    }
}

#[test]
fn a_damaged_pack_stays_while_a_version_has_windows_on_it() {
    let sandbox = packed();
    sandbox.write("t", table(3));
    sandbox.sh("run checkout --orphan alone; save; run branch -D master");
    let pack = sandbox.stored_files(".flog/objects/pack").remove(0);
    wreck_pack(&sandbox, 0);
    sandbox.fails("gc --prune=now", 128, "damaged");
    assert!(sandbox.path(&pack).exists());
}

#[test]
fn a_push_reads_through_parity() {
    let sandbox = packed();
    sandbox.sh(CONNECT);
    commit(&sandbox, 3);
    sandbox.ok("gc");
    commit(&sandbox, 4);
    let name = sandbox.stored_files(".flog/objects/blocks").remove(0);
    let mut segment = sandbox.read(&name);
    segment[1000] ^= 1;
    sandbox.write(&name, segment);
    sandbox.ok("push");
    assert_holds(&sandbox, "../r", "master", 4);
}
