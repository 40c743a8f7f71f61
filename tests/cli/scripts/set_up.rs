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

#[test]
fn the_users_aliases_beat_an_untrusted_repositorys_and_under_git_flogs_own_commands() {
    let script = r#"echo 1 >f; save one; touch new
        printf '[alias]\nst = status -s\nundo = log --format=%%s\n' >~/.gitconfig
        run config alias.st 'log'; run config alias.wipe 'clean -fdx'; run config alias.up 'push origin :side'
        run config alias.redo 'log'; vcs st; try wipe; vcs up 2>&1 | grep -c trust.repository
        as_git undo; as_git redo 2>/dev/null || echo nothing; run undo; vcs branch | wc -l"#;
    assert_eq!(
        printed(script),
        "?? new\nwipe: refused\n1\none\nnothing\n0\n"
    );
}

#[test]
fn settings_for_one_command_reach_the_programs_that_it_runs() {
    let script = r#"for n in 1 2 3; do echo $n >f; save; done; mkdir ../hooks
        printf '#!/bin/sh\nflog config x.y >>~/seen' >../bin/flog-see; chmod +x ../bin/flog-see; cp ../bin/flog-see ../hooks/pre-commit
        PATH=~/bin:$PATH; given() { run -c "x.y=it's $1" "${@:2}"; }
        given program see; given alias -c 'alias.s=!flog-see' s; given exec rebase -x flog-see HEAD~
        given hook -c core.hooksPath=$HOME/hooks commit --allow-empty -m x
        run bisect start HEAD~ HEAD~3; given test bisect run flog-see; cat ~/seen"#;
    assert_eq!(
        printed(script),
        "it's program\nit's alias\nit's exec\nit's hook\nit's test\n"
    );
}

#[test]
fn a_setting_for_one_command_is_followed_or_gets_a_notice() {
    each_as_git(
        r"echo 1 >f; save; run tag a; run tag b; run switch -c side; echo 2 >f; save
        run switch -c other master; echo 3 >g; save; run switch master; echo 4 >h; run add h",
        r"
        -c tag.sort=-refname tag
        -c branch.sort=-refname branch
        -c diff.noprefix diff --cached
        -c diff.noprefix diff --cached --default-prefix
        -c diff.noprefix diff-index -p HEAD
        reset -q --hard
        -c merge.ff=false merge -q -m joined side >/dev/null
        rev-list --count --merges HEAD
        -c merge.ff=only merge -q other
        -c merge.ff=only merge -q --ff -m joined other >/dev/null
        rev-list --count --merges HEAD",
    );
    let script = r"vcs -c gc.auto=0 -c protocol.version=2 -c core.quotepath=off -c advice.x=false -c safe.directory=/ \
        -c core.autocrlf=false -c color.diff=never -c commit.gpgsign=false status -s 2>&1
        vcs -c commit.gpgsign=true -c core.abbrev=9 -c core.autocrlf=input status -s 2>&1 | grep -c 'does not use'";
    assert_eq!(printed(script), "3\n");
}

#[test]
fn a_way_of_pulling_that_flog_lacks_matters_only_for_a_rebase() {
    let script = r"echo 1 >f; save; run clone . ../copy; printf '[pull]\nrebase = merges\n' >~/.gitconfig
        pull() { (cd ../copy; code pull $1); }; own() { run -C $1 commit --allow-empty -m $1; }
        pull; own .; pull --ff-only; own .; pull; own ../copy; pull; own .; pull; pull --rebase";
    assert_eq!(
        printed(script),
        "pull: 0\npull: 0\npull: 0\npull: 0\npull: 2\npull: 0\n"
    );
}

#[test]
fn under_git_authors_are_matched_by_the_mailmap_and_lacking_placeholders_are_errors() {
    let script = r"echo 'Proper <new@x> <old@x>' >.mailmap; run add .; run commit -m one --author 'Old <old@x>'
        as_git log --author=Proper --format=%s; vcs log --author=Proper --format=%s; vcs log --format=%gd
        for bad in %gd '%(describe)' '%w(10)' '%<(9,ltrunc)'; do as_git log --format=%s$bad 2>/dev/null || echo $?; done
        as_git log --format='%%gd %z'";
    assert_eq!(printed(script), "one\n%gd\n2\n2\n2\n2\n%gd %z\n");
}
