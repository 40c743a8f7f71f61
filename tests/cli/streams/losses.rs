//! fast-export says what a stream cannot carry.

use bstr::{BString, ByteSlice};

use crate::sandbox::Sandbox;

/// Lets a script write git objects by hand. `commit` makes one of `$tree`, on the branch `odd`.
const TOOLS: &str = r#"echo 1 >f; save; tree=$(git rev-parse HEAD:); blob=$(git rev-parse HEAD:f)
put() { git hash-object -w --literally -t $1 --stdin; }
entry() { printf "$1\0$(echo $2 | sed 's/../\\x&/g')"; }
commit() { git update-ref refs/heads/odd $(printf "tree $tree\nparent $(git rev-parse HEAD)\n$1\n\nm\n" | put commit); }
by() { commit "author $1\ncommitter $1"; }
holding() { tree=$(put tree); by 'A <a> 1 +0000'; }
"#;

/// What fast-export says of the history that `script` makes in git. git must accept the stream.
fn notices(script: &str, arguments: &str) -> BString {
    Sandbox::of("git", "").sh(&format!(
        "{TOOLS}{script}\nflog import -qn . ../copy; git init -q ../again
        flog -C ../copy fast-export {arguments} 2>&1 >../stream; git -C ../again fast-import --quiet <../stream"
    ))
}

#[test]
fn each_kind_of_change_to_a_history_gets_one_notice() {
    let people = "author A <a> 1 +0000\\ncommitter A <a> 1 +0000";
    for (script, words) in [
        ("by 'A <a> -5 +0000'", "dates before 1970"),
        ("by 'A <a> 1 +051800'", "zones beyond 14 hours"),
        ("by 'A <a> 01 +01'", "malformed dates"),
        ("by 'A<a<b> 1 +0000'", "names and addresses"),
        (
            &format!("commit '{people}\\ngpgsig x\\n y'"),
            "signatures of commits",
        ),
        (
            &format!("commit '{people}\\nmergetag x\\n y'"),
            "other headers",
        ),
        ("commit 'author A <a> 1 +0000'", "other headers"),
        (
            "{ entry '40000 d' $(entry '40000 e' $(put tree </dev/null) | put tree); entry '100644 f' $blob; } | holding",
            "empty directories",
        ),
        ("entry '100664 f' $blob | holding", "unusual file modes"),
        (
            "{ entry '100644 f' $blob; entry '100644 a' $blob; } | holding",
            "out of order",
        ),
        ("run tag -m m v1; run tag v2 v1", "renamed after the ref"),
    ] {
        let said = notices(script, "--all");
        assert!(
            said.contains_str(words) && said.lines().count() == 1,
            "{script}: {said}"
        );
    }
}

#[test]
fn a_range_says_that_it_cuts_history() {
    let said = notices("run tag old; echo 2 >f; save", "old..master old");
    assert!(said.contains_str("parents outside the range"), "{said}");
    assert!(said.contains_str("skipping 'old'"), "{said}");
}

#[test]
fn a_history_that_a_stream_carries_exactly_gets_no_notice() {
    let script = "mkdir d d.e; touch d/f d.e/f d-; save; run tag -m m v1
        commit 'author  <> 1 -0000\\ncommitter C <c> 1 +1400\\nencoding latin1'";
    assert_eq!(notices(script, "--all"), "");
}
