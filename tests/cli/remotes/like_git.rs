//! The commands print and do what git's do, against a store and against a git remote.

use crate::sandbox::same_as_git;

/// `tell` prints a command's exit status and its table of refs. Addresses differ, so they are left out.
const START: &str = r#"tell() { local status=0; vcs "$@" >../said 2>&1 || status=$?; echo "$*: $status"; grep -E '^ [*+!t=-] |^   [0-9a-f]|^Everything' ../said || true; }
    there() { vcs ls-remote "$@" | cut -f2 | grep -v refs/remotes/; }
    run init --bare -b master ../r; seq 20 >f; save one; run remote add origin ../r; run push -u origin master; run clone ../r ../b
"#;

#[track_caller]
fn check(script: &str) {
    let script = format!("{START}{script}");
    same_as_git(&script);
    same_as_git(&script.replace("run init --bare", "git init -q --bare"));
}

#[test]
fn a_push_reports_each_kind_of_move() {
    check("echo 2 >g; save two; run branch side; run tag v1; tell push; tell push; tell push origin side v1 HEAD:other
        run commit --amend -m again; tell push; tell push -f; run tag -f v1; tell push origin v1; tell push origin +v1
        tell push origin :side; tell push --delete origin other; tell push --delete origin nothing; tell push origin :master
        tell push origin nothing; tell push origin HEAD~1:new; tell push origin HEAD~1:refs/heads/new; there");
}

#[test]
fn porcelain_and_dry_runs() {
    check("echo 2 >g; save two; run branch side; run tag -a v1 -m v1
        vcs push --porcelain --dry-run origin master side v1 | tail -n +2; there; vcs rev-parse origin/master
        vcs push --porcelain origin HEAD side | tail -n +2; run reset --hard HEAD~1
        (vcs push --porcelain origin master side 2>/dev/null || echo $?) | tail -n +2; vcs push --porcelain origin :side | tail -n +2");
}

#[test]
fn a_fetch_reports_each_kind_of_move() {
    check("echo 2 >g; save two; run branch side; run branch gone; run tag -a v1 -m v1; run push --all; run push --tags
        cd ../b; tell fetch; tell fetch; cd ../work; run commit --amend -m again; run tag -f v1; run push -f origin master v1 :gone
        cd ../b; tell fetch --prune; tell fetch --tags; tell fetch --tags --force; tell fetch origin side
        vcs log -1 --format=%s FETCH_HEAD; tell fetch origin side:mine; tell fetch origin master:mine; tell fetch origin +master:mine
        tell fetch origin side:master; tell fetch origin nothing; tell fetch nowhere; vcs branch -a");
}

#[test]
fn refspecs_with_patterns_and_exclusions() {
    check("run branch a/1; run branch a/2; run branch b; run push origin 'refs/heads/a/*:refs/heads/z/*' b; there
        cd ../b; run fetch origin 'refs/heads/*:refs/remotes/all/*' '^refs/heads/z/2' 2>&1 | wc -l; vcs branch -r | grep all/");
}

#[test]
fn a_mirror_push_deletes_what_is_not_here() {
    check(
        "run branch a; run tag t; run push --mirror; there; run branch -D a; run tag -d t; run branch b; run push --mirror; there",
    );
}

#[test]
fn leases_name_what_they_expect() {
    check("old=$(vcs rev-parse HEAD); echo 2 >g; save two; run push; cd ../b; run commit --amend -m mine
        tell push --force-with-lease; tell push --force-with-lease=master:$old; tell push --force-with-lease=other
        tell push --force-with-lease=new: origin master:new");
    // Only a store can be asked about a flog id that is not here.
    same_as_git(&format!(
        "{START}echo 2 >g; save two; run push; cd ../b; run commit --amend -m mine
        tell push --force-with-lease=master:$(cd ../work; vcs rev-parse HEAD)"
    ));
}

#[test]
fn a_plain_push_needs_an_upstream_of_its_own_name() {
    check("run switch -c topic; tell push; run branch -u origin/master; tell push; run config push.default current; tell push
        run config push.default simple; run config push.autoSetupRemote true; run switch -c other; tell push; vcs status -sb
        run switch --detach; tell push");
}

#[test]
fn diverged_branches_are_pulled_only_when_told_how() {
    check("echo 2 >g; save theirs; run push; cd ../b; echo 3 >h; save ours; code pull; code pull --ff-only; code pull --no-rebase
        vcs log --format=%s | cut -c-24; run reset --hard HEAD~1; run config pull.rebase true; code pull; vcs log --format=%s; state
        run switch -c lone; code pull");
}

#[test]
fn a_rebase_does_not_replay_what_the_remote_rewrote() {
    check("echo first >g; save theirs; run push; cd ../b; run pull; echo 3 >h; save ours
        cd ../work; echo second >g; run commit -a --amend -m rewritten; run push -f; cd ../b; code pull --rebase; vcs log --format=%s; state");
}

#[test]
fn unsaved_changes_wait_for_a_stopped_pull() {
    for (how, finish) in [
        ("--rebase", "rebase --continue"),
        ("--rebase", "rebase --abort"),
        ("--no-rebase", "commit --no-edit"),
    ] {
        check(&format!("echo 1 >g; save g; run push; (cd ../b; run pull); sed -i 1s/.*/theirs/ f; save theirs; run push
            cd ../b; sed -i 1s/.*/ours/ f; save ours; echo unsaved >g; code pull {how} --autostash; cat g
            echo settled >f; run add f; run {finish}; cat g; vcs stash list; vcs status --porcelain"));
    }
}

#[test]
fn a_pull_into_a_branch_with_no_commits() {
    check(
        "run init -b master ../c; cd ../c; echo mine >g; code pull ../r master; vcs log --format=%s; state",
    );
}

#[test]
fn listing_a_remote() {
    check("run branch a/b; run tag -a v1 -m v1; run tag v2; run push origin a/b v1 v2
        for flags in '' --heads --tags '--tags --refs' --symref; do vcs ls-remote $flags origin; done
        run push origin v2:refs/tags/v10; there --sort=-v:refname --tags origin; vcs ls-remote --get-url; there origin b 'v*'; code ls-remote --exit-code origin none; cd ..; there r master");
}

#[test]
fn managing_remotes() {
    check("run remote add up ../b; try remote add up ../r; try remote add 'a b' ../r; run remote set-url --push up ../r; vcs remote; vcs remote -v
        vcs remote get-url --push up; try remote get-url none; run fetch --all; run push origin master:gone; (cd ../b; run push origin :gone)
        vcs remote prune --dry-run origin; vcs remote prune origin; run remote rename origin down; vcs config remote.down.fetch
        vcs config branch.master.remote; run remote remove down; try config branch.master.merge; vcs branch -r | grep -v HEAD");
}

#[test]
fn kinds_of_clone() {
    check("run tag -a v1 -m v1; run switch -c side; echo 2 >g; save two; run tag v2; run push --mirror
        for flags in '-b side' '-b v1' --single-branch '--single-branch -b side' '-o up' --no-tags -n; do
          rm -rf ../c; run clone $flags file://$HOME/r ../c 2>/dev/null; (cd ../c; vcs branch -a | grep -v 'HEAD\\|(no'; vcs tag; vcs rev-parse --abbrev-ref HEAD; state)
        done
        code clone -b none ../r ../d; code clone ../none ../d; test ! -e ../d; code clone ../r ../b");
}

#[test]
fn a_mirror_follows_its_remote() {
    check("run branch a; run push --all; run clone --mirror ../r ../m; run clone --bare ../r ../n; echo 2 >g; save two; run tag t; run push origin master t :a
        cd ../m; run fetch --prune; vcs branch; vcs tag; vcs log --format=%s; run push --mirror ../n; there ../n");
}

#[test]
fn the_flags_that_jobs_give_to_fetch_and_push() {
    check("run branch a; run branch b; run tag t; run push --all; run push --tags; cd ../b; tell fetch --dry-run | uniq; vcs branch -r; tell fetch -v -n
        tell fetch --no-tags --prune --progress --no-recurse-submodules origin +refs/heads/a:refs/remotes/origin/x
        run tag mine; tell fetch --prune --prune-tags | sort; vcs tag; run tag -f t $(vcs commit-tree -m other HEAD^{tree}); cd ../work
        run branch -D a; run branch c; tell push --prune --all | sort; tell push -v; there; cd ../b; code fetch --atomic --tags; vcs branch -r");
}

#[test]
fn asking_about_a_remote_and_choosing_its_branches() {
    check("run branch a; run branch gone; run push --all; cd ../b; run remote add -f -t a up ../r; vcs branch -r; run remote update
        (cd ../work; run push origin :gone master:new); vcs remote show origin | sed -n '4,11{s/flog/git/;p}'; vcs remote show -n up | sed -n 4p
        vcs remote set-head up a; vcs rev-parse --abbrev-ref up/HEAD; code remote set-head up new; run remote set-branches --add up 'm*'
        run remote update --prune up origin; vcs remote set-head up -a; run remote set-head origin -d; vcs branch -r");
}

#[test]
fn a_pull_takes_the_flags_of_a_merge() {
    check("sed -i 1s/.*/theirs/ f; save theirs; run push; cd ../b; sed -i 1s/.*/ours/ f; save ours
        for flags in '--rebase=false -X theirs' '--rebase -X theirs' '--no-rebase --squash -X theirs' '--no-rebase --no-commit -X ours'; do
          before=$(vcs rev-parse HEAD); code pull $flags; head -1 f; vcs rev-list --count HEAD; vcs status --porcelain; run reset --hard $before
        done; run clone --recursive -c user.name=Other ../r ../c; vcs -C ../c config user.name");
}
