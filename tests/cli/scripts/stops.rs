//! Bisections and rebases keep what they hold while they are stopped.

use super::printed;
use crate::sandbox::{Sandbox, same_as_git};

/// `steps EDIT ARGS` rebases with the list that the sed command EDIT makes.
const STEPS: &str = r#"export GIT_EDITOR=true
steps() { GIT_SEQUENCE_EDITOR="sed -i $1" vcs rebase -i "${@:2}" >/dev/null; }
"#;

#[test]
fn a_bisection_keeps_its_start_and_doubts_a_test_that_cannot_run() {
    same_as_git(
        r"for n in 1 2 3 4 5; do echo $n >f; save $n; done
        run bisect start HEAD HEAD~4; try branch -D master; try branch -m master other
        try bisect run sh -c missing-tool; vcs bisect log | grep -c '^# bad'; cat f
        vcs bisect run sh -c 'test $(cat f) -lt 4 || exit 127' | grep -c 'is the first bad'; run bisect reset",
    );
    let script = r"for n in 1 2 3 4; do echo $n >f; save $n; done
        run checkout --detach; run commit --allow-empty -m detached; run bisect start HEAD~1 HEAD~4
        run gc --prune=now; run bisect reset; vcs log -1 --format=%s; run fsck";
    assert_eq!(printed(script), "detached\n");
}

#[test]
fn a_reset_at_a_stop_sets_orig_head_and_emptied_commits_follow_the_flags() {
    same_as_git(&format!(
        r"{STEPS} for n in a b c; do echo $n >$n; save $n; done; subject() {{ vcs log -1 --format=%s $1; }}
        steps 1s/pick/edit/ HEAD~2; subject ORIG_HEAD; subject REBASE_HEAD
        run reset --soft HEAD~; run commit -C ORIG_HEAD; subject ORIG_HEAD; run rebase --continue; vcs log --format=%s
        run switch -c up master~2; echo b >b; echo d >d; save both
        for how in '-x true' --autosquash; do run switch -C try master; run rebase $how up; vcs log --format=%s; done
        run switch master; run switch up; run cherry-pick -; subject"
    ));
}

#[test]
fn an_autostash_is_known_by_its_id() {
    same_as_git(&format!(
        r"{STEPS} for n in a b c; do echo $n >$n; save $n; done
        echo unsaved >a; steps 1s/pick/edit/ --autostash HEAD~2; echo later >b; run stash
        run rebase --continue; cat a b; vcs stash list | wc -l
        steps 1s/pick/edit/ --autostash HEAD~2; run stash clear; try stash drop; run rebase --abort; cat a
        vcs stash -q -m autostash
        run switch -c side HEAD~; echo other >c; save; run switch master
        code merge side; run merge --abort; cat a; vcs stash list | wc -l"
    ));
    let sandbox = Sandbox::new(&format!(
        r#"{STEPS} for n in a b c; do echo $n >$n; save $n; done; echo unsaved >a
        GIT_SEQUENCE_EDITOR='kill $PPID; true' try rebase -i --autostash HEAD~2; grep unsaved a
        steps 1s/pick/edit/ --autostash HEAD~2; run rebase --continue; run undo"#
    ));
    let said = sandbox.sh("cat a; vcs rebase --quit 2>&1");
    assert!(said.starts_with(b"a\n"), "{said}");
    assert!(said.to_string().contains("stay in the stash"), "{said}");
}

#[test]
fn going_on_after_a_conflict_opens_the_editor() {
    same_as_git(&format!(
        r"{STEPS} for n in 1 2 3; do echo $n >f; save $n; done; steps 1d HEAD~2 || echo stopped
        echo 3 >f; run add f; GIT_EDITOR='sed -i 1s/.*/resolved/' run rebase --continue; vcs log --format=%s"
    ));
}
