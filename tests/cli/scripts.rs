//! Scripts and tools that were written for git give the same results.

mod clients;
mod habits;
mod hooks;
mod patches;
mod plumbing;
mod rewriting;
mod searching;
mod set_up;
mod stops;

use bstr::BString;

use crate::sandbox::{Sandbox, same_as_git};

/// `show` runs a command that may fail, and prints it with its output and status.
const SHOW: &str = r#"show() { echo "\$ $*"; vcs "$@" 2>/dev/null && echo ok || echo "status $?"; }
"#;

/// A directory whose `git` is a link to flog, and `as_git` to run it.
const LINK: &str = r#"mkdir -p ../bin; ln -sf "$VCS" ../bin/git; as_git() { ~/bin/git "$@"; }
"#;

/// Two lines of history with a merge, and tags of both kinds.
const HISTORY: &str = r"
mkdir d; printf 'alpha\nBeta one\nbeta\n' >d/a; seq 20 >n; save first; run tag -a v1.9 -m 'Nine' -m 'More of it'
echo gamma >b; save second; run tag light
run switch -c side; echo alpha >>b; save side; run tag -a v1.10-rc1 -m rc
run switch master; sed -i 5s/.*/five/ n; run add n; run commit -m third --author 'Ann <ann@old>'
run merge -m merged side; run tag -a v1.10 -m Ten; echo 1 >c; save fourth
";

/// Asserts that each line of `commands` prints and ends as under git, after `setup`.
#[track_caller]
fn each_as_git(setup: &str, commands: &str) {
    let lines = commands
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty());
    let script: String = lines.map(|line| format!("show {line}\n")).collect();
    same_as_git(&format!("{SHOW}{setup}\n{script}"));
}

/// What `script` prints in a new repository, where `as_git` is flog under git's name.
#[track_caller]
fn printed(script: &str) -> BString {
    Sandbox::new("").sh(&format!("{LINK}{script}"))
}
