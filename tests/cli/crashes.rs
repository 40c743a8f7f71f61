//! An interrupted or failing command leaves the old state or the new.

use std::collections::HashSet;
use std::path::Path;
use std::time::Instant;

use bstr::ByteSlice;

use crate::sandbox::{Sandbox, noise};

const START: &str = "mkdir d; seq 9 >f; echo 1 >d/g; echo 1 >p; save; run checkout -b side; sed -i 's/9/nine/' f; rm -r d p; mkdir p n; echo 2 >p/q; echo 2 >n/new
    ln -s f link; save side; run gc; run checkout master; sed -i 's/1/one/' f; save ours";

/// The calls that a command makes, each as its name and paths.
fn trace(sandbox: &Sandbox, command: &str) -> Vec<Vec<String>> {
    sandbox
        .flog_command(command)
        .env("FLOG_TEST_TRACE", sandbox.path("../trace"))
        .output()
        .unwrap();
    sandbox
        .read("../trace")
        .to_str()
        .unwrap()
        .lines()
        .map(|line| line.split('\t').map(str::to_owned).collect())
        .collect()
}

/// Whether a crash at the call `number` leaves other files than one at the call before. Closing and
/// syncing change nothing that a later process can see.
fn is_new_state(calls: &[Vec<String>], number: usize) -> bool {
    number == 1 || !matches!(&calls[number - 2][0][..], "Close" | "Sync")
}

/// Breaks `command` at each of its calls in three ways.
fn break_everywhere(start: &Sandbox, command: &str) {
    let finished = start.copy();
    let calls = trace(&finished, command);
    check_order(&calls);
    let old = start.snapshot();
    let new = finished.snapshot();
    for (number, call) in (1..).zip(&calls) {
        for fault in ["crash", "fail", "full"]
            .into_iter()
            .filter(|fault| *fault != "full" || call[0] == "Create" || call[0] == "Write")
            .filter(|fault| *fault != "crash" || is_new_state(&calls, number))
        {
            let sandbox = start.copy();
            let context = format!("{command}, {fault} at {number}: {call:?}");
            let output = sandbox
                .flog_command(command)
                .env("FLOG_TEST_FAULT", format!("{fault}:{number}"))
                .output()
                .unwrap();
            assert!(
                fault == "crash" || output.stderr.contains_str("storage"),
                "{context}: {}",
                output.stderr.as_bstr()
            );
            let state = sandbox.snapshot();
            assert!(
                state == new || (state == old && !output.status.success()),
                "{context}: {state:#?}"
            );
            sandbox
                .flog("fsck")
                .append_context("fault", context.clone())
                .success();
            if state == old {
                sandbox.ok(command);
                assert!(sandbox.snapshot() == new, "retry of {context}");
            } else {
                sandbox.ok("undo");
                assert!(sandbox.snapshot() == old, "undo of {context}");
            }
            assert_eq!(sandbox.files_under(".flog/tmp"), [""; 0], "{context}");
        }
    }
    println!("{command}: {} calls", calls.len());
}

/// Files are synced before they get their names, objects are durable before anything else is
/// renamed or any object is removed, and no rename is left unsynced.
fn check_order(calls: &[Vec<String>]) {
    let mut unsynced = HashSet::new();
    let mut directories = HashSet::<String>::new();
    for call in calls {
        let path = &call[1];
        let is_object = call[1].contains("/.flog/objects/");
        let objects_wait = directories
            .iter()
            .any(|directory| directory.contains("/.flog/objects"));
        match &call[0][..] {
            "Write" => drop(unsynced.insert(path.clone())),
            "Sync" => drop((
                unsynced.remove(path),
                directories.remove(path.trim_end_matches('/')),
            )),
            "Remove" => assert!(!(is_object && objects_wait), "{call:?}"),
            "Rename" => {
                let in_repository = path.contains("/.flog/");
                assert!(
                    !(in_repository && unsynced.contains(&call[2])) && (is_object || !objects_wait),
                    "{call:?}"
                );
                assert!(
                    !path.ends_with("log/recent") || directories.is_empty(),
                    "{call:?} before {directories:?}"
                );
                if unsynced.remove(&call[2]) {
                    unsynced.insert(path.clone());
                }
                directories.insert(Path::new(path).parent().unwrap().display().to_string());
            }
            _ => {}
        }
    }
    unsynced.retain(|path| !path.contains("/.flog/tmp/"));
    assert_eq!((unsynced, directories), Default::default());
}

#[test]
fn commit_survives_a_fault_at_every_call() {
    break_everywhere(
        &Sandbox::new(&format!("{START}; echo 2 >d/g")),
        "commit -a -m next",
    );
}

#[test]
fn checkout_survives_a_fault_at_every_call() {
    break_everywhere(&Sandbox::new(START), "checkout side");
}

#[test]
fn merge_survives_a_fault_at_every_call() {
    break_everywhere(&Sandbox::new(START), "merge -m joined side");
}

#[test]
fn a_hard_reset_keeps_unsaved_work_through_a_fault_at_every_call() {
    break_everywhere(
        &Sandbox::new(&format!("{START}; echo unsaved >f")),
        "reset --hard HEAD~1",
    );
}

#[test]
fn a_patch_survives_a_fault_at_every_call() {
    let start = Sandbox::new(
        "seq 9 >f; echo 1 >g; save; sed -i 1d f; rm g; vcs diff >p; run restore .; sed -i 9d f",
    );
    break_everywhere(&start, "apply p");
}

#[test]
fn a_move_survives_a_fault_at_every_call() {
    let start = Sandbox::new(&format!(
        "{START}; echo unsaved >p; mkdir to; echo mine >to/f"
    ));
    break_everywhere(&start, "mv -f d f to");
}

#[test]
fn finishing_a_move_never_takes_the_moved_file_for_a_half_written_one() {
    let start = Sandbox::new("echo x >a; seq 2 >b; save; seq 1 >a");
    let renaming = trace(&start.copy(), "mv -f a b")
        .iter()
        .position(|call| call[0] == "Rename" && call[1].ends_with("/b"))
        .unwrap();
    let crash = format!("FLOG_TEST_FAULT=crash:{} code mv -f a b", renaming + 2);
    let seen = start.sh(&format!("{crash}; ls; echo new >a; run status; cat a b"));
    assert_eq!(seen, "mv: 137\nb\nnew\n1\n");
}

#[test]
fn gc_survives_a_fault_at_every_call() {
    break_everywhere(&Sandbox::new(START), "gc");
}

#[test]
fn import_survives_a_fault_at_every_call() {
    let git = Sandbox::of("git", START);
    break_everywhere(&Sandbox::new(""), &format!("import {}", git.place()));
}

#[test]
fn a_first_import_that_crashes_can_be_run_again() {
    let git = Sandbox::of("git", START);
    let start = Sandbox::bare(crate::sandbox::FLOG);
    let command = format!("import {} .", git.place());
    let finished = start.copy();
    let calls = trace(&finished, &command);
    let whole = finished.snapshot();
    for number in (1..=calls.len()).filter(|&number| is_new_state(&calls, number)) {
        let sandbox = start.copy();
        sandbox
            .flog_command(&command)
            .env("FLOG_TEST_FAULT", format!("crash:{number}"))
            .output()
            .unwrap();
        sandbox.sh(&format!("run {command}; run fsck"));
        assert!(sandbox.snapshot() == whole, "crash at {number}");
    }
}

#[test]
fn an_edit_made_after_a_crash_is_left_alone() {
    let start = Sandbox::new(START);
    let journal = trace(&start.copy(), "checkout side")
        .iter()
        .position(|call| call[1].ends_with("log/pending"))
        .unwrap();
    start
        .flog_command("checkout side")
        .env("FLOG_TEST_FAULT", format!("crash:{}", journal + 2))
        .output()
        .unwrap();
    start.write("f", "edited since");
    start.fails("status", 0, "finished the interrupted 'checkout: side'");
    assert_eq!(
        start.sh("vcs status -sb; cat f"),
        "## side\n M f\nedited since"
    );
}

#[test]
fn a_kill_at_a_random_moment_leaves_the_old_state_or_the_new() {
    let start = Sandbox::new("");
    for (branch, seed) in [("side", 0), ("master", 1000)] {
        (0..150).for_each(|at| {
            start.write(
                &format!("d{}/{}", at % 9, at + seed / 20),
                noise(seed + at, 3000),
            )
        });
        start.sh(&format!("run checkout -B {branch}; save"));
    }
    start.sh("echo more | tee -a d1/* >/dev/null; save; run gc --prune=now; echo more | tee -a d8/19* >/dev/null");
    let mut random = fastrand::Rng::with_seed(1);
    for command in [
        "checkout -f side",
        "commit -a -m next",
        "gc --phases 2",
        "stash",
    ] {
        let finished = start.copy();
        let clock = Instant::now();
        finished.ok(command);
        let duration = clock.elapsed();
        let states = [start.snapshot(), finished.snapshot()];
        for _ in 0..10 {
            let sandbox = start.copy();
            let mut child = sandbox
                .flog_command(command)
                .stdout(std::process::Stdio::null())
                .stderr(std::process::Stdio::null())
                .spawn()
                .unwrap();
            std::thread::sleep(duration.mul_f64(random.f64()));
            child.kill().and_then(|()| child.wait()).unwrap();
            assert!(states.contains(&sandbox.snapshot()), "{command}");
            sandbox.sh("run fsck; run tag after");
        }
    }
}

#[test]
fn a_file_size_limit_gives_an_error_the_old_state_and_a_retry_that_works() {
    let sandbox = Sandbox::new(
        "echo 1 >a; save; run checkout -b side; echo 2 >a; head -c 300000 /dev/urandom >z; save; run checkout master",
    );
    let old = sandbox.snapshot();
    let output = sandbox.try_sh("trap '' XFSZ; ulimit -f 100; flog checkout side");
    assert!(output.status.code() == Some(128) && output.stderr.contains_str("File too large"));
    assert!(sandbox.snapshot() == old);
    sandbox.sh("run checkout side; run fsck");
}

#[test]
fn a_read_only_repository_can_be_read_and_says_why_it_cannot_be_written() {
    let output = Sandbox::new(&format!("{START}; echo 2 >p")).sh_unprivileged(
        "chmod -R a-w .flog; for c in status log diff 'show side' fsck stats 'blame f' reflog 'fast-export --all'; do flog $c >/dev/null; done
        flog commit -am x 2>&1 || echo $?; chmod -R u+w .flog; flog commit -qam x",
    );
    assert!(
        output.starts_with(b"error: cannot write to '")
            && output.ends_with(b".flog': Permission denied\n128\n"),
        "{output}"
    );
}
