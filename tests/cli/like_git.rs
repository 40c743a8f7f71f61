//! Everyday commands print what git prints, and leave what git leaves.

use crate::sandbox::same_as_git;

/// Two branches and a merge, with a rename, a mode change, a binary file and a tag on the way.
const HISTORY: &str = r#"
mkdir -p src/deep; seq 40 >src/a.txt; printf 'fn one() {\n    1\n}\n\nfn two() {\n    2\n}\n' >src/deep/b.rs; echo x >'a b'
save 'first
line two

A body
	with a tab'
printf '\0\1' >bin; sed -i 's/^7$/seven/' src/a.txt; save second; run tag -a -m 'Release one' v1
run checkout -b side; run mv src/a.txt src/deep/c.txt; sed -i 's/^30$/thirty/' src/deep/c.txt; chmod +x 'a b'; save 'on the side'
run checkout master; sed -i 's/    2/    3/' src/deep/b.rs; printf '\0\2\3' >bin; run add -A
run commit -m third --author 'Other <other@example.org>' --date '2020-02-03T04:05:06+0130'
run merge -m joined side; run rm 'a b'; ln -s bin link; save last
"#;

fn on_history(script: &str) {
    same_as_git(&format!("{HISTORY}{script}"));
}

#[test]
fn log_layouts() {
    on_history(
        "for f in oneline short medium full fuller; do vcs log --format=$f; done; vcs log --oneline --decorate
        vcs log --pretty=format:%s -3; echo; vcs log -z --format=%s; vcs log --date=iso -1 HEAD~2; vcs log --abbrev-commit -1",
    );
}

#[test]
fn format_placeholders() {
    on_history(
        "vcs log --format='%H %h %T %t %P %p|%an %ae %al %ad %aD %at %ai %aI %as|%cn %ce %cd %ct|%s|%f|%b|%B|%d|%D|%n%%%x41%q'
        vcs log --format='%<(8,trunc)%s|%>(9)%an|%Cred%C(bold blue)x%Creset%+b% s' --date=short",
    );
}

#[test]
fn log_with_changes() {
    on_history(
        "for what in -p --stat --numstat --shortstat --name-only --name-status '--stat -p' '-p --first-parent' '--name-status -z'; do
          vcs log $what; vcs log --oneline $what; vcs log --format=%s $what; vcs log --format= $what
        done; vcs log --diff-filter=R --format=%s",
    );
}

#[test]
fn choosing_commits() {
    on_history(
        r"l() { echo == $@; vcs log --format=%s $@; }
        l -2; l -n1 --skip 2; l --reverse -3; l --merges; l --no-merges; l --first-parent; l --all; l --topo-order; l --date-order
        l v1..; l side..master; l side...HEAD~2; l ^side master; l --author=Oth; l --grep 'sec\|thi'; l -E --grep 'a(s|x)t'; l -i --grep LAST
        l --since '@1700000500'; l --until '@1700000500'; l -- src/deep; l -- bin; l src; l -- '*.rs'; l -- . ':!src'; l --follow -- src/deep/c.txt
        vcs log --follow --name-status --format=%s src/deep/c.txt; vcs rev-list --parents HEAD; vcs rev-list --count --all; vcs rev-list --parents HEAD -- bin",
    );
}

#[test]
fn show_objects() {
    on_history(
        "vcs show; vcs show v1; vcs show HEAD~1; vcs show --stat HEAD~1; vcs show HEAD:src HEAD:bin; vcs show -s HEAD~2 side; vcs show HEAD~2 -- bin",
    );
}

#[test]
fn revision_syntax() {
    on_history(
        "vcs rev-parse HEAD HEAD~ HEAD~1^2 HEAD^^^ @~2 v1 'v1^{}' 'v1^{tree}' v1^0 refs/heads/side tags/v1 HEAD:src HEAD: :bin :0:bin side..master
        vcs rev-parse $(vcs rev-parse --short HEAD); vcs rev-parse --abbrev-ref HEAD side '@{-1}'; cd src; vcs rev-parse HEAD:./deep --show-prefix | sort
        code rev-parse -q --verify nothing; code rev-parse --verify HEAD~99; code rev-parse --verify HEAD^3; code cat-file -e HEAD",
    );
}

#[test]
fn plumbing() {
    on_history(
        "for a in '' -r '-r -t' -d '-r -d' -l --name-only '-r -z'; do vcs ls-tree $a HEAD; done; vcs ls-tree HEAD src; vcs ls-tree HEAD src/ src/deep/b.rs
        vcs cat-file -p HEAD:src; vcs cat-file -s HEAD:bin; vcs cat-file blob HEAD:link; printf 'HEAD:bin\nnothing\n' | vcs cat-file --batch
        echo 'HEAD:bin and more' | vcs cat-file --batch-check='%(objecttype) %(rest)'; echo hi | vcs hash-object --stdin; vcs hash-object bin
        echo '*.o' >.gitignore; touch new x.o; rm bin; for a in -s -o '-o --exclude-standard' -d -m -z; do vcs ls-files $a; done
        cd src; vcs ls-tree HEAD; vcs ls-tree -r --full-tree HEAD; vcs ls-files; vcs ls-files ..; code ls-files --error-unmatch nothing",
    );
}

#[test]
fn diff_flags() {
    on_history(
        r#"sed -i 's/^1$/  1/; s/^20$/twenty two words/' src/deep/c.txt; sed -i 's/one()/one ()/' src/deep/b.rs; run add src/deep/b.rs; rm link; echo f >link
        for a in '' --cached HEAD v1 'v1 HEAD' v1...side v1..side '--cached v1' 'HEAD -- src' '-U0 v1' '-U10 HEAD' '-w HEAD' '--no-renames v1' '-M99% v1' \
          '--stat v1' '--numstat v1' '--numstat -z v1' '--name-status v1' '--word-diff HEAD' '--word-diff=porcelain HEAD' '--full-index HEAD' \
          '--diff-algorithm=patience v1' '--diff-algorithm=histogram v1' '--diff-algorithm=minimal v1' '--diff-filter=d --name-only v1'; do
          echo "== $a"; vcs diff $a
        done; code diff --quiet; code diff --exit-code HEAD HEAD; code diff --cached -w --quiet"#,
    );
}

#[test]
fn stat_is_scaled_and_names_are_shortened() {
    same_as_git(
        "d=a/rather/long/directory/name/that/goes/on/and/on/for/a/good/while; mkdir -p $d; seq 900 >$d/file.txt; seq 3 >s; seq 50 >$d/m; save
        seq 500 1200 >$d/file.txt; echo 4 >>s; mkdir $d/sub; mv $d/m $d/sub/m; save; vcs diff --stat HEAD~1",
    );
}

#[test]
fn blame_follows_renames_and_merges() {
    on_history(
        "vcs blame HEAD -- src/deep/c.txt; vcs blame -L 2,+5 src/deep/b.rs; vcs blame -s -l -e src/deep/b.rs; vcs blame --porcelain src/deep/b.rs",
    );
}

#[test]
fn status_modes() {
    on_history(
        "printf '*.o\nbuild/\n' >.gitignore; mkdir -p new/sub build only empty; touch new/sub/f new/x.o build/out only/y.o src/z.o
        run mv src/deep/c.txt moved; echo more >>moved; rm bin; chmod +x src/deep/b.rs
        for a in -s -sb '--porcelain -uall' '--porcelain -uno' '-s --ignored' '-s --ignored -uall' -z '-s new/sub' '-s src'; do echo == $a; vcs status $a; done
        cd src; vcs status -s; vcs status --porcelain; run checkout --detach; vcs status -sb -uno",
    );
}

#[test]
fn branches_and_tags() {
    on_history(
        "run branch old v1; run branch -m old older; vcs branch -v; vcs branch --merged side; vcs branch --no-merged side; vcs branch --contains side
        code branch side; code branch -d nothing; run switch -c new v1; code branch -d master; code branch -D side; vcs branch --list 'o*'; run switch -
        run branch -m main; vcs branch --show-current; run tag light HEAD~1; code tag v1; run tag -f light; vcs tag -n; vcs tag -l 'v*'; vcs tag --points-at HEAD
        run tag -d v1; code tag -d v1; vcs tag; code switch light; run switch --detach light; vcs branch --show-current",
    );
}

#[test]
fn partial_commits_and_amending() {
    same_as_git(
        "echo 1 >a; echo 1 >b; echo 1 >c; save; echo 2 >a; echo 2 >b; run add b; run rm c; run commit -m only a c; state
        try commit -m none untracked; printf '  subject  \n\n\n\nbody\n\n' | run commit -F -; run commit --amend --no-edit --date '@86400 +0100'
        code commit -m nothing; run commit --allow-empty -m one -m two; vcs log --name-status --format='%B|%ad'",
    );
}

#[test]
fn restoring_and_resetting_paths() {
    on_history(
        "echo 1 >bin; echo new >new; run add -A; run restore --staged bin; state; run restore -s v1 src; state; run restore -SW .; state
        run checkout v1 -- src; state; run reset -q HEAD -- src/a.txt; state; run reset --hard; state; try restore nothing; try checkout -- nothing
        run reset --hard v1; run reset --hard ORIG_HEAD; vcs log -1 --format=%s",
    );
}

#[test]
fn moving_removing_and_cleaning() {
    on_history(
        "echo edit >>src/deep/b.rs; touch src/deep/extra src/stays; run mv src/deep lib; state; try mv bin link; run mv -f bin link; try mv nothing x; try mv lib lib/in
        try rm lib; try rm -r lib; vcs rm -rf lib; state; echo '*.o' >.gitignore; mkdir -p d/e f g; touch d/e/1 d/2.o f/3 top top.o
        vcs clean -n; vcs clean -nd; vcs clean -ndx; vcs clean -n f; vcs clean -fd; find . -name '.[gf]*' -prune -o -print | sort",
    );
}

#[test]
fn stashing() {
    on_history(
        "echo 1 >>bin; echo s >staged; run add staged; touch loose; run stash; state; run stash -u -m mine; vcs stash list; state
        run stash apply 'stash@{1}'; state; vcs stash show 1; run reset --hard; run stash pop --index 1; state; run stash pop; state; code stash pop
        run stash push -- bin; state; echo 2 >>bin; save; try stash pop; vcs status --porcelain; vcs stash list; run stash drop; vcs stash list",
    );
}

#[test]
fn earlier_heads_searches_and_parent_ranges() {
    on_history(
        "touch x; run add x; run tag t; for r in 'HEAD@{1}' 'HEAD@{2}' '@{3}' 'master@{1}' :/sec 'HEAD~1^!' 'HEAD~1^@'; do vcs log -2 --format=%s $r; done
        vcs diff --stat 'side^!'; vcs show --format=%s HEAD -- src; vcs show -q --format=reference; vcs show -s --format=%s v1; run config set a.b c; vcs config get a.b",
    );
}

#[test]
fn a_name_with_brackets_is_not_taken_for_a_pattern() {
    same_as_git(
        "echo 1 | tee '[id].js' i.js; save; echo 2 | tee '[id].js' i.js; run restore '[id].js'; state; run rm '[id].js'; state; vcs ls-files '[a-z].js'",
    );
}

#[test]
fn reset_refuses_a_word_that_is_a_revision_and_a_file() {
    same_as_git(
        "mkdir dir; echo 1 | tee docs dir/f gone; save one; for b in docs dir dangling gone; do run branch $b; done
        echo 2 >docs; save two; run tag two; ln -s nowhere dangling
        r() { run reset --hard two --; rm gone; echo 3 >docs; run add docs; echo == $@; code \"$@\"; vcs log --format=%s; vcs status -s; }
        r reset docs; r reset --hard docs; r reset docs dir; r reset dir; r reset dangling; r reset gone; r -C dir reset docs
        r reset docs --; r reset -- docs; r reset docs -- docs; r reset HEAD docs; r reset dir/f docs; r reset dir/f --
        r reset :/one; touch one; r -C dir reset :/one",
    );
}

#[test]
fn repeated_flags_add_up() {
    on_history(
        "l() { echo == $@; vcs log --format=%s $@; }
        l --author Oth --author nobody; l --grep first --grep last; l --grep s --grep t --author Oth; l -n1 -n2
        l --diff-filter=R --diff-filter=D --name-status; vcs diff --name-status --diff-filter=a --diff-filter=d v1
        vcs blame -s -L 29,+3 -L 2,4 -L 3,7 -L 8,8 -L 39, src/deep/c.txt; vcs blame -p -L 1,2 -L 3,4 -L 9,9 src/deep/c.txt
        code blame -L 1,2 -L 50,51 src/deep/c.txt",
    );
}

#[test]
fn blame_follows_a_staged_rename() {
    on_history(
        "b() { vcs blame -s $1; vcs blame --line-porcelain $1 | grep -E '^(previous|filename) '; }
        run mv src/deep/c.txt moved; b moved; echo more >>moved; b moved; run add moved; b moved
        cp src/deep/b.rs copy; run add copy; b copy; seq 30 99 >moved; b moved",
    );
}

#[test]
fn blobs_are_compared_under_their_own_names_and_modes() {
    same_as_git(
        r#"mkdir d; seq 1 | tee a same; seq 2 >b; seq 3 >d/c; chmod +x b same; ln -s a link; printf '\0' >bin; save; seq 4 >d/c
        for a in '' --stat --numstat '--numstat -z' --name-only --name-status; do vcs diff $a HEAD:a HEAD:b; vcs diff $a HEAD:b d/c; done
        for a in HEAD:a..HEAD:b ':a :0:b' 'HEAD:a HEAD:same' 'HEAD:a HEAD:link' 'HEAD:a HEAD:bin' 'HEAD:a HEAD:a' 'HEAD:a -- a' 'HEAD:a -- same' \
          "$(vcs rev-parse HEAD:a) HEAD:d/c"; do vcs diff $a; code diff --quiet $a; done
        try diff HEAD:a -- a b; try diff HEAD:a -- nothing; try diff HEAD:a d; cd d; vcs diff HEAD:./c HEAD:../b; vcs diff :../a c"#,
    );
}
