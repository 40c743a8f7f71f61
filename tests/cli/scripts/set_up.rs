//! A git user's settings, variables and aliases.

use super::{each_as_git, printed};
use crate::sandbox::{Sandbox, same_as_git};

#[test]
fn settings_have_several_values_and_types() {
    each_as_git(
        r#"printf '[submodule "a"]\n\tpath = lib/a\n\tactive\n' >modules"#,
        r"
        config --add x.y 1
        config --add x.y 2k
        config x.Sub.Flag yes
        config --get-all x.y
        config --int x.y
        config --get x.y '^1'
        config --bool x.Sub.flag
        config --type=bool --default no x.none
        config --get-regexp '^x\.'
        config -z --name-only --get-regexp flag
        config --get-regexp '^none'
        config x.y 3
        config --unset x.y 1
        config --replace-all x.y 4
        config --rename-section x.Sub z
        config --get-regexp '^[xz]\.'
        config --unset-all x.y
        config --remove-section z
        config --local --get-regexp '^[xz]\.'
        config -f modules --bool submodule.a.active
        config -f modules --get-regexp path",
    );
}

#[test]
fn aliases_come_from_gits_settings_and_what_they_include() {
    same_as_git(
        r#"mkdir d; echo 1 >d/f; save one; touch master
        printf '[include]\npath = more\n[includeIf "gitdir:~/work/"]\npath = here\n[includeIf "gitdir:/elsewhere/"]\npath = never\n' >~/.gitconfig
        printf '[alias]\nlast = log -1 \\"--format=%%s %%an\\"\nagain = last\nloop = loop\nstatus = log\nto = checkout master --\n' >~/more
        printf '[alias]\nwhere = "!f() { echo $GIT_PREFIX $1; ls; }; f"\nfail = !exit 3\n' >~/here; echo '[alias] last = tag' >~/never
        vcs last; vcs -C d again --name-only; vcs -C d where 'a b'; code fail; try loop; vcs status -s; code to
        run config alias.st 'status -s'; vcs st; cd /; vcs -c alias.v='config x.y' -c x.y=1 v"#,
    );
}

#[test]
fn a_program_on_the_path_is_a_command() {
    let script = r#"printf '#!/bin/sh\necho "$@"; exit 3' >../bin/flog-hello; chmod +x ../bin/flog-hello
        PATH=~/bin:$PATH vcs hello --to 'you' || echo $?; cp ../bin/flog-hello .; PATH=.:$PATH code hello"#;
    assert_eq!(printed(script), "--to you\n3\nhello: 2\n");
}

#[test]
fn what_would_change_a_released_result_needs_asking_for() {
    let script = r#"unset FLOG_AUTHOR_NAME FLOG_AUTHOR_DATE; export GIT_AUTHOR_NAME=Variable GIT_AUTHOR_DATE='1000000000 +0000'
        made() { "$@" commit -q --allow-empty -m x; flog log -1 --format='%an %at' | sed 's/ 1000000000/ then/; s/ [0-9]*$//'; }
        made flog; printf '[user]\nname = Set\n[status]\nshowUntrackedFiles = no\n' >~/.gitconfig
        made flog; made as_git; made flog -c core.likeGit=true
        touch new; flog status -s; as_git status -s; flog -c status.showUntrackedFiles=no status -s
        flog config user.name || as_git config user.name; as_git --version | cut -d' ' -f1-3"#;
    let expected = "Variable\nSet\nVariable then\nVariable then\n?? new\nSet\ngit version 2.47.0\n";
    assert_eq!(printed(script), expected);
}

#[test]
fn gits_editor_pager_and_ways_of_pushing_carry_over() {
    let sandbox = Sandbox::new(
        r"echo 1 >f; save; run init --bare ../store; run remote add origin ../store
        printf '[core]\neditor = sed -i 1s/.*/set/\npager = sed s/^/paged:/\n[push]\nautoSetupRemote\n' >~/.gitconfig",
    );
    let script = r#"amend() { script -qec 'flog commit -q --amend; flog log --format=%s' /dev/null </dev/null; }
        GIT_EDITOR= EDITOR=false amend; GIT_EDITOR='sed -i 1s/.*/variable/' EDITOR=false amend
        run push; vcs rev-parse --abbrev-ref @{u}"#;
    assert_eq!(
        sandbox.sh(script),
        "paged:set\r\npaged:variable\r\norigin/master\n"
    );
}
