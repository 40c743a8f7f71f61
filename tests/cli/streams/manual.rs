//! The corners of git's manual for fast-import, each compared with git itself.

use bstr::{BString, ByteSlice};

use crate::sandbox::Sandbox;

const COMMIT: &str = "commit refs/heads/x\ncommitter C <c> 1 +0000\ndata 0\n";
/// Sets the mark 1 to a blob, and 2 to a commit that has it as `a` and `d/f`.
const START: &str = "blob\nmark :1\ndata 2\nx\n\
    commit refs/heads/x\nmark :2\ncommitter C <c> 1 +0000\ndata 0\nM 644 :1 a\nM 644 :1 d/f\n\n";
const ZERO: &str = "0000000000000000000000000000000000000000";

/// Asserts that `stream` gets the same status, answers and git ids from flog as from git.
/// Returns what flog said on standard error.
#[track_caller]
fn compare(stream: &str, status: i32) -> BString {
    let git = Sandbox::of("git", "");
    let flog = Sandbox::new("");
    let import = "vcs fast-import --quiet <../stream 2>../said || echo $?";
    git.write("../stream", stream);
    flog.write("../stream", stream);
    let expected = git.sh(&format!("{import}; git for-each-ref"));
    let found = flog.sh(&format!(
        "{import}; run export ../out; git -C ../out for-each-ref"
    ));
    assert_eq!(found, expected, "{stream}\n{}", flog.read("../said"));
    assert_eq!(expected.ends_with(b"128\n"), status == 128, "{stream}");
    flog.read("../said")
}

/// git's id for `revision` after [`START`].
fn git_id(revision: &str) -> String {
    let git = Sandbox::of("git", "");
    git.write("../stream", START);
    let id = git.sh(&format!(
        "run fast-import <../stream; git rev-parse {revision}"
    ));
    id.trim_ascii().to_str_lossy().into_owned()
}

#[test]
fn file_commands_take_effect_at_once() {
    for commands in [
        "M 644 :1 a/b\nR a c\n",
        "M 644 :1 a/b\nC a c\nD a\n",
        "M 644 :1 n\nM 644 :1 n/b\nD n\n",
        "M 644 :1 a/b\ndeleteall\nM 644 :1 a/c\nD a\n",
        "M 644 :1 d/f/g\nR d e\nM 644 :1 d/f/h\nD d/f\n",
        "M 0100755 :1 b\nM 0644 :1 c\n",
        "R d \"\"\nC \"\" e\n",
        "deleteall\nls \"\"\n",
    ] {
        compare(&format!("{START}{COMMIT}{commands}"), 0);
    }
}

#[test]
fn gitlinks_trees_parents_and_notes_use_gits_ids() {
    let tree = git_id("x:d");
    let commit = git_id("x");
    for commands in [
        "M 160000 :2 module\n".to_owned(),
        format!("M 040000 {tree} copy\n"),
        format!("M 040000 {tree} \"\"\n"),
        format!("\ncheckpoint\n{COMMIT}merge {commit}\n"),
        "N :1 :2\n".to_owned(),
        format!("N :1 :2\nN {ZERO} :2\n"),
    ] {
        compare(&format!("{START}{COMMIT}{commands}"), 0);
    }
}

#[test]
fn cat_blob_answers_before_inline_data_and_for_a_missing_blob() {
    compare(
        &format!("{START}{COMMIT}M 644 inline b\ncat-blob :1\ncat-blob :1\ndata 0\n"),
        0,
    );
    compare(&format!("{START}cat-blob {}\n", "1".repeat(40)), 0);
}

#[test]
fn a_ref_that_the_stream_has_emptied_gives_no_parent() {
    let other = COMMIT.replace("heads/x", "heads/y");
    compare(
        &format!("{START}reset refs/heads/x\n\n{other}from refs/heads/x\n"),
        0,
    );
}

#[test]
fn a_mail_date_may_end_in_a_comment() {
    let date = "Tue, 6 Feb 2007 11:22:18 -0500 (EST)";
    compare(
        &format!(
            "feature date-format=rfc2822\n{}",
            COMMIT.replace("1 +0000", date)
        ),
        0,
    );
}

#[test]
fn what_git_refuses_is_refused_with_its_cause() {
    let in_commit = |commands: &str| format!("{START}{COMMIT}{commands}\n");
    let committer = |line: &str| COMMIT.replace("C <c> 1 +0000", line);
    let cases = [
        (in_commit("M 160000 :1 s"), "':1' is a blob, not a commit"),
        (in_commit("M 040000 :2 s"), "':2' is a commit, not a tree"),
        (
            in_commit("M 040000 inline s\ndata 0"),
            "only a file can be given inline",
        ),
        (
            in_commit("M 160000 inline s\ndata 0"),
            "only a file can be given inline",
        ),
        (in_commit("N :1 :1"), "not a commit"),
        (in_commit(&format!("merge {ZERO}")), "names no commit"),
        (format!("{START}cat-blob :2\n"), "not a blob"),
        (format!("{START}get-mark refs/heads/x\n"), "expected a mark"),
        (format!("{START}alias\nto :2\n"), "expected 'mark'"),
        (format!("{START}alias\nmark :3\nto :1\n"), "not a commit"),
        (
            format!("{START}tag t\nmark :3\nfrom :2\ndata 0\nreset refs/tags/u\nfrom :3\n"),
            "is a tag, not a commit",
        ),
        (format!("{START}option git quiet\n"), "must come before"),
        (format!("{START}feature force\n"), "must come before"),
        (
            "option git bogus\n".to_owned(),
            "option 'bogus' is not supported",
        ),
        (
            "option git force\n".to_owned(),
            "option 'force' is not supported",
        ),
        ("option git depth=x\n".to_owned(), "expected a number"),
        (committer("C<c> 1 +0000"), "name <email> date"),
        (committer("C <c<d> 1 +0000"), "name <email> date"),
        (committer("C> <c> 1 +0000"), "name <email> date"),
        (committer("C <c> 1 0100"), "name <email> date"),
        (committer("C <c> 1 +0000 x"), "name <email> date"),
        (
            format!("feature date-format=now\n{COMMIT}"),
            "expected 'now'",
        ),
        (
            format!(
                "feature date-format=rfc2822\n{}",
                committer("C <c> yesterday")
            ),
            "a date and a time",
        ),
    ];
    for (stream, words) in cases {
        let said = compare(&stream, 128);
        assert!(said.contains_str(words), "{stream}\n{said}");
    }
}

#[test]
fn what_has_no_effect_here_gets_one_notice() {
    for (stream, words) in [
        (
            "option git depth=5\noption git max-pack-size=1g\n".to_owned(),
            "ignoring 'option git depth=5'",
        ),
        (
            "option hg x\noption bogus\n".to_owned(),
            "ignoring 'option hg x'",
        ),
        (
            format!("{START}checkpoint\ncheckpoint\n"),
            "'checkpoint' moves no ref",
        ),
        (
            format!("{START}{COMMIT}M 644 :1 a/b\nR a c\n"),
            "without -M and -C",
        ),
    ] {
        let said = compare(&stream, 0);
        assert!(
            said.contains_str(words) && said.lines().count() == 1,
            "{said}"
        );
    }
}

#[test]
fn a_stream_can_ask_for_quiet() {
    let stream = format!("option git quiet\n{START}");
    Sandbox::new("")
        .flog_with_input("fast-import", stream)
        .success()
        .stderr("");
}
