//! Searching files and history.

use super::{HISTORY, each_as_git};
use crate::sandbox::{Sandbox, same_as_git};

#[test]
fn grep_finds_what_git_does() {
    each_as_git(
        &format!(
            r"{HISTORY} printf 'a\0alpha' >bin; ln -s d/a link; printf 'f(x) a[1] $5 \\ *\n' >'sp ace'; save; echo alpha | tee -a c >new; rm b"
        ),
        r"
        grep -n alpha
        grep --cached -c alpha
        grep --untracked -lI alpha
        grep -L alpha
        grep -iw beta HEAD~ side -- d
        grep -hv -e 1 -e a -- n d
        grep -n -1 -e five -e Beta -e 12
        grep -A1 -m1 --heading --break -e a -e 1 -- d n
        grep -oE --column 'a[a-z]{2}' -- d
        grep -z -n gamma HEAD
        grep -l --all-match -e alpha -e one
        grep -F 'a[1]'
        grep 'f(x) a\[[]1]. $5 [\] '
        grep '^\(al\|be\)[[:alpha:]]\{2,\}$'
        grep -P '^\d{2}$' n
        grep -n -e a --and --not -e l --or -e five -A1 -- d n
        grep -E -F -l --max-depth 0 a
        grep -q nothing
        grep -E '('
        -C d grep -n alpha
        -C d grep --full-name alpha HEAD -- ..",
    );
}

#[test]
fn log_chooses_commits_by_their_changes_and_their_refs() {
    each_as_git(
        &format!("{HISTORY} run mv b moved; save moved; sed -i s/five/five!/ n; save edited"),
        r"
        log -Sgamma --format=%s
        log -S five --name-only --format=%s
        log -G five --format=%s
        log -i -SBETA --pickaxe-all --stat --format=%s
        log -S 'al.ha' --pickaxe-regex --format=%s
        log --no-walk --tags --format=%s%d
        log --simplify-by-decoration --decorate=full --decorate-refs=refs/tags/ --format=%s%d
        log --oneline --decorate=short --decorate-refs-exclude='tags/v*' -6
        log --branches='s*' --invert-grep --grep first --committer Tester --format=%s
        log --raw --format=%s -2
        log --format=%s --branches --not side --tags='l*' --not --not v1.9
        log -1 --pretty
        rev-list --format=%s --parents -2 HEAD
        rev-list --oneline --end-of-options side
        rev-list --max-parents=0 HEAD
        rev-list --tags --max-count=1 --abbrev-commit",
    );
    same_as_git(
        "echo 1 >f; when='1700000000 +0530' save
        for style in local iso-local format-local:%H short-local; do TZ=EST5 vcs log --date=$style --format=%ad; done",
    );
}

#[test]
fn people_are_counted_under_their_proper_names() {
    let setup = format!("{HISTORY} echo 'Anne <anne@new> <ANN@old>' >.mailmap");
    each_as_git(
        &setup,
        r"
        shortlog HEAD
        shortlog -sne --no-merges HEAD
        shortlog -c -s v1.9..
        shortlog --format='[%an] %s' -3 --all
        shortlog -s < <(vcs log)
        log --format='%an %aN %aE'
        log --use-mailmap -1 HEAD~2
        -c log.mailmap=true blame -L 4,5 n | cut -d' ' -f2-",
    );
    let sandbox = Sandbox::new(&setup);
    let script = "(vcs log; vcs blame n) | grep -c Anne || true; vcs -c core.likeGit=true log | grep -c Anne";
    assert_eq!(sandbox.sh(script), "0\n1\n");
}

#[test]
fn blame_takes_ranges_of_commits_and_patterns_for_lines() {
    each_as_git(
        HISTORY,
        r"
        blame -s -L 4,6 light.. -- n | sed 's/[0-9a-f]\{7,8\} / /'
        blame --porcelain -L 4,+2 light..HEAD n
        blame --root --date=short -L '/^fi/,/7/' -L '/^1/,+1' n
        blame --root -s -fn -L 6,-2 n
        blame -L /nothing/ n",
    );
}

#[test]
fn white_space_is_ignored_or_checked() {
    each_as_git(
        r"printf 'a b\nc\nd\ne f\n' >f; echo 1 >g; save; printf 'a  b\nc \nd\r\nef\n' >f; printf '1\n \tx\n=======\n\n' >g",
        r"
        diff -b f
        diff --ignore-space-at-eol f
        diff --ignore-cr-at-eol --stat f
        diff --check
        diff --check --cached
        diff-index --check HEAD g",
    );
}

#[test]
fn bisect_tests_the_commits_that_git_does() {
    same_as_git(
        r#"for i in $(seq 12); do echo $i >n; [ $((i % 3)) = 0 ] && echo $i >m; save $i; done
        first() { vcs "$@" | sed -n '/^Bisecting\|^\[\|is the first/p'; }
        first bisect start HEAD HEAD~11; first bisect bad; first bisect good; first bisect good; cat n
        vcs for-each-ref --format='%(subject)' refs/bisect | sort; run bisect reset; vcs status -sb
        run bisect start; run bisect new; first bisect old HEAD~7; try bisect good; run bisect reset
        first bisect start --term-old=fast --term-new=slow HEAD HEAD~11 -- m; first bisect slow; run bisect reset
        run bisect start HEAD HEAD~11; run bisect run sh -c 'n=$(cat n); [ $n = 3 ] && exit 125; [ $n -lt 9 ]'
        vcs log -1 --format=%s refs/bisect/bad; run bisect reset
        run bisect start HEAD HEAD~2; code bisect skip; run bisect reset; try bisect start HEAD~3 HEAD; run bisect reset
        run switch -c side HEAD~6; echo 1 >bug; save bug; echo 1 >s; save s; run switch master; run merge -m merged side
        run bisect start HEAD HEAD~; run bisect run test ! -e bug; vcs log -1 --format=%s bisect/bad; run bisect reset; state"#,
    );
}

#[test]
fn a_bisection_can_be_undone_and_its_test_can_run_flog() {
    let sandbox = Sandbox::new(
        "for i in $(seq 8); do echo $i >n; save $i; done; run bisect start HEAD HEAD~7",
    );
    assert_eq!(sandbox.read(".flog/format"), "2\n");
    let before = sandbox.snapshot();
    sandbox.sh("run bisect good; run undo; run gc --prune=now");
    sandbox.fails("bisect run ./missing", 1, "no verdict");
    assert_eq!(sandbox.snapshot(), before);
    let script = "run bisect run sh -c 'flog tag t$(cat n); [ $(cat n) -lt 6 ]'; vcs log -1 --format=%s bisect/bad; vcs tag";
    assert_eq!(sandbox.sh(script), "6\nt4\nt5\nt6\n");
}
