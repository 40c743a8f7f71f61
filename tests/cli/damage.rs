//! Damage is found, never served, and can be repaired.

use bstr::ByteSlice;
use predicates::str::contains;

use crate::sandbox::Sandbox;

const HISTORY: &str = "mkdir d; for i in 1 2 3; do seq $i 60 >d/f; echo $i >g; save c$i; done; run tag -m note v1; run branch side HEAD~1";

/// The files under `.flog` that hold data.
fn data_files(sandbox: &Sandbox) -> Vec<String> {
    const WITHOUT_DATA: [&str; 3] = [".flog/lock", ".flog/.gitignore", ".flog/format"];
    let mut names = sandbox.files_under(".flog");
    names.retain(|name| !WITHOUT_DATA.contains(&name.as_str()));
    names
}

/// Copies of the file `name`, each with one bit flipped or cut short.
fn harmed_copies(name: &str, whole: &[u8], random: &mut fastrand::Rng) -> Vec<Vec<u8>> {
    let is_pack = name.ends_with(".pack");
    let is_parity = name.ends_with(".parity");
    let is_loose = name.starts_with(".flog/objects/") && !is_pack && !is_parity;
    let step = match (is_pack, is_parity) {
        (true, _) => 3,
        (_, true) => 59,
        _ => 11,
    };
    let mut copies = Vec::new();
    for at in (0..whole.len()).step_by(step) {
        // The last bits of a deflate stream, before zlib's checksum, are padding and mean nothing.
        if is_loose && at == whole.len() - 5 {
            continue;
        }
        let mut copy = whole.to_vec();
        copy[at] ^= 1 << random.u8(..8);
        copies.push(copy);
    }
    for len in [0, 1, whole.len() / 2, whole.len() - 1] {
        copies.push(whole[..len].to_vec());
    }
    copies
}

#[test]
fn any_flipped_bit_or_truncation_is_found_and_never_served() {
    let sandbox = Sandbox::new(&format!("{HISTORY}; run gc; seq 70 >d/f; save loose"));
    let revisions = "HEAD\nHEAD:d/f\nHEAD~2:d/f\nside:g\nv1\nv1^{tree}\n";
    let read = || {
        let outcome = sandbox.flog_with_input("cat-file --batch", revisions);
        outcome.get_output().clone()
    };
    let right = read().stdout;
    let mut random = fastrand::Rng::with_seed(1);
    let mut tried = 0;
    for name in data_files(&sandbox) {
        let whole = sandbox.read(&name);
        for harmed in harmed_copies(&name, &whole, &mut random) {
            sandbox.write(&name, &harmed);
            let fsck = sandbox.flog("fsck");
            fsck.append_context("file", name.clone()).code(1);
            let output = read();
            let failed_in_time =
                output.status.code() == Some(128) && right.starts_with(&output.stdout);
            let is_honest = output.stdout == right || failed_in_time;
            assert!(is_honest, "{name}: {}", output.stdout.as_bstr());
            tried += 1;
        }
        sandbox.write(&name, whole);
    }
    sandbox.ok("fsck");
    println!("{tried} kinds of damage");
}

#[test]
fn fsck_names_the_paths_and_revisions_and_adding_again_repairs() {
    for harm in ["rm", "truncate -s 10"] {
        let sandbox = Sandbox::new(&format!(
            "{HISTORY}; echo 4 >g; save; id=$(vcs rev-parse HEAD:d/f); {harm} .flog/objects/${{id:0:2}}/${{id:2}}"
        ));
        let report = sandbox.json("fsck --json");
        let problem = report["problems"].as_array().unwrap().last().unwrap();
        assert_eq!(problem["paths"][0]["path"], "d/f");
        assert_eq!(problem["commit_count"], 2);
        let parent = sandbox.ok("rev-parse HEAD~1").to_string();
        sandbox.flog("fsck").code(1).stdout(contains(parent.trim()));
        assert_eq!(sandbox.ok("show HEAD:g"), "4\n");
        let objects = sandbox.files_under(".flog/objects");
        sandbox.fails("gc --prune=now", 128, "gc stopped");
        assert_eq!(sandbox.files_under(".flog/objects"), objects);
        sandbox.sh("run add -A; run fsck");
    }
}

#[test]
fn importing_again_repairs_a_pack() {
    let git = Sandbox::of("git", HISTORY);
    let start = Sandbox::new(&format!(
        "run config core.parity 0; run import {}",
        git.place()
    ));
    let pack = start.files_under(".flog/objects").remove(0);
    for at in (0..start.read(&pack).len()).step_by(97) {
        let sandbox = start.copy();
        let mut bytes = start.read(&pack);
        bytes[at] ^= 1;
        sandbox.write(&pack, bytes);
        sandbox.fails("gc", 128, "damaged");
        sandbox.sh(&format!("run import {}; run fsck", git.place()));
    }
}

#[test]
fn a_lost_or_damaged_index_is_rebuilt() {
    let sandbox = Sandbox::new(&format!(
        "{HISTORY}; echo unsaved >g; echo junk >.flog/index"
    ));
    sandbox.fails("status", 128, "hint: 'flog reset' rebuilds it");
    let output = sandbox.sh("run reset; vcs status -s
        rm .flog/index; code fsck; vcs status -s; run reset; code fsck");
    assert_eq!(output, " M g\nfsck: 1\n M g\nfsck: 0\n");
}

#[test]
fn a_damaged_head_or_log_is_mended_by_the_next_command_that_sets_it() {
    let sandbox = Sandbox::new(&format!(
        "{HISTORY}; echo junk >.flog/refs/HEAD; echo junk >.flog/log/recent"
    ));
    sandbox.fails("checkout -f master", 0, "starting a new log");
    assert_eq!(sandbox.sh("run fsck; vcs status -sb"), "## master\n");
}

#[test]
fn a_lost_ref_is_found_and_stops_pruning() {
    for branch in ["master", "side"] {
        let sandbox = Sandbox::new(&format!("{HISTORY}; mv .flog/refs/branches/{branch} ../id"));
        sandbox.flog("fsck").code(1).stdout(contains(format!(
            "the ref 'refs/branches/{branch}' is missing"
        )));
        sandbox.fails("gc --prune=now", 128, "is missing");
        sandbox.sh(&format!(
            "run branch {branch} $(cat ../id); run fsck; run gc"
        ));
    }
}

#[test]
fn a_head_that_names_no_branch_is_not_taken_for_a_new_one() {
    let sandbox = Sandbox::new(&format!(
        "{HISTORY}; echo refs/branches/mastes >.flog/refs/HEAD"
    ));
    for command in ["status", "commit -m x", "tag x side", "gc --prune=now"] {
        sandbox.fails(command, 128, "'refs/HEAD' is damaged");
    }
    sandbox.sh("run checkout master; run fsck");
}

#[test]
fn a_ref_that_leads_nowhere_is_set_again_only_on_purpose() {
    let git = Sandbox::of("git", HISTORY);
    let sandbox = Sandbox::new(&format!(
        "run import {}; printf '%040d\\n' 1 >.flog/refs/branches/side",
        git.place()
    ));
    sandbox.fails(
        &format!("import {}", git.place()),
        1,
        "cannot update 'side': it is damaged",
    );
    sandbox.sh("run branch -f side; run fsck; run gc");
}

#[test]
fn committing_the_same_content_repairs_a_truncated_tree() {
    // The second index has too many trees for all of them to be checked.
    for directories in [2, 70] {
        let sandbox = Sandbox::new(&format!(
            "for d in $(seq {directories}); do mkdir -p $d/sub; echo 1 >$d/sub/f$d; done; save; run gc
            echo 2 >1/sub/f1; save"
        ));
        for tree in ["HEAD:1/sub", "HEAD^{tree}"] {
            let seen = sandbox.sh(&format!(
                "id=$(vcs rev-parse '{tree}'); truncate -s 5 .flog/objects/${{id:0:2}}/${{id:2}}
                code fsck; run add -A; code commit -m again; code fsck"
            ));
            assert_eq!(seen, "fsck: 1\ncommit: 1\nfsck: 0\n", "{tree}");
        }
    }
}

#[test]
fn a_pack_of_a_newer_flog_is_not_taken_for_damaged_and_is_never_deleted() {
    const HEADER_BYTES: usize = 72;
    const VERSION_AT: usize = 8;
    let sandbox = Sandbox::new("echo 1 >f; save; run gc");
    let mut pack = sandbox.read(&sandbox.files_under(".flog/objects/pack")[0]);
    pack[VERSION_AT] += 1;
    let checksum = crc32fast::hash(&pack[..HEADER_BYTES]).to_le_bytes();
    pack[HEADER_BYTES..][..checksum.len()].copy_from_slice(&checksum);
    sandbox.write(".flog/objects/pack/newer.pack", &pack);
    sandbox.fails("gc --prune=now", 128, "written by a newer flog");
    assert_eq!(sandbox.read(".flog/objects/pack/newer.pack"), pack);
}
