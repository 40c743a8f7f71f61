//! What `gc` unfolds, what it leaves alone, and that all of it comes back.

use std::fs;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bstr::ByteSlice;
use predicates::str::contains;

use super::samples::{
    Format, assert_holds, gzip, history_of, notebook, pdf, png, text, unfolded_count, versions,
    workbook,
};
use crate::sandbox::{Sandbox, long_history, noise, prose};

const MIB: usize = 1 << 20;

fn pack_bytes(sandbox: &Sandbox) -> usize {
    let packs = sandbox.stored_files(".flog/objects/pack");
    packs.iter().map(|name| sandbox.read(name).len()).sum()
}

#[test]
fn versions_in_every_format_take_little_more_than_one() {
    let nested: Format = |content| gzip(&workbook(&png(content)));
    for (number, format) in [gzip, workbook, pdf, png, notebook, nested]
        .into_iter()
        .enumerate()
    {
        let versions = versions(format, 8);
        let sandbox = history_of(&versions);
        sandbox.ok("gc --prune=now");
        assert_eq!(unfolded_count(&sandbox, ".", "doc"), 8, "format {number}");
        assert!(pack_bytes(&sandbox) < versions[0].len() * 3 / 2);
        assert_holds(&sandbox, ".", &versions);
        let raw_bytes: usize = versions.iter().map(Vec::len).sum();
        assert_eq!(sandbox.json("stats --json doc")["raw_bytes"], raw_bytes);
    }
}

#[test]
fn files_of_real_programs_and_broken_ones_come_back_from_one_history() {
    let mut versions = versions(gzip, 2);
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/documents");
    for entry in fs::read_dir(fixtures).unwrap() {
        let whole = fs::read(entry.unwrap().path()).unwrap();
        if whole.len() < 10_000 {
            versions.insert(0, whole[..whole.len() * 2 / 3].to_vec());
            versions.insert(0, whole);
        }
    }
    let sandbox = history_of(&versions);
    sandbox.ok("gc");
    assert!((20..versions.len()).contains(&unfolded_count(&sandbox, ".", "doc")));
    assert_holds(&sandbox, ".", &versions);
}

#[test]
fn the_format_is_raised_only_for_a_pack_that_holds_documents() {
    let sandbox = history_of(&versions(workbook, 3));
    sandbox.flog("-c gc.unfold=false gc").success().stderr("");
    assert_eq!(sandbox.read(".flog/format"), "1\n");
    assert!(!sandbox.ok("stats doc").contains_str("unfolded"));
    let folded = pack_bytes(&sandbox);

    sandbox
        .flog("gc")
        .success()
        .stderr(contains("now has format 2"));
    assert_eq!(sandbox.read(".flog/format"), "2\n");
    assert!(
        sandbox
            .ok("stats doc")
            .starts_with(b"versions     3\nunfolded     3\n")
    );

    sandbox.ok("-c gc.unfold=false gc");
    assert_eq!(pack_bytes(&sandbox), folded);
}

#[test]
fn automatic_packing_and_an_import_unfold_and_raise_the_format() {
    let sandbox = Sandbox::new("");
    for version in versions(workbook, 24) {
        sandbox.write("doc", version);
        sandbox.sh("save");
    }
    sandbox.sh("run export ../git; run import ../git ../again");
    for directory in [".", "../again"] {
        assert!(unfolded_count(&sandbox, directory, "doc") > 10);
        assert_eq!(sandbox.read(&format!("{directory}/.flog/format")), "2\n");
    }
}

#[test]
fn a_lone_document_is_unfolded_only_beside_a_look_alike() {
    let sandbox = Sandbox::new("");
    let other_text = prose(&mut fastrand::Rng::with_seed(2), 500).concat();
    sandbox.write("other", workbook(other_text.as_bytes()));
    sandbox.write("draft", workbook(&text(1)));
    sandbox.sh("save; run gc");
    assert_eq!(sandbox.read(".flog/format"), "1\n");
    let before = pack_bytes(&sandbox);

    sandbox.write("final", workbook(&text(2)));
    sandbox.sh("save; run gc; run fsck");
    let counts = ["other", "draft", "final"].map(|path| unfolded_count(&sandbox, ".", path));
    assert_eq!(counts, [0, 1, 1]);
    assert!(pack_bytes(&sandbox) < before + 2000);

    sandbox.write("revised", workbook(&text(3)));
    sandbox.sh("save; run gc");
    assert_eq!(unfolded_count(&sandbox, ".", "revised"), 1);
}

#[test]
fn versions_that_share_nothing_are_declined_once_and_tried_again_with_a_new_one() {
    let versions = Vec::from_iter((0..2).map(|seed| gzip(&[noise(seed, MIB), text(0)].concat())));
    let sandbox = history_of(&versions);
    sandbox.ok("gc");
    assert_eq!(sandbox.read(".flog/format"), "1\n");
    let declined = sandbox.read(".flog/declined");

    sandbox.sh("echo a >other; save; run gc");
    assert_eq!(sandbox.read(".flog/declined"), declined);

    sandbox.write("doc", gzip(&text(1).repeat(2)));
    sandbox.sh("save");
    sandbox.write("doc", gzip(&text(2).repeat(2)));
    sandbox.sh("save; run gc; run fsck");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 4);
    assert!(sandbox.read(".flog/declined").len() < declined.len());
}

#[test]
fn a_later_collection_copies_forms_and_leaves_declined_versions_alone() {
    let mut versions = versions(gzip, 3);
    versions.push(versions[0][..200].to_vec());
    let sandbox = history_of(&versions);
    sandbox.ok("gc");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 3);

    // With every version on the list of unfit ones, analysing any would be refused.
    let mut list = b"FLOGDECL\x01".to_vec();
    sandbox.write("doc", gzip(&text(9)));
    sandbox.sh("save");
    for age in 0..5 {
        let id = sandbox.ok(&format!("rev-parse HEAD~{age}:doc"));
        list.extend(
            u64::from_str_radix(id[..16].to_str().unwrap(), 16)
                .unwrap()
                .to_le_bytes(),
        );
        list.push(1);
    }
    list.extend(crc32fast::hash(&list).to_le_bytes());
    sandbox.write(".flog/declined", list);
    sandbox.ok("gc");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 3);

    sandbox.sh("echo junk >.flog/declined; run gc --aggressive");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 4);
}

#[test]
fn a_bomb_is_stored_as_it_is() {
    let layer = gzip(&vec![0; 4 * MIB]).repeat(2000);
    let mut versions = versions(gzip, 2);
    versions.insert(0, gzip(&layer));
    let sandbox = history_of(&versions);
    sandbox.ok("gc");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 2);
    assert_holds(&sandbox, ".", &versions);
}

/// A gzip stream of `content` in stored blocks of `block_len` bytes, which are quick to unfold.
fn stored_gzip(content: &[u8], block_len: usize) -> Vec<u8> {
    let mut file = b"\x1f\x8b\x08\0\0\0\0\0\0\x03".to_vec();
    for block in content.chunks(block_len) {
        let len = block.len() as u16;
        file.push(0);
        file.extend([len, !len].map(u16::to_le_bytes).as_flattened());
        file.extend_from_slice(block);
    }
    file
}

#[test]
fn a_large_document_leaves_its_blocks_and_is_packed_in_pieces() {
    // Base64 makes versions that are shifted by a byte share nothing.
    let content = noise(1, 17 * MIB);
    let encoded = |skipped: usize| {
        STANDARD
            .encode(stored_gzip(&content[skipped..], 60_000))
            .into_bytes()
    };
    let versions = [0, 1].map(encoded);
    let sandbox = history_of(&versions);
    sandbox.ok("gc");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 2);
    assert_eq!(sandbox.json("stats --json")["large_files"], 0);
    let stored = sandbox.json("stats --json doc")["stored_bytes"]
        .as_u64()
        .unwrap();
    assert!(stored > 17 * MIB as u64 && sandbox.stored_bytes() < 18 * MIB as u64);
    assert!(sandbox.ok("show HEAD~1:doc") == versions[0]);
}

#[test]
fn a_large_document_travels_as_its_edit_and_its_store_shrinks() {
    let content = noise(1, 6200 << 10);
    let encoded = |skipped: usize| STANDARD.encode(stored_gzip(&content[skipped..], 60_000));
    let versions = [0, 1].map(encoded);
    let sandbox =
        Sandbox::new("run config gc.auto false; run init --bare ../r; run remote add origin ../r");
    let pushed = versions.each_ref().map(|version| {
        sandbox.write("doc", version);
        sandbox.sh("save");
        sandbox.json("push --json origin master")["bytes"]
            .as_u64()
            .unwrap()
    });
    assert!(
        versions[0].len() > 8 * MIB && pushed[1] < pushed[0] / 100,
        "{pushed:?}"
    );
    assert!(sandbox.ok("-C ../r show master:doc") == versions[1]);
    sandbox.sh("run clone ../r ../b");
    assert_eq!(unfolded_count(&sandbox, "../b", "doc"), 2);
    let collected = sandbox.json("gc --remote origin --prune=now --json");
    assert!(collected["bytes_after"].as_u64().unwrap() < pushed[0] * 11 / 10);
    assert!(sandbox.ok("-C ../r show master~1:doc") == versions[0]);
}

#[test]
fn commits_of_documents_are_packed_eight_at_a_time() {
    let sandbox = Sandbox::new("");
    let filler = noise(1, 100_000);
    for version in 0..8 {
        assert!(sandbox.files_under(".flog/objects/pack").is_empty());
        sandbox.write("doc", workbook(&[text(version), filler.clone()].concat()));
        sandbox.sh("save");
    }
    assert_eq!(sandbox.json("stats --json")["loose_objects"], 0);
}

#[test]
fn damage_to_unfolded_documents_is_found_and_adding_them_again_repairs_it() {
    let versions = versions(workbook, 2);
    let sandbox = history_of(&versions);
    sandbox.sh("run config core.parity 0; run gc");
    let name = sandbox.files_under(".flog/objects/pack").remove(0);
    let mut pack = sandbox.read(&name);
    let middle = pack.len() / 2;
    pack[middle] ^= 1;
    sandbox.write(&name, pack);
    sandbox.fails("show HEAD:doc", 128, "is damaged");
    sandbox.flog("fsck").code(1);
    sandbox.fails("gc", 128, "gc stopped");

    for version in &versions {
        sandbox
            .flog_with_input("hash-object -w --stdin", version.clone())
            .success();
    }
    sandbox.ok("gc");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 2);
    assert_holds(&sandbox, ".", &versions);
}

#[test]
fn a_small_saving_in_a_long_history_is_left_to_an_aggressive_collection() {
    let sandbox = long_history(150);
    sandbox.ok("reset --hard");
    for version in versions(gzip, 2) {
        sandbox.write("doc", version);
        sandbox.sh("save");
    }
    sandbox.ok("gc");
    assert_eq!(sandbox.read(".flog/format"), "1\n");
    sandbox.ok("gc --aggressive");
    assert_eq!(unfolded_count(&sandbox, ".", "doc"), 2);
}
