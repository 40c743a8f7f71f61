//! What others wrote cannot reach outside the working tree, run anything, or exhaust the machine.

use std::io::Write;

use bstr::ByteSlice;
use sha1::{Digest, Sha1};

use crate::sandbox::{Sandbox, stream_commit};

/// Writes a loose object with any content, and returns its id.
fn plant(sandbox: &Sandbox, kind: &str, body: impl AsRef<[u8]>) -> String {
    let whole = [
        format!("{kind} {}\0", body.as_ref().len()).as_bytes(),
        body.as_ref(),
    ]
    .concat();
    let id: String = Sha1::digest(&whole)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&whole).unwrap();
    sandbox.write(
        &format!(".flog/objects/{}/{}", &id[..2], &id[2..]),
        encoder.finish().unwrap(),
    );
    id
}

fn plant_commit(sandbox: &Sandbox, tree: &str) -> String {
    plant(
        sandbox,
        "commit",
        format!(
            "tree {}\nparent {}author A <a> 1 +0000\n\nm\n",
            plant(sandbox, "tree", tree),
            sandbox.ok("rev-parse HEAD")
        ),
    )
}

#[test]
fn no_tree_writes_outside_the_working_tree_or_into_a_repository() {
    let sandbox = Sandbox::new("echo 1 >f; save; mkdir ../outside");
    let blob = plant(&sandbox, "blob", "planted");
    let link = plant(&sandbox, "blob", "../outside");
    let inner = plant(&sandbox, "tree", format!("100644 blob {blob} config\n"));
    let mut trees = [
        "..",
        ".",
        "",
        ".flog",
        ".FLOG",
        ".Git",
        ".git.",
        "git~1",
        "/tmp",
        "../outside",
    ]
    .map(|name| format!("040000 tree {inner} {name}\n"))
    .to_vec();
    trees.push(format!("120000 blob {link} x\n040000 tree {inner} x\n"));
    trees.push(format!(
        "120000 blob {link} x\n100644 blob {blob} x/config\n"
    ));
    trees.push(format!("120000 blob {link} x\n100644 blob {blob} x\n"));
    let start = sandbox.snapshot();
    for tree in trees {
        let id = plant_commit(&sandbox, &tree);
        for command in [
            "checkout @",
            "checkout -f @",
            "reset --hard @",
            "reset @",
            "merge @",
            "cherry-pick @",
            "restore -s @ .",
            "checkout @ -- .",
        ] {
            sandbox
                .flog(&command.replace('@', &id))
                .append_context("tree", tree.clone())
                .code(128);
        }
        sandbox.ok(&format!("show {id}"));
    }
    assert!(sandbox.snapshot() == start && sandbox.files_under("../outside").is_empty());
    assert!(!sandbox.path("../config").exists() && !sandbox.path(".flog/config").exists());
}

#[test]
fn no_stream_writes_outside_through_a_path_a_ref_or_a_feature() {
    let sandbox = Sandbox::new("mkdir ../outside");
    let commit = |path: &str| stream_commit(0, &[(path, b"planted")]);
    let mut streams = [
        "../x",
        "/x",
        "a//b",
        ".FLOG/config",
        "a/.git/hooks/x",
        "\"a\\000b\"",
        "\"\"",
    ]
    .map(commit)
    .to_vec();
    streams.extend(
        ["refs/heads/../../config", "refs/tags//x", "../x"]
            .map(|name| commit("f").replace("refs/heads/master", name)),
    );
    streams.push(b"feature export-marks=../x\n".to_vec());
    for stream in streams {
        sandbox.flog_with_input("fast-import", stream).code(128);
    }
    let link_then_file = [
        &stream_commit(0, &[])[..],
        b"M 120000 inline x\ndata 10\n../outside\n",
        &commit("x/f"),
    ]
    .concat();
    sandbox
        .flog_with_input("fast-import", link_then_file)
        .success();
    assert_eq!(
        sandbox.sh("run checkout HEAD~1; run checkout master; cat x/f; ls -A .. ../outside"),
        "planted..:\noutside\nwork\n\n../outside:\n"
    );
}

#[test]
fn links_inside_a_copied_repository_are_not_written_through() {
    for directory in ["tmp", "refs/tags", "log"] {
        let sandbox = Sandbox::new(&format!(
            "echo 1 >f; save; mkdir ../outside; touch ../outside/mine; rm -r .flog/{directory}; ln -s ../../outside .flog/{directory}"
        ));
        sandbox.fails("tag v1", 128, "is not a directory");
        assert_eq!(sandbox.sh("ls ../outside"), "mine\n");
    }
}

#[test]
fn a_repositorys_settings_run_nothing() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    sandbox.write(
        ".flog/config",
        "[core]\npager = 'touch ../ran'\neditor = 'touch ../ran'\n",
    );
    sandbox.sh(
        "PAGER=cat EDITOR=true script -qec 'flog log && flog commit --amend' /dev/null </dev/null",
    );
    sandbox.sh("git init -q --bare ../out; mkdir -p ../out/hooks; printf '#!/bin/sh\ntouch ../ran' >../out/hooks/reference-transaction; chmod +x ../out/hooks/*; run export ../out");
    assert!(!sandbox.path("../ran").exists());
    sandbox.fails("config core.pager less", 128, "add --global");
}

/// Asserts that a command is refused by naming a limit, with little memory to do it in.
fn refused(sandbox: &Sandbox, command: &str) {
    let output = sandbox.try_sh(&format!("ulimit -d 600000; {command}"));
    assert!(
        output.status.code() == Some(128) && output.stderr.contains_str("over the limit"),
        "{command}: {}",
        output.stderr.as_bstr()
    );
}

#[test]
fn input_past_a_limit_is_refused_by_name_under_a_memory_cap() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    let mut wide = format!("100644 blob {} f\n", plant(&sandbox, "blob", ""));
    let mut deep = wide.clone();
    for _ in 0..12 {
        let below = plant(&sandbox, "tree", &wide);
        wide = (0..10)
            .map(|name| format!("040000 tree {below} {name}\n"))
            .collect();
    }
    (0..1100).for_each(|_| deep = format!("040000 tree {} d\n", plant(&sandbox, "tree", &deep)));
    for id in [plant_commit(&sandbox, &wide), plant_commit(&sandbox, &deep)] {
        ["checkout", "ls-tree -r", "show --stat", "merge"]
            .iter()
            .for_each(|command| refused(&sandbox, &format!("flog {command} {id} >/dev/null")));
        sandbox.sh(&format!("run branch -f planted {id}; run gc; run fsck"));
    }
    refused(
        &sandbox,
        &format!(
            "flog cat-file -p {}",
            plant(&sandbox, "commit", vec![b'x'; 17 << 20])
        ),
    );
    refused(&sandbox, "flog fast-import </dev/zero");
    refused(
        &sandbox,
        "printf 'commit refs/heads/x\ncommitter <a> 1 +0000\ndata 99999999999\n' | flog fast-import",
    );
    refused(&sandbox, "flog commit --allow-empty -F /dev/zero");
    sandbox
        .flog_with_input("fast-import", "blob\ndata 18446744073709551615\nshort")
        .code(128);
}

#[test]
fn long_histories_and_deep_trees_do_not_overflow_the_stack() {
    let sandbox = Sandbox::new("");
    let deep = "d/".repeat(1000) + "f";
    let mut stream: Vec<u8> = (0..30_000)
        .flat_map(|number| stream_commit(number, &[]))
        .collect();
    stream.extend(stream_commit(30_000, &[(&deep, b"1")]));
    sandbox.flog_with_input("fast-import", stream).success();
    let script = format!(
        "echo 2 >{deep}; run status; save; run checkout HEAD~30001; run merge master; run blame {deep}; run export ../out; flog import -q ../out ../in; run fsck; vcs rev-list --count HEAD"
    );
    assert_eq!(sandbox.sh(&script), "30002\n");
}
