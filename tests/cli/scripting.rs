//! What scripts rely on: JSON, exit codes, streams, and how a terminal differs.

use bstr::ByteSlice;
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, long_history};

fn sample() -> Sandbox {
    Sandbox::new(
        r"when='1700000000 +0100'; printf 'a\nb\n' >f; save first; printf 'a\nc\n' >f; save second; run tag -m note v1",
    )
}

fn id(sandbox: &Sandbox, revision: &str) -> Value {
    sandbox
        .ok(&format!("rev-parse {revision}"))
        .trim_ascii()
        .to_str()
        .unwrap()
        .into()
}

fn tester() -> Value {
    json!({ "name": "Tester", "email": "tester@example.org", "time": 1_700_000_000, "date": "2023-11-14T23:13:20+01:00" })
}

fn keys(value: &Value) -> String {
    value
        .as_object()
        .unwrap()
        .keys()
        .cloned()
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn commits_and_changes_as_json() {
    let sandbox = sample();
    let id = |revision| id(&sandbox, revision);
    let mut commit = json!({
        "id": id("HEAD"), "tree": id("HEAD^{tree}"), "parents": [id("HEAD~1")], "author": tester(), "committer": tester(), "subject": "second", "message": "second\n",
    });
    assert_eq!(sandbox.json("log --json -1"), json!([commit]));
    let lines = json!([{ "kind": "context", "text": "a\n" }, { "kind": "deleted", "text": "b\n" }, { "kind": "added", "text": "c\n" }]);
    let changes = json!([{
        "status": "modified", "path": "f", "old_path": null, "similarity": null, "binary": false, "added": 1, "deleted": 1,
        "old": { "mode": "100644", "id": id("HEAD~1:f") }, "new": { "mode": "100644", "id": id("HEAD:f") },
        "hunks": [{ "old_start": 1, "old_lines": 2, "new_start": 1, "new_lines": 2, "lines": lines }],
    }]);
    assert_eq!(sandbox.json("diff --json HEAD~1"), changes);
    assert_eq!(sandbox.json("diff --json"), json!([]));
    (commit["type"], commit["changes"]) = ("commit".into(), changes);
    assert_eq!(sandbox.json("show --json"), commit);
    assert_eq!(
        sandbox.json("show --json HEAD:f"),
        json!({ "type": "blob", "id": id("HEAD:f"), "size": 4, "content": "a\nc\n" })
    );
    assert_eq!(
        sandbox.json("show --json HEAD:")["entries"],
        json!([{ "name": "f", "mode": "100644", "id": id("HEAD:f") }])
    );
    assert_eq!(
        sandbox.json("blame --json f")[1],
        json!({ "line": 2, "commit": id("HEAD"), "author": tester(), "original_line": 2, "original_path": "f", "text": "c\n" })
    );
    assert_eq!(
        keys(&sandbox.json("commit --json --allow-empty -m x")),
        "author branch committer id message parents subject tree"
    );
}

#[test]
fn refs_and_reports_as_json() {
    let sandbox = sample();
    let id = |revision| id(&sandbox, revision);
    assert_eq!(
        sandbox.json("branch --json"),
        json!([{ "name": "master", "id": id("HEAD"), "current": true, "subject": "second" }])
    );
    let annotation = json!({ "id": id("v1"), "object": id("HEAD"), "name": "v1", "tagger": tester(), "message": "note\n" });
    assert_eq!(
        sandbox.json("tag --json"),
        json!([{ "name": "v1", "id": id("v1"), "target": id("HEAD"), "target_type": "commit", "annotation": annotation }])
    );
    let entry = &sandbox.json("reflog --json")[0];
    assert_eq!(
        keys(entry),
        "description head kind refs staged_paths time written_paths"
    );
    assert_eq!(
        entry["refs"],
        json!([{ "name": "refs/tags/v1", "old": null, "new": id("v1") }])
    );
    assert_eq!(
        [
            &sandbox.json("branch --json new")[0]["name"],
            &sandbox.json("tag --json new")[0]["name"]
        ],
        ["new", "new"]
    );
    assert_eq!(
        keys(&sandbox.json("gc --json")),
        "bytes_after bytes_before objects packed"
    );
    assert_eq!(
        sandbox.json("fsck --json"),
        json!({ "ok": true, "objects": 7, "problems": [] })
    );
    let stats = sandbox.json("stats --json");
    assert_eq!(
        keys(&stats),
        "large_files loose_objects max_depth objects packs paths raw_bytes shifts stored_bytes"
    );
    assert_eq!(
        (&stats["objects"], &stats["stored_bytes"]),
        (&json!(7), &json!(sandbox.stored_bytes()))
    );
    assert_eq!(
        keys(&sandbox.json("stats --json f")["versions"][0]),
        "base depth form id raw_bytes stored_bytes"
    );
}

#[test]
fn status_and_merge_as_json_keep_names_that_are_not_utf8() {
    let sandbox = sample();
    sandbox.sh(r"run checkout -b side HEAD~1; echo x >f; save; touch $'caf\xe9'");
    let head = id(&sandbox, "HEAD");
    assert_eq!(
        sandbox.json("merge --json master"),
        json!({ "result": "conflict", "head": head, "conflicts": [{ "kind": "content", "path": "f" }] })
    );
    let expected = json!({
        "branch": "side", "head": head, "in_progress": "merge", "clean": false, "ignored": [],
        "changes": [{ "path": "f", "old_path": null, "staged": null, "unstaged": null, "conflict": "both modified" }],
        "untracked": [{ "path": "caf\u{fffd}", "path_base64": "Y2Fm6Q==" }],
    });
    assert_eq!(sandbox.json("status --json"), expected);
}

#[test]
fn exit_codes_tell_no_from_misuse_from_failure() {
    let sandbox = sample();
    for (command, status) in [
        ("diff --quiet", 0),
        ("diff --quiet HEAD~1", 1),
        ("commit -m x", 1),
        ("config no.such", 1),
        ("log --nonsense", 2),
        ("commit --allow-empty", 2),
        ("log nothing", 128),
    ] {
        sandbox.flog(command).code(status).stdout("");
    }
    assert_eq!(
        sandbox.sh("mkdir d; cd /; vcs -C \"$HOME\" -C work/d rev-parse --show-prefix"),
        "d/\n"
    );
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_loudly() {
    let sandbox = long_history(600);
    assert_eq!(
        sandbox.sh("set -o pipefail; flog log -p 2>../said | head -1 | wc -l; cat ../said"),
        "1\n"
    );
    for command in [
        "log",
        "rev-parse HEAD",
        "show HEAD:text",
        "fast-export --all",
        "completions bash",
        "--help",
    ] {
        let output = sandbox.try_sh(&format!("flog {command} >/dev/full"));
        assert_eq!(
            (
                output.status.code(),
                output.stderr.contains_str("No space left on device")
            ),
            (Some(128), true),
            "{command}"
        );
    }
}

/// Runs a command on a terminal of its own.
fn on_terminal(sandbox: &Sandbox, command: &str) -> String {
    sandbox
        .sh(&format!(
            "TERM=xterm SHELL=bash script -qec '{command}' /dev/null </dev/null"
        ))
        .to_str_lossy()
        .replace("\r\n", "\n")
}

#[test]
fn colour_pager_and_editor_appear_only_on_a_terminal() {
    let sandbox = sample();
    sandbox.sh("run config --global core.pager 'sed s/^/paged:/'; run config --global core.editor 'echo edited >'");
    assert_eq!(sandbox.ok("log -1 --format=%Cred%s"), "second\n");
    assert_eq!(
        sandbox.ok("log -1 --format=%Cred%s --color"),
        "\x1b[31msecond\n"
    );
    assert_eq!(
        on_terminal(&sandbox, "flog log -1 --format=%Cred%s"),
        "paged:\x1b[31msecond\n"
    );
    assert_eq!(
        on_terminal(
            &sandbox,
            "NO_COLOR=1 flog --no-pager log -1 --format=%Cred%s"
        ),
        "second\n"
    );
    assert_eq!(
        sandbox.sh("run commit --amend; vcs log -1 --format=%s"),
        "second\n"
    );
    on_terminal(&sandbox, "flog commit --amend");
    assert_eq!(sandbox.ok("log -1 --format=%s"), "edited\n");
}

#[test]
fn control_characters_never_reach_a_terminal() {
    let sandbox = Sandbox::new(
        r"echo $'\e[2J' >$'a\e]0;x\a'; FLOG_AUTHOR_NAME=$'\e[1m' save $'\e[31m\xc2\x9b'; touch $'b\e[A'; run tag -m $'\e[H' t",
    );
    for command in [
        "log -p --stat",
        "log --format=%an%s",
        "show t",
        "show HEAD:",
        "status",
        "branch -v",
        "tag -n",
        "reflog",
        "blame a*",
        "log --json",
        "rm -n a*",
        "add x* || true",
    ] {
        let output = on_terminal(&sandbox, &format!("flog --no-pager --no-color {command}"));
        assert!(
            !output.is_empty() && !output.contains(['\x1b', '\x07', '\u{9b}']),
            "{command}: {output:?}"
        );
    }
}

#[test]
fn the_graph_draws_a_fork_and_a_join() {
    let sandbox = Sandbox::new(
        "echo 1 >a; save base; run checkout -b side; echo 1 >b; save side; run checkout master; echo 1 >c; save ours; run merge -m join side",
    );
    assert_eq!(
        sandbox.ok("log --graph --format=%s"),
        "*   join\n|\\\n| * side\n* | ours\n|/\n* base\n"
    );
}

#[test]
fn completions_and_manual_pages_come_from_the_definitions() {
    let sandbox = sample();
    assert!(["bash", "zsh", "fish"].iter().all(|shell| {
        sandbox
            .ok(&format!("completions {shell}"))
            .contains_str("cherry-pick")
    }));
    assert!(sandbox.ok("man gc").contains_str(r"\-\-aggressive"));
    assert_eq!(
        sandbox.sh("run man --dir ../man; ls ../man/flog.1 ../man/flog-stash-pop.1 | wc -l"),
        "2\n"
    );
}

/// The exit status of a command whose reader has gone before it starts.
fn status_when_unread(sandbox: &Sandbox, arguments: &str) -> Option<i32> {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = sandbox.flog_command(arguments);
    command.stdout(writer).output().unwrap().status.code()
}

#[test]
fn a_closed_pipe_never_turns_no_into_yes() {
    // The names are long and many, so that each command fills its buffer before it has ended.
    let sandbox = Sandbox::new(
        "fill() { for n in $(seq -f %0240g 300); do echo $1 >$n; done; save $1; }
        fill base; run switch -c side; fill theirs; run switch master; fill ours",
    );
    for (command, status) in [
        ("diff side", 0),
        ("diff --exit-code side", 1),
        ("diff --exit-code --json side", 1),
        ("ls-files --error-unmatch . nothing", 1),
        ("merge-tree master side", 1),
        ("merge side", 1),
        ("merge --abort", 0),
        ("cherry-pick side", 1),
        ("cherry-pick --abort", 0),
        ("cat-file -e HEAD:nothing", 1),
        ("--help", 0),
    ] {
        assert_eq!(
            status_when_unread(&sandbox, command),
            Some(status),
            "{command}"
        );
    }
    let names = "HEAD ".repeat(2000);
    assert_eq!(
        status_when_unread(&sandbox, &format!("rev-parse {names} nothing")),
        Some(128)
    );
    sandbox.sh("for n in $(seq -f %0240g 300); do echo bad >.flog/refs/tags/$n; done");
    assert_eq!(status_when_unread(&sandbox, "fsck"), Some(1));
    assert_eq!(status_when_unread(&sandbox, "fsck --json"), Some(1));
}

#[test]
fn a_closed_pipe_stops_a_listing_but_no_other_work() {
    let sandbox = sample();
    sandbox.sh(
        "{ seq -f 'progress %0100g' 5000; flog fast-export master | sed '/^feature/d; s,heads/master,heads/copy,'; } >../stream
        flog fast-import <../stream | head -1",
    );
    assert_eq!(id(&sandbox, "copy"), id(&sandbox, "master"));
    assert_eq!(
        sandbox.sh("yes HEAD | flog cat-file --batch-check='%(objecttype)' | head -1; echo ${PIPESTATUS[1]}"),
        "commit\n0\n"
    );
}

#[test]
fn a_pager_that_does_not_start_is_a_failure_however_long_the_output() {
    let sandbox = Sandbox::new("seq 100000 >f; save");
    let said = on_terminal(&sandbox, "PAGER=no-such-pager flog show; echo status $?");
    assert!(said.contains("the pager did not start"), "{said}");
    assert!(said.ends_with("status 128\n"), "{said}");
}

#[test]
fn reading_commands_warn_of_a_word_that_is_a_revision_and_a_file() {
    let sandbox = Sandbox::new("echo 1 >docs; save one; run branch docs; echo 2 >docs; save two");
    for (unclear, clear) in [
        ("log docs", "log docs --"),
        ("rev-list docs", "rev-list docs --"),
        ("diff docs", "diff docs --"),
        ("diff HEAD docs", "diff HEAD docs -- ."),
        ("show docs", "show docs --"),
        ("blame docs docs", "blame docs -- docs"),
    ] {
        let as_revision = sandbox.flog(clear).success().stderr("");
        sandbox
            .flog(unclear)
            .success()
            .stdout(as_revision.get_output().stdout.clone())
            .stderr(predicates::str::starts_with(
                "warning: 'docs' is both a revision and a file",
            ));
    }
    for command in ["log -- docs", "blame docs", "log docs..HEAD"] {
        sandbox.flog(command).success().stderr("");
    }
    sandbox.fails("reset docs", 128, "'--'");
}
