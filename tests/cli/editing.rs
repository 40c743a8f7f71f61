//! No lock is held while a person is in the editor, and what they do meanwhile is not lost.

use bstr::ByteSlice;

use crate::sandbox::Sandbox;

const FORKED: &str = "seq 9 >f; echo 1 >g; save; run checkout -b side; echo side >g; save side
    run checkout master; echo 10 >>f; save ours; run config lock.timeout 0";

/// Runs a flog command on a terminal, with an editor that runs `meanwhile` and then writes
/// "edited". Gives all that it printed, and last its exit status.
fn edit(sandbox: &Sandbox, command: &str, meanwhile: &str) -> String {
    sandbox.write("../editor", format!("{meanwhile}\necho edited >\"$1\"\n"));
    let script = format!(
        "TMPDIR=$HOME EDITOR='sh -e ../editor' script -qec 'flog {command}' /dev/null </dev/null; "
    );
    let output = sandbox.sh(&format!("set +e; {script} echo status $?"));
    output.to_str_lossy().into_owned()
}

#[test]
fn other_commands_can_write_while_the_editor_is_open() {
    for command in [
        "commit --amend",
        "merge side",
        "revert HEAD",
        "cherry-pick -e side",
        "tag -a v1",
    ] {
        let sandbox = Sandbox::new(FORKED);
        let printed = edit(&sandbox, command, "flog branch meanwhile");
        assert!(printed.ends_with("status 0\n"), "{command}: {printed}");
        let seen = sandbox.sh("vcs log -1 --format=%s; vcs tag -n; run rev-parse meanwhile");
        assert!(seen.contains_str("edited"), "{command}: {seen}");
    }
}

#[test]
fn an_edit_saved_while_the_editor_is_open_stops_the_command_and_the_message_is_kept() {
    for (command, file) in [
        ("merge side", "g"),
        ("cherry-pick -e side", "g"),
        ("revert HEAD", "f"),
    ] {
        let sandbox = Sandbox::new(FORKED);
        let printed = edit(&sandbox, command, &format!("echo precious >{file}"));
        assert!(printed.contains("has unsaved changes"), "{printed}");
        assert!(printed.contains("your message is kept in"), "{printed}");
        assert!(printed.ends_with("status 1\n"), "{printed}");
        let seen = sandbox.sh(&format!(
            "cat {file} ../.tmp*/COMMIT_EDITMSG; vcs log -1 --format=%s"
        ));
        assert_eq!(seen, "precious\nedited\nours\n");
    }
}

#[test]
fn a_message_that_was_saved_before_the_editor_failed_is_kept() {
    for command in ["commit --amend", "merge side", "tag -a v1"] {
        let sandbox = Sandbox::new(FORKED);
        let printed = edit(&sandbox, command, "exit 1");
        assert!(!printed.contains("your message is kept in"), "{printed}");
        let printed = edit(
            &sandbox,
            command,
            "printf 'saved\\n# help\\n' >\"$1\"; exit 1",
        );
        assert!(printed.contains("your message is kept in"), "{printed}");
        assert!(printed.ends_with("status 128\n"), "{printed}");
        let seen = sandbox.sh("cat ../.tmp*/COMMIT_EDITMSG; vcs log -1 --format=%s");
        assert_eq!(seen, "saved\nours\n");
    }
}

#[test]
fn a_commit_holds_what_was_listed_and_leaves_later_work_alone() {
    let sandbox = Sandbox::new(&format!("{FORKED}; echo listed >f"));
    let meanwhile = "echo later >f; echo new >h; flog add h; flog gc -q --prune=now";
    assert!(edit(&sandbox, "commit -a", meanwhile).ends_with("status 0\n"));
    let seen = sandbox.sh("run fsck; vcs show HEAD:f; vcs status -s");
    assert_eq!(seen, "listed\n M f\nA  h\n");
}

#[test]
fn a_commit_made_while_the_editor_is_open_is_not_dropped() {
    for command in ["commit --amend", "commit --allow-empty", "merge side"] {
        let sandbox = Sandbox::new(FORKED);
        let printed = edit(&sandbox, command, "flog commit -qm other --allow-empty");
        assert!(printed.contains("while the editor was open"), "{printed}");
        assert_eq!(sandbox.ok("log -2 --format=%s"), "other\nours\n");
    }
}

#[test]
fn a_message_that_is_not_utf8_is_stored_with_a_warning() {
    let sandbox = Sandbox::new("");
    let said = sandbox.sh("run commit --allow-empty -m $'caf\\xe9' 2>&1; vcs log --format=%s");
    assert!(said.contains_str("is not UTF-8"), "{said}");
    assert!(said.ends_with(b"caf\xe9\n"), "{said}");
    assert_eq!(sandbox.sh("run commit --allow-empty -m café 2>&1"), "");
}
