//! `apply`, `archive` and `add -p`.

use super::{SHOW, each_as_git};
use crate::sandbox::{Sandbox, same_as_git};

/// Leaves `../p`, a patch with every kind of change, not applied.
const EVERY_CHANGE: &str = r"
mkdir d; seq 30 >d/f; seq 40 60 >old; echo 1 >gone; echo 1 >tool; printf 'a\0b' >bin; printf 'x' >'sp ace'; echo 1 >kind; save
sed -i '2s/.*/two/;28d' d/f; mv old new; echo 61 >>new; rm gone kind; chmod +x tool; printf 'a\0c' >bin; echo y >>'sp ace'
ln -s d kind; touch empty; echo 1 >é; run add -A; vcs diff --cached --binary >../p; run reset --hard
";

#[test]
fn a_patch_applies_to_the_files_the_index_or_both() {
    same_as_git(&format!(
        r"{SHOW}{EVERY_CHANGE}
        show apply --numstat --summary ../p; show apply --stat ../p --exclude kind; show apply --check ../p; state
        for flag in '' --index --cached; do show apply $flag ../p; state; show apply $flag ../p; show apply -R $flag <../p; state; done
        sed -i '10i more' d/f; show apply --index ../p; (cd d; show apply ../../p); state; run reset --hard
        sed -i '3s/.*/three/' d/f; show apply ../p; save; show apply --3way ../p; state; run reset --hard HEAD~
        seq 31 >../f; diff -u d/f ../f | sed '2s,.*,+++ d/f,' >../plain || true; show apply -p0 ../plain; show apply -R --directory=d ../plain
        echo 'x ' >>tool; vcs diff -U0 >../zero; run restore tool; show apply --whitespace=error ../zero
        show apply --whitespace=fix --unidiff-zero ../zero; state
        show apply </dev/null; show apply --allow-empty </dev/null; head -n -1 ../zero | show apply"
    ));
}

#[test]
fn a_delta_from_git_applies_and_undo_brings_back_unsaved_edits() {
    let files = r"(printf '\0'; seq 3000) >bin; seq 20 >f; save";
    let git = Sandbox::of(
        "git",
        &format!(
            "{files}; echo more | tee -a bin >>f; git diff --binary >../p; grep -q ^delta ../p"
        ),
    );
    let sandbox = Sandbox::new(&format!("{files}; sed -i 1d f"));
    let before = sandbox.snapshot();
    sandbox.flog_with_input("apply", git.read("../p")).success();
    assert_eq!(sandbox.read("bin"), git.read("bin"));
    sandbox.sh("run gc; run undo");
    assert_eq!(sandbox.snapshot(), before);
}

#[test]
fn no_patch_writes_outside_the_working_tree_or_through_a_link() {
    let sandbox = Sandbox::new("mkdir ../out; echo 1 >../out/f; ln -s ../out link; save");
    let before = sandbox.snapshot();
    let creating = |path: &str, mode: &str| {
        format!(
            "diff --git a/{path} b/{path}\nnew file mode {mode}\n--- /dev/null\n+++ b/{path}\n@@ -0,0 +1 @@\n+../out\n\\ No newline\n"
        )
    };
    let mut patches = Vec::from(
        ["../out/x", ".flog/hooks/x", ".git/x", "link/x"].map(|path| creating(path, "100644")),
    );
    patches.push(creating("new", "120000") + &creating("new/x", "100644"));
    patches.push("--- a/link/f\n+++ b/link/f\n@@ -1 +1 @@\n-1\n+2\n".to_owned());
    for patch in patches {
        for command in ["apply", "apply --index"] {
            sandbox
                .flog_with_input(command, creating("fine", "100644") + &patch)
                .failure();
        }
    }
    assert_eq!(sandbox.snapshot(), before);
    assert_eq!(sandbox.sh("ls ../out; cat ../out/f"), "f\n1\n");
}

#[test]
fn an_archive_holds_what_gits_does() {
    same_as_git(
        r"long=$(printf 'n%.0s' $(seq 120)); mkdir -p d/$long skip; echo 1 >d/$long/$long; echo 2 >x; chmod +x x; ln -s x link
        echo 3 >skip/f; echo 4 >d/a.tmp; printf '/skip export-ignore\n*.tmp export-ignore\n' >.gitattributes; save
        vcs archive --prefix=p/ HEAD | tar -tv; vcs archive HEAD x | tar -xO; (cd d; vcs archive --prefix=p- HEAD | tar -t)
        vcs archive -o ../a.tar.gz HEAD d; tar -tzf ../a.tar.gz; vcs archive HEAD | git get-tar-commit-id; vcs rev-parse HEAD
        vcs archive -9 --format=zip HEAD >../a.zip; python3 -m zipfile -e ../a.zip ../z; (cd ../z; find . -type f | sort; cat x)
        code archive HEAD missing",
    );
    let sandbox = Sandbox::new(
        "echo 1 >f; save; echo kept >../other; ln -s other ../a.tar; run archive -o ../a.tar HEAD",
    );
    assert_eq!(sandbox.read("../other"), "kept\n");
    sandbox.fails("archive --prefix=../ HEAD", 128, "leads out");
}

#[test]
fn some_hunks_are_staged() {
    let setup = "seq 30 >f; echo 1 >g; echo 1 >h; save; sed -i '1s/.*/top/;4d;30s/.*/end/' f; rm g; chmod +x h; echo 2 >>h";
    for answers in [r"n\ny\ny\nn\ny", r"s\nn\ny\nq", r"a\nd\ny", r"?\ny"] {
        each_as_git(
            &format!("{setup}; printf '{answers}\\n' | run add -p"),
            "diff --cached",
        );
    }
}
