//! The working tree's awkward corners, and files as people really save them.

use bstr::ByteSlice;

use crate::sandbox::{FLOG, Sandbox, same_as_git};

#[test]
fn any_bytes_in_names() {
    same_as_git(
        r#"for n in $'\xff\xfe' ü $'a\nb' $'\e[2J' '"q"' 'b\s' ' s ' '*' -x; do mkdir "./$n.d"; echo 1 >"./$n"; echo 2 >"./$n.d/$n"; done
        vcs status --porcelain -uall; save; run gc; run rm -q -- ./-x; rm -r ./*; run reset --hard; state; vcs show --stat -p --format=%s
        vcs -c core.quotePath=false ls-files ü"#,
    );
}

#[test]
fn files_directories_and_links_swap_places() {
    same_as_git(
        "echo 1 >p; save; run branch file; rm p; mkdir -p p/q; echo 2 >p/q/r; state; save; run branch dir; rm -r p; mkdir ../outside; ln -s ../outside p; state; save
        for b in file dir master dir file master; do run checkout $b; state; done; ls ../outside",
    );
}

#[test]
fn a_tracked_directory_replaced_by_a_link_is_not_entered() {
    let sandbox = Sandbox::new(
        "mkdir d ../outside; echo 1 >d/f; save; rm -r d; echo theirs >../outside/f; ln -s ../outside d",
    );
    assert_eq!(sandbox.ok("status -s"), " D d/f\n?? d\n");
    assert_eq!(
        sandbox.sh("run rm d/f; run reset --hard; cat ../outside/f d/f; run undo; readlink d"),
        "theirs\n1\n../outside\n"
    );
}

#[test]
fn an_edit_that_keeps_size_and_time_is_seen() {
    let sandbox = Sandbox::new(
        "echo 1 >f; touch -d 2001-01-01 f; sleep 0.05; save; run status; echo 2 >f; touch -d 2001-01-01 f",
    );
    assert_eq!(sandbox.ok("status -s"), " M f\n");
}

#[test]
fn ignore_rules_nest_and_negate() {
    same_as_git(
        r"mkdir -p a/b c; printf '*.log\n!keep.log\n/top\nb/\n**/deep\n\\#hash\n' >.gitignore; printf '!x.log\n' >a/.gitignore
        touch top c/top x.log keep.log a/x.log a/b/f c/b c/deep '#hash'; vcs status --porcelain -uall --ignored; code add x.log; run add -f x.log; save; vcs ls-files",
    );
    let sandbox =
        Sandbox::new("printf 'a\nb\n' >.gitignore; printf '!a\nc\n' >.flogignore; touch a b c");
    assert_eq!(
        sandbox.ok("status -s"),
        "?? .flogignore\n?? .gitignore\n?? a\n"
    );
}

#[test]
fn what_cannot_be_read_is_reported_and_never_recorded_as_deleted() {
    let sandbox =
        Sandbox::new("mkdir d ignored; echo 1 >d/f; echo 1 >g; echo ignored >.gitignore; save");
    let output = sandbox.sh_unprivileged(
        "chmod 0 ignored; flog status -s 2>&1; chmod 0 d; flog status -s 2>&1; flog commit -am x 2>&1 || echo $?; chmod 755 d
        echo 2 >g; chmod 0 g; flog add -A 2>&1 || echo $?; chmod 644 g; chmod 755 ignored; flog diff --cached --name-only",
    );
    let lines: Vec<_> = output
        .replace(sandbox.place(), "")
        .to_str()
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with("hint"))
        .map(str::to_owned)
        .collect();
    let denied = |label, name| format!("{label}: cannot read '{name}': Permission denied");
    assert_eq!(
        lines,
        [
            denied("warning", "d"),
            denied("error", "d"),
            "128".into(),
            denied("error", "g"),
            "128".into()
        ]
    );
}

#[test]
fn a_nested_repository_is_skipped_with_a_notice_and_never_cleaned() {
    let sandbox = Sandbox::new(
        "git init -q inner; echo 1 >inner/f; flog init -q deep/other; echo 1 >top; mkfifo pipe",
    );
    sandbox.fails("add -A", 0, "skipping 'inner', which is another repository");
    sandbox.fails("add inner/f", 128, "it is in another repository");
    assert_eq!(
        sandbox.sh("run clean -fdx; vcs status -s; cat inner/f"),
        "A  top\n?? deep/\n?? inner/\n1\n"
    );
}

#[test]
fn git_and_flog_share_a_directory() {
    let sandbox = Sandbox::new("git init -q; echo 1 >f; save");
    assert_eq!(sandbox.sh("git status -s; vcs ls-files"), "?? f\nf\n");
}

/// `text` as Windows tools save it.
fn saved_forms(text: &str) -> [Vec<u8>; 4] {
    let crlf = text.replace('\n', "\r\n");
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{crlf}")
            .encode_utf16()
            .flat_map(unit)
            .collect()
    };
    [
        crlf.clone().into(),
        format!("\u{feff}{crlf}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ]
}

#[test]
fn marked_and_crlf_files_work_like_clean_ones() {
    for form in 0..4 {
        let sandbox = Sandbox::new("touch größe.log kept");
        sandbox.write(
            ".flogignore",
            &saved_forms("größe.log\n.flogignore\n")[form],
        );
        sandbox.write(
            ".flog/config",
            &saved_forms("[user]\nname = \"Zoë\"\n")[form],
        );
        sandbox.write("../message", &saved_forms("Größe\n\nBody\n")[form]);
        let log = sandbox.sh("unset FLOG_AUTHOR_NAME; run add -A; run commit -F ../message; vcs log --format='%an %B' --name-only");
        assert_eq!(log, "Zoë Größe\n\nBody\n\n\nkept\n");
    }
}

#[test]
fn a_bad_settings_or_ignore_file_is_named_with_its_line() {
    let sandbox = Sandbox::new("printf 'a\nb\\0c\\0' >.gitignore");
    sandbox.fails("status", 128, ".gitignore', line 2: it holds a NUL byte");
    sandbox.write(".flog/config", "[user]\n\nname = unquoted words\n");
    sandbox.fails("status", 128, "config', line 3:");
    sandbox.write(".flog/config", "[gc]\nphases = 0\n");
    sandbox.fails("gc", 128, "bad value '0' for 'gc.phases' in");
}

#[test]
fn identity_comes_from_settings_then_git_then_the_login() {
    let sandbox = Sandbox::new("");
    let who = |setup: &str| {
        sandbox.sh(&format!("unset {{GIT,FLOG}}_{{AUTHOR,COMMITTER}}_{{NAME,EMAIL}}; {setup}; USER=ci run commit --allow-empty -m x 2>../said; vcs log -1 --format=%an/%cn; wc -l <../said"))
    };
    assert_eq!(who(":"), "ci/ci\n1\n");
    assert_eq!(
        who(
            "git config --global user.name 'From \"git\"'; git config --global user.email g@example.org"
        ),
        "From \"git\"/From \"git\"\n0\n"
    );
    assert_eq!(
        who("run config --global user.name Global"),
        "Global/Global\n0\n"
    );
    assert_eq!(
        who("run config user.name Local; export FLOG_AUTHOR_NAME=Given"),
        "Given/Local\n0\n"
    );
}

#[test]
fn mistakes_get_a_hint_and_change_nothing() {
    Sandbox::bare(FLOG).fails("status", 128, "hint: run 'flog init'");
    let sandbox = Sandbox::new("echo 1 >f; save; run branch feature; echo 2 >f");
    let start = sandbox.snapshot();
    sandbox.fails(
        "checkout featrue",
        128,
        "did you mean 'feature'? 'flog checkout -b featrue'",
    );
    sandbox.fails("log HEAD~5", 128, "unknown revision 'HEAD~5'");
    sandbox.fails(
        "add f missing",
        128,
        "the path 'missing' matches no file\nhint:",
    );
    sandbox.fails("add ../outside", 128, "is outside the repository");
    sandbox.fails("show HEAD:missing", 128, "does not exist in 'HEAD'");
    sandbox.fails(
        "commit -am x --date soon",
        128,
        "cannot read the date 'soon'",
    );
    sandbox.fails("comit", 2, "'commit'");
    assert_eq!(sandbox.snapshot(), start);
    assert_eq!(
        sandbox.sh(
            "run config checkout.autoCreate true; run checkout fresh; vcs branch --show-current"
        ),
        "fresh\n"
    );
    sandbox.write(".flog/format", "3\n");
    sandbox.fails("status", 128, "the repository has format 3");
}
