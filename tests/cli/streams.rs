//! git's fast-import format, in both directions.

mod losses;
mod manual;

use bstr::ByteSlice;

use crate::sandbox::{Sandbox, stream_commit};

const HISTORY: &str = r#"echo 1 >p; echo 1 >'a "b'; seq 30 >moved; ln -s p link; save one; run checkout -b side; rm p; mkdir p; echo 2 >p/q; save two
    run checkout master; mv moved to; chmod +x to; save three; run merge -m joined side; rm -r p; echo 3 >p; save four
    run tag -m note v1; run -c advice.nestedTag=false tag -m outer v2 v1; run tag light side"#;
const REFS: &str =
    "for-each-ref --format='%(objectname) %(refname)' refs/heads refs/tags/v1 refs/tags/light";

#[test]
fn a_stream_from_flog_gives_git_the_same_history() {
    let git = Sandbox::of("git", HISTORY);
    let sandbox = Sandbox::new(HISTORY);
    let script = format!(
        "git init -q --bare ../out; vcs fast-export --all | git -C ../out fast-import --quiet; git -C ../out {REFS} refs/tags/v2"
    );
    assert_eq!(
        sandbox.sh(&script),
        git.sh(&format!("git {REFS} refs/tags/v2"))
    );
}

#[test]
fn a_stream_from_git_loses_nothing_when_a_file_becomes_a_directory() {
    let git = Sandbox::of("git", &format!("{HISTORY}; run tag -d v2"));
    for flags in ["", "-M -C", "--full-tree"] {
        let sandbox = Sandbox::new(&format!(
            "git -C {} fast-export {flags} --all | run fast-import",
            git.place()
        ));
        assert_eq!(
            sandbox.sh(&format!("run export ../out; git -C ../out {REFS}; state")),
            git.sh(&format!("git {REFS}; state")),
            "{flags}"
        );
    }
}

#[test]
fn every_command_of_the_format_means_what_it_does_to_git() {
    let stream = "option git quiet\nfeature date-format=rfc2822\n# a comment\nblob\nmark :1\noriginal-oid abc\ndata <<END\none\nEND\n\nprogress half way\n\
        commit refs/heads/master\nmark :2\ncommitter <c@example.org> Tue, 6 Feb 2007 11:22:18 -0500\ndata 2\nm\nM 644 :1 d/a\nM 755 inline \"x\\ty\"\ndata 3\ntwo\
        C d e\nR d/a d/b c\nls \"e/a\"\n\ncheckpoint\n\ncat-blob :1\nget-mark :1\nls :2 nothing\nalias\nmark :3\nto :2\n\n\
        reset refs/heads/other\nfrom :3\n\ncommit refs/heads/other\ncommitter C <c> Tue, 6 Feb 2007 11:22:19 -0500\ndata 0\ndeleteall\nM 160000 1111111111111111111111111111111111111111 sub\n\
        commit refs/heads/master\nauthor A <a> Tue, 6 Feb 2007 11:22:20 -0500\ncommitter C <c> Tue, 6 Feb 2007 11:22:21 -0500\nencoding latin1\ndata 0\nmerge refs/heads/other\nD e\n\
        tag v1\nfrom refs/heads/master\ntagger T <t> Tue, 6 Feb 2007 11:22:22 -0500\ndata 2\nt\ndone\nignored";
    let git = Sandbox::of("git", "");
    let sandbox = Sandbox::new("");
    git.write("../stream", stream);
    sandbox.write("../stream", stream);
    assert_eq!(
        sandbox.sh(&format!(
            "vcs fast-import <../stream; run export ../out; git -C ../out {REFS}"
        )),
        git.sh(&format!("vcs fast-import <../stream; git {REFS}"))
    );
}

#[test]
fn a_cut_off_stream_gives_its_position_and_moves_no_ref() {
    let stream = Sandbox::new(HISTORY).ok("fast-export --all");
    let sandbox = Sandbox::new("");
    for len in (14..stream.len() - 1).step_by(23) {
        let output = sandbox
            .flog_with_input("fast-import", &stream[..len])
            .code(128)
            .get_output()
            .clone();
        assert!(
            output.stderr.starts_with(b"error: bad stream at line "),
            "{}",
            output.stderr.as_bstr()
        );
    }
    sandbox
        .flog_with_input("fast-import", "blob\ndata 2\n\n\nnonsense\n")
        .code(128)
        .stderr(predicates::str::contains("line 5 (byte 14)"));
    assert_eq!(
        sandbox.sh("vcs branch; vcs tag; ls; find .flog/objects .flog/tmp -type f"),
        ""
    );
}

#[test]
fn a_stream_does_not_rewind_a_branch_unforced() {
    let sandbox =
        Sandbox::new("echo 1 >f; save one; vcs fast-export master >../old; echo 2 >f; save two");
    assert_eq!(
        sandbox.sh("code fast-import <../old; cat f; code fast-import --force <../old; cat f"),
        "fast-import: 1\n2\nfast-import: 0\n1\n"
    );
}

#[test]
fn explicit_deletions_and_resets_mean_what_they_do_to_git() {
    let commit = "commit refs/heads/master\ncommitter C <c> 1 +0000\ndata 0\n";
    let file = |path: &str| format!("M 644 inline {path}\ndata 2\nx\n");
    let start = format!(
        "{commit}{}{}reset refs/heads/b\nfrom refs/heads/master\n",
        file("p"),
        file("d/k")
    );
    let streams = [
        format!("{commit}from refs/heads/master^0\nD p\n{}C p r\nC p s\nD p\n", file("p/q")),
        "tag v1\nfrom refs/heads/b\ntagger T <t> 1 +0000\ndata 0\nreset refs/tags/v1\nfrom refs/heads/b\n".to_owned(),
        format!("reset refs/heads/b\nfrom {:040}\n", 0),
    ];
    for stream in streams {
        let git = Sandbox::of("git", "");
        let sandbox = Sandbox::new("");
        let script = "run fast-import <../1; run fast-import <../2";
        for side in [&git, &sandbox] {
            side.write("../1", &start);
            side.write("../2", &stream);
        }
        assert_eq!(
            sandbox.sh(&format!(
                "{script}; run export ../out; git -C ../out {REFS}"
            )),
            git.sh(&format!("{script}; git {REFS}"))
        );
    }
}

#[test]
fn an_ignored_file_that_a_stream_overwrites_is_kept_for_undo() {
    let sandbox = Sandbox::new("echo f >.gitignore; echo mine >f");
    sandbox
        .flog_with_input("fast-import", stream_commit(0, &[("f", b"theirs\n")]))
        .success();
    assert_eq!(
        sandbox.sh("cat f; run fsck; run undo; cat f"),
        "theirs\nmine\n"
    );
}
