//! `rebase` with a list of steps.

use crate::sandbox::{Sandbox, same_as_git};

/// Four commits after `base`, `steps` to rebase them with a list that sed edits, and `seen`.
const COMMITS: &str = r#"
echo 0 >f; save base; run tag base; for name in a b c; do echo $name >$name; save $name; done; echo 1 >f; save f
steps() { local edit=$1; shift; GIT_SEQUENCE_EDITOR="sed -i '$edit'" code rebase -i "${@:-base}"; }
seen() { vcs log --format='%an %ad [%B]' --name-only; vcs status -sb; files; }
"#;

#[test]
fn commits_are_reordered_folded_reworded_and_dropped() {
    same_as_git(&format!(
        r#"{COMMITS} run tag end
        for edit in '1{{h;d}};3G' '2s/pick/squash/;3s/pick/f/' '2s/pick/fixup -C/;4s/pick/drop/' '1s/pick/r/' 1,4d; do
          GIT_EDITOR='sed -i s/^a$/edited/' steps "$edit"; seen; run reset --hard end
        done
        steps '2s/pick/fixup/' --root; seen"#
    ));
}

#[test]
fn marked_commits_are_folded_into_those_they_name() {
    same_as_git(&format!(
        r"{COMMITS} echo 2 >a; run commit -a --fixup HEAD~3; echo 2 >b; run commit -a --squash HEAD~3 -m more
        echo 3 >a; run commit -a --fixup HEAD~; run commit --allow-empty -m 'amend! c' -m 'Better c'; vcs log --format=%B
        echo 2 >f; run rebase -i --autosquash --autostash base; seen"
    ));
}

#[test]
fn a_rebase_stops_and_goes_on() {
    same_as_git(&format!(
        r"{COMMITS} steps '1s/pick/edit/;2s/pick/e/;3a break'; echo 2 >a; run add a; code rebase --continue
        run commit --amend -m amended; code rebase --continue; ls; code rebase --continue; seen
        code rebase -x 'test ! -e c || test -e ../ok' base; touch ../ok; code rebase --continue; seen
        echo 2 >f; save again; steps '4{{h;d}};5{{s/pick/fixup/;G}}'; code rebase --continue; echo 2 >f; run add f
        code rebase --continue; code rebase --skip; seen
        steps '1s/pick/edit/'; GIT_SEQUENCE_EDITOR='sed -i 1d' run rebase --edit-todo; run rebase --continue; seen
        steps '1s/pick/edit/'; run rebase --abort; seen; steps 1s/pick/edit/; run rebase --quit; try rebase --abort; seen"
    ));
}

#[test]
fn a_whole_rebase_is_one_undo_and_its_commands_can_run_flog() {
    let sandbox = Sandbox::new(COMMITS);
    let before = sandbox.snapshot();
    let list = "GIT_SEQUENCE_EDITOR='sed -i 1s/pick/reword/' GIT_EDITOR='sed -i 1s/a/z/'";
    sandbox.sh(&format!("{list} run rebase -i -x true base; run undo"));
    assert_eq!(sandbox.snapshot(), before);
    sandbox.sh("run rebase -x 'flog commit -q --amend -s --no-edit' base");
    assert_eq!(sandbox.sh("vcs log | grep -c Signed-off-by"), "4\n");
}

#[test]
fn a_list_that_makes_no_sense_changes_nothing() {
    let sandbox = Sandbox::new(COMMITS);
    let before = sandbox.snapshot();
    for edit in [
        "1s/pick/squash/",
        "2s/pick/peck/",
        "1s/.*/pick nothing/",
        "1s/.*/label x/",
    ] {
        let script =
            format!("TMPDIR=$HOME GIT_SEQUENCE_EDITOR='sed -i \"{edit}\"' flog rebase -i base");
        assert!(!sandbox.try_sh(&script).status.success());
    }
    assert_eq!(sandbox.snapshot(), before);
}

#[test]
fn a_stopped_rebase_keeps_its_steps_and_a_copy_runs_none_of_its_commands() {
    let sandbox = Sandbox::new(&format!(
        "{COMMITS} steps '1i break' -x 'touch ../ran' base; run gc --prune=now"
    ));
    assert_eq!(sandbox.read(".flog/format"), "2\n");
    let copy = sandbox.copy();
    copy.fails("rebase --continue", 1, "begun elsewhere");
    assert!(!copy.path("../ran").exists());
    sandbox.sh("run rebase --continue; test -e ../ran");
}
