//! An import or export says what it leaves out.

use bstr::{BString, ByteSlice};

use crate::sandbox::Sandbox;

/// The notices from importing the repository that `script` leaves the shell in.
fn notices(script: &str) -> Vec<BString> {
    let sandbox = Sandbox::of("git", "echo 1 >f; save");
    let said = sandbox.sh(&format!("{script}\nflog import -q . ../new 2>&1"));
    said.lines().map(BString::from).collect()
}

#[test]
fn each_thing_that_an_import_leaves_out_gets_one_notice() {
    let pointer =
        "printf 'version https://git-lfs.github.com/spec/v1\\noid sha256:%064d\\nsize 9\\n'";
    let two_pointers = format!("{pointer} 1 >big; {pointer} 2 >huge; save");
    let cases = [
        (
            "run branch a; run branch b/c; git clone -q -o up/stream . ../clone; cd ../clone",
            "2 remote-tracking branches, such as 'up/stream/a'",
        ),
        (&two_pointers, "2 Git LFS pointers, such as 'big'"),
        (
            "echo 2 >f; save; git replace --graft HEAD",
            "replace refs or grafts",
        ),
        (
            "git rev-parse HEAD >.git/info/grafts",
            "replace refs or grafts",
        ),
        ("git sparse-checkout set d", "sparse checkout"),
        (
            "git config core.autocrlf input",
            "line ends (core.autocrlf)",
        ),
        (
            "git config --global core.autocrlf yes",
            "line ends (core.autocrlf)",
        ),
        ("git config core.eol crlf", "line ends (core.eol)"),
        (
            "mkdir d; echo '*.bat eol=crlf' >d/.gitattributes; save; git clone -q --bare . ../bare; cd ../bare",
            "line ends ('d/.gitattributes')",
        ),
        (
            "echo '* text=auto' >.git/info/attributes",
            "info/attributes')",
        ),
        (
            "echo '* text' >../mine; git config core.attributesFile ~/mine",
            "mine')",
        ),
        (
            "run notes add -m note; echo 2 >f; run stash",
            "2 other refs, such as 'refs/notes/commits'",
        ),
    ];
    for (script, words) in cases {
        let said = notices(script);
        assert!(
            matches!(&said[..], [only] if only.starts_with(b"note: ") && only.contains_str(words)),
            "{script}: {said:?}"
        );
    }
}

#[test]
fn an_import_that_leaves_nothing_out_says_nothing() {
    let script = "printf '# * text\\ntext binary\\n*.png -text\\n' >.gitattributes; save
        git clone -q . ../clone; cd ../clone; git config --global core.autocrlf true; git config core.autocrlf off";
    assert_eq!(notices(script), [""; 0]);
}

#[test]
fn a_broken_ref_is_named_whatever_else_git_prints() {
    let start = Sandbox::of(
        "git",
        "echo 1 >f; save; git config core.fsyncObjectFiles true",
    );
    for (damage, name) in [
        ("echo junk >.git/refs/heads/side", "'refs/heads/side'"),
        (
            "git symbolic-ref refs/heads/d/side refs/heads/gone",
            "'refs/heads/d/side'",
        ),
        (": >.git/refs/tags/v1", "'refs/tags/v1'"),
        (
            "printf '%040d\\n' 0 >.git/refs/heads/side",
            "'refs/heads/side'",
        ),
        (
            "git rev-parse HEAD >'.git/refs/heads/a b'",
            "'refs/heads/a b'",
        ),
        ("printf '%040d\\n' 1 >.git/refs/heads/side", "'side'"),
        ("git rev-parse HEAD:f >.git/refs/heads/side", "'side'"),
    ] {
        let output = start.copy().try_sh(&format!(
            "{damage}; GIT_TRACE=1 GIT_REF_PARANOIA=0 flog import . ../new"
        ));
        assert_eq!(output.status.code(), Some(128), "{damage}");
        assert!(
            output.stderr.contains_str(name),
            "{}",
            output.stderr.as_bstr()
        );
    }
}

#[test]
fn a_later_import_names_a_detached_commit_that_it_leaves_out() {
    let sandbox = Sandbox::of(
        "git",
        "echo 1 >f; save; git symbolic-ref refs/heads/alias refs/heads/master; run checkout -q --detach; echo 2 >f; save",
    );
    let import = "flog import -q . ../new 2>&1";
    assert_eq!(sandbox.sh(&format!("{import}; {import}")), "");
    let said = sandbox.sh(&format!("echo 3 >f; save; {import}"));
    assert!(
        said.contains_str("left out the source's detached HEAD"),
        "{said}"
    );
    assert_eq!(sandbox.sh(&format!("run tag kept; {import}")), "");
}

#[test]
fn an_export_of_everything_names_a_detached_commit_and_the_stashes() {
    for command in ["export -q ../out.git", "fast-export --all"] {
        let sandbox = Sandbox::new("echo 1 >f; save; run checkout -q --detach");
        let export = format!("run {command} 2>&1");
        assert_eq!(sandbox.sh(&export), "");
        let said = sandbox.sh(&format!("echo 2 >f; save; echo 3 >f; run stash; {export}"));
        assert!(said.contains_str("left out the detached HEAD"), "{said}");
        assert!(said.contains_str("left out 1 stash;"), "{said}");
        let tagged = format!("run stash drop; run tag -m kept kept; {export}");
        assert_eq!(sandbox.sh(&tagged), "");
    }
}
