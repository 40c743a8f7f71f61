//! Every command is one step of the log, and undo and redo walk it exactly.

use bstr::ByteSlice;

use crate::sandbox::Sandbox;

const START: &str = "seq 9 >f; mkdir d; echo 1 >d/g; save; run checkout -b side; sed -i 's/5/side/' f; echo 1 >s; save side
    run checkout master; sed -i 's/5/ours/' f; save ours";

#[test]
fn each_command_is_undone_and_redone_exactly() {
    let clean = Sandbox::new(START);
    let dirty = clean.copy();
    dirty.sh("echo staged >d/g; run add d/g; echo unsaved >d/g; mkdir new; echo untracked >new/u; ln -s f link");
    let on_dirty = [
        "add -A",
        "commit -m x",
        "commit -a --amend -m x",
        "rm -f d/g",
        "mv d e",
        "reset --hard HEAD~1",
        "reset HEAD~1",
        "checkout -f side",
        "checkout -b new",
        "restore .",
        "checkout side -- .",
        "clean -fd",
        "stash -u",
        "branch -D side",
        "branch -m main",
        "tag v1",
    ];
    let on_clean = [
        "merge side",
        "cherry-pick side",
        "revert HEAD",
        "rebase side",
    ];
    for (start, command) in on_dirty
        .map(|command| (&dirty, command))
        .into_iter()
        .chain(on_clean.map(|command| (&clean, command)))
    {
        let sandbox = start.copy();
        let before = sandbox.snapshot();
        let entries = sandbox.ok("reflog").lines().count();
        sandbox.flog(command).code(predicates::ord::le(1));
        let after = sandbox.snapshot();
        assert_ne!(after, before, "{command}");
        assert_eq!(
            sandbox.ok("reflog").lines().count(),
            entries + 1,
            "{command}"
        );
        sandbox.sh("run gc; run undo");
        assert_eq!(sandbox.snapshot(), before, "undo {command}");
        sandbox.ok("redo");
        assert_eq!(sandbox.snapshot(), after, "redo {command}");
    }
}

#[test]
fn undo_goes_further_back_and_a_new_command_ends_redo() {
    let sandbox = Sandbox::new("echo 1 >f; save; for t in a b c; do run tag $t; done");
    assert_eq!(sandbox.sh("run undo; run undo; vcs tag; run redo; vcs tag; run undo; run tag d; code redo; run undo; run undo; vcs tag"), "a\na\nb\nredo: 1\n");
    assert_eq!(
        sandbox.sh("run undo; run undo; code undo; vcs status -s"),
        "undo: 1\n?? f\n"
    );
}

#[test]
fn undo_never_destroys_a_newer_edit() {
    let sandbox = Sandbox::new("echo 1 >f; save; echo lost >f; run restore f; echo newer >f");
    sandbox.fails("undo", 1, "'f' has been edited since");
    assert_eq!(
        sandbox.sh("cat f; mv f aside; run undo; cat f"),
        "newer\nlost\n"
    );
}

#[test]
fn a_file_over_the_size_limit_is_named_when_it_is_not_kept() {
    let sandbox = Sandbox::new("run config undo.maxFileSize 1k; seq 1000 >big; echo 1 >small");
    sandbox.fails("clean -f", 0, "'big' is over undo.maxFileSize (1.0 KiB)");
    sandbox.fails("undo", 0, "'big' was too large to keep");
    assert_eq!(sandbox.ok("status -s"), "?? small\n");
}

#[test]
fn pruning_now_clears_the_log_and_what_only_it_kept() {
    let sandbox =
        Sandbox::new("echo 1 >f; save; echo secret >f; vcs hash-object f >../id; run reset --hard");
    assert_eq!(sandbox.sh("run gc; code cat-file -e $(cat ../id); run gc --prune=now; code cat-file -e $(cat ../id); vcs reflog; code undo"), "cat-file: 0\ncat-file: 1\nundo: 1\n");
}

#[test]
#[cfg(debug_assertions)]
fn the_log_keeps_objects_for_thirty_days_and_the_grace_period_follows() {
    let sandbox = Sandbox::new(
        "echo 1 >f; save; echo kept >f; vcs hash-object f >../id; run reset --hard; run gc",
    );
    let after = |days| {
        sandbox.sh(&format!("export FLOG_TEST_DAYS_AHEAD={days}; run gc; vcs reflog | wc -l; code cat-file -e $(cat ../id)"))
    };
    assert_eq!(
        [after(29), after(31), after(46)],
        ["3\ncat-file: 0\n", "0\ncat-file: 0\n", "0\ncat-file: 1\n"]
    );
}

#[test]
fn a_full_log_file_is_set_aside_and_still_undone() {
    let sandbox =
        Sandbox::new("seq 4000 | split -l 1 -a 4 - a-long-enough-name-; save; run tag v1");
    assert_eq!(
        sandbox.files_under(".flog/log"),
        [".flog/log/0000000000", ".flog/log/recent"]
    );
    assert!(sandbox.path(".flog/log/recent").metadata().unwrap().len() < 500);
    assert_eq!(
        sandbox.sh("run undo; run undo; run undo; vcs ls-files; ls | wc -l"),
        "4000\n"
    );
}

#[test]
fn a_private_file_stays_private_through_undo_and_moves() {
    let sandbox = Sandbox::new("echo 1 >f; save; echo 2 >f; echo 3 >u; chmod 600 f u");
    let modes = sandbox.sh("run clean -f; run reset --hard; run undo; run undo; run mv f g; stat -c %a g u; run undo; stat -c %a f");
    assert_eq!(modes, "600\n600\n600\n");
}

#[test]
fn undoing_a_stash_brings_back_a_file_of_any_size_with_its_permissions() {
    let sandbox = Sandbox::new(
        "run config undo.maxFileSize 1k; echo 1 >a; save; seq 1000 | tee a >u; chmod 600 a u",
    );
    let before = sandbox.snapshot();
    assert_eq!(sandbox.sh("run stash -u 2>&1; ls; cat a"), "a\n1\n");
    assert_eq!(sandbox.sh("run undo 2>&1; stat -c %a a u"), "600\n600\n");
    assert_eq!(sandbox.snapshot(), before);
}
