//! Remote-tracking branches and upstreams, in every command that knows of them. The refs are
//! written by hand, so no remote is needed.

use serde_json::json;

use crate::sandbox::{Sandbox, same_as_git};

/// Helpers that set up what a fetch would leave, under either tool.
const HELPERS: &str = r#"
dot=.flog; test -d .flog || dot=.git
remote() { run config remote.$1.url /nowhere; run config remote.$1.fetch "+refs/heads/*:refs/remotes/$1/*"; }
seen() { mkdir -p "$(dirname $dot/refs/remotes/$1)"; vcs rev-parse $2 >$dot/refs/remotes/$1; }
default() {
  if [ $dot = .git ]; then run symbolic-ref refs/remotes/$1/HEAD refs/remotes/$1/$2; else run config remote.$1.head $2; fi
}
step() { echo $1 >$1; save $1; }
told() { vcs "$@" | sed 's/"git /"flog /'; }
follows() { echo "$1: $(vcs config branch.$1.remote) $(vcs config branch.$1.merge)"; }
"#;

/// `master` has one commit that `origin/master` lacks, and lacks two. `origin/topic` is between.
const DIVERGED: &str = "
step base; run tag v1; run switch --detach; step theirs1; step theirs2
remote origin; seen origin/master HEAD; seen origin/topic HEAD~1; seen origin/Old v1; default origin master
run switch master; step ours; run branch -u origin/master
";

fn like_git(script: &str) {
    same_as_git(&format!("{HELPERS}{DIVERGED}{script}"));
}

fn diverged(script: &str) -> Sandbox {
    Sandbox::new(&format!("{HELPERS}{DIVERGED}{script}"))
}

#[test]
fn revisions_name_tracking_branches_and_upstreams() {
    like_git(
        "run branch --track near master; run switch near; run switch master
        for name in origin/topic remotes/origin/topic refs/remotes/origin/topic origin origin/HEAD remotes/origin/HEAD \
            refs/remotes/origin/HEAD @{u} @{U} @{Upstream} HEAD@{u} @@{u} master@{u} near@{u} @{-1}@{u} @{u}~1 origin^ @{u}^{commit}; do
          vcs log -1 --format=%s $name; vcs rev-parse --abbrev-ref $name; vcs rev-parse --symbolic-full-name $name
        done
        for range in ..@{u} @{u}.. ...@{u} near@{u}..origin '@{u}^!'; do vcs log --format=%s $range; done
        vcs show @{u}:theirs1; vcs diff --name-only ...@{u}; vcs rev-parse --symbolic-full-name HEAD v1
        code rev-parse remotes/origin; code rev-parse @{up}; code rev-parse -q --verify v1@{u}
        run branch origin/master v1; vcs rev-parse --abbrev-ref @{u}; vcs status -sb; vcs log -1 --format=%s origin/master",
    );
}

#[test]
fn each_reason_for_having_no_upstream_has_its_error() {
    let sandbox = diverged("run branch alone");
    sandbox.fails(
        "log alone@{u}",
        128,
        "no upstream configured for branch 'alone'",
    );
    sandbox.fails("log nobody@{u}", 128, "no such branch: 'nobody'");
    sandbox.ok("branch -dr origin/master");
    sandbox.fails(
        "log @{u}",
        128,
        "'origin/master', the upstream of 'master', is gone",
    );
    sandbox.fails("log origin", 128, "unknown revision 'origin'");
    sandbox.ok("config branch.master.remote /elsewhere");
    sandbox.fails(
        "log @{u}",
        128,
        "'refs/heads/master' not stored as a remote-tracking branch",
    );
    sandbox.ok("switch --detach");
    sandbox.fails("log @{u}", 128, "HEAD does not point to a branch");
}

#[test]
fn fetch_head_is_the_first_thing_fetched() {
    like_git(
        r"code rev-parse FETCH_HEAD
        printf '%s\t\tone\n%s\tnot-for-merge\ttwo\n' $(vcs rev-parse origin/topic v1) >$dot/FETCH_HEAD
        vcs log --format=%s FETCH_HEAD FETCH_HEAD~1; vcs rev-parse --abbrev-ref FETCH_HEAD",
    );
}

#[test]
fn branches_are_listed_with_their_upstreams() {
    like_git(
        "run branch level origin/topic; run branch late origin/master; run branch -f --no-track late v1; run branch lost origin/Old
        run branch --track early level; run branch -f early master; run branch alone; vcs branch -d -r origin/Old; seen up/x v1
        for flags in -r -a -v -vv -rv -avv '-r --merged' '-a --contains origin/topic' '-a --list origin/t*'; do vcs branch $flags; done
        run branch -dr origin/HEAD; code branch -dr origin/none; run switch --detach v1; vcs branch -r; vcs branch -a | tail -n +2",
    );
}

#[test]
fn upstreams_are_set_and_unset() {
    like_git(
        "seen stray/x v1; vcs branch a origin/topic; vcs branch b origin; vcs branch c @{u}; vcs branch -q d origin/topic
        vcs branch --no-track e origin/topic; vcs branch -t f; vcs branch g origin/topic~0; vcs branch h stray/x; vcs branch i master
        vcs branch -u origin/Old i; vcs branch --set-upstream-to=a; vcs branch --unset-upstream d; vcs branch -u e e
        for name in master a b c d e f g h i; do follows $name; done
        code branch -t j v1; code branch -u v1; code branch -u none; code branch -u stray/x; code branch -u origin/Old none
        code branch --unset-upstream e; run switch --detach; code branch -u origin/Old; code branch --unset-upstream; vcs branch --list j",
    );
}

#[test]
fn settings_follow_a_rename_and_go_with_a_deletion() {
    like_git(
        "run branch a.b origin/topic; run config branch.a.b.description words; run branch -m a.b c/d; follows a.b; follows c/d
        vcs config branch.c/d.description; run branch -m main; follows master; vcs status -sb
        run branch -M c/d c/d; follows c/d; run branch -D c/d; follows c/d; code config branch.c/d.description",
    );
}

#[test]
fn a_refused_change_leaves_the_settings_alone() {
    let sandbox =
        diverged("run branch a origin/topic; run branch b origin/Old; echo mine >theirs2");
    let before = sandbox.read(".flog/config");
    sandbox.fails("branch -d a none", 1, "no branch 'none'");
    sandbox.fails("branch -m a b", 128, "already exists");
    sandbox.fails("switch -c c origin/master", 1, "theirs2");
    sandbox.fails("branch -d --track a", 2, "for making a branch");
    assert_eq!(sandbox.read(".flog/config"), before);
}

#[test]
fn a_branch_is_merged_if_its_upstream_has_it() {
    like_git(
        "run branch pushed origin/topic; code branch -d pushed
        run branch unpushed; run branch -u origin/master unpushed; code branch -d unpushed
        run branch -dr origin/master; code branch -d unpushed; vcs branch",
    );
}

#[test]
fn status_says_how_the_branch_stands() {
    like_git(
        "both() { told status; vcs status -sb; vcs status --porcelain -b -z; }
        both; run branch -u origin/Old; both; step more; both; run reset --hard v1; both
        run branch -u origin/topic; both; run branch -u origin/master; both; run branch -dr origin/master; both
        run branch near; run branch -u near; both; run config branch.master.remote none; both",
    );
    same_as_git(&format!(
        "{HELPERS} remote origin; run config branch.master.remote origin; run config branch.master.merge refs/heads/master
        vcs status -sb; vcs status | head -3"
    ));
}

#[test]
fn counts_are_right_across_merges_and_wrong_clocks() {
    like_git(
        "when='1600000000 +0000'; run merge origin/topic; step a; step b; vcs status -sb
        run switch -c other origin/master; step c; run merge master~1; when=; step d; seen origin/master HEAD
        vcs branch -v; run switch master; vcs status -sb; vcs rev-list --left-right --count ...@{u}",
    );
}

#[test]
fn json_has_the_standing_of_a_branch_with_an_upstream() {
    let sandbox =
        diverged("run branch alone; run branch lost origin/Old; run branch -dr origin/Old");
    let standing =
        |value: &serde_json::Value| json!([value["upstream"], value["ahead"], value["behind"]]);
    assert_eq!(
        standing(&sandbox.json("status --json")),
        json!(["origin/master", 1, 2])
    );
    let branches = sandbox.json("branch -a --json");
    assert_eq!(branches[0].get("upstream"), None);
    assert_eq!(standing(&branches[1]), json!(["origin/Old", null, null]));
    assert_eq!(standing(&branches[2]), json!(["origin/master", 1, 2]));
    assert_eq!(branches[3]["name"], "remotes/origin/master");
    let made = sandbox.json("branch --json new origin/topic");
    assert_eq!(standing(&made[0]), json!(["origin/topic", 0, 0]));
    assert_eq!(
        sandbox.json("log --json --left-right ...@{u}")[0]["side"],
        "left"
    );
}

#[test]
fn a_damaged_upstream_stops_nothing_that_only_mentions_it() {
    for content in ["junk", "1234567890123456789012345678901234567890\n"] {
        let sandbox = diverged("");
        sandbox.write(".flog/refs/remotes/origin/master", content);
        assert_eq!(sandbox.ok("status -sb"), "## master\n");
        for command in ["status", "branch -vv", "switch master"] {
            sandbox.fails(command, 0, "cannot compare 'master' with its upstream");
        }
        assert_eq!(sandbox.ok("log -1 --format=%D v1"), "tag: v1, origin/Old\n");
        sandbox.ok("branch -dr origin/master");
        assert_eq!(
            sandbox.ok("status -sb"),
            "## master...origin/master [gone]\n"
        );
    }
}

#[test]
fn log_shows_tracking_branches_and_sides() {
    like_git(
        "run branch z origin/master; run tag a origin/master; vcs log --all --format=%s%d; vcs log --oneline --decorate origin
        vcs rev-list --left-right --parents ...@{u}; vcs rev-list --left-right --count @{u}...; vcs rev-list --left-right --count HEAD
        vcs rev-list --left-right --count ...@{u} -- theirs1; vcs log --left-right --oneline ...@{u}; vcs log --left-right ...@{u}
        vcs log --left-right --graph --format=%s v1...@{u}",
    );
    let coloured = diverged("").ok("log --color=always --decorate --oneline -1 origin/topic");
    assert!(coloured.to_string().contains("\x1b[31morigin/topic"));
}

#[test]
fn a_merge_names_the_tracking_branch() {
    like_git(
        "for name in origin/master remotes/origin/topic origin @{u} origin/master~1; do
          run merge $name; vcs log -1 --format=%s; run reset --hard HEAD~1
        done",
    );
}

#[test]
fn a_switch_makes_and_follows_branches() {
    like_git(
        "code switch --no-guess topic; code switch origin/topic; told switch topic; told switch master; told switch master
        told checkout Old; told switch -c a origin/topic; told checkout -b b --no-track origin/topic; told switch -c c -t
        told checkout @{u}; vcs branch --show-current; told switch -q master; told checkout @{u}; vcs branch --show-current
        seen origin/x/y v1; seen origin/z v1; told switch -t origin/x/y; told checkout --no-track remotes/origin/z
        code switch -t master; code switch -t origin/topic; code switch -c d -t v1; vcs branch -vv",
    );
}

#[test]
fn a_guess_must_have_one_answer() {
    let sandbox = diverged("remote up; seen up/topic v1; seen up/ours v1");
    sandbox.fails("switch topic", 128, "'origin/topic', 'up/topic'");
    sandbox.ok("-c checkout.defaultRemote=up switch topic");
    assert_eq!(sandbox.ok("status -sb"), "## topic...up/topic\n");
    sandbox.ok("switch master");
    sandbox.write("ours", "changed");
    sandbox.fails("checkout ours", 128, "both a file and a remote's branch");
    assert_eq!(sandbox.read("ours"), "changed");
    sandbox.ok("checkout --no-guess ours");
    assert_eq!(sandbox.read("ours"), "ours\n");
}

#[test]
fn a_tracking_branch_has_a_reflog() {
    let sandbox = diverged("run branch -dr origin/topic; seen origin/topic v1");
    let log = sandbox.ok("reflog origin/topic").to_string();
    assert!(
        log.ends_with("origin/topic@{0}: branch -d origin/topic\n"),
        "{log}"
    );
}
