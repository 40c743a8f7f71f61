//! `mv` renames, so a file stays the same file, and undo renames it back.

use crate::sandbox::{Sandbox, same_as_git};

const PRIVATE_DIRECTORY: &str = "echo '*.key' >.gitignore; mkdir -m 700 d; mkdir d/empty; echo 1 >d/a; save
    echo private >d/x.key; mkfifo d/pipe; git init -q d/inner; ln d/a ../link; touch -d 2001-01-01 d/a";

/// Lists all that a rename keeps and a copy would not.
fn inventory(sandbox: &Sandbox, directory: &str) -> String {
    let script = format!("cd {directory}; find . -printf '%p %i %m %n %y %T@\\n' | sort");
    sandbox.sh(&script).to_string()
}

#[test]
fn a_moved_directory_is_the_same_directory_through_undo_and_redo() {
    let sandbox = Sandbox::new(PRIVATE_DIRECTORY);
    let before = inventory(&sandbox, "d");
    for (command, place) in [("mv d e", "e"), ("undo", "d"), ("redo", "e")] {
        sandbox.ok(command);
        assert_eq!(inventory(&sandbox, place), before, "{command}");
        assert_eq!(sandbox.sh("ls"), format!("{place}\n"));
    }
    let stored = sandbox.sh("code cat-file -e $(vcs hash-object e/x.key)");
    assert_eq!(stored, "cat-file: 1\n");
}

#[test]
fn a_program_goes_on_writing_to_a_moved_file() {
    same_as_git(
        "mkdir d; echo 1 >d/log; save; exec 3>>d/log; run mv d/log old; echo late >&3; state; ls",
    );
}

#[test]
fn undoing_a_move_carries_later_edits_back_and_overwrites_nothing() {
    let sandbox = Sandbox::new("echo 1 >a; save; run mv a b; echo later >>b; echo new >a");
    sandbox.fails("undo", 1, "'a' is in the way");
    let undone = sandbox.sh("mv a aside; run undo; cat a aside; ls");
    assert_eq!(undone, "1\nlater\nnew\na\naside\n");
}

#[test]
fn a_file_that_a_move_replaced_comes_back() {
    for (setup, replaced) in [("echo mine >b", "mine"), ("cp a b", "1"), ("ln a b", "1")] {
        let sandbox = Sandbox::new(&format!("echo 1 >a; save; {setup}; chmod 600 b"));
        sandbox.fails("mv a b", 128, "the destination exists");
        assert_eq!(sandbox.sh("run mv -f a b; ls; cat b"), "b\n1\n");
        let undone = sandbox.sh("run undo; cat a b; stat -c %a b");
        assert_eq!(undone, format!("1\n{replaced}\n600\n"));
        assert_eq!(sandbox.sh("run redo; ls; cat b"), "b\n1\n");
    }
}

#[test]
fn moves_that_overlap_are_refused() {
    let sandbox = Sandbox::new("mkdir d e to; echo 1 >d/a; echo 2 >e/a; save");
    let before = sandbox.snapshot();
    sandbox.fails("mv d/a e/a to", 128, "'to/a' is involved twice");
    sandbox.fails("mv d d/a to", 128, "'d/a' is involved twice");
    assert_eq!(sandbox.snapshot(), before);
}

#[test]
fn undo_moves_nothing_through_a_link() {
    let sandbox = Sandbox::new(
        "mkdir d ../outside; echo 1 >d/a; save; run mv d/a b; rmdir d; ln -s ../outside d",
    );
    sandbox.flog("undo").failure();
    assert_eq!(sandbox.sh("ls ../outside; cat b"), "1\n");
}

#[test]
fn names_that_differ_in_case_are_two_files_where_the_disk_tells_them_apart() {
    same_as_git(
        "echo 1 >a; save; echo mine >A; try mv a A; rm A; run mv a A; save; echo mine >a
        try checkout HEAD~; state; rm A; state; run clean -f; state",
    );
}

#[test]
fn undo_writes_again_what_was_deleted_after_a_move() {
    for (command, deleted) in [("mv d e", "e"), ("mv d/x e", "e"), ("mv -f d/x b", "b")] {
        let sandbox = Sandbox::new("mkdir d; echo 1 >d/x; echo 2 >b; save");
        let before = sandbox.snapshot();
        sandbox.sh(&format!("run {command}; rm -r {deleted}"));
        let after = sandbox.snapshot();
        sandbox.ok("undo");
        assert_eq!(sandbox.snapshot(), before, "{command}");
        sandbox.ok("redo");
        assert_eq!(sandbox.snapshot(), after, "{command}");
    }
}

#[test]
fn undo_moves_a_directory_into_one_that_has_taken_its_place() {
    let sandbox = Sandbox::new(
        "mkdir -p d/sub; echo 1 | tee d/x d/gone >d/sub/y; save; echo mine >d/u; run mv d e
        rm e/gone; mkdir -p d/sub; echo log >d/sub/log; echo other >d/x",
    );
    sandbox.fails("undo", 1, "'d/x' is in the way");
    let undone = sandbox.sh("rm d/x; run undo; ls; vcs status -s");
    assert_eq!(undone, "d\n?? d/sub/log\n?? d/u\n");
    let redone = sandbox.sh("run redo; find d e -type f | sort");
    assert_eq!(redone, "d/sub/log\ne/sub/y\ne/u\ne/x\n");
}
