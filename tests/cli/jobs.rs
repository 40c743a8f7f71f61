//! A merge, pick or rebase in progress is neither dropped nor blocked by other commands.

use crate::sandbox::{Sandbox, same_as_git};

/// `side` and `master` both change `a`. HEAD is on `side`.
const CLASHING: &str = "echo 1 >a; echo 1 >b; save base; run switch -c side; echo 2 >a; save side
    run switch master; echo 3 >a; save main; run switch side;";

#[test]
fn stashing_some_paths_leaves_a_merge_or_pick_in_progress() {
    for command in ["merge", "cherry-pick"] {
        same_as_git(&format!(
            "{CLASHING} try {command} master; echo 4 >a; run add a; echo 2 >b; run stash push b
            run commit --no-edit; vcs log -1 --format='%s %at %p'; state"
        ));
    }
}

#[test]
fn stashing_everything_says_that_it_ends_the_merge() {
    let sandbox = Sandbox::new(&format!("{CLASHING} try merge master; run add a"));
    sandbox.fails("stash", 0, "the merge is no longer in progress");
}

#[test]
fn a_rebase_goes_on_after_its_step_was_stashed_or_unstaged() {
    for detour in ["run stash; run stash pop", "run reset"] {
        same_as_git(&format!(
            "{CLASHING} try rebase master; echo 4 >a; run add a; {detour}; run add a
            run rebase --continue; vcs log --format='%s %at'; vcs branch --show-current; state"
        ));
    }
}

#[test]
fn nothing_but_the_rebase_moves_the_branch_being_rebased() {
    let sandbox = Sandbox::new(&format!(
        "{CLASHING} run branch other master; try rebase master"
    ));
    let before = sandbox.snapshot();
    for command in [
        "branch -f side master",
        "branch -D side",
        "branch -M other side",
        "branch -m side new",
        "checkout -f -B side master",
    ] {
        sandbox.fails(command, 128, "a rebase is in progress");
    }
    let stream = "reset refs/heads/side\nfrom refs/heads/master^0\n";
    sandbox
        .flog_with_input("fast-import --force", stream)
        .failure();
    assert_eq!(sandbox.snapshot(), before);
}

#[test]
fn a_squashed_merge_blocks_nothing() {
    same_as_git(
        "echo 1 >a; save base; run branch old; echo 2 >a; save two; run switch -c side; echo 1 >b; save side; run switch master
        run merge --squash side; run switch -c review; run switch old; try commit --no-edit; state
        run commit -m carried; run switch master; run merge --squash side; run restore -SW .; run merge side; vcs log --format=%s",
    );
}

#[test]
fn a_pick_without_a_commit_keeps_its_message() {
    same_as_git(
        "echo 1 >a; save one; echo 2 >a; save two; run revert -n HEAD; run commit --no-edit
        run cherry-pick -n HEAD~1; run commit --no-edit; vcs log --format='%s %at'
        run revert -n HEAD; run reset --hard; echo 3 >a; run add a; try commit --no-edit",
    );
    let sandbox = Sandbox::new("echo 1 >a; save; echo 2 >a; save; run revert -n HEAD");
    assert!(sandbox.json("status --json")["in_progress"].is_null());
    sandbox.sh("run switch -c other; run commit --amend --allow-empty -m x");
}

#[test]
fn a_waiting_message_is_kept_where_the_first_release_does_not_look() {
    for command in ["revert -n HEAD", "cherry-pick -n HEAD~1"] {
        let sandbox = Sandbox::new("for n in 1 2 1; do echo $n >a; save $n; done");
        let kept = "ls .flog | grep -e progress -e message || echo none";
        let seen = sandbox.sh(&format!(
            "run {command}; {kept}; cp .flog/next-message ..; run commit --no-edit; {kept}; run undo; {kept}"
        ));
        assert_eq!(seen, "next-message\nnone\nnext-message\n");
        // As if that release had made the commit.
        sandbox.sh("run redo; cp ../next-message .flog; echo 3 >a; run add a");
        sandbox.flog("commit --no-edit").failure();
    }
}

#[test]
fn repeated_filters_of_branches_and_tags_all_count() {
    same_as_git(
        "echo 1 >a; save; for b in x y z; do run switch -c $b master; echo $b >a; save; run tag t$b; done
        vcs branch --contains x --contains y; vcs branch --merged x --merged y; vcs branch --no-merged x --no-merged y
        vcs tag --points-at x --points-at y",
    );
}
