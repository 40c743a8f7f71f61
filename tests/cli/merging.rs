//! Merges, picks and rebases end as git's do.

use bstr::ByteSlice;

use crate::sandbox::{Sandbox, same_as_git};

/// Makes a base, their side and our side, merges, and shows all of the result.
fn merge_like_git(base: &str, ours: &str, theirs: &str) {
    same_as_git(&format!(
        "echo keep >keep; {base}; save base; run checkout -b side; {theirs}; save theirs; run checkout master; {ours}; save ours
        for pair in 'master side' 'side master'; do
          set -- $pair; run checkout $1; try merge --no-edit $2; state; vcs log --format=%s
          vcs merge --abort 2>/dev/null || run reset --hard HEAD~1; state
        done"
    ));
}

#[test]
fn renames_carry_edits() {
    merge_like_git(
        "seq 50 >a",
        "mv a b; sed -i 's/^1$/one/' b",
        "sed -i 's/^40$/forty/' a",
    );
    merge_like_git(
        "seq 50 >a",
        "mv a b; sed -i 's/^9$/ours/' b",
        "sed -i 's/^9$/theirs/' a",
    );
    merge_like_git(
        "seq 50 >a",
        "mv a b; sed -i 's/^1$/one/' b",
        "mv a b; sed -i 's/^40$/forty/' b",
    );
}

#[test]
fn renames_that_conflict() {
    merge_like_git("seq 50 >a", "mv a b", "mv a c; echo 51 >>c");
    merge_like_git("seq 50 >a", "mv a b", "rm a");
    merge_like_git("seq 50 >a", "mv a b", "echo other >b; echo 51 >>a");
    merge_like_git("seq 50 >a; seq 100 150 >b", "mv a c", "mv b c");
}

#[test]
fn a_file_added_in_a_renamed_directory_is_offered_its_new_place() {
    merge_like_git(
        "mkdir d; seq 9 >d/a; seq 20 29 >d/b",
        "mv d e",
        "echo new >d/new",
    );
    merge_like_git(
        "mkdir -p d/s; seq 9 >d/s/a; seq 20 29 >d/b; seq 40 49 >top",
        "mv d e",
        "mv top d/s/top",
    );
}

#[test]
fn additions_and_deletions() {
    merge_like_git(
        ":",
        "echo ours >new; echo same >both",
        "echo theirs >new; echo same >both",
    );
    merge_like_git("seq 5 >a", "echo 6 >>a", "rm a");
}

#[test]
fn a_file_against_a_directory() {
    merge_like_git(":", "echo file >p", "mkdir p; echo inside >p/q");
    merge_like_git("seq 5 >p", "echo 6 >>p", "rm p; mkdir p; echo inside >p/q");
    merge_like_git(
        "seq 5 >p",
        "echo 1 >other",
        "rm p; mkdir p; echo inside >p/q",
    );
}

#[test]
fn modes_links_and_binaries() {
    merge_like_git("seq 5 >a", "chmod +x a", "echo 6 >>a");
    merge_like_git("ln -s a link", "ln -sf b link", "ln -sf c link");
    merge_like_git("seq 5 >a", "echo 6 >>a", "rm a; ln -s keep a");
    merge_like_git("printf '\\0a' >b", "printf '\\0b' >b", "printf '\\0c' >b");
}

#[test]
fn a_conflict_is_shown_and_resolved_as_in_git() {
    same_as_git(
        "seq 30 >f; save; run checkout -b side; sed -i 's/^3$/theirs/; s/^25$/clean/' f; save; run checkout master; sed -i 's/^3$/ours/' f; save
        code merge side; vcs diff; vcs diff --cached; vcs diff --name-only --diff-filter=U; vcs diff --name-status; vcs diff HEAD; try commit -m early
        run checkout --theirs f; cat f; run checkout --ours -- f; sed -i 's/ours/both/' f; run add f; run commit -m merged; vcs show
        run reset --hard HEAD~1; run config merge.conflictStyle diff3; code merge side; cat f",
    );
}

#[test]
fn ways_to_merge() {
    same_as_git(
        "echo 1 >a; save; run checkout -b side; echo 1 >b; save side; run checkout master; run merge --ff-only side; run merge side; vcs log --format=%s
        run reset --hard HEAD~1; run merge --no-ff side; vcs log --format=%s; run reset --hard HEAD~1; echo 2 >a; save ours; try merge --ff-only side
        run merge --squash side; state; run commit -m squashed; vcs log --format='%s %p'; run reset --hard HEAD~1
        run merge --no-commit side; try merge side; run merge --continue; vcs log --format='%s %p'; code merge-base --is-ancestor side HEAD",
    );
}

#[test]
fn ancestry_does_not_trust_dates() {
    same_as_git(
        "for when in '1700000000 +0000' ''; do
          t=1600009000; at() { t=$((t - 100)); when=${when:-$t +0000} \"$@\"; }; rm -rf .git .flog f; run init -b master
          seq 20 >f; at save base; run branch b; sed -i 's/^2$/two/' f; at save a1; run tag a1; run checkout b; sed -i 's/^19$/nineteen/' f; at save b1
          run tag b1; at run merge -m mb a1; run checkout master; at run merge -m ma b1; sed -i 's/^two$/2/' f; at save back
          for id in $(vcs merge-base --all master b); do vcs log -1 --format=%s $id; done | sort; at run merge -m last b; cat f
        done",
    );
}

#[test]
fn bases_that_conflict_are_merged_into_a_virtual_one() {
    same_as_git(
        "seq 5 >f; save; run branch b; sed -i 's/3/a/' f; save; run tag a1; run checkout b; sed -i 's/3/b/' f; save; run tag b1
        try merge a1; seq 5 | sed 's/3/from b/' >f; save; run checkout master; try merge b1; seq 5 | sed 's/3/from a/' >f; save; try merge b; cat f; vcs ls-files -u",
    );
}

const TOPIC: &str = "seq 9 >f; save base; run checkout -b topic; echo 1 >t; save t1; sed -i 's/5/topic/' f; save t2; echo 2 >>t; save t3
    run checkout master; sed -i 's/5/master/' f; save m1;";

#[test]
fn a_rebase_stops_continues_skips_and_aborts() {
    same_as_git(&format!(
        "{TOPIC} code rebase master topic; vcs status -s; cat f; run rebase --abort; state; vcs branch --show-current
        code rebase master; code rebase --continue; echo resolved >f; run add f; run rebase --continue; vcs log --format='%s %at'; state
        run reset --hard ORIG_HEAD; code rebase master; run rebase --skip; vcs log --format=%s; state; run rebase master
        run rebase --onto master~1 master; vcs log --format=%s"
    ));
}

#[test]
fn a_rebase_leaves_out_what_upstream_has_already() {
    same_as_git(
        "seq 9 >f; save base; run checkout -b topic; sed -i 's/5/five/' f; save fix; echo 1 >t; save more; run checkout master
        echo 1 >m; save m; run cherry-pick topic~1; sed -i 's/five/FIVE/' f; save again; run rebase master topic; vcs log --format=%s; state",
    );
}

#[test]
fn picking_and_reverting_several_commits() {
    same_as_git(&format!(
        "{TOPIC} code cherry-pick master..topic; vcs status -s; cat f; run cherry-pick --abort; state; vcs log --format=%s
        code cherry-pick master..topic; echo resolved >f; run add f; run cherry-pick --continue; vcs log --format='%s %at'; state
        run revert --no-edit HEAD~2..HEAD; vcs log -2 --format=%B; state; run cherry-pick -x topic; vcs log -1 --format=%B; run revert -n HEAD; state"
    ));
}

#[test]
fn abort_restores_the_start_even_if_unsaved_work_was_staged_since() {
    let sandbox = Sandbox::new(&format!(
        "echo 1 >mine; {TOPIC} echo unsaved >mine; echo new >untracked"
    ));
    let start = sandbox.snapshot();
    sandbox.flog("merge topic").code(1);
    assert!(sandbox.ok("status").contains_str("flog merge --continue"));
    sandbox.sh("run add -A; run merge --abort");
    assert_eq!(sandbox.snapshot(), start);
}

#[test]
fn merge_tree_touches_nothing_and_always_gives_the_same_tree() {
    let sandbox = Sandbox::new(TOPIC);
    let start = sandbox.snapshot();
    let run = || {
        sandbox
            .flog("merge-tree master topic")
            .code(1)
            .get_output()
            .stdout
            .clone()
    };
    let output = run();
    assert_eq!(run(), output);
    assert!(
        sandbox
            .ok(&format!("show {}:f", output[..40].as_bstr()))
            .contains_str("<<<<<<< master\nmaster\n=======\ntopic\n>>>>>>> topic\n")
    );
    assert_eq!(sandbox.snapshot(), start);
}

#[test]
fn git_apply_and_patch_reproduce_the_files() {
    let old = r"printf 'a\r\nb\r\n' >dos; printf 'caf\351\n' >latin; printf 'no end' >bare; seq 40 >moved; echo x >mode; echo 1 >'a b'; echo 1 >gone; save";
    let new = r"printf 'a\r\nB\r\n' >dos; printf 'th\351\n' >latin; printf 'still none' >bare; mv moved to; echo 41 >>to; chmod +x mode; echo 2 >'a b'; rm gone; echo 1 >new";
    for (tool, extra) in [
        ("patch -s --binary -p1", ":"),
        (
            "git apply",
            "head -c 9000 /dev/urandom >blob; ln -s to link",
        ),
    ] {
        let sandbox = Sandbox::new(&format!("{old}; {new}; {extra}; save"));
        let expected = sandbox.sh("files");
        assert_eq!(sandbox.sh(&format!("vcs diff --binary HEAD~1 >../patch; run checkout HEAD~1; {tool} <../patch 2>/dev/null; files")), expected);
    }
}

#[test]
fn a_stashed_or_reset_step_is_not_taken_up_by_the_next_commit() {
    same_as_git(&format!(
        "{TOPIC} try merge topic; echo resolved >f; run add f; run stash; echo 1 >w; save w1; vcs log -1 --format=%p
        try cherry-pick master..topic; run reset --hard; echo 2 >w; save w2; try cherry-pick --abort; vcs log --format=%s; state"
    ));
}

#[test]
fn a_combined_hunk_takes_its_heading_from_the_lines_since_the_last() {
    same_as_git(
        r"seq 90 | sed 's/^\(1\|12\|55\|58\)$/def &/' >f; save base; run branch side
        edit() { sed -i 's/^\(10\|30\|37\|45\|54\|70\)$/&'$1/ f; save $1; }
        edit ours; run checkout side; edit theirs; try merge master
        for lines in 0 1 3; do vcs diff -U$lines | grep @@@; done",
    );
}
