//! Random sequences of edits and commands leave the same status, index and files under git and flog.

use crate::sandbox::same_as_git;

const PATHS: [&str; 8] = ["a", "b", "d/x", "d/y", "d/e/z", "d.txt", "p", "p/q"];

/// One line of shell. Edits may fail, as when a file is in the way, and do so for both tools.
fn step(random: &mut fastrand::Rng, number: usize) -> String {
    let [path, other] = [(); 2].map(|()| PATHS[random.usize(..PATHS.len())]);
    let branch = ["master", "one", "two"][random.usize(..3)];
    let line = random.usize(1..12);
    let edits = [
        format!("mkdir -p $(dirname {path}); seq {number}01 {number}12 >{path}"),
        format!("test -f {path} && sed -i '{line}s/.*/edit {number}/' {path}"),
        format!("test -f {path} && sed -i '{line}a added {number}' {path}"),
        format!("rm -rf {path}"),
        format!("test -f {path} && chmod +x {path}"),
        format!("mkdir -p $(dirname {path}); rm -rf {path}; ln -s nowhere{number} {path}"),
    ];
    let commands = [
        "add -A".to_owned(),
        "add -u".to_owned(),
        format!("add {path}"),
        format!("commit -m c{number}"),
        format!("commit -a -m c{number}"),
        format!("rm -r {path}"),
        format!("rm -r --cached {path}"),
        format!("mv {path} {other}"),
        format!("checkout {branch}"),
        format!("checkout -f {branch}"),
        format!("checkout -- {path}"),
        format!("checkout {branch} -- {path}"),
        format!("restore --staged {path}"),
        format!("reset -- {path}"),
        "reset".to_owned(),
        "reset --hard".to_owned(),
        "reset --soft HEAD~1".to_owned(),
        "clean -fd".to_owned(),
        "gc".to_owned(),
    ];
    match random.usize(..20) {
        0..8 => format!(
            "({}) 2>/dev/null || true",
            edits[random.usize(..edits.len() + 3) % edits.len()]
        ),
        8..10 => format!("try add -A; try commit -m c{number}"),
        10 => format!(
            "try add -A; try commit -m c{number}; try merge -m m{number} {branch}; state; try add -A; try commit -m r{number}"
        ),
        11 => "try add -A; try stash; state; try stash pop".to_owned(),
        _ => format!("try {}", commands[random.usize(..commands.len())]),
    }
}

fn compare(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut script = "mkdir d; seq 12 >a; seq 21 32 >d/x; seq 41 52 >p; save; run branch one; run branch two\n".to_owned();
        for number in 1..=40 {
            script += &format!("echo step {number}; {}; state\n", step(&mut random, number));
        }
        same_as_git(&script);
    }
}

#[test]
fn random_sessions_match_git() {
    compare(0..8);
}

#[test]
fn more_random_sessions_match_git() {
    compare(8..16);
}

#[test]
#[ignore = "takes minutes"]
fn many_random_sessions_match_git() {
    compare(16..400);
}
