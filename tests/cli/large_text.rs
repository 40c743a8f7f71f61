//! Large texts are compared and merged by lines, with git's results. Large binary files are not read.

use std::fs::File;

use bstr::ByteSlice;

use crate::sandbox::{FLOG, Sandbox, same_as_git};

const MIB: u64 = 1 << 20;

/// `rows N` prints a table of N rows of about 32 KiB each.
const ROWS: &str = r#"
rows() { awk -v n="$1" 'BEGIN { s = "x"; while (length(s) < 32768) s = s s; for (i = 1; i <= n; i++) print i "," s }'; }
"#;

#[test]
fn a_text_over_32_mib_is_shown_and_merged_as_git_does() {
    same_as_git(&format!(
        "{ROWS} rows 1030 >t; save base; run branch side; sed -i '5s/^/ours /; 900d' t
        vcs diff | cksum; vcs commit -am ours | tail -1
        vcs log --format=%s -G'^ours' -1; vcs log --format=%s -Sours -1
        vcs blame --porcelain -L4,5 t | grep ^summary
        run switch side; sed -i '5s/^/other /; 500s/^/theirs /' t; save theirs
        code merge master; cksum t; vcs diff | grep -c ,x"
    ));
}

#[test]
fn an_edited_large_text_is_followed_through_a_rename() {
    same_as_git(&format!(
        "{ROWS} rows 260 >t; save base; run mv t u; sed -i '5,40y/x/y/' u; save moved
        vcs show --format= --numstat --summary"
    ));
}

#[test]
fn a_merged_large_text_shares_blocks_with_ours() {
    let sandbox = Sandbox::new(
        "seq 5 >t; save base; run switch -c side; sed -i 1d t; save theirs; run switch master
        head -c 6400000 /dev/urandom | base64 -w 20000 >>t; save ours",
    );
    let before = sandbox.stored_bytes();
    sandbox.ok("merge -m joined side");
    assert!(sandbox.stored_bytes() - before < MIB / 4);
    assert_eq!(sandbox.ok("diff --numstat HEAD~"), "0\t1\tt\n");
}

/// `len` lines, most of them from so many `kinds`.
fn repetitive(random: &mut fastrand::Rng, kinds: u32, len: usize) -> Vec<String> {
    let line = |_| match random.u32(0..20) {
        0 => format!("rare {}\n", random.u32(..)),
        _ => format!("line {}\n", random.u32(0..kinds)),
    };
    (0..len).map(line).collect()
}

#[test]
fn searches_that_are_cut_short_end_where_gits_do() {
    let mut random = fastrand::Rng::with_seed(1);
    let old = repetitive(&mut random, 40, 3000);
    let mut new = old.clone();
    new[200..2000].rotate_left(700);
    for _ in 0..150 {
        let at = random.usize(..new.len() - 3);
        let len = random.usize(0..4);
        new.splice(at..at + 2, repetitive(&mut random, 40, len));
    }
    let ballast = "0".repeat(8 * MIB as usize) + "\n";
    let [git, flog] = ["git", FLOG].map(|tool| {
        let sandbox = Sandbox::of(tool, "");
        sandbox.write("t", old.concat() + "same\n".repeat(3).as_str() + &ballast);
        sandbox.sh("save");
        sandbox.write("t", new.concat() + "same\n".repeat(3).as_str() + &ballast);
        sandbox.sh(
            "for name in myers minimal patience histogram; do vcs diff --diff-algorithm=$name | cksum; done
            sed -i '1~7s/$/ /' t; vcs diff --ignore-space-at-eol | cksum",
        )
    });
    assert_eq!(git, flog);
}

#[test]
fn a_text_over_512_mib_is_shown_as_binary() {
    let sandbox = Sandbox::new("seq 3000 >t; save");
    let file = File::options().write(true).open(sandbox.path("t")).unwrap();
    file.set_len(512 * MIB + 1).unwrap();
    assert_eq!(sandbox.ok("diff --numstat"), "-\t-\tt\n");
}

#[test]
fn a_large_binary_file_is_judged_by_its_first_bytes() {
    let sandbox = Sandbox::new("truncate -s 33M a; save; run mv a b; echo more >>b; save");
    assert_eq!(sandbox.ok("diff --numstat HEAD~"), "-\t-\ta\n-\t-\tb\n");
    assert!(!sandbox.ok("log --format=%s -Smore").contains_str("save"));
    sandbox.fails("blame b", 128, "limit of 32 MiB for a binary file");
}
