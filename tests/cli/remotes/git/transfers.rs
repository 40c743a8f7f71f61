//! Fetching from git servers and pushing to them.

use super::{COLLEAGUE, on_every_server, with_colleague};
use crate::git_servers::stand_in_ssh;
use crate::sandbox::{Sandbox, noise};

/// `few COMMAND…` fails if the command moves more than 3 KB.
const FEW: &str = r#"few() { n=$(vcs "$@" --json | tr -d ' ' | grep -o '"bytes":[0-9]*' | cut -d: -f2); test $n -lt 3000 || { echo "$*: $n bytes" >&2; return 1; }; }
"#;

#[test]
fn work_goes_both_ways_with_the_ids_that_git_would_make() {
    let script = r#"git -C g tag -a v1 -m v1 HEAD~1; git -C g push -q origin v1
        run clone $URL b; cd b; vcs tag; same $(vcs rev-parse --git-id HEAD) $(git -C ~/g rev-parse HEAD)
        when='1700000000 +0100'; echo mine >>table; save mine; few push
        (cd ~/g; echo mine >>table; VCS=git; save mine); same $(git -C ~/g rev-parse HEAD) $(git -C ~/srv/r.git rev-parse master)
        colleague table three; git -C ~/g tag -a v2 -m v2; git -C ~/g push -q origin v2
        few fetch; run pull; vcs tag; cmp table ~/g/table
        run tag -a v3 -m v3; run push origin v3 HEAD:side :v1; vcs ls-remote origin | cut -f2
        git -C ~/srv/r.git fsck --strict 2>&1 | grep -v dangling || true; run fsck; vcs log --format=%s; ls .flog/tmp"#;
    let refs = "HEAD\nrefs/heads/master\nrefs/heads/side\n\
        refs/tags/v2\nrefs/tags/v2^{}\nrefs/tags/v3\nrefs/tags/v3^{}\n";
    let expected = format!("v1\nv1\nv2\n{refs}three\nmine\ntwo\none\n");
    on_every_server(&format!("{FEW}{script}"), &expected);
}

#[test]
fn a_refusal_comes_in_the_servers_words_with_gits_status() {
    let script = r#"run clone $URL b; cd b; echo 1 >x; save x
        said() { local status=0; vcs "$@" 2>~/said || status=$?; echo $status; grep -o "$WORDS" ~/said | head -2; }
        hook=~/srv/r.git/hooks/pre-receive; printf '#!/bin/sh\necho "not on a $GIT_PUSH_OPTION_0"; exit 1\n' >$hook; chmod +x $hook
        git -C ~/srv/r.git config receive.advertisePushOptions true
        WORDS='remote: not on a Friday\|pre-receive hook declined' said push -o Friday; rm $hook
        colleague table three; WORDS='fetch first' said push
        git -C ~/srv/r.git config receive.denyNonFastForwards true; WORDS='remote rejected.*non-fast-forward' said push -f
        vcs log -1 --format=%s origin/master; code fetch ${URL}x"#;
    let expected = "1\nremote: not on a Friday\npre-receive hook declined\n1\nfetch first\n\
        1\nremote rejected] master -> master (non-fast-forward\ntwo\nfetch: 128\n";
    on_every_server(script, expected);
}

#[test]
fn what_both_sides_have_is_found_when_no_ref_shows_it() {
    let script = r#"run import srv/r.git b; cd b; run remote add origin $URL
        for protocol in 0 2; do
          git config --global protocol.version $protocol
          for i in $(seq 700); do printf 'commit refs/heads/master\ncommitter T <t@example.org> %s +0000\ndata 0\n' $((1800000000 + 1000 * protocol + i))
            [ $i != 1 ] || echo "from $(vcs rev-parse HEAD)"; done | vcs fast-import --quiet 2>/dev/null
          colleague table "more $protocol"; n=$(vcs fetch $URL master:theirs$protocol --json | tr -d ' ' | grep -o '"bytes_received":[0-9]*' | cut -d: -f2)
          test $n -lt 2000; run branch -D theirs$protocol
        done
        colleague table later; run switch -f -c topic master~1400; echo 1 >x; save x; few push origin topic
        git -C ~/srv/r.git log --format=%s topic"#;
    on_every_server(&format!("{FEW}{script}"), "x\ntwo\none\n");
}

#[test]
fn a_pack_may_lean_on_any_part_of_the_history() {
    // With bitmaps, git leaves out and takes as bases objects from far back.
    let script = r#"for i in $(seq 30); do echo $i >g/a/b/file$i; done; colleague table wide; wide=$(git -C g rev-parse HEAD)
        git -C g rm -rq a; colleague table narrow; colleague table later; run clone srv/r.git b
        git -C g checkout -q $wide -- a table; git -C g commit -qm back; git -C g rm -q a/b/file7; colleague h less
        git -C srv/r.git repack -qadfb; cd b; run pull; run fsck; diff -r -x .git -x .flog . ~/g
        same $(vcs rev-parse --git-id HEAD) $(git -C ~/g rev-parse HEAD); echo done"#;
    assert_eq!(with_colleague(script), "done\n");
}

#[test]
fn a_push_may_bring_back_what_the_server_has() {
    let script = r#"run clone srv/r.git b; cd b; echo more >>table; save more; run revert --no-edit HEAD
        run rm -rq .; run commit -m nothing; run revert --no-edit HEAD; git -C ~/srv/r.git config receive.unpackLimit 1
        run push; git -C ~/srv/r.git fsck --strict 2>&1; git -C ~/srv/r.git rev-list --count master"#;
    assert_eq!(with_colleague(script), "6\n");
}

#[test]
fn a_hooks_lines_come_whole_however_they_are_cut_into_packets() {
    let script = r#"run clone srv/r.git b; cd b; echo 1 >x; save x; hook=~/srv/r.git/hooks/pre-receive
        printf '#!/bin/sh\necho one; sleep 0.1; printf t; sleep 0.1; echo wo; seq 500\n' >$hook; chmod +x $hook
        vcs push -q 2>&1 | cut -d' ' -f2 | cmp - <(echo one; echo two; seq 500)"#;
    with_colleague(script);
}

#[test]
fn git_gets_the_empty_tree() {
    let script = r#"cd ~/work; run commit --allow-empty -m root; echo 1 >f; save; git init -q --bare ~/new.git; run push ~/new.git master
        run init --bare ~/s; run push ~/s master; git clone -q flog::$HOME/s ~/c; git -C ~/new.git fsck; git -C ~/c fsck"#;
    assert_eq!(with_colleague(script), "");
}

#[test]
fn a_head_that_is_on_no_branch_is_cloned_and_fetched() {
    let script = r#"git -C g checkout -q --detach; git -C g commit -q --allow-empty -m lone; run clone g b; cd b
        vcs log -1 --format=%s; vcs rev-parse --abbrev-ref HEAD; vcs branch -r; ls; run fetch origin HEAD; vcs ls-remote origin HEAD | cut -f2"#;
    assert_eq!(
        with_colleague(script),
        "lone\nHEAD\n  origin/master\na\ntable\nHEAD\n"
    );
}

#[test]
fn a_large_file_travels_as_a_delta_both_ways() {
    let sandbox = Sandbox::new("");
    sandbox.write("../big", noise(1, 9 << 20));
    let script = r#"cp big g/big; git -C g config core.compression 0; colleague big start; run clone srv/r.git b; cd b
        echo mine >>big; save mine; few push; git -C ~/g pull -q origin master; cmp big ~/g/big
        sed -i '$d' ~/g/big; colleague table theirs; few fetch; run merge origin/master; cmp big ~/g/big"#;
    sandbox.sh(&format!("{COLLEAGUE}{FEW}{script}"));
    let stored = sandbox.sh("du -sk --apparent-size ~/b/.flog | cut -f1");
    assert!(stored.to_string().trim().parse::<u64>().unwrap() < 10 << 10);
}

#[test]
fn a_clone_keeps_no_second_copy_and_says_that_it_is_whole() {
    let script = r#"for i in $(seq 300); do printf 'commit refs/heads/master\ncommitter T <t@example.org> %s +0000\ndata 0\n' $((1800000000 + i))
          [ $i != 1 ] || echo 'from refs/heads/master^0'; printf 'M 100644 inline n\ndata <<E\n%s\nE\n' $(echo $i | sha1sum | cut -c-40); done | git -C srv/r.git fast-import --quiet
        vcs clone --depth 1 file://$HOME/srv/r.git b 2>&1 | grep -c 'whole history'; run import srv/r.git i
        size() { find $1/.flog -type f -printf '%s\n' | awk '{ n += $1 } END { print n }'; }
        test $((100 * $(size b))) -le $((115 * $(size i))); cd b; vcs rev-list --count HEAD; run fsck; run fetch --unshallow"#;
    assert_eq!(with_colleague(script), "1\n302\n");
}

#[test]
fn refs_of_other_kinds_can_be_listed_fetched_and_pushed() {
    let script = r#"run clone $URL b; echo pr >g/f; git -C g add f; git -C g commit -qm proposal; git -C g push -q origin HEAD:refs/pull/7/head
        cd b; vcs ls-remote origin 'pull/*' | cut -f2; run fetch origin refs/pull/7/head:refs/pull/7/head; run branch pr refs/pull/7/head; run fetch origin pull/7/head:pr; vcs log -1 --format=%s pr
        for i in 1 2; do run fetch --prune origin '+refs/pull/*/head:refs/remotes/pr/*'; done; vcs branch -r | grep pr/
        run fetch origin $(git -C ~/g rev-parse HEAD); vcs log -1 --format=%s FETCH_HEAD
        run push origin HEAD:refs/for/master%wip; run push origin pr:refs/for/master%wip; code push origin HEAD:refs/for/master%wip
        run push origin :refs/pull/7/head; vcs ls-remote origin | cut -f2 | tail -2"#;
    on_every_server(
        script,
        "refs/pull/7/head\nproposal\n  pr/7\nproposal\npush: 1\nrefs/for/master%wip\nrefs/heads/master\n",
    );
}

#[test]
fn a_transfer_that_is_cut_off_leaves_the_old_refs_and_no_temporary_files() {
    let sandbox = Sandbox::new("");
    sandbox.write("../data", noise(2, 300_000));
    let script = r#"run clone localhost:$HOME/srv/r.git b; cp data g/data; colleague data three; cd b; mkdir ~/tmp; export TMPDIR=~/tmp
        echo 'for last; do :; done; sh -c "$last" | { dd bs=1 count=2000 2>/dev/null; $THEN; }' >~/cut
        GIT_SSH_COMMAND='THEN=true sh ~/cut' code fetch; GIT_SSH_COMMAND='THEN=true sh ~/cut' code clone localhost:$HOME/srv/r.git ~/c; test ! -e ~/c
        sh -c 'GIT_SSH_COMMAND="THEN=\"kill -9 $$\" sh ~/cut" exec flog fetch' 2>/dev/null || echo $?
        vcs log -1 --format=%s origin/master; find .flog/tmp ~/tmp -mindepth 1
        run pull; cp ~/data more; echo 1 >>more; head -c 200000 /dev/urandom >most; save more
        echo 'for last; do :; done; dd bs=1 count=2000 2>/dev/null | sh -c "$last"' >~/cut
        GIT_SSH_COMMAND='sh ~/cut' code push; vcs log -1 --format=%s origin/master; git -C ~/srv/r.git log -1 --format=%s; run push; run fsck"#;
    let printed = sandbox.sh(&format!("{COLLEAGUE}{}{script}", stand_in_ssh(&sandbox)));
    let printed = printed.to_string().replace("push: 1\n", "push: 128\n");
    let expected = "fetch: 128\nclone: 128\n137\ntwo\npush: 128\nthree\nthree\n";
    assert_eq!(printed, expected);
}

#[test]
fn a_store_can_mirror_a_git_remote() {
    let script = r#"git -C g push -q origin HEAD:refs/pull/1/head; run clone --mirror srv/r.git m.flog; colleague table three
        cd m.flog; run fetch; git ls-remote flog::$HOME/m.flog >~/listed; git ls-remote ~/srv/r.git | grep -v pull | cmp - ~/listed; vcs log --format=%s"#;
    assert_eq!(with_colleague(script), "three\ntwo\none\n");
}
