//! Every kind of store: what travels, how much, and many writers at once.

use std::collections::BTreeSet;

use super::{Connected, PUSHED, payload, requests};
use crate::sandbox::{Sandbox, noise};
use crate::servers::{RangeSupport, serve_statically};

const MIB: usize = 1 << 20;

#[test]
fn one_changed_line_travels_in_few_bytes_and_requests() {
    for store in Connected::of_each_kind() {
        store.sh("seq 30000 | sed 's/.*/&,&&,&/' >t.csv; save; run push -u origin master; run clone $STORE ../b");
        for line in [7, 20_000] {
            let pushed = store.json(&format!(
                "sed -i {line}s/.*/changed/ t.csv; save; vcs push --json"
            ));
            let fetched = store.json("cd ../b; vcs pull --json");
            for report in [&pushed, &fetched] {
                assert!(
                    payload(report) < 1000 && requests(report) <= 3,
                    "{}: {report}",
                    store.kind
                );
                assert_eq!(report["refs"][0]["status"], "fast-forward");
            }
            assert_eq!(fetched["result"], "fast-forward");
        }
        assert_eq!(
            requests(&store.json("cmp t.csv ../b/t.csv; cd ../b; run fsck; vcs fetch --json")),
            1
        );
    }
}

#[test]
fn a_large_file_travels_as_its_new_blocks() {
    for store in Connected::of_each_kind() {
        let mut content = noise(1, 10 * MIB);
        store.sandbox.write("big", &content);
        store.sh("save; run push -u origin master; run clone $STORE ../b");
        content.splice(3 * MIB..3 * MIB, noise(2, 50_000));
        store.sandbox.write("big", &content);
        for script in ["save; vcs push --json", "cd ../b; vcs pull --json"] {
            let report = store.json(script);
            assert!(payload(&report) < 70_000, "{}: {report}", store.kind);
        }
        store.sh("cmp big ../b/big; run gc --remote origin --prune=now; run clone $STORE ../c; cmp big ../c/big; cd ../c; run fsck");
    }
}

#[test]
fn many_pushes_leave_few_files_and_a_whole_history() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.sh("for i in $(seq 70); do seq $i 3000 >f; save $i; run push 2>/dev/null; done");
    let cloned = sandbox.json("clone --json ../r ../c");
    assert!(requests(&cloned) <= 22, "{cloned}");
    assert_eq!(sandbox.sh("cd ../c; run fsck; vcs rev-list --count HEAD; cd ../b; run pull; run fsck; cmp f ../work/f"), "72\n");
}

#[test]
fn eight_writers_and_a_collector_lose_no_commit() {
    const ROUNDS: usize = 3;
    for store in Connected::of_each_kind() {
        let log = store.sh(&format!(
            r#"echo 0 >f; save start; run push -u origin master
            write() {{
              run clone $STORE ../w$1; cd ../w$1
              for round in $(seq {ROUNDS}); do
                echo $round >file$1; save "$1.$round"
                until run pull --rebase; run push; do test $((++tries)) -lt 200 || exit 1; done
              done
            }}
            (while test ! -e ../done; do run gc --remote origin --prune=now || true; sleep 0.3; done) & collector=$!
            for i in $(seq 8); do write $i 2>../errors$i & writers+=($!); done
            for id in "${{writers[@]}}"; do wait $id || failed=1; done; touch ../done; wait $collector; test -z "$failed"
            if grep -h '^error' ../errors* | grep -v 'failed to push some refs' >&2; then exit 1; fi
            run clone $STORE ../all; cd ../all; run fsck; vcs log --format=%s"#
        ));
        let subjects: BTreeSet<&str> = log.lines().collect();
        assert_eq!(
            (subjects.len(), log.lines().count()),
            (8 * ROUNDS + 1, 8 * ROUNDS + 1),
            "{}",
            store.kind
        );
    }
}

#[test]
fn a_web_server_serves_a_store_to_read() {
    for ranges in [RangeSupport::Honoured, RangeSupport::Ignored] {
        let sandbox = Sandbox::new(PUSHED);
        let url = format!("flog::{}/r", serve_statically(sandbox.path(".."), ranges));
        sandbox.sh(&format!(
            "run clone {url} ../c; run clone --depth 1 {url} ../d; echo new >g; save; run push"
        ));
        let read =
            "cd ../c; run pull; cat g; cd ../d; run pull; vcs show HEAD~2:f | wc -l; run fsck";
        assert_eq!(sandbox.sh(read), "new\n100\n");
        sandbox.fails("-C ../c push origin master:other", 128, "read");
    }
}

#[test]
fn history_is_read_in_a_store_and_not_changed_there() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.write("big", noise(3, 9 * MIB));
    sandbox.sh("save three; run tag -a v1 -m v1; run push --follow-tags; cp -a ../r ../copy");
    let read = "vcs log --format='%H %s'; vcs show HEAD~1:f | cksum; vcs show v1:big | cksum; vcs rev-parse v1; vcs branch; vcs tag";
    let here = sandbox.sh(read);
    assert_eq!(
        sandbox.sh(&format!("cd ../r/files; run fsck; run stats; {read}")),
        here
    );
    for change in ["branch new", "tag -d v1", "undo"] {
        sandbox.flog(&format!("-C ../r {change}")).code(128);
    }
    sandbox.sh("diff -r ../r ../copy");
    assert_eq!(
        sandbox.sh(&format!("cd ../r; run gc --prune=now; run fsck; {read}")),
        here
    );
    assert_eq!(sandbox.files_under("../r/files").len(), 3);
}

#[test]
fn a_first_push_makes_a_store_only_in_a_bucket() {
    for store in Connected::of_each_kind() {
        let outcome = store
            .sh("echo 1 >f; save; run switch -c trunk; try push ${STORE%.flog}-new.flog trunk");
        assert_eq!(outcome == "push: done\n", store.kind == "s3");
        if store.kind == "s3" {
            assert_eq!(
                store.sh("run clone $STORE-new.flog ../b; cd ../b; vcs branch"),
                "* trunk\n"
            );
        }
    }
}

#[test]
fn retired_files_stay_for_a_day() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.sh("echo 1 >g; save; run push; run gc --remote origin");
    assert_eq!(sandbox.files_under("../r/files").len(), 3);
    if cfg!(debug_assertions) {
        sandbox.sh("FLOG_TEST_DAYS_AHEAD=2 run gc --remote origin");
        assert_eq!(sandbox.files_under("../r/files").len(), 2);
    }
}

#[test]
fn a_large_file_that_is_amended_renamed_or_copied_still_shares_its_blocks() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.write("big", noise(1, 9 * MIB));
    sandbox.sh("save; run push; run -C ../b fetch");
    for change in [
        "echo 1 >>big; run commit -a --amend -m again",
        "mv big moved; echo 2 >>moved; save",
        "cp moved copy; echo 3 >>copy; save",
    ] {
        sandbox.sh(change);
        for command in ["push -f --json", "-C ../b fetch --json"] {
            let report = sandbox.json(command);
            assert!(payload(&report) < 150_000, "{change}: {report}");
        }
    }
    sandbox.sh("cd ../b; run pull; cmp copy ../work/copy; run fsck; run -C ../r fsck");
}

#[test]
fn a_stores_default_branch_can_be_changed() {
    let sandbox = Sandbox::new(PUSHED);
    let script = "run push origin master:main; run init --bare ../r; try push origin :master; run init --bare -b main ../r
        try push origin :master; run clone ../r ../c; vcs -C ../c branch";
    assert_eq!(sandbox.sh(script), "push: refused\npush: done\n* main\n");
}

#[test]
fn a_repository_never_hides_a_store() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.fails("init ../r", 128, "share a directory");
    sandbox.fails("init --bare ../b", 128, "share a directory");
    sandbox.sh("cp -r ../b/.flog ../r");
    sandbox.fails("fetch --prune", 128, "both a store and a repository");
}
