//! Documents travel unfolded, and stay so on the other side.

use serde_json::Value;

use super::samples::{assert_holds, history_of, text, unfolded_count, versions, workbook};
use crate::sandbox::Sandbox;

const CONNECT: &str = "run init --bare ../r; run remote add origin ../r; run push -u origin master";

fn bytes_moved(sandbox: &Sandbox, script: &str) -> usize {
    let report: Value = serde_json::from_slice(&sandbox.sh(script)).unwrap();
    (report["bytes"].as_u64().unwrap() - report["manifest_bytes"].as_u64().unwrap()) as usize
}

#[test]
fn an_edited_workbook_travels_as_its_edit() {
    let mut versions = versions(workbook, 1);
    let sandbox = history_of(&versions);
    sandbox.sh(&format!("{CONNECT}; run clone ../r ../b"));
    for version in 1..4 {
        versions.push(workbook(&text(version)));
        sandbox.write("doc", &versions[version]);
        for script in ["save; vcs push --json", "cd ../b; vcs pull --json"] {
            assert!(bytes_moved(&sandbox, script) < versions[0].len() / 10);
        }
    }
    sandbox.sh("run clone ../r ../c; run clone --depth 1 ../r ../d");
    for directory in ["../b", "../c", "../d", "../r"] {
        assert_holds(&sandbox, directory, &versions);
    }
}

#[test]
fn a_workbook_that_is_renamed_and_edited_travels_as_its_edit() {
    let versions = versions(workbook, 3);
    let sandbox = history_of(&versions[..1]);
    sandbox.sh(&format!("{CONNECT}; run clone ../r ../b"));
    let moves = [("mkdir in; mv doc in", "in/doc"), ("rm -r in", "final")];
    for ((moving, path), version) in moves.into_iter().zip(&versions[1..]) {
        sandbox.sh(moving);
        sandbox.write(path, version);
        for script in ["save; vcs push --json", "cd ../b; vcs pull --json"] {
            assert!(bytes_moved(&sandbox, script) < version.len() / 10, "{path}");
        }
        assert!(sandbox.read(&format!("../b/{path}")) == *version);
    }
    sandbox.sh("run clone --depth 1 ../r ../c; run -C ../c fsck; run -C ../r fsck");
    assert!(sandbox.read("../c/final") == versions[2]);
}

#[test]
fn a_clone_of_a_working_repository_is_packed_however_few_its_objects() {
    let versions = versions(workbook, 5);
    let sandbox = history_of(&versions);
    sandbox.sh("run gc; run clone . ../b");
    assert_eq!(unfolded_count(&sandbox, "../b", "doc"), 5);
    assert_holds(&sandbox, "../b", &versions);
}

#[test]
fn clones_and_compaction_keep_the_small_form() {
    let mut versions = versions(workbook, 10);
    let small = versions[0].len() * 3 / 2;
    let sandbox = history_of(&versions);
    sandbox.sh(CONNECT);
    versions.push(workbook(&text(10)));
    sandbox.write("doc", &versions[10]);
    sandbox.sh("save; run push; run gc --remote origin --prune=now");
    assert_eq!(unfolded_count(&sandbox, "../r", "doc"), 11);

    assert!(bytes_moved(&sandbox, "vcs clone --json ../r ../b") < small);
    assert_eq!(unfolded_count(&sandbox, "../b", "doc"), 11);
    assert_holds(&sandbox, "../b", &versions);

    assert!(bytes_moved(&sandbox, "vcs clone --json --depth 1 ../r ../c") < small);
    assert_holds(&sandbox, "../c", &versions);
}

#[test]
fn a_fetch_that_keeps_a_pack_of_documents_raises_the_format() {
    let sandbox = history_of(&versions(workbook, 3));
    sandbox.sh(&format!(
        "{CONNECT}; run init ../b; cd ../b; run fetch ../r master:copy"
    ));
    assert_eq!(unfolded_count(&sandbox, "../b", "doc"), 3);
    assert_eq!(sandbox.read("../b/.flog/format"), "2\n");
}

#[test]
fn a_copy_of_a_workbook_travels_as_its_edit() {
    let versions = versions(workbook, 2);
    let sandbox = history_of(&versions[..1]);
    sandbox.sh(CONNECT);
    sandbox.write("doc-2", &versions[1]);
    assert!(bytes_moved(&sandbox, "save; vcs push --json") < versions[1].len() / 10);
    assert!(sandbox.ok("-C ../r show master:doc-2") == versions[1]);
    assert!(bytes_moved(&sandbox, "cp doc same; save; vcs push --json") < 500);
    // These get their documents only when they read one.
    let sizes = sandbox.sh(
        "vcs -C ../r ls-tree -l master | awk '{print $4}'; vcs -C ../r log --stat | grep -c Bin",
    );
    assert_eq!(
        sizes,
        format!("{0}\n{1}\n{0}\n3\n", versions[0].len(), versions[1].len())
    );
}

#[test]
fn a_clone_packs_the_versions_that_came_in_parcels() {
    let versions = versions(workbook, 4);
    let sandbox = history_of(&versions[..1]);
    sandbox.sh(CONNECT);
    for version in &versions[1..] {
        sandbox.write("doc", version);
        sandbox.sh("save; run push");
    }
    sandbox.sh("run clone ../r ../b");
    assert_eq!(unfolded_count(&sandbox, "../b", "doc"), 4);
    assert_holds(&sandbox, "../b", &versions);
}
