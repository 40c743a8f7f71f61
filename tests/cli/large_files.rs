//! Large files share their blocks from the moment they are added.

use bstr::ByteSlice;

use crate::sandbox::{Sandbox, noise, prose};

const MIB: usize = 1 << 20;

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
    let (sandbox, mut content) = (Sandbox::new(""), noise(1, 20 * MIB));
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
    let (sandbox, first) = (Sandbox::new(""), noise(1, 12 * MIB));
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
            "run config 'blocks.*.db.size' 4096; run config 'blocks.*.db.stride' 4096",
        );
        growth(&sandbox, "a.db", &content);
        growth(&sandbox, "a.db", &[&noise(2, bytes)[..], &content].concat())
    };
    assert!(shifted_by(4096) < 10_000 && shifted_by(4095) > 9 * MIB);
}

#[test]
fn a_table_that_changes_everywhere_is_compressed_and_then_packed_as_deltas() {
    let (sandbox, mut random) = (Sandbox::new(""), fastrand::Rng::with_seed(1));
    let mut lines = prose(&mut random, 160_000);
    let whole = growth(&sandbox, "table", lines.concat().as_bytes());
    assert!(whole < lines.concat().len() * 3 / 4);
    for _ in 0..6 {
        lines
            .iter_mut()
            .step_by(12)
            .for_each(|line| line.insert(0, 'x'));
        growth(&sandbox, "table", lines.concat().as_bytes());
    }
    assert!(sandbox.stored_bytes() as usize > 6 * whole);
    sandbox.sh("run gc; run fsck");
    assert!((sandbox.stored_bytes() as usize) < 5 * whole / 2);
}

#[test]
fn a_damaged_or_missing_block_names_the_file_and_adding_it_again_repairs_it() {
    let start = Sandbox::new("");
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
        sandbox
            .flog("fsck")
            .code(1)
            .stdout(predicates::str::contains("path: 'big'"));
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
        Default::default()
    } else {
        sandbox.ok("show :big")
    };
    assert!(
        sandbox.read("big").starts_with(&staged)
            && staged.is_empty() == sandbox.ok("ls-files").is_empty()
    );
}

#[test]
fn import_shares_blocks_and_export_gives_the_files_back() {
    let (git, mut content) = (
        Sandbox::of("git", "git config core.compression 0"),
        noise(1, 9 * MIB),
    );
    for name in ["big", "big", "renamed"] {
        content.splice(1000..1000, *b"inserted");
        git.sh("rm -f big");
        git.write(name, &content);
        git.sh("save");
    }
    let sandbox = Sandbox::new(&format!("run import {}", git.place()));
    assert!((sandbox.stored_bytes() as usize) < 9 * MIB + 50_000);
    assert_eq!(
        sandbox.sh("run export ../out; git -C ../out fsck; git -C ../out rev-parse master"),
        git.sh("git rev-parse master")
    );
}

#[test]
fn adding_one_version_again_repairs_the_others_that_share_its_blocks() {
    let sandbox = Sandbox::new("");
    growth(&sandbox, "big", &noise(1, 9 * MIB));
    sandbox.sh(
        "segment=$(echo .flog/objects/blocks/*); echo more >>big; save
        printf x | dd of=$segment bs=1 seek=5000000 conv=notrunc; run add big; run fsck",
    );
}
