//! A remote is somebody else's data: whatever is wrong with it gets an error and moves no ref.

use bstr::ByteSlice;

use super::PUSHED;
use crate::sandbox::{Sandbox, noise};

/// `edit SCRIPT` changes the manifest of `../r` with sed, and puts its checksum right.
const EDIT: &str = r#"edit() {
    sed -e '$d' -e "$1" ../r/flog-manifest >../body; echo "checksum $(sha1sum <../body | cut -c-40)" | cat ../body - >../r/flog-manifest
}
"#;

/// `../b` is one push behind the store, which has a file of every kind.
fn one_push_behind() -> Sandbox {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.write("big", noise(1, 9 << 20));
    sandbox.sh("seq 102 >f; save three; run push; cp -a ../r ../sound");
    sandbox
}

/// A clone fails with `words` and leaves nothing. A fetch either fails too and moves no ref, or
/// needs nothing that is wrong.
#[track_caller]
fn check_refused(sandbox: &Sandbox, words: &str) {
    sandbox.fails("clone ../r ../c", 128, words);
    let script = "test ! -e ../c; rm -rf ../d; cp -a ../b ../d; cd ../d; status=$(code fetch); run fsck; echo $status $(vcs log -1 --format=%s origin/master)";
    let outcome = sandbox.sh(script);
    assert!(
        outcome == "fetch: 128 two\n" || outcome == "fetch: 0 three\n",
        "{outcome}"
    );
}

#[test]
fn damage_to_any_file_is_found() {
    let sandbox = one_push_behind();
    let mut names = sandbox.files_under("../r/files");
    assert_eq!(names.len(), 4);
    names.push("../r/flog-manifest".to_owned());
    for name in names {
        let sound = sandbox.read(&name);
        let flipped = |at: usize| {
            let mut bytes = sound.to_vec();
            bytes[at] ^= 4;
            bytes
        };
        for damaged in [
            flipped(20),
            flipped(sound.len() / 2),
            flipped(sound.len() - 2),
            sound[..sound.len() / 2].to_vec(),
        ] {
            sandbox.write(&name, damaged);
            check_refused(&sandbox, "");
            sandbox.flog("-C ../r fsck").code(1);
        }
        sandbox.write(&name, sound);
    }
}

#[test]
fn a_hostile_manifest_is_refused() {
    let sandbox = one_push_behind();
    let unknown = "1".repeat(40);
    let tree = sandbox
        .ok("rev-parse HEAD^{tree}")
        .trim()
        .to_str()
        .unwrap()
        .to_owned();
    for (edit, words) in [
        ("/^ref/s,heads/master,heads/../../../x,", "malformed"),
        ("/^ref/s,heads/master,heads/-x,", "malformed"),
        ("/^ref/s,heads/master,stash/1,", "malformed"),
        ("/^head/s,refs/.*,config,", "malformed"),
        ("/^file/s,file [^ ]*,file ../flog-manifest,", "malformed"),
        ("/^file/p", "twice"),
        ("/ parcel /d", "is missing"),
        ("/ pack$/d", "is missing"),
        ("/ segment /d", "lacks the segment"),
        (
            "/ pack$/s,\\(file [^ ]*\\) [0-9]*,\\1 999999999999,",
            "store",
        ),
        (&format!("s/^ref [^ ]*/ref {unknown}/"), "is missing"),
        ("1s/1/7/", "newer flog"),
    ] {
        sandbox.sh(&format!(
            "{EDIT}cp ../sound/flog-manifest ../r; edit '{edit}'"
        ));
        check_refused(&sandbox, words);
    }
    sandbox.sh(&format!(
        "{EDIT}cp ../sound/flog-manifest ../r; edit 's/^ref [^ ]*/ref {tree}/'"
    ));
    sandbox.fails("clone ../r ../c", 128, "tree");
    sandbox.sh(&format!(
        "{EDIT}cp ../sound/flog-manifest ../r; edit '/ pack$/{{h;d}};/ parcel /G'"
    ));
    sandbox.fails("clone --depth 1 ../r ../c", 128, "no earlier file");
}

#[test]
fn an_object_under_another_id_is_refused() {
    let sandbox = Sandbox::new(
        "echo 1 >f; save one; run clone . ../b; echo real >g; save two; echo fake >h; run hash-object -w h",
    );
    // Another object's file under this one's name is sound in every other way.
    sandbox.sh("find_loose() { find .flog/objects -type f | grep $(vcs hash-object $1 | cut -c3-); }; cp -f $(find_loose h) $(find_loose g)");
    sandbox.flog("-C ../b fetch").code(128);
    assert_eq!(
        sandbox.sh("cd ../b; run fsck; vcs log --format=%s origin/master"),
        "one\n"
    );
}

#[test]
fn an_unsafe_file_name_moves_no_ref() {
    for name in ["..", ".flog", ".GIT"] {
        let sandbox = Sandbox::new(PUSHED);
        sandbox.sh(&format!(
            r#"git init -q --bare ../g; export GIT_DIR=../g; blob=$(echo x | git hash-object -w --stdin)
            tree=$(printf '100644 blob %s\tconfig\n' $blob | git mktree); tree=$(printf '040000 tree %s\t{name}\n' $tree | git mktree)
            git update-ref refs/heads/evil $(git commit-tree -m evil $tree); unset GIT_DIR
            run import --no-checkout ../g ../e; run -C ../e push ../r evil"#
        ));
        sandbox.fails("-C ../b fetch", 128, "not a safe name");
        sandbox.fails("clone -b evil ../r ../c", 128, "not a safe name");
        assert_eq!(
            sandbox.sh("test ! -e ../c; cd ../b; vcs branch -r | grep -c evil || true"),
            "0\n"
        );
    }
}

#[test]
fn a_host_cannot_pass_for_an_option() {
    let sandbox = Sandbox::new("echo 'touch ~/reached' >../ssh");
    for address in ["ssh://-oProxyCommand=x/r.flog", "flog::-oProxyCommand=x:r"] {
        let script = format!(
            "FLOG_SSH_COMMAND='sh ~/ssh' code clone -- {address} ../b; test ! -e ../reached"
        );
        assert_eq!(sandbox.sh(&script), "clone: 128\n");
    }
}

#[test]
fn a_link_and_a_directory_of_one_name_move_no_ref() {
    let sandbox = Sandbox::new(PUSHED);
    sandbox.sh(
        r#"git init -q --bare ../g; export GIT_DIR=../g; blob=$(printf /etc | git hash-object -w --stdin)
        inner=$(printf '100644 blob %s\tx\n' $blob | git mktree); link=$(printf '120000 blob %s\td' $blob)
        first=$(git commit-tree -m link $(echo "$link" | git mktree))
        both=$(printf '%s\n040000 tree %s\td\n' "$link" $inner | git mktree)
        git update-ref refs/heads/evil $(git commit-tree -p $first -m both $both); unset GIT_DIR
        run import --no-checkout ../g ../e; run -C ../e push ../r evil"#,
    );
    sandbox.fails("-C ../b fetch", 128, "in one directory twice");
    sandbox.fails("-C ../b rev-parse origin/evil", 128, "unknown revision");
}
