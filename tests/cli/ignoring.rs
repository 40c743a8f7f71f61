//! What git is told to ignore in a shared working tree, flog ignores too.

use crate::sandbox::{Sandbox, same_as_git};

/// Adds and cleans everything, and shows what was taken and what is left.
const SWEEP: &str = "touch kept .env a.swp; save; run clean -f; vcs ls-files; files";

#[test]
fn gits_private_rules_hold_beside_a_git_directory() {
    for rules in [
        "echo .env >>.git/info/exclude; mkdir -p ~/.config/git; echo '*.swp' >~/.config/git/ignore",
        "export XDG_CONFIG_HOME=~/xdg; mkdir -p ~/xdg/git; echo .env >~/xdg/git/ignore",
        "echo .env >~/rules; git config --global core.excludesFile '~/rules'
        mkdir -p ~/.config/git; echo '*.swp' >~/.config/git/ignore",
        "echo .env >~/rules; git config core.excludesFile ../rules",
        "echo .env >~/rules; git config -f ~/more core.excludesFile ~/rules
        git config --global includeIf.gitdir:work/.path more",
        "echo .env >~/rules; git config -f ~/more core.excludesFile ~/rules; git config remote.o.url ../up/x
        git config --global 'includeIf.hasconfig:remote.*.url:../up/**.path' more",
        "echo .env >~/rules; git config -f ~/more core.excludesFile ~/rules; git config remote.o.url ../other/x
        git config --global 'includeIf.hasconfig:remote.*.url:../up/**.path' more",
        "echo .env >~/rules; git config -f ~/more core.excludesFile ~/rules
        git config -f .git/remotes.inc remote.o.url ../up/x; git config include.path remotes.inc
        git config --global 'includeIf.hasconfig:remote.*.url:../up/**.path' more",
        "echo .env >~/rules; user=$(id -un); home=$(eval echo ~$user)
        git config core.excludesFile \"~$user/$(realpath --relative-to $home ~/rules)\"",
        "echo .env >~/'my #rules'; git config core.excludesFile elsewhere
        export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=core.excludesfile GIT_CONFIG_VALUE_0=~/'my #rules'",
        "echo .env >~/rules; git config core.excludesFile ~/rules
        export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=core.excludesFile GIT_CONFIG_VALUE_0=",
        "echo .ENV >.gitignore; git config core.ignoreCase true",
    ] {
        same_as_git(&format!("git init -q; {rules}; {SWEEP}"));
    }
}

#[test]
fn a_linked_git_working_tree_has_the_rules_of_its_repository() {
    let sandbox = Sandbox::of(
        "git",
        "run commit --allow-empty -m x; echo .env >>.git/info/exclude; run worktree add -q ../linked",
    );
    let seen = sandbox.sh("cd ../linked; flog init -q; touch .env other; flog status -s");
    assert_eq!(seen, "?? other\n");
}

#[test]
fn gits_rules_do_not_reach_a_working_tree_that_git_does_not_share() {
    let sandbox = Sandbox::new("mkdir -p ~/.config/git; echo a >~/.config/git/ignore; touch a");
    assert_eq!(sandbox.ok("status -s"), "?? a\n");
}

#[test]
fn unreadable_git_settings_stop_add_and_clean() {
    let sandbox = Sandbox::new("git init -q; echo '[core' >>.git/config; touch .env");
    sandbox.fails("add -A", 128, ".git/config");
    sandbox.fails("clean -f", 128, ".git/config");
}

#[test]
fn an_ignore_line_loses_only_one_carriage_return() {
    same_as_git(
        r"printf 'Icon\r\r\nplain\r\nlast\r' >.gitignore; touch Icon $'Icon\r' plain last; vcs status --porcelain",
    );
}

#[test]
fn cleaning_leaves_private_directories_private() {
    let sandbox = Sandbox::new(
        "mkdir -m 700 d new; echo 1 >d/f; save; rm d/f; echo 1 >d/u; echo 1 >new/u; run clean -fd",
    );
    assert_eq!(
        sandbox.sh("stat -c %a d; run undo; stat -c %a new"),
        "700\n700\n"
    );
}
