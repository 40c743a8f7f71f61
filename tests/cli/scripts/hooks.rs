//! Hooks run where the user says so, and a repository alone runs nothing.

use super::printed;
use crate::sandbox::{Sandbox, same_as_git};

/// `hook NAME BODY` writes one into `$folder`.
const HOOK: &str = r#"hook() { mkdir -p $folder; printf '#!/bin/sh\n%s\n' "$2" >$folder/$1; chmod +x $folder/$1; }
"#;

#[test]
fn hooks_see_the_commit_and_can_stop_or_change_it() {
    same_as_git(&format!(
        r#"{HOOK} folder=~/hooks; run config --global core.hooksPath '~/hooks'; mkdir d; echo 1 >d/f; save
        hook pre-commit '"$VCS" diff --cached --name-only >>../seen; ! grep -q bad d/f && date -d@0 >made && "$VCS" add made'
        hook commit-msg 'grep -qv wip "$1" && echo Checked >>"$1"'
        hook post-commit '"$VCS" tag -f last >/dev/null'
        echo bad >d/f; code commit -am one; state; run commit -anm one
        echo 2 >d/f; (cd d; run commit -am two); echo 3 >d/f; code commit -am wip; state
        cat ../seen; vcs log --format='%B%d' --name-only"#
    ));
}

#[test]
fn a_hook_is_told_what_is_pushed_and_can_stop_it() {
    same_as_git(&format!(
        r#"{HOOK} folder=~/hooks; run config --global core.hooksPath ~/hooks; run init --bare ../store; run remote add origin ../store
        hook pre-push 'echo "$@" >>../seen; cat >>../seen; "$VCS" tag -f tried >/dev/null; test ! -e stop'
        echo 1 >f; save; run push origin master master:other; echo 2 >f; save; touch stop; code push origin HEAD :other
        vcs ls-remote origin 'refs/heads/*'; run push --no-verify origin master; cat ../seen"#
    ));
}

#[test]
fn a_repository_runs_no_hook_and_no_alias_until_it_is_trusted() {
    let script = format!(
        r#"{HOOK} echo 1 >f; save; ran() {{ try "$@"; ls ../ran 2>/dev/null && rm ../ran || true; }}
        for folder in .flog/hooks own; do hook pre-commit 'touch ../ran'; done
        printf '[trust]\nrepository = "%s"\n' "$PWD" >>.flog/config
        run config alias.shell '!touch ../ran'; run config alias.each "rebase --root -qx 'touch ../ran'"
        run config alias.set "-c alias.x='!touch ../ran' x"; run config alias.test 'bisect run touch ../ran'
        commit='commit --allow-empty -m x'
        ran $commit; ran -c core.likeGit=true $commit; ran shell; ran each; ran set; ran test
        run config --global core.hooksPath own; run config --global trust.repository .; ran $commit
        run config core.hooksPath "$PWD/own"; ran $commit
        echo trusted; run config --global --add trust.repository "$PWD"; ran $commit; ran shell"#
    );
    let expected = "commit: done\n-c: done\nshell: refused\neach: refused\nset: refused\ntest: refused\n\
        commit: done\ncommit: done\ntrusted\ncommit: done\n../ran\nshell: done\n../ran\n";
    assert_eq!(printed(&script), expected);
}

#[test]
fn the_hooks_that_the_user_set_for_git_run_only_under_its_name() {
    let script = format!(
        r"{HOOK} folder=~/hooks; hook pre-commit false; printf '[core]\nhooksPath = ~/hooks' >~/.gitconfig
        code commit --allow-empty -m x; VCS=~/bin/git code commit --allow-empty -m x"
    );
    assert_eq!(printed(&script), "commit: 0\ncommit: 1\n");
    let sandbox = Sandbox::new(&format!("{HOOK} folder=.flog/hooks; hook pre-commit false"));
    sandbox.fails("commit --allow-empty -m x", 0, "hook is not run");
}

#[test]
fn an_allowed_hook_that_flog_lacks_gets_a_notice() {
    let script = format!(
        r#"{HOOK} folder=.flog/hooks; hook prepare-commit-msg true; hook post-checkout true
        told() {{ vcs "$@" 2>&1 | grep -c 'hook' || true; }}; told commit --allow-empty -m x
        run config --global trust.repository "$PWD"; told commit --allow-empty -m x; told switch -c side"#
    );
    assert_eq!(printed(&script), "0\n1\n1\n");
}
