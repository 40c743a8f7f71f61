//! Flags that hands and bots type.

use super::each_as_git;
use crate::sandbox::{Sandbox, same_as_git};

#[test]
fn commit_takes_messages_and_authors_from_elsewhere() {
    same_as_git(
        r"last() { vcs log -1 --format='%an %ad [%B]' --name-only; }
        echo 1 >f; run add f; run commit -nv --no-gpg-sign -s -m one --author 'Ann <a@b>'; last
        run commit --amend -s --no-edit --trailer Fixes=12; last
        vcs log --format='%G? %(trailers)|%(trailers:key=fixes,valueonly)|%(trailers:keyonly,separator=%x2C )'
        echo 2 >f; run commit -a -C HEAD; last
        run commit --amend --reset-author --no-edit; last
        echo 3 >f; run add f; run commit --amend --only --cleanup=strip -m two -m '# gone' -m 'Not: a trailer here' -m text -s; last; state",
    );
}

#[test]
fn a_side_is_favoured_and_changes_wait_in_the_stash() {
    same_as_git(
        r"seq 9 >f; printf '\0' >bin; echo 1 >g; save base; run switch -c side; sed -i '1s/.*/side/;9s/.*/end/' f; printf '\0s' >bin; save side
        run switch master; sed -i 1s/.*/main/ f; printf '\0m' >bin; save main; run tag main
        for flags in '-X ours' '--ff -Xtheirs --no-stat' '-s ours'; do run merge $flags -; vcs log -1 --format=%s; state; run reset --hard main; done
        run cherry-pick -X theirs side; state; run reset --hard main
        echo 2 >g; run add g; run merge --autostash -X ours side; state; run reset --keep main; state
        run rebase --autostash -X theirs -; vcs log --format=%s; state; code reset --keep side; echo x >>f; try reset --keep main; state",
    );
}

#[test]
fn a_stash_can_leave_the_index_or_take_everything() {
    same_as_git(
        r"echo 1 >f; echo 1 >g; echo '*.o' >.gitignore; save; echo 2 >f; echo 1 >new; run add -A; echo 3 >f; echo 2 >g; touch x.o u
        run stash save --keep-index half done; state; run stash push -a -m all; state; vcs stash list
        run stash pop; state; code rev-parse -q --verify refs/stash",
    );
}

#[test]
fn clean_takes_or_spares_what_patterns_name() {
    each_as_git(
        r"mkdir t build mixed objects; printf '*.o\nbuild/\n' >.gitignore; echo 1 >t/f; save; touch x.o t/y.o keep build/a mixed/a.o mixed/b objects/a.o",
        r"
        clean -nX
        clean -ndX
        clean -ndX -e keep -e '!x.o'
        clean -nd -e keep
        clean -ndx -e b -e '*.o'
        clean -ffdX
        status --porcelain --ignored -uall",
    );
}

#[test]
fn a_bot_publishes_a_branch_with_no_history() {
    same_as_git(
        r"echo 1 >f; save; run checkout --orphan pages; state; run rm -rf .; echo 1 >index; save pages; vcs log --format=%s
        run checkout --progress --force -B master master --; try checkout --orphan pages; run switch --orphan bare; state; run checkout master
        mkdir ../site; echo 2 >../site/f; echo 3 >../site/g
        run --work-tree ../site add --all; run --work-tree=../site commit -m site; vcs ls-tree -r HEAD; state
        mkdir ../out; run --work-tree=../out checkout HEAD -- .; cat ../out/*
        own=$(vcs rev-parse --absolute-git-dir); cd ../out; rm g; vcs --git-dir $own status --porcelain",
    );
}

#[test]
fn undo_changes_no_files_in_the_wrong_working_tree() {
    let sandbox = Sandbox::new("echo 1 >f; save; mkdir ../out; run --work-tree ../out restore .");
    sandbox.fails("undo", 1, "another working tree");
    sandbox.sh("run --work-tree ../out undo; test -e f; test ! -e ../out/f");
}

#[test]
fn what_is_lacking_gets_one_line_with_the_nearest_way() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    for (command, nearest) in [
        ("worktree add x", "flog clone"),
        ("stauts", "'status'"),
        ("commit -S -m x", "does not sign"),
        ("log --walk-reflogs", "flog reflog"),
        ("log --cherry-mark", "flog log --help"),
        ("log --date=human", "relative"),
        ("merge -X patience HEAD", "ours or theirs"),
        ("merge HEAD HEAD", "flog merge --help"),
        ("diff --ignore-submodules=none", "all or dirty"),
        ("for-each-ref --format=%(trailers)", "subject"),
        ("fetch --recurse-submodules origin", "each submodule"),
        ("pull --recurse-submodules", "each submodule"),
        ("push --signed", "neither signs"),
        ("diff --submodule", "two commits"),
        ("stash -p", "--keep-index"),
        ("-p log", "your pager"),
        ("hash-object -t tree f", "write-tree"),
        ("stash branch x", "flog stash pop"),
        ("bisect visualize", "flog bisect log"),
        ("--literal-pathspecs status", ":(literal)"),
    ] {
        let output = sandbox.flog_command(command).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        let is_as_promised = said.starts_with("error: flog has no ") && said.contains(nearest);
        assert!(
            is_as_promised && said.lines().count() == 1,
            "{command}: {said}"
        );
        assert_eq!(output.status.code(), Some(2), "{command}");
    }
}
