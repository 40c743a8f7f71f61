//! `undo` takes back a fetch, a pull and a change of remotes, but not a push.

use std::collections::BTreeSet;

use super::PUSHED;
use crate::sandbox::Sandbox;

/// The remote has a new commit, and so has this repository, which also has an unsaved edit.
fn diverged() -> Sandbox {
    Sandbox::new(&format!(
        "{PUSHED}(cd ../b; echo 1 >g; save theirs; run tag -a v1 -m v1; run push --follow-tags); echo 1 >h; save ours; echo unsaved >>f"
    ))
}

#[test]
fn one_undo_takes_back_all_of_a_command() {
    let sandbox = diverged();
    let seen = || {
        (
            sandbox.snapshot(),
            sandbox
                .ok("config --list --local")
                .to_string()
                .lines()
                .map(str::to_owned)
                .collect::<BTreeSet<_>>(),
        )
    };
    for command in [
        "fetch",
        "pull --rebase --autostash",
        "pull --no-rebase",
        "remote rename origin up",
        "remote remove origin",
        "branch -m other",
    ] {
        let before = seen();
        sandbox.ok(command);
        let after = seen();
        assert!(after != before, "{command}");
        sandbox.ok("undo");
        assert!(seen() == before, "{command}");
        sandbox.ok("redo");
        assert!(seen() == after, "{command}");
        sandbox.ok("undo");
    }
}

#[test]
fn a_push_is_not_taken_back_and_does_not_bar_the_way() {
    let sandbox = diverged();
    let before = sandbox.ok("rev-parse HEAD");
    sandbox.sh("run pull --rebase --autostash; run push");
    let pushed = sandbox.snapshot();
    sandbox.fails("undo", 1, "cannot take back a push");
    assert!(sandbox.snapshot() == pushed);
    assert_eq!(sandbox.ok("undo"), "Undid pull\n");
    assert_eq!(sandbox.ok("rev-parse HEAD"), before);
    assert_eq!(sandbox.ok("log -1 --format=%s origin/master"), "ours\n");
    sandbox.ok("redo");
    assert!(sandbox.snapshot() == pushed);
    sandbox.fails("redo", 1, "nothing to redo");
}
