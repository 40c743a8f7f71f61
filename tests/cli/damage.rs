//! Damage is found, never served, and can be repaired.

use bstr::ByteSlice;
use predicates::str::contains;

use crate::sandbox::Sandbox;

const HISTORY: &str = "mkdir d; for i in 1 2 3; do seq $i 60 >d/f; echo $i >g; save c$i; done; run tag -m note v1; run branch side HEAD~1";

#[test]
fn any_flipped_bit_or_truncation_is_found_and_never_served() {
    let sandbox = Sandbox::new(&format!("{HISTORY}; run gc; seq 70 >d/f; save loose"));
    let names = "HEAD\nHEAD:d/f\nHEAD~2:d/f\nside:g\nv1\nv1^{tree}\n";
    let read = || {
        sandbox
            .flog_with_input("cat-file --batch", names)
            .get_output()
            .clone()
    };
    let (right, mut random, mut tried) = (read().stdout, fastrand::Rng::with_seed(1), 0);
    for name in sandbox.files_under(".flog").iter().filter(|name| {
        !name.ends_with("lock") && !name.ends_with(".gitignore") && !name.ends_with("format")
    }) {
        let whole = sandbox.read(name);
        // The last bits of a deflate stream are padding, and mean nothing.
        let padding = (name.len() == 55).then(|| whole.len() - 5);
        let flips = (0..whole.len())
            .step_by(if name.ends_with(".pack") { 3 } else { 11 })
            .filter(|&at| Some(at) != padding)
            .map(|at| {
                let mut bytes = whole.clone();
                bytes[at] ^= 1 << random.u8(..8);
                bytes
            });
        for harmed in
            flips.chain([0, 1, whole.len() / 2, whole.len() - 1].map(|len| whole[..len].into()))
        {
            sandbox.write(name, &harmed);
            sandbox
                .flog("fsck")
                .append_context("file", name.clone())
                .code(1);
            let output = read();
            let is_honest = output.stdout == right
                || (output.status.code() == Some(128) && right.starts_with(&output.stdout));
            assert!(is_honest, "{name}: {}", output.stdout.as_bstr());
            tried += 1;
        }
        sandbox.write(name, whole);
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
        let problem = sandbox.json("fsck --json")["problems"]
            .as_array()
            .unwrap()
            .last()
            .unwrap()
            .clone();
        assert_eq!(
            (&problem["paths"][0]["path"], &problem["commit_count"]),
            (&"d/f".into(), &2.into())
        );
        sandbox.flog("fsck").code(1).stdout(contains(
            sandbox
                .ok("rev-parse HEAD~1")
                .trim_ascii()
                .to_str()
                .unwrap(),
        ));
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
    let start = Sandbox::new(&format!("run import {}", git.place()));
    let pack = start.files_under(".flog/objects").remove(0);
    for at in (0..start.read(&pack).len()).step_by(97) {
        let (sandbox, mut bytes) = (start.copy(), start.read(&pack));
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
    assert_eq!(sandbox.sh("run reset; vcs status -s; rm .flog/index; code fsck; vcs status -s; run reset; code fsck"), " M g\nfsck: 1\n M g\nfsck: 0\n");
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
