//! Damage that parity covers loses nothing, and `fsck --repair` mends what can be mended.

use bstr::ByteSlice;
use predicates::str::contains;

use crate::sandbox::{Sandbox, long_history, noise};

const EVERYTHING: &str = "cat-file --batch-all-objects --batch";
const SECTOR: usize = 4096;

type Harm = fn(&mut Vec<u8>);

/// Each is within what parity covers.
const HARMS: [Harm; 5] = [
    |bytes| bytes[..SECTOR].fill(0),
    |bytes| {
        let middle = bytes.len() / 2;
        bytes[middle..][..SECTOR].fill(0xff);
    },
    |bytes| {
        for step in 0..8 {
            let at = step * (bytes.len() - 1) / 7;
            bytes[at] ^= 16;
        }
    },
    |bytes| bytes.truncate(bytes.len() - SECTOR),
    |bytes| bytes.push(0),
];

/// Far more than parity covers.
fn wreck(bytes: &mut Vec<u8>) {
    bytes.truncate(bytes.len() / 4);
}

fn harm_file(sandbox: &Sandbox, name: &str, harm: Harm) {
    let mut bytes = sandbox.read(name).to_vec();
    harm(&mut bytes);
    sandbox.write(name, bytes);
}

fn only_pack(sandbox: &Sandbox) -> String {
    sandbox.stored_files(".flog/objects/pack").remove(0)
}

/// A repository with a file that is just large enough for blocks, and the name of its segment.
fn with_a_segment() -> (Sandbox, String) {
    let sandbox = Sandbox::new("");
    let mut content = noise(1, 200_000);
    content.resize((8 << 20) + 1, 0);
    sandbox.write("big", content);
    sandbox.sh("save");
    let segment = sandbox.stored_files(".flog/objects/blocks").remove(0);
    (sandbox, segment)
}

#[test]
fn covered_damage_reads_right_with_one_warning_until_it_is_repaired() {
    let packed = long_history(200);
    let pack = only_pack(&packed);
    for (sandbox, name) in [(packed, pack), with_a_segment()] {
        let right = sandbox.ok(EVERYTHING);
        let sound = sandbox.read(&name);
        assert!(sandbox.read(&format!("{name}.parity")).len() <= sound.len() / 100 + 5120);
        for (number, harm) in HARMS.into_iter().enumerate() {
            harm_file(&sandbox, &name, harm);
            let harmed = sandbox.read(&name);
            let read = sandbox.flog(EVERYTHING).success().get_output().clone();
            assert!(read.stdout == right, "{name} {number}");
            // A byte after a pack's end is in nobody's way.
            let is_met = !(name.ends_with(".pack") && harmed.len() > sound.len());
            assert_eq!(
                read.stderr.find_iter("warning: ").count(),
                usize::from(is_met),
                "{name} {number}"
            );
            sandbox.fails("fsck", 1, "repair is possible");
            assert!(sandbox.read(&name) == harmed);

            sandbox
                .flog("fsck --repair")
                .success()
                .stdout(contains("Repaired 1 file from parity"));
            assert!(sandbox.read(&name) == sound);
        }
    }
}

#[test]
fn damaged_parity_is_rebuilt_and_harms_nothing() {
    let sandbox = long_history(50);
    sandbox.ok("gc");
    let parity = format!("{}.parity", only_pack(&sandbox));
    let sound = sandbox.read(&parity);
    let right = sandbox.ok(EVERYTHING);
    for (harm, mending) in [
        (HARMS[0], "fsck --repair"),
        (HARMS[2], "gc"),
        (Vec::clear, "fsck --repair"),
    ] {
        harm_file(&sandbox, &parity, harm);
        sandbox
            .flog(EVERYTHING)
            .success()
            .stdout(right.to_vec())
            .stderr("");
        assert_eq!(sandbox.json("fsck --json")["repairable"], true);
        sandbox.sh(&format!("run {mending}; run fsck"));
        assert!(sandbox.read(&parity) == sound);
    }
}

#[test]
fn gc_mends_a_pack_and_keeps_parity_as_the_setting_says() {
    let sandbox = long_history(200);
    let pack = only_pack(&sandbox);
    harm_file(&sandbox, &pack, HARMS[1]);
    sandbox.sh("run gc; run fsck");
    let parity_after = |script: &str| {
        sandbox.sh(script);
        let names = sandbox.files_under(".flog/objects/pack").into_iter();
        Vec::from_iter(
            names
                .filter(|name| name.ends_with(".parity"))
                .map(|name| sandbox.read(&name).len()),
        )
    };
    let usual = parity_after("touch .flog/objects/pack/gone.pack.parity; run gc");
    assert_eq!(usual.len(), 1);
    assert!(parity_after("run config core.parity 3; run gc")[0] > 2 * usual[0]);
    assert!(parity_after("run config core.parity 0; run gc").is_empty());
    assert_eq!(
        parity_after("run config --unset core.parity; run gc"),
        usual
    );
    assert_eq!(sandbox.read(".flog/format"), "1\n");
}

#[test]
fn parity_is_not_pushed_and_a_clone_makes_its_own() {
    let sandbox = long_history(50);
    sandbox.sh("run init --bare ../r; run push ../r master; run clone ../r ../b");
    assert_eq!(
        sandbox.sh("ls ../r/files | wc -l; ls ../b/.flog/objects/pack/*.parity | wc -l"),
        "1\n1\n"
    );
}

#[test]
fn past_parity_working_files_and_the_index_are_used() {
    let sandbox = Sandbox::new("mkdir d; seq 9 >d/f; save; seq 10 >d/f; save");
    sandbox.sh("for id in $(vcs rev-parse HEAD:d/f HEAD:d); do echo junk >.flog/objects/${id:0:2}/${id:2}; done");
    assert_eq!(sandbox.json("fsck --json")["repairable"], false);
    assert_eq!(
        sandbox.json("fsck --repair --json")["repaired"]["objects_from_working_files"],
        2
    );
    sandbox.ok("fsck");

    let (sandbox, segment) = with_a_segment();
    sandbox.sh(&format!("rm {segment}; run gc; test -e {segment}.parity"));
    sandbox.sh("run fsck --repair; run fsck; vcs show HEAD:big | cmp - big");
}

#[test]
fn past_parity_every_kind_of_remote_is_used() {
    let start = long_history(200);
    let right = start.ok(EVERYTHING);
    for make in [
        "run init --bare ../r; run push ../r master",
        "run clone . ../r",
        "run export ../r",
    ] {
        let sandbox = start.copy();
        sandbox.sh(&format!(
            "{make}; run remote add away ../nowhere; run remote add origin ../r"
        ));
        harm_file(&sandbox, &only_pack(&sandbox), wreck);
        sandbox.fails("fsck --repair", 0, "cannot repair from 'away'");
        assert!(sandbox.ok(EVERYTHING) == right, "{make}");
        sandbox.ok("fsck");
    }

    let (sandbox, segment) = with_a_segment();
    sandbox.sh(
        "run init --bare ../r; run remote add origin ../r; run push origin master; mv big ../big",
    );
    harm_file(&sandbox, &segment, wreck);
    sandbox.sh("run fsck --repair; run fsck; vcs show HEAD:big | cmp - ../big");
}

#[test]
fn past_repair_the_error_names_what_is_lost_and_nothing_is_deleted() {
    let sandbox = long_history(200);
    let pack = only_pack(&sandbox);
    harm_file(&sandbox, &pack, |bytes| bytes.truncate(bytes.len() / 2));
    let before = sandbox.files_under(".flog/objects/pack");
    let contents = Vec::from_iter(before.iter().map(|name| sandbox.read(name)));
    sandbox.fails("fsck", 1, "parity cannot repair");
    sandbox.fails("fsck --repair", 1, "objects lost: 'text'");
    sandbox.fails("gc --prune=now", 128, "gc stopped");
    assert_eq!(
        Vec::from_iter(before.iter().map(|name| sandbox.read(name))),
        contents
    );
}

#[test]
#[cfg(debug_assertions)]
fn a_crash_during_a_repair_loses_nothing() {
    let start = long_history(60);
    harm_file(&start, &only_pack(&start), HARMS[0]);
    let calls = start
        .copy()
        .sh("FLOG_TEST_TRACE=../trace run fsck --repair; cat ../trace");
    for number in 1..=calls.lines().count() {
        let script = format!(
            "FLOG_TEST_FAULT=crash:{number} code fsck --repair; run fsck --repair; run fsck"
        );
        assert_eq!(start.copy().sh(&script), "fsck: 137\n");
    }
}
