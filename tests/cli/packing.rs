//! What `gc` promises: small packs, bounded depth, and every object back as it was.

use bstr::ByteSlice;

use crate::sandbox::{Sandbox, long_history, prose};

fn stat(sandbox: &Sandbox, name: &str) -> u64 {
    sandbox.json("stats --json")[name].as_u64().unwrap()
}

#[test]
fn loose_objects_have_the_documented_form() {
    let sandbox = Sandbox::new("echo hello >f; when='5 +0100' save m");
    let mut loose = Vec::new();
    let file = sandbox.read(".flog/objects/ce/013625030ba8dba906f756967f9e9ca394464a");
    std::io::Read::read_to_end(&mut flate2::read::ZlibDecoder::new(&file[..]), &mut loose).unwrap();
    assert_eq!(loose, b"blob 6\0hello\n");
    assert_eq!(
        sandbox.ok("cat-file tree HEAD"),
        "100644 blob ce013625030ba8dba906f756967f9e9ca394464a f\n"
    );
    assert_eq!(
        sandbox.ok("cat-file commit HEAD"),
        format!(
            "tree {}author Tester <tester@example.org> 5 +0100\n\nm\n",
            sandbox.ok("rev-parse HEAD^{tree}")
        )
    );
    assert_eq!(
        (
            sandbox.read(".flog/refs/HEAD"),
            sandbox.read(".flog/refs/branches/master")
        ),
        (
            "refs/branches/master\n".into(),
            sandbox.ok("rev-parse HEAD")
        )
    );
}

#[test]
fn every_setting_keeps_its_depth_bound_and_every_object() {
    let sandbox = long_history(400);
    let objects = sandbox.ok("cat-file --batch-all-objects --batch");
    let mut sizes = Vec::new();
    for (flags, depth) in [
        ("--phases 1 --cumulative 0", 1),
        ("--phases 4 --cumulative 0", 4),
        ("--phases 2 --cumulative 9", 10),
        ("--aggressive --no-cluster", 50),
        ("", 50),
    ] {
        sandbox.ok(&format!("gc {flags}"));
        assert_eq!(
            (
                stat(&sandbox, "max_depth"),
                &sandbox.json("stats --json text")["max_depth"]
            ),
            (depth, &depth.into()),
            "{flags}"
        );
        assert!(
            sandbox.ok("cat-file --batch-all-objects --batch") == objects,
            "{flags}"
        );
        sizes.push(sandbox.stored_bytes());
    }
    // The new lines alone are 600 times 55 random letters.
    assert!(
        sizes[4] < sizes[1] && sizes[1] < sizes[0] && sizes[4] < 48_000,
        "{sizes:?}"
    );
    assert!(sandbox.ok("stats text").contains_str("whole "));
    assert_eq!(sandbox.json("gc --json")["packed"], false);
    assert_eq!(
        sandbox.sh(
            "run config gc.phases 3; run config gc.cumulative 0; run gc; vcs stats | grep depth"
        ),
        "max depth    3\n"
    );
}

#[test]
fn look_alike_files_with_random_names_take_little_more_than_one_of_each() {
    let families = Sandbox::new("");
    let originals = Sandbox::new("");
    let mut random = fastrand::Rng::with_seed(2);
    for family in 0..40 {
        let text = prose(&mut random, 2200);
        originals.write(&family.to_string(), text.concat());
        for _ in 0..6 {
            let mut copy = text.clone();
            (0..44).for_each(|_| copy[random.usize(..2200)] = prose(&mut random, 1).remove(0));
            families.write(
                &format!("{:x}.{}", random.u64(..), random.lowercase()),
                copy.concat(),
            );
        }
    }
    originals.sh("save; run gc --prune=now");
    families.sh("save; run gc --prune=now --phases 4 --cumulative 0");
    // The changed lines themselves are six times 2%.
    assert!(
        families.stored_bytes() < originals.stored_bytes() * 120 / 100,
        "{} against {}",
        families.stored_bytes(),
        originals.stored_bytes()
    );
    assert_eq!(stat(&families, "max_depth"), 1);
}

#[test]
fn links_between_files_count_toward_depth() {
    let sandbox = long_history(30);
    sandbox.sh("cp text copy; for i in $(seq 12); do echo $i >>copy; save; done; run gc --phases 4 --cumulative 0");
    let depths = ["text", "copy"].map(|name| {
        sandbox.json(&format!("stats --json {name}"))["versions"][0]["depth"]
            .as_u64()
            .unwrap()
    });
    assert_eq!((depths[0] + depths[1], stat(&sandbox, "max_depth")), (1, 4));
}

#[test]
fn a_renamed_file_continues_its_lineage() {
    let sandbox = long_history(3);
    sandbox.sh("run mv text renamed.md; echo more >>renamed.md; save; run gc");
    assert_eq!(
        sandbox.json("stats --json text")["versions"][0]["base"]
            .as_str()
            .unwrap(),
        sandbox
            .ok("rev-parse HEAD:renamed.md")
            .trim_ascii()
            .as_bstr()
    );
}

#[test]
fn commits_alone_keep_the_repository_small_and_in_few_files() {
    let sandbox = Sandbox::new("");
    let mut random = fastrand::Rng::with_seed(3);
    let mut lines = prose(&mut random, 1000);
    let mut most_files = 0;
    let mut most_bytes = 0;
    for _ in 0..150 {
        lines[random.usize(..1000)] = prose(&mut random, 1).remove(0);
        sandbox.write("table", lines.concat());
        sandbox.ok("add table");
        most_bytes = most_bytes.max(sandbox.stored_bytes());
        sandbox.ok("commit -m snapshot");
        (most_files, most_bytes) = (
            most_files.max(sandbox.files_under(".flog").len()),
            most_bytes.max(sandbox.stored_bytes()),
        );
    }
    sandbox.sh("run fsck; run gc --prune=now");
    assert!(
        most_files < 100 && most_bytes < 2 * sandbox.stored_bytes() + 64_000,
        "{most_files} files, {most_bytes} bytes"
    );
    assert_eq!(sandbox.ok("rev-list --count HEAD"), "150\n");
}

#[test]
fn unreachable_objects_outlive_the_grace_period_only() {
    let sandbox = Sandbox::new("echo 1 >f; save; echo stray | vcs hash-object -w --stdin >../id");
    let exists = |setup: &str| {
        sandbox.sh(&format!("{setup}; code cat-file -e $(cat ../id)")) == "cat-file: 0\n"
    };
    assert!(exists("run gc; run gc"));
    assert!(exists(
        "touch -d '13 days ago' .flog/objects/pack/*; run gc"
    ));
    assert!(!exists(
        "touch -d '15 days ago' .flog/objects/pack/*; run gc"
    ));
    assert!(!exists(
        "echo stray | run hash-object -w --stdin; run gc --prune=now"
    ));
    assert_eq!(sandbox.stored_files(".flog/objects").len(), 1);
}

#[test]
fn log_reads_no_file_content() {
    let sandbox = long_history(50);
    let pack = sandbox.files_under(".flog/objects").remove(0);
    let log = sandbox.ok("log --name-status");
    let mut bytes = sandbox.read(&pack);
    let content = bytes.len() / 2..;
    bytes[content].fill(0);
    sandbox.sh("rm .flog/objects/pack/*.parity");
    sandbox.write(&pack, bytes);
    assert_eq!(sandbox.ok("log --name-status"), log);
    sandbox.fails("show HEAD:text", 128, "is damaged");
}

#[test]
fn gc_and_stats_need_no_index_and_make_none() {
    let sandbox = Sandbox::new("seq 100 >f; save; seq 101 >f; save; rm f .flog/index");
    sandbox.sh("run gc --auto; run gc; run gc --prune=now; run stats; run stats f");
    assert!(!sandbox.path(".flog/index").exists());
    assert_eq!(stat(&sandbox, "objects"), 6);
    assert_eq!(sandbox.ok("show HEAD~1:f"), sandbox.sh("seq 100"));
}

#[test]
fn an_unreachable_object_that_is_written_again_gets_a_new_grace_period() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    let script = r#"
        wait_days() { for pack in .flog/objects/pack/*; do touch -r $pack -d "-$1 days" $pack; done; }
        id=$(echo stray | vcs hash-object -w --stdin); run gc; wait_days 13
        echo stray | run hash-object -w --stdin; run gc; wait_days 2
        run gc; code cat-file -e $id; wait_days 13
        run gc; code cat-file -e $id"#;
    assert_eq!(sandbox.sh(script), "cat-file: 0\ncat-file: 1\n");
}

#[test]
fn what_a_stream_brings_and_no_ref_names_has_a_grace_period_too() {
    let sandbox = Sandbox::new("");
    let stream = "blob\ndata 6\nstray\n\n\
        commit refs/heads/side\ncommitter C <c> 1 +0000\ndata 2\nm\n\n";
    sandbox.flog_with_input("fast-import", stream).success();
    let script = "vcs cat-file -p $(echo stray | vcs hash-object --stdin)";
    assert_eq!(sandbox.sh(script), "stray\n");
}

#[test]
fn an_unreachable_object_that_cannot_be_read_just_now_stops_gc() {
    let sandbox = Sandbox::new("echo 1 >f; save; echo stray | vcs hash-object -w --stdin >../id");
    let script = r#"
        id=$(cat ../id); file=.flog/objects/${id:0:2}/${id:2}
        chmod 000 $file; flog gc 2>&1 | grep -o 'Permission denied'
        chmod 644 $file; flog gc -q; flog cat-file -p $id"#;
    assert_eq!(
        sandbox.sh_unprivileged(script),
        "Permission denied\nstray\n"
    );
}

#[test]
fn a_damaged_pack_is_kept_aside_for_the_grace_period() {
    let start = Sandbox::new(
        "run config core.parity 0; echo stray | vcs hash-object -w --stdin >id; run gc; ls .flog/objects/pack/*.pack >name",
    );
    let pack = start.read("name").trim_ascii().as_bstr().to_string();
    let retired = format!("{pack}.damaged");
    let sound = start.read(&pack);
    // In the header, so that it does not open, and in its last frame.
    for at in [20, sound.len() - 1] {
        let sandbox = start.copy();
        let mut damaged = sound.clone();
        damaged[at] ^= 1;
        sandbox.write(&pack, &damaged);
        sandbox.fails("gc --prune=never", 0, "a damaged pack is kept as");
        sandbox.sh("run fsck; run gc");
        assert_eq!(sandbox.read(&retired), damaged);

        let pruned = sandbox.copy();
        pruned.ok("gc --prune=now");
        sandbox.sh(&format!("touch -d '15 days ago' {retired}; run gc"));
        for sandbox in [pruned, sandbox] {
            assert!(sandbox.files_under(".flog/objects").is_empty());
        }
    }
}

#[test]
fn an_aggressive_collection_is_smaller_and_leaves_all_that_log_reads_as_it_was() {
    let sandbox = long_history(100);
    let objects = sandbox.ok("cat-file --batch-all-objects --batch");
    let pack = || sandbox.read(&sandbox.stored_files(".flog/objects")[0]);
    let before = pack();
    sandbox.fails("gc --aggressive", 0, "format 2");
    let after = pack();
    assert!(after.len() < before.len());
    assert!(sandbox.ok("cat-file --batch-all-objects --batch") == objects);
    // The counts of objects, foreign ids and stored ids: no more ids have to be derived.
    assert_eq!(after[16..28], before[16..28]);
    sandbox.sh("run init --bare ../r; run push ../r master; run clone ../r ../b; run -C ../b fsck; run fsck");
}

#[test]
fn stats_counts_the_shifts_at_each_phase() {
    let sandbox = long_history(41);
    // After the whole copy, each anchor has a run of three.
    sandbox.ok("-c gc.shiftRule=false gc --phases 2 --cumulative 3");
    for command in ["stats --json", "stats --json text"] {
        assert_eq!(sandbox.json(command)["shifts"], serde_json::json!([0, 9]));
    }
    assert!(
        sandbox
            .ok("stats")
            .contains_str("shifts       0 at phase 0, 9 at phase 1\n")
    );
}
