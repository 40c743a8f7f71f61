//! flog against git remotes, and git against stores.

mod helper;
mod ids;
mod logins;
mod oddities;
mod transfers;

use crate::git_servers::git_servers;
use crate::sandbox::Sandbox;

/// A git user's repository `~/g`, whose two commits are pushed to `~/srv/r.git`. The script goes on
/// in `~`. `colleague FILE TEXT` commits and pushes from there.
const COLLEAGUE: &str = r#"cd ~; git init -q --bare -b master srv/r.git; git init -q -b master g
    git -C g remote add origin ~/srv/r.git
    colleague() { mkdir -p ~/g/$(dirname $1); echo "$2" >>~/g/$1; git -C ~/g add -A; git -C ~/g commit -qm "$2"; git -C ~/g push -q origin HEAD; }
    seq 3000 >g/table; colleague a/b/f one; colleague a/g two
    same() { test "$1" = "$2" || { echo "'$1' is not '$2'" >&2; return 1; }; }
"#;

/// Runs `script` after [`COLLEAGUE`], and gives what it printed.
#[track_caller]
fn with_colleague(script: &str) -> String {
    let sandbox = Sandbox::new("");
    sandbox.sh(&format!("{COLLEAGUE}{script}")).to_string()
}

/// Runs `script` after [`COLLEAGUE`] once for each way to the server, with `URL` set to the remote.
#[track_caller]
fn on_every_server(script: &str, expected: &str) {
    let kinds = git_servers(&Sandbox::new("")).len();
    for index in 0..kinds {
        let sandbox = Sandbox::new("");
        let place = git_servers(&sandbox).swap_remove(index);
        let start = format!("{}URL={}/r.git\n", place.exports, place.address);
        let printed = sandbox.sh(&format!("{COLLEAGUE}{start}{script}"));
        assert_eq!(printed, expected, "over {}", place.kind);
    }
}
