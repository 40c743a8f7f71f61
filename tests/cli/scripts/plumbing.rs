//! The commands and flags that scripts ask questions with.

use super::{HISTORY, each_as_git};
use crate::sandbox::{Sandbox, same_as_git};

#[test]
fn refs_are_listed_sorted_and_formatted() {
    each_as_git(
        &format!(
            "{HISTORY} run branch light; run branch -u master side; run update-ref refs/keep/x HEAD~; echo 2 >c; run stash"
        ),
        r"
        for-each-ref
        for-each-ref --format='%(refname:short)|%(refname:lstrip=-1)|%(refname:rstrip=1)|%(HEAD)|%(objectname:short)' refs/heads refs/keep 'refs/tags/l*'
        for-each-ref --format='%(tag) %(type) %(*objecttype) %(taggername) %(taggeremail:trim) %(creatordate:iso-strict) %(*authordate:short)%0a%(subject)|%(body)|%%' refs/tags
        for-each-ref --format='%(align:9,right)%(refname:short)%(end) %(if)%(upstream)%(then)%(upstream:short) %(upstream:track) %(upstream:trackshort)%(else)none%(end)' refs/heads
        for-each-ref --sort=-creatordate --count=2 --format='%(refname)' 'refs/tags/**'
        for-each-ref --merged HEAD~2 --no-contains side --exclude refs/tags/light --format='%(refname) %(numparent) %(authorname)'
        for-each-ref --format='%(nothing)'
        tag --sort=-v:refname
        -c versionsort.suffix=- tag --sort=version:refname -l 'v*'
        tag --contains side
        tag --merged side --format='%(refname:strip=2) %(contents:subject)'
        tag --points-at HEAD~
        tag -n3
        branch --sort=-committerdate --format='%(refname:short) %(subject)'
        branch --points-at HEAD
        branch --no-contains HEAD --sort=-refname
        show-ref
        show-ref --tags -d
        show-ref --heads --hash light
        show-ref --head side
        show-ref nothing
        show-ref --verify refs/tags/light HEAD
        show-ref --verify light
        show-ref --verify -q refs/heads/no
        show-ref --exists refs/heads/no
        check-ref-format refs/heads/a..b
        check-ref-format --branch fix/it",
    );
}

#[test]
fn commits_are_described() {
    each_as_git(
        &format!("{HISTORY} echo 2 >c"),
        r"
        describe | sed 's/-g[0-9a-f]*/-g/'
        describe --long --dirty=+ --match 'v1.9' | sed 's/-g[0-9a-f]*/-g/'
        describe --abbrev=0 HEAD~2 side
        describe --tags --abbrev=0 HEAD~2
        describe --exact-match
        describe --exact-match --tags HEAD~3
        describe --first-parent --exclude v1.10 --abbrev=0
        describe --all
        describe --always --match none
        describe --match none
        describe --contains HEAD~ HEAD~2 side light
        describe --contains --all HEAD
        log -1 --format=%s $(vcs describe) | tail -2",
    );
}

#[test]
fn refs_trees_and_commits_are_made_by_hand() {
    each_as_git(
        HISTORY,
        r"
        update-ref refs/heads/new HEAD~ ''
        update-ref refs/heads/new HEAD ''
        update-ref -m why refs/heads/new HEAD HEAD~
        update-ref refs/heads/new HEAD:c
        update-ref -d refs/heads/side
        update-ref --stdin <<<$'create refs/tags/a HEAD\nupdate refs/heads/new HEAD~ HEAD~2'
        update-ref --stdin <<<$'create refs/tags/b HEAD\ndelete refs/tags/light'
        update-ref HEAD $(echo ' by hand' | vcs commit-tree -p HEAD -p HEAD~2 $(vcs write-tree)) >/dev/null
        log -1 --format='%P %T [%B]'
        show-ref
        symbolic-ref HEAD refs/heads/new
        symbolic-ref --short HEAD
        update-ref --no-deref HEAD HEAD~
        symbolic-ref -q HEAD
        symbolic-ref HEAD
        status --porcelain
        remote add origin ../nowhere
        update-ref refs/remotes/origin/main HEAD
        symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/main
        symbolic-ref --short refs/remotes/origin/HEAD
        for-each-ref --format='%(refname:short) %(symref)' refs/remotes
        var GIT_AUTHOR_IDENT
        var GIT_EDITOR",
    );
}

#[test]
fn a_ref_of_a_new_kind_raises_the_format_and_can_be_undone() {
    let sandbox = Sandbox::new("echo 1 >f; save; run update-ref refs/heads/plain HEAD");
    assert_eq!(sandbox.read(".flog/format"), "1\n");
    let before = sandbox.snapshot();
    sandbox.ok("update-ref refs/keep/x HEAD");
    assert_eq!(sandbox.read(".flog/format"), "2\n");
    sandbox.ok("undo");
    assert_eq!(sandbox.snapshot(), before);
    sandbox.fails("update-ref refs/../format HEAD", 128, "not a valid");
    assert!(sandbox.ok("count-objects -v").starts_with(b"count: 3\n"));
}

#[test]
fn a_stores_branches_and_head_are_set_by_hand() {
    let sandbox =
        Sandbox::new("echo 1 >f; save; run init --bare ../store; run push ../store master");
    let script =
        "cd ../store; run update-ref refs/heads/main master; run symbolic-ref HEAD refs/heads/main
        run update-ref -d refs/heads/master; code update-ref refs/keep/x main; vcs branch";
    assert_eq!(sandbox.sh(script), "update-ref: 128\n* main\n");
}

#[test]
fn trees_the_index_and_files_are_compared_raw() {
    each_as_git(
        &format!(
            "{HISTORY} run mv b moved; echo 2 >c; echo 0 >>d/a; run add d; chmod +x n; echo 1 >new; vcs update-index -q --refresh"
        ),
        r"
        diff-files
        diff-files --quiet -- d
        diff-index HEAD
        diff-index --cached -M --name-status HEAD
        diff-index --quiet HEAD --
        diff-index -p HEAD c
        diff-tree HEAD~4 HEAD
        diff-tree --root v1.9^{}
        diff-tree -r --root --name-only --no-commit-id v1.9
        diff-tree v1.9
        diff-tree HEAD~
        diff-tree -m -r HEAD~
        diff-tree --stat -p HEAD
        diff --raw HEAD
        diff --summary --stat HEAD
        diff --no-prefix --no-ext-diff c
        diff --merge-base side --name-only
        -C d diff --relative --stat -p HEAD
        diff -R HEAD --raw -p -- b c
        status --no-renames -s
        describe --dirty --abbrev=0
        rev-parse --symbolic --branches --tags='v*' --all
        rev-parse --abbrev-ref=strict HEAD
        update-index --refresh
        status --porcelain=v2 --branch
        status --porcelain=2 -z
        -C d status --porcelain=v2",
    );
}

#[test]
fn a_prompt_learns_where_it_is() {
    same_as_git(
        r#"mkdir -p d/e o empty; echo 1 >d/f; printf '*.o\n!keep.o\nbuild/\n' >.gitignore; save; touch o/x x.o
        for place in . d/e; do
          (cd $place; vcs rev-parse --is-inside-work-tree --show-cdup --is-inside-git-dir HEAD --show-prefix --is-bare-repository
           vcs rev-parse --git-dir --git-common-dir --git-path hooks --is-shallow-repository | sed "s,$HOME,,; s/\.flog/.git/"
           vcs rev-parse --path-format=absolute --git-common-dir --git-path hooks | sed "s,$HOME,,; s/\.flog/.git/")
        done
        vcs ls-files -o --directory --exclude-standard; vcs ls-files -oi --exclude-standard
        vcs ls-files -o --directory --no-empty-directory --exclude-standard
        for path in ':/*' d; do code ls-files -o --directory --exclude-standard --error-unmatch -- "$path"; done
        vcs check-ignore x.o keep.o d/f build/a build/; vcs check-ignore -vn x.o keep.o other build/a
        code check-ignore -q .; echo a.o | vcs check-ignore --stdin
        run switch -c side; echo 2 >d/f; save; run switch master; echo 3 >d/f; save; code merge side
        vcs status --porcelain=v2"#,
    );
}

#[test]
fn flags_count_where_git_counts_them() {
    super::each_as_git(
        r#"export GIT_AUTHOR_NAME=A GIT_AUTHOR_EMAIL=a@x FLOG_AUTHOR_NAME=A FLOG_AUTHOR_EMAIL=a@x
        echo 1 >f; save; run switch -c side; echo 2 >f; save; run switch master; echo 3 >f; save
        printf 'commit refs/heads/link\ncommitter A <a@x> 1 +0000\ndata 0\nfrom master\nM 160000 %040d sub\n' 1 | run fast-import --quiet
        try merge side"#,
        r"
        rev-parse HEAD --abbrev-ref HEAD
        rev-parse HEAD --symbolic-full-name HEAD
        rev-parse side --symbolic side
        rev-parse --abbrev-ref HEAD --abbrev-ref side
        rev-parse --verify HEAD --short
        diff --check
        diff --name-only master link
        diff --ignore-submodules --exit-code master link
        diff --ignore-submodules=dirty --name-only master link
        reset -q --hard link
        reset -q --soft HEAD~
        status -s --ignore-submodules
        shortlog -s --committer HEAD
        hash-object -t blob f
        -C / var GIT_AUTHOR_IDENT",
    );
    let script = r"echo 1 >f; save; vcs rev-parse HEAD --short | wc -c; as_git rev-parse HEAD --abbrev-ref | wc -c
        vcs diff --name-only --cached $(vcs hash-object -t tree /dev/null)";
    assert_eq!(super::printed(script), "8\n41\nf\n");
}

#[test]
fn commits_are_checked_and_stashes_refs_and_archives_take_a_scripts_flags() {
    super::each_as_git(
        r#"echo 1 >f; echo 1 >g; save one; echo '2 ' >f; save "it's two!"; echo 3 >f; run stash -m kept
        echo 4 >f; made=$(vcs stash create); run checkout f; echo 'g export-ignore' >.gitattributes"#,
        r"
        show --check
        log --check --format=%s
        show --check HEAD~
        diff-tree --pretty HEAD
        diff-tree -s --pretty=%s HEAD
        for-each-ref --shell --format='s=%(subject) %(if)%(HEAD)%(then)is %(refname)%(end)' refs/heads
        stash list --format='%gd %gs %%gd %an'
        stash create
        stash apply -q $made
        diff
        stash list
        archive --worktree-attributes -o ../a.tar HEAD; tar -tf ../a.tar",
    );
}
