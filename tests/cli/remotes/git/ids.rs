//! git's ids as revisions, and printing them.

use super::with_colleague;

#[test]
fn a_git_id_is_a_revision_with_or_without_the_cache() {
    let script = r#"git -C g tag -a v1 -m v1; git -C g push -q origin v1; run clone srv/r.git b; cd b; echo 1 >x; save mine
        one=$(git -C ~/g rev-parse HEAD~1); two=$(git -C ~/g rev-parse HEAD); mine=$(vcs rev-parse --git-id HEAD)
        ask() {
          vcs show -s --format=%s $one ${two:0:7} ${mine^^} | xargs; vcs cat-file -t $(git -C ~/g rev-parse v1); vcs show ${two:0:9}:a/g
          vcs diff --name-only ${one:0:8}..$two; same $(vcs rev-parse $two~1) $(vcs rev-parse HEAD~2); code show ${one:0:20}${two:20}
          same "$(vcs log --format='%(git-id) %(git-id:short)' HEAD~1)" "$(git -C ~/g log --format='%H %h')"
          same $(vcs rev-parse --short --git-id v1) $(git -C ~/g rev-parse --short v1)
        }
        ask >~/cached; vcs log -1 --format=%s ${one:0:5}; cat ~/cached
        truncate -s -1 .flog/git-ids; ask | cmp - ~/cached; rm .flog/git-ids*; ask | cmp - ~/cached; test ! -e .flog/git-ids
        run push; test -e .flog/git-ids; same $mine $(git -C ~/srv/r.git rev-parse master)"#;
    let expected = "one\none two mine\ntag\ntwo\na/g\nshow: 128\n";
    assert_eq!(with_colleague(script), expected);
}

#[test]
fn the_cache_does_not_vouch_for_history_that_has_been_dropped() {
    let script = r#"run clone srv/r.git b; git -C g switch -qc side; colleague table three; colleague table four; four=$(git -C g rev-parse HEAD)
        cd b; run fetch; run branch -rD origin/side; run gc --prune=now; code show $four
        run fetch; vcs log --format=%s $four; run fsck"#;
    assert_eq!(with_colleague(script), "show: 128\nfour\nthree\ntwo\none\n");
}

#[test]
fn a_lease_may_name_a_git_id() {
    let script = r#"run clone srv/r.git b; two=$(git -C g rev-parse HEAD); cd b; run commit --amend -m mine
        code push --force-with-lease=master:$(git -C ~/g rev-parse HEAD~1); code push --force-with-lease=master:$two
        git -C ~/g push -qf origin HEAD; colleague table three; code push --force-with-lease=master:$(git -C ~/g rev-parse HEAD)"#;
    assert_eq!(with_colleague(script), "push: 1\npush: 0\npush: 0\n");
}

#[test]
fn reverts_picks_and_pulls_get_the_ids_that_git_gives_them() {
    let script = r#"for VCS in git $VCS; do run clone srv/r.git $(basename $VCS); done; colleague table three; when='1700000000 +0000'
        for VCS in git $VCS; do (cd $(basename $VCS); run revert --no-edit HEAD; run cherry-pick -x HEAD~1; run pull --no-rebase --no-edit); done
        same $(git -C git rev-parse HEAD) $(vcs -C flog rev-parse --git-id HEAD)"#;
    with_colleague(script);
}
