//! A history goes in from git and back out with the same ids.

mod failures;
mod notices;
mod surroundings;

use bstr::{BString, ByteSlice};

use crate::sandbox::{FLOG, Sandbox};

const PLAIN: &str = "mkdir d; seq 20 >d/f; ln -s d link; save one; run tag light; run checkout -b side; echo 1 >s; chmod +x s; save two
    run checkout master; echo 21 >>d/f; save three; run merge -m joined side; run tag -a -m note v1";

/// Objects that git's own commands would not write, but that real histories have.
const ODD: &str = r#"
put() { git hash-object -w --literally -t $1 --stdin; }
raw() { printf "$(echo $1 | sed 's/../\\x&/g')"; }
blob=$(echo x | put blob); sub=$({ printf '100644 f\0'; raw $blob; } | put tree)
tree=$({ printf '100664 z\0'; raw $blob; printf '040000 a\0'; raw $sub; printf '160000 module\0'; raw ${blob//[0-9]/1}; printf '100644 "q\nr\0'; raw $blob; } | put tree)
commit() { local parents=$1; shift; { echo tree $tree; for p in $parents; do echo parent $p; done; printf "$@"; } | put commit; }
a=$(commit '' 'author  <> -5 -0000\ncommitter Nobody 99999999999 +051800\n\n')
b=$(commit '' 'author A <a> 1 +0000\n\nno committer')
c=$(commit '' 'author A <a> 1 +0000\ncommitter A <a> 1 +0000\nencoding ISO-8859-1\n\ncaf\351\0nul\n')
line=$(seq 100 | base64 -w 64 | sed 's/^/ /')
d=$(commit "$c $a $b $(git rev-parse master)" 'author A <a> 01 +0000\ncommitter B <b> 4102444800 +0000\nmergetag object %s\n type commit\n \n m\ngpgsig -----BEGIN PGP SIGNATURE-----\n \n%s\n =abcd\n -----END PGP SIGNATURE-----\n\noctopus\n' $a "$line")
git update-ref refs/heads/odd $d
git update-ref refs/tags/bare $(printf 'object %s\ntype commit\ntag bare\n\nno tagger\n' $d | put tag)
git -c advice.nestedTag=false tag -m outer outer v1; git tag -m t of-tree $tree; git tag -m b of-blob $blob; git tag plain-blob $(echo only | put blob)
"#;

/// The id and name of each ref of a git repository.
fn refs(sandbox: &Sandbox, repository: &str) -> BString {
    sandbox.sh(&format!(
        "git -C {repository} for-each-ref --format='%(objectname) %(refname)'"
    ))
}

/// A flog repository that was imported from `git`.
fn imported(git: &Sandbox) -> Sandbox {
    let sandbox = Sandbox::bare(FLOG);
    sandbox.ok(&format!("import {} .", git.place()));
    sandbox
}

#[test]
fn an_import_is_a_packed_clone_that_exports_to_the_same_ids() {
    let git = Sandbox::of("git", PLAIN);
    let sandbox = imported(&git);
    assert_eq!(
        sandbox.sh("state; vcs branch; vcs tag"),
        git.sh("state; vcs branch; vcs tag")
    );
    assert_eq!(sandbox.stored_files(".flog/objects").len(), 1);
    assert_eq!(sandbox.json("gc --json")["packed"], false);
    sandbox.sh("run fsck; run export ../out; git -C ../out fsck --strict");
    assert_eq!(refs(&sandbox, "../out"), refs(&git, "."));
}

#[test]
fn odd_histories_survive_both_ways() {
    let git = Sandbox::of("git", &format!("{PLAIN}\n{ODD}"));
    let sandbox = imported(&git);
    sandbox.sh("run fsck; run log --all -p --graph; run show bare outer of-tree of-blob; run checkout odd; run gc --prune=now --phases 2; run export ../out");
    assert_eq!(
        sandbox.sh("vcs status -s; ls -d module; vcs log -1 --format=%s odd^1"),
        "module\ncafé\0nul\n"
    );
    assert_eq!(refs(&sandbox, "../out"), refs(&git, "."));
    let objects = "cat-file --batch-all-objects --batch";
    assert_eq!(
        sandbox.sh(&format!("git -C ../out {objects}")),
        git.sh(&format!("git {objects}"))
    );
    sandbox.sh("git init -q --bare ../again; vcs fast-export --all 2>/dev/null | git -C ../again fast-import --quiet");
}

#[test]
fn commits_made_in_flog_export_to_the_ids_git_would_give_them() {
    let git = Sandbox::of("git", PLAIN);
    let sandbox = Sandbox::new(PLAIN);
    sandbox.sh("run export ../one; run gc; run export ../two; git -C ../two fsck --strict");
    assert_eq!(
        [refs(&sandbox, "../one"), refs(&sandbox, "../two")],
        [refs(&git, "."), refs(&git, ".")]
    );
}

#[test]
fn importing_again_brings_only_what_is_new_and_never_rewinds_unforced() {
    let git = Sandbox::of("git", PLAIN);
    let sandbox = imported(&git);
    let again = format!("import {}", git.place());
    git.sh("echo new >new; save four");
    sandbox.ok(&again);
    assert_eq!(sandbox.read("new"), "new\n");
    assert_eq!(sandbox.stored_files(".flog/objects").len(), 4);
    sandbox.fails(&again, 0, "up to date");
    git.sh("run reset --hard HEAD~2; run tag -f light; run branch fresh");
    sandbox.fails(
        &again,
        1,
        "cannot update 'master': it has commits that would be lost",
    );
    assert_eq!(
        sandbox.sh(
            "vcs log -1 --format=%s; vcs log -1 --format=%s light; vcs log -1 --format=%s fresh"
        ),
        "four\none\nthree\n"
    );
    sandbox.write("new", "unsaved");
    sandbox.fails(&format!("{again} --force"), 1, "'new' has unsaved changes");
    assert_eq!(
        sandbox.sh(&format!("run restore new; run {again} --force; state")),
        git.sh("state")
    );
}

#[test]
fn export_neither_rewinds_unforced_nor_moves_a_checked_out_branch() {
    let sandbox = Sandbox::new(&format!(
        "{PLAIN}; run export ../bare; git init -q -b master ../full; run export ../full"
    ));
    assert_eq!(
        sandbox.sh("git -C ../full status -s; ls ../full"),
        "d\nlink\ns\n"
    );
    let before = refs(&sandbox, "../full");
    sandbox.sh("echo 1 >new; save");
    sandbox.fails("export --force ../full", 1, "it is checked out there");
    sandbox.sh("run export ../bare; run reset --hard HEAD~1");
    sandbox.fails("export ../bare", 1, "it has commits that would be lost");
    sandbox.ok("export --force ../bare");
    assert_eq!(
        [refs(&sandbox, "../bare"), refs(&sandbox, "../full")],
        [before.clone(), before]
    );
}

#[test]
fn a_source_that_cannot_be_imported_whole_leaves_nothing_behind() {
    let sandbox = Sandbox::of(
        "git",
        &format!("{PLAIN}; git config uploadpack.allowFilter true"),
    );
    let sources = [
        (
            "git clone -q --depth 1 file://$PWD ../source",
            "shallow clone",
        ),
        (
            "git clone -q --bare --filter=blob:none file://$PWD ../source",
            "partial clone",
        ),
        ("git init -q --object-format=sha256 ../source", "SHA-256"),
        (
            "cp -r . ../source; id=$(git rev-parse light:d/f); rm -f ../source/.git/objects/${id:0:2}/${id:2}",
            "missing object",
        ),
        (
            "cp -r . ../source; echo junk >../source/.git/refs/heads/side",
            "damaged ref",
        ),
        ("mkdir ../source", "not a git repository"),
        ("cp -r . ../source; PATH=/nowhere", "cannot run git"),
    ];
    for (make, words) in sources {
        let output = sandbox.try_sh(&format!(
            "rm -rf ../source; {make}; {FLOG} import ../source ../new/deep"
        ));
        assert!(
            output.status.code() == Some(128) && output.stderr.contains_str(words),
            "{words}: {}",
            output.stderr.as_bstr()
        );
        assert!(!sandbox.path("../new").exists());
    }
    sandbox.fails("import . d", 128, "it is not empty");
}

#[test]
fn importing_in_place_leaves_the_files_alone() {
    let sandbox = Sandbox::of("git", &format!("{PLAIN}; echo unsaved >s"));
    assert_eq!(
        sandbox.sh("flog import -q .; flog status -s; git status -s"),
        " M s\n M s\n"
    );
}

#[test]
fn export_leaves_alone_a_branch_that_is_being_rebased_or_is_another_name() {
    let git = Sandbox::of(
        "git",
        &format!("{PLAIN}; git symbolic-ref refs/heads/main refs/heads/master"),
    );
    let sandbox = imported(&git);
    let export = format!("export {}", git.place());
    sandbox.sh("run switch main; echo 1 >new; save; run branch -f side");
    git.sh("GIT_SEQUENCE_EDITOR='echo break >' run rebase -i side~1 side");
    let before = refs(&git, ".");
    sandbox.fails(&export, 1, "cannot update 'main'");
    assert_eq!(refs(&git, "."), before);
}

#[test]
fn a_history_that_cannot_be_checked_out_can_still_come_in() {
    let sandbox = Sandbox::of("git", "mkdir -p d/.flog; echo 1 >d/.flog/f; save");
    sandbox.fails("import . ../copy", 128, "hint: --no-checkout");
    assert_eq!(
        sandbox.sh("flog import -qn . ../copy; flog -C ../copy show HEAD:d/.flog/f; ls ../copy"),
        "1\n"
    );
}
