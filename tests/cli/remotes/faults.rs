//! A transfer that is killed, or whose disk fails, leaves the old refs or the new, and can be run again.

use super::PUSHED;
use crate::sandbox::Sandbox;

/// Breaks `command` at each of its calls that change a disk, each time in a fresh copy of the home
/// directory. `look` prints the refs that matter, and checks that all is whole.
fn break_everywhere(start: &str, command: &str, look: &str) {
    let sandbox = Sandbox::new(start);
    let script = format!(
        r#"cd ..; mkdir .saved; cp -a * .saved; restore() {{ cd ~; rm -rf *; cp -a .saved/* .; cd work; }}
        look() ( {look} )
        restore; old=$(look); FLOG_TEST_TRACE=~/.trace run {command}; new=$(look)
        for fault in crash full; do for number in $(seq $(wc -l <~/.trace)); do
          # After a close or a sync, a crash leaves what it would have left before it.
          if [ $fault = crash ] && head -$((number - 1)) ~/.trace | tail -1 | grep -qE '^(Close|Sync)'; then continue; fi
          restore; status=0; FLOG_TEST_FAULT=$fault:$number run {command} 2>/dev/null || status=$?
          seen=$(look)
          if [ "$seen" != "$new" ]; then
            test "$seen" = "$old" -a $status != 0 || {{ echo "$fault:$number left $seen"; exit 1; }}
            run {command}; test "$(look)" = "$new"
          fi
        done; done
        wc -l <~/.trace"#
    );
    let calls: usize = sandbox.sh(&script).to_string().trim().parse().unwrap();
    assert!(calls > 5);
}

const STORE: &str = "vcs -C ../r fsck -q && vcs fsck -q && vcs ls-remote ../r";

#[test]
fn a_push_survives_a_fault_at_every_call() {
    break_everywhere(
        &format!("{PUSHED}seq 102 >f; save; run branch side"),
        "push --all",
        STORE,
    );
}

#[test]
fn a_collection_of_a_store_survives_a_fault_at_every_call() {
    let look = format!("{STORE} && grep ^epoch ../r/flog-manifest");
    break_everywhere(
        &format!("{PUSHED}seq 102 >f; save; run push"),
        "gc --remote origin --prune=now",
        &look,
    );
}

#[test]
fn a_fetch_survives_a_fault_at_every_call() {
    let start = format!("{PUSHED}cd ../b; seq 102 >f; save; run branch side; run push --all");
    break_everywhere(&start, "fetch", "vcs fsck -q && vcs branch -r -v");
}

#[test]
fn a_clone_survives_a_fault_at_every_call() {
    let look = "if cd ../c && vcs rev-parse -q --verify HEAD; then vcs fsck -q && vcs status -sb && cksum f; fi 2>/dev/null";
    break_everywhere(PUSHED, "clone --depth 1 ../r ../c", look);
}
