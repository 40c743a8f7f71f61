//! Large files share their blocks from the moment they are added.

use std::io::Read;
use std::process::{Child, Stdio};

use bstr::{BString, ByteSlice};
use predicates::str::contains;

use crate::sandbox::{Sandbox, noise};

const MIB: usize = 1 << 20;
/// For tests of exact sizes, and of damage that must stay.
const NO_PARITY: &str = "run config core.parity 0";

/// Commits `content` as `name`, and returns how much the repository grew.
fn growth(sandbox: &Sandbox, name: &str, content: &[u8]) -> usize {
    let before = sandbox.stored_bytes();
    sandbox.write(name, content);
    sandbox.sh("save");
    assert!(sandbox.ok(&format!("show HEAD:{name}")) == content);
    (sandbox.stored_bytes() - before) as usize
}

#[test]
fn insertions_deletions_moves_and_copies_store_only_what_is_new() {
    let sandbox = Sandbox::new("");
    let mut content = noise(1, 20 * MIB);
    growth(&sandbox, "big", &content);
    assert_eq!(
        sandbox.ok("rev-parse HEAD:big"),
        sandbox.sh("git hash-object big")
    );
    content.splice(5_000_001..5_000_001, noise(2, 100_000));
    assert!(growth(&sandbox, "big", &content) < 110_000);
    content.drain(777..3_000_000);
    assert!(growth(&sandbox, "big", &content) < 10_000);
    content.rotate_left(9_000_003);
    assert!(growth(&sandbox, "big", &content) < 10_000);
    content.rotate_left(4_000_000);
    content[0] ^= 1;
    assert!(growth(&sandbox, "copy", &content) < 10_000);
    assert!(
        sandbox
            .ok("diff HEAD~2 HEAD~1")
            .contains_str("Binary files a/big and b/big differ")
    );
    sandbox.sh("run gc; run fsck; rm big copy; run checkout -- .");
    assert!(sandbox.read("copy") == content);
}

#[test]
fn gc_frees_just_the_blocks_that_nothing_uses() {
    let sandbox = Sandbox::new(NO_PARITY);
    let first = noise(1, 12 * MIB);
    growth(&sandbox, "big", &first);
    let second = [&first[..3 * MIB], &noise(2, 6 * MIB)[..]].concat();
    sandbox.write("big", &second);
    sandbox.sh("run commit -a --amend -m second; run gc --prune=now; run fsck");
    assert!((9 * MIB..9 * MIB + 100_000).contains(&(sandbox.stored_bytes() as usize)));
    assert!(sandbox.ok("show HEAD:big") == second);
    let segments = || sandbox.sh("stat -c '%n %i' .flog/objects/blocks/*");
    let before = segments();
    sandbox.sh("echo 1 >small; save; run gc");
    assert_eq!(segments(), before);
}

#[test]
fn a_stride_limits_where_matches_are_sought() {
    let content = noise(1, 9 * MIB);
    let shifted_by = |bytes: usize| {
        let sandbox = Sandbox::new(
            "run config gc.auto false; run config 'blocks.*.db.size' 4096; run config 'blocks.*.db.stride' 4096",
        );
        growth(&sandbox, "a.db", &content);
        growth(&sandbox, "a.db", &[&noise(2, bytes)[..], &content].concat())
    };
    assert!(shifted_by(4096) < 10_000);
    assert!(shifted_by(4095) > 9 * MIB);
}

#[test]
fn a_damaged_or_missing_block_names_the_file_and_adding_it_again_repairs_it() {
    let start = Sandbox::new(NO_PARITY);
    growth(&start, "big", &noise(1, 9 * MIB));
    for harm in [
        "rm .flog/objects/blocks/*",
        "printf x | dd of=$(echo .flog/objects/blocks/*) bs=1 seek=5000000 conv=notrunc",
        "truncate -s 9 .flog/objects/large/*",
    ] {
        let sandbox = start.copy();
        sandbox.sh(&format!("{harm}; mv big ../big"));
        sandbox.fails("checkout -- big", 128, "cannot write 'big'");
        assert!(!sandbox.path("big").exists());
        sandbox.flog("fsck").code(1).stdout(contains("path: 'big'"));
        sandbox.sh("cp ../big big; run add big; run gc; run fsck; vcs show HEAD:big | cmp - big");
    }
}

#[test]
fn a_file_that_changes_while_it_is_read_is_never_stored_torn() {
    let sandbox = Sandbox::new("");
    sandbox.write("big", noise(1, 24 * MIB));
    let writer = "while [ ! -e ../stop ]; do echo more >>big; done &";
    let outcome = sandbox.sh(&format!(
        "{writer} sleep 0.1; vcs add big 2>&1 || true; touch ../stop; wait; run fsck"
    ));
    let staged = if outcome.contains_str("keeps changing") {
        BString::default()
    } else {
        sandbox.ok("show :big")
    };
    assert!(sandbox.read("big").starts_with(&staged));
    assert_eq!(staged.is_empty(), sandbox.ok("ls-files").is_empty());
}

#[test]
fn import_shares_blocks_and_export_gives_the_files_back() {
    let git = Sandbox::of("git", "git config core.compression 0");
    let mut content = noise(1, 9 * MIB);
    for name in ["big", "big", "renamed"] {
        content.splice(1000..1000, *b"inserted");
        git.sh("rm -f big");
        git.write(name, &content);
        git.sh("save");
    }
    let sandbox = Sandbox::new(&format!("{NO_PARITY}; run import {}", git.place()));
    assert!((sandbox.stored_bytes() as usize) < 9 * MIB + 50_000);
    assert_eq!(
        sandbox.sh("run export ../out; git -C ../out fsck; git -C ../out rev-parse master"),
        git.sh("git rev-parse master")
    );
}

#[test]
fn adding_one_version_again_repairs_the_others_that_share_its_blocks() {
    let sandbox = Sandbox::new(NO_PARITY);
    growth(&sandbox, "big", &noise(1, 9 * MIB));
    sandbox.sh(
        "segment=$(echo .flog/objects/blocks/*); echo more >>big; save
        printf x | dd of=$segment bs=1 seek=5000000 conv=notrunc; run add big; run fsck",
    );
}

/// A table in which every fifth row depends on `version`, but for its first megabyte and, after
/// the fourth version, its last.
fn table_version(version: usize) -> Vec<u8> {
    const ROWS: usize = 66_000;
    const ROWS_IN_A_MEGABYTE: usize = 8_000;
    let padding = "-".repeat(100);
    let mut table = Vec::new();
    for row in 0..ROWS {
        let value = if row % 5 != 0 || row < ROWS_IN_A_MEGABYTE {
            0
        } else if row >= ROWS - ROWS_IN_A_MEGABYTE {
            version.min(4)
        } else {
            version
        };
        let label = fastrand::Rng::with_seed(row as u64).u64(..);
        table.extend(format!("{row:08},{label:016x},{value},{padding}\n").bytes());
    }
    table
}

/// A `flog show` that has begun to write into a pipe that nobody reads.
struct StalledReader {
    child: Child,
    output: Vec<u8>,
}

impl StalledReader {
    fn start(sandbox: &Sandbox, revision: &str) -> Self {
        let mut command = sandbox.flog_command(&format!("show {revision}"));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut output = vec![0];
        let pipe = child.stdout.as_mut().unwrap();
        pipe.read_exact(&mut output).unwrap();
        Self { child, output }
    }

    /// All that it writes. It must succeed.
    fn finish(mut self) -> Vec<u8> {
        let pipe = self.child.stdout.as_mut().unwrap();
        pipe.read_to_end(&mut self.output).unwrap();
        assert!(self.child.wait().unwrap().success());
        self.output
    }
}

#[test]
fn readers_that_stall_while_gc_moves_their_blocks_get_the_right_bytes() {
    let sandbox = Sandbox::new("run config gc.auto false");
    let versions: Vec<Vec<u8>> = (1..=6).map(table_version).collect();
    for version in &versions {
        sandbox.write("t.csv", version);
        sandbox.sh("save");
    }
    let readers: Vec<StalledReader> = (0..versions.len())
        .map(|back| StalledReader::start(&sandbox, &format!("HEAD~{back}:t.csv")))
        .collect();
    sandbox.ok("gc --prune=never");
    assert!(sandbox.files_under(".flog/objects/large").is_empty());
    for (reader, version) in readers.into_iter().zip(versions.iter().rev()) {
        assert!(reader.finish() == *version);
    }
}

/// A file just large enough to be stored as blocks, which starts with `parts` and is quick to store.
fn padded(parts: &[&[u8]]) -> Vec<u8> {
    let mut content = parts.concat();
    content.resize(8 * MIB + 1, 0);
    content
}

#[test]
fn blocks_that_pass_their_checksums_but_are_wrong_fail_every_read() {
    let content = padded(&[&noise(1, 1000)]);
    let sandbox = Sandbox::new(NO_PARITY);
    growth(&sandbox, "big", &content);
    let other = Sandbox::new(NO_PARITY);
    growth(&other, "big", &padded(&[&noise(2, 1000)]));
    sandbox.sh(&format!(
        "cp {}/.flog/objects/blocks/* .flog/objects/blocks/*; rm big",
        other.place()
    ));

    for command in [
        "show HEAD:big",
        "cat-file -p HEAD:big",
        "cat-file --batch --batch-all-objects",
        "checkout -- big",
        "diff --binary",
        "export ../out",
        "fast-export --all",
    ] {
        let outcome = sandbox.flog(command).code(128);
        let output = outcome.get_output();
        assert!(output.stderr.contains_str("have another id"), "{command}");
        if command.ends_with("HEAD:big") {
            assert!(output.stdout.len() < content.len(), "{command}");
        }
    }
    assert!(!sandbox.path("big").exists());
    let repository = flog::Repository::open(sandbox.path("")).unwrap();
    let id = repository.resolve("HEAD:big").unwrap();
    let failure = repository.copy_to(id, &mut std::io::sink()).unwrap_err();
    assert_eq!(failure.kind(), flog::ErrorKind::Damaged);

    sandbox.write("big", &content);
    sandbox.sh("run add big; run fsck");
}

/// A repository with two versions of `big` that share a segment with `secret`, which only an
/// amended commit holds.
fn with_a_secret_in_a_shared_segment(secret: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new("");
    let kept = noise(1, 300_000);
    growth(&sandbox, "big", &padded(&[secret, &kept]));
    sandbox.write("big", padded(&[&kept]));
    sandbox.sh("run commit -a --amend -m clean; echo more >>big; save");
    sandbox
}

#[test]
fn pruning_takes_dead_bytes_off_the_disk_without_changing_any_segment() {
    let secret = noise(2, 3000);
    let sandbox = with_a_secret_in_a_shared_segment(&secret);
    let segments = || {
        let names = sandbox.files_under(".flog/objects/blocks").into_iter();
        Vec::from_iter(names.map(|name| (sandbox.read(&name), name)))
    };
    let holds_secret = |bytes: &[u8]| bytes.contains_str(&secret[1000..1100]);
    let before = segments();
    assert!(before.iter().any(|(bytes, _)| holds_secret(bytes)));

    sandbox.sh("run gc --prune=now; run fsck");
    for (bytes, name) in segments() {
        assert!(!holds_secret(&bytes));
        for (old_bytes, old_name) in &before {
            assert!(name != *old_name || bytes == *old_bytes, "{name}");
        }
    }
    assert!(sandbox.stored_bytes() < 350_000);
}

#[test]
#[cfg(debug_assertions)]
fn a_crash_while_segments_are_compacted_loses_nothing() {
    let start = with_a_secret_in_a_shared_segment(&noise(2, 3000));
    let traced = start.copy();
    let trace = traced.sh("FLOG_TEST_TRACE=../trace run gc --prune=now; cat ../trace");
    let mut crashes = 0;
    for (number, call) in (1..).zip(trace.lines()) {
        let changes_a_name = call.starts_with(b"Rename") || call.starts_with(b"Remove");
        let is_of_blocks =
            call.contains_str("objects/blocks") || call.contains_str("objects/large");
        if changes_a_name && is_of_blocks {
            let outcome = start.copy().sh(&format!(
                "FLOG_TEST_FAULT=crash:{number} code gc --prune=now
                run fsck; run gc --prune=now; run fsck"
            ));
            assert_eq!(outcome, "gc: 137\n");
            crashes += 1;
        }
    }
    // The dropped list, the new segment, two rewritten lists and the old segment.
    assert!(crashes >= 5);
}
