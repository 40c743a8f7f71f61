//! Partial clones: all commits and trees, and content when it is needed.

use super::{Connected, payload};
use crate::sandbox::{Sandbox, noise};

/// Four versions of a file that share nothing, and the clone `../p` of depth 1.
fn shallow() -> Sandbox {
    let sandbox = Sandbox::new("run init --bare ../r; run remote add origin ../r");
    commit_versions(&sandbox);
    sandbox.sh("run push -u origin master; run clone --depth 1 ../r ../p");
    sandbox
}

fn commit_versions(sandbox: &Sandbox) {
    for version in 0..4 {
        sandbox.write("data", noise(version, 1_500_000));
        sandbox.sh(&format!("cp data ../v{version}; save {version}"));
    }
}

fn absent(sandbox: &Sandbox) -> u64 {
    sandbox.json("-C ../p fsck --json")["absent"]
        .as_u64()
        .unwrap_or(0)
}

#[test]
fn a_job_clones_the_newest_content_commits_and_pushes() {
    for store in Connected::of_each_kind() {
        commit_versions(&store.sandbox);
        let cloned =
            store.json("run push -u origin master; vcs clone --json --depth 1 $STORE ../p");
        assert!(payload(&cloned) < 1_600_000, "{}: {cloned}", store.kind);
        let pushed = store
            .json("cd ../p; echo more >>data; save 4; run gc; run pull --rebase; vcs push --json");
        assert!(payload(&pushed) < 1000, "{}: {pushed}", store.kind);
        assert_eq!(absent(&store.sandbox), 3);
        // By then the content has moved within the store.
        store.sh("run pull; run gc --remote origin --prune=now; cd ../p; vcs show HEAD~3:data | cmp - ../v1");
        assert_eq!(absent(&store.sandbox), 2);
    }
}

#[test]
fn history_is_read_and_collected_without_the_remote() {
    let sandbox = shallow();
    let script = "rm -r ../r; cd ../p; run gc --prune=now; run fsck; run stats; run log --name-status; vcs rev-list --count HEAD; vcs merge-base HEAD HEAD~2 | wc -l";
    assert_eq!(sandbox.sh(script), "4\n1\n");
    sandbox.fails(
        "-C ../p show HEAD~1:data",
        128,
        "partial clone left with 'origin'",
    );
    sandbox.fails("-C ../p switch --detach HEAD~1", 128, "partial clone");
    sandbox.fails("-C ../p remote remove origin", 128, "partial clone");
    sandbox.sh("cmp ../p/data ../v3; cd ../p; test -z \"$(vcs status --porcelain)\"");
}

#[test]
fn content_that_the_remote_has_dropped_is_named() {
    let sandbox = shallow();
    sandbox.sh("run reset --hard HEAD~3; run push -f; run gc --remote origin --prune=now");
    sandbox.fails("-C ../p show HEAD~1:data", 128, "no longer has it");
    sandbox.fails(
        "-C ../p fetch --unshallow",
        128,
        "does not have the content",
    );
}

#[test]
fn the_rest_is_fetched_before_the_history_goes_elsewhere() {
    let start = shallow();
    for (number, command) in [
        "fetch --unshallow",
        "fetch --depth 4",
        "export ../g.git",
        "fast-export --all",
        "remote remove origin",
        "push ../elsewhere master",
        "blame data",
    ]
    .into_iter()
    .enumerate()
    {
        start.sh(&format!("rm -rf ../p; run clone --depth 1 ../r ../p; run init --bare ../elsewhere; cd ../p; run {command}"));
        assert_eq!(absent(&start), 0, "{number}: {command}");
    }
    start.sh("run clone ../elsewhere ../c; cd ../c; run fsck; vcs show HEAD~3:data | cmp - ../v0");
}

#[test]
fn a_filtered_clone_stays_filtered() {
    let sandbox = shallow();
    sandbox.sh("rm -r ../p; run clone --filter=blob:none ../r ../p; cmp ../p/data ../v3; echo 1 >g; save; echo 2 >g; save; run push");
    assert_eq!(
        sandbox.sh("cd ../p; run fetch; run switch --detach origin/master; cat g"),
        "2\n"
    );
    assert_eq!(absent(&sandbox), 4);
    sandbox.sh("cd ../p; run fetch --unshallow; test ! -e .flog/objects/promised");
    sandbox.fails("-C ../p fetch --unshallow", 128, "complete");
}

#[test]
fn a_copied_clone_reaches_nothing_until_its_user_fetches() {
    let sandbox = shallow();
    sandbox.sh("cp -a ../p ../copy; echo 'touch ~/reached' >../ssh; run -C ../p config remote.origin.url host:r.flog");
    let attempt =
        "export FLOG_SSH_COMMAND='sh ~/ssh'; try -C ../p show HEAD~1:data; test ! -e ../reached";
    assert_eq!(sandbox.sh(attempt), "-C: refused\n");
    sandbox.fails("-C ../copy show HEAD~1:data", 128, "flog fetch origin");
    sandbox.sh("cd ../copy; run fetch; vcs show HEAD~1:data | cmp - ../v2");
}

#[test]
fn a_push_first_fetches_what_only_a_branch_here_will_still_reach() {
    let sandbox = shallow();
    sandbox.sh("cd ../p; run branch backup HEAD~1; run reset --hard HEAD~3; run push -f; run gc --remote origin --prune=now");
    sandbox.sh("cd ../p; vcs show backup:data | cmp - ../v2; vcs show backup~1:data | cmp - ../v1");
}

#[test]
fn commands_that_need_old_content_fetch_it() {
    let sandbox = Sandbox::new(
        "seq 30 >f; save one; run branch side; sed -i 1s/.*/top/ f; save two; sed -i 15s/.*/middle/ f; save three
        run switch side; sed -i 30s/.*/end/ f; save four; run switch master; run clone --bare . ../r",
    );
    for command in [
        "merge origin/side",
        "rebase origin/side",
        "cherry-pick origin/side",
        "revert --no-edit HEAD~1",
        "log -p --format=%s",
        "reset --hard HEAD~2",
    ] {
        let [whole, partial] = ["", "--filter=blob:none"].map(|flags| {
            sandbox.sh(&format!("rm -rf ../c; run clone {flags} ../r ../c; cd ../c; vcs {command} | grep '^[-+]' || true; run gc; run fsck; run stats f; state"))
        });
        assert_eq!(whole, partial, "{command}");
    }
}
