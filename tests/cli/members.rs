//! `--unfold`: how the members of compressed documents differ.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::sandbox::{Sandbox, same_as_git};

fn archive(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        writer
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A sheet in one line, as office programs write it.
fn sheet(last_cell: u32) -> Vec<u8> {
    format!(
        "<sheet>{}<c>{last_cell}</c></sheet>",
        "<c>0</c>".repeat(200)
    )
    .into_bytes()
}

#[test]
fn members_are_listed_and_those_that_are_text_are_compared() {
    let sandbox = Sandbox::new("");
    let before: [(&str, &[u8]); 4] = [
        ("same", b"1"),
        ("gone", b"x\n"),
        ("image", b"\0a"),
        ("xl/sheet", &sheet(1)),
    ];
    sandbox.write("book", archive(&before));
    sandbox.sh("save");
    let after: [(&str, &[u8]); 4] = [
        ("same", b"1"),
        ("image", b"\0b"),
        ("xl/sheet", &sheet(2)),
        ("new", b"y\n"),
    ];
    sandbox.write("book", archive(&after));

    let expected = "changed member image\nchanged member xl/sheet\nnew member new\ndeleted member gone\n\
        --- a/book/xl/sheet\n+++ b/book/xl/sheet\n@@ -202 +202 @@\n-<c>1</c>\n+<c>2</c>\n\
        --- /dev/null\n+++ b/book/new\n@@ -0,0 +1 @@\n+y\n--- a/book/gone\n+++ /dev/null\n@@ -1 +0,0 @@\n-x\n";
    assert_eq!(sandbox.sh("vcs diff -U0 --unfold | tail -n +3"), expected);
    let members = &sandbox.json("diff --unfold --json")[0]["members"];
    assert_eq!(members[0]["binary"], true);
    assert_eq!(members[1]["added"], 1);
    sandbox.sh("save; run gc");
    for command in ["show", "log -1 -p"] {
        let script = format!("vcs {command} -U0 --unfold --format= | tail -n +3");
        assert_eq!(sandbox.sh(&script), expected);
    }
}

#[test]
fn a_file_that_was_only_compressed_again_has_no_member_that_differs() {
    let sandbox = Sandbox::new(
        "seq 9000 | gzip -1 >f.gz; echo 1 >text; save; seq 9000 | gzip -9 >f.gz; echo 2 >text",
    );
    let printed = sandbox.sh("vcs diff --unfold | grep -v '^diff\\|^index'");
    assert_eq!(
        printed,
        "no member differs\n--- a/text\n+++ b/text\n@@ -1 +1 @@\n-1\n+2\n"
    );
}

#[test]
fn a_gzip_file_whose_end_is_cut_or_added_to_differs_in_its_rest() {
    let sandbox = Sandbox::new("seq 90 | gzip -n >f.gz; save");
    for edit in ["echo more >>f.gz", "truncate -s -3 f.gz"] {
        let printed = sandbox.sh(&format!(
            "run checkout f.gz; {edit}; vcs diff --unfold | grep member"
        ));
        assert_eq!(printed, "new member rest\n", "{edit}");
    }
}

#[test]
fn without_the_flag_a_document_is_binary() {
    same_as_git(
        "seq 90 | gzip -n >f.gz; save; seq 91 | gzip -n >f.gz; save; run gc; vcs log -p --stat --format=%s",
    );
}
