//! A failed import or export removes what it made, and nothing else.

use bstr::ByteSlice;

use crate::sandbox::Sandbox;

/// Makes `../bad`, a git repository whose import fails once the new repository has been made.
const BAD_SOURCE: &str =
    "git init -q -b master ../bad; mkdir -p ../bad/d/.flog; touch ../bad/d/.flog/f
    git -C ../bad add .; git -C ../bad commit -qm bad";

/// Gives the flog repository a branch whose export fails once the git repository has been made.
const BAD_BRANCH: &str = "printf '%040d\\n' 1 >.flog/refs/branches/bad";

/// A script after which `action` runs just before the first git command that has `word`.
fn before_git(word: &str, action: &str) -> String {
    format!(
        "mkdir ../bin; cat >../bin/git <<END\n#!/bin/bash\n\
        if [[ \" \\$* \" = *' {word} '* ]] && mkdir $HOME/once; then (cd $HOME; {action}) >&2 </dev/null; fi\n\
        exec $(command -v git) \"\\$@\"\nEND\nchmod +x ../bin/git; PATH=$HOME/bin:$PATH"
    )
}

#[test]
fn a_failure_spares_the_repository_that_a_roundabout_path_leads_to() {
    let sandbox = Sandbox::new(
        "echo 1 >f; save; run export ../mirror.git; ln -s work ../link
        git init -q -b master/x ../clash; git -C ../clash commit -q --allow-empty -m x",
    );
    let before = sandbox.snapshot();
    for path in ["../out/../work", "../out/deep/../../link"] {
        sandbox.fails(
            &format!("import ../clash {path}"),
            128,
            "cannot create 'master/x'",
        );
        assert_eq!(sandbox.snapshot(), before);
        assert!(!sandbox.path("../out").exists());
    }
    sandbox.sh("run branch -m other; run branch master/x");
    sandbox.fails("export ../out/../mirror.git", 128, "master/x");
    assert_eq!(
        sandbox.sh("git -C ../mirror.git log --format=%s --all"),
        "save\n"
    );
    assert!(!sandbox.path("../out").exists());
}

#[test]
fn a_failure_leaves_the_directories_that_were_there_as_they_were() {
    let sandbox = Sandbox::new(&format!(
        "echo 1 >f; save; {BAD_SOURCE}; {BAD_BRANCH}
        mkdir -p ../places/full; cd ../places; mkdir -m 700 empty; echo mine >full/f; ln -s empty link; ln -s nowhere dangling"
    ));
    let listing = "find ../places -printf '%p %i %m\n' | sort";
    let before = sandbox.sh(listing);
    for place in [
        "empty",
        "link",
        "dangling",
        "empty/a/b",
        "new/../empty",
        "new/../full",
    ] {
        for command in ["import ../bad", "export"] {
            sandbox
                .flog(&format!("{command} ../places/{place}"))
                .code(128);
            assert_eq!(sandbox.sh(listing), before, "{command} {place}");
        }
    }
}

#[test]
fn a_failed_import_keeps_a_repository_directory_that_it_did_not_make() {
    let sandbox = Sandbox::new(&format!(
        "{BAD_SOURCE}; mkdir -p ../new/.flog; echo mine >../new/.flog/notes"
    ));
    sandbox.fails("import ../bad ../new", 128, "not safe");
    assert_eq!(sandbox.read("../new/.flog/notes"), "mine\n");
}

#[test]
fn a_failure_keeps_what_another_process_put_there_meanwhile() {
    let add_file = "echo mine >new/f";
    let make_repository =
        "flog init -q new; cd new; echo mine >f; flog add f; flog commit -qm mine";
    for (word, action, command, left) in [
        ("cat-file", add_file, "import ../bad", "f\n"),
        (
            "symbolic-ref",
            make_repository,
            "import ../bad",
            ".flog\nf\n",
        ),
        ("symbolic-ref", add_file, "export", "f\n"),
    ] {
        let sandbox = Sandbox::new(&format!("echo 1 >f; save; {BAD_SOURCE}; {BAD_BRANCH}"));
        let hook = before_git(word, action);
        let output = sandbox.sh(&format!(
            "{hook}; try {command} ../new | grep -q refused; ls -A ../new"
        ));
        assert_eq!(output, left, "{command}");
    }
}

#[test]
fn an_export_does_not_overwrite_a_repository_that_appears_meanwhile() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    let hook = before_git("index-pack", "echo mine >new/refs");
    assert_eq!(
        sandbox.sh(&format!(
            "{hook}; code export ../new; ls -A ../new; cat ../new/refs"
        )),
        "export: 128\nrefs\nmine\n"
    );
}

#[test]
fn the_next_export_removes_what_a_killed_one_left() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    let hook = before_git("symbolic-ref", "kill -9 \\$PPID");
    let leftovers = "ls -A ../new | grep -c flog-export || true";
    let seen = sandbox.sh(&format!(
        "{hook}; code export ../new; {leftovers}; code export ../new; {leftovers}"
    ));
    assert_eq!(seen, "export: 137\n1\nexport: 0\n0\n");
}

#[test]
fn an_export_leaves_the_directory_of_a_running_one_alone() {
    let sandbox = Sandbox::new("echo 1 >f; save");
    let meanwhile = "flog -C work export -q ../new; ls -A new | grep -c flog-export >count";
    let hook = before_git("index-pack", meanwhile);
    let seen = sandbox.sh(&format!(
        "{hook}; try export ../new >/dev/null; cat ../count; git -C ../new log --format=%s"
    ));
    assert_eq!(seen, "1\nsave\n");
}

#[test]
fn an_export_whose_refs_are_refused_checks_nothing_out() {
    let sandbox = Sandbox::new(
        "echo 1 >f; save; run branch side/x; git init -q -b master ../full; cd ../full
        git branch side $(git commit-tree -m x $(git mktree </dev/null))",
    );
    sandbox.fails("export ../full", 128, "side/x");
    assert_eq!(
        sandbox.sh("cd ../full; ls; git ls-files; find . -name '*.lock'"),
        ""
    );
}

#[test]
fn a_first_import_that_fails_at_any_call_leaves_nothing_or_everything() {
    let sandbox = Sandbox::of("git", "mkdir d; echo 1 >d/f; ln -s d link; save");
    let calls = sandbox.sh("FLOG_TEST_TRACE=../trace flog import -q . ../whole; cat ../trace");
    for number in 1..=calls.lines().count() {
        let left = sandbox.sh(&format!(
            "rm -rf ../new; FLOG_TEST_FAULT=fail:{number} flog import -q . ../new/deep || true
            if [ -e ../new ]; then cd ../new/deep; flog status -s; flog log --format=%s; cat link/f; fi"
        ));
        assert!(
            left.is_empty() || left == "save\n1\n",
            "at {number}: {left}"
        );
    }
}

#[test]
fn a_checkout_that_fails_half_way_leaves_no_files_without_their_repository() {
    let sandbox = Sandbox::of(
        "git",
        "mkdir d; echo 1 >a; echo 1 >d/f; run add -A
        git update-index --add --cacheinfo 100644,$(git hash-object a),d/$(printf '%0300d' 0); run commit -m long",
    );
    sandbox.fails("import . ../new", 128, "too long");
    assert!(!sandbox.path("../new").exists());
}
