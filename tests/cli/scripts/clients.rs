//! Programs that others wrote for git, with a `git` on the PATH that is a link to flog.
//!
//! They must be installed, so these tests are ignored unless asked for. `.ci/run` does both.

use crate::sandbox::same_as_git;

/// Puts the tool under test on the PATH as `git`.
const AS_GIT: &str = r#"mkdir ../bin; ln -s "$(command -v "$VCS")" ../bin/git; PATH=~/bin:$PATH; hash -r
"#;

#[test]
#[ignore = "needs the git-sh-prompt of Debian's package"]
fn gits_prompt_shows_the_same() {
    same_as_git(&format!(
        r#"{AS_GIT} . /usr/lib/git-core/git-sh-prompt
        GIT_PS1_SHOWDIRTYSTATE=1 GIT_PS1_SHOWSTASHSTATE=1 GIT_PS1_SHOWUNTRACKEDFILES=1 GIT_PS1_SHOWUPSTREAM='verbose name'
        GIT_PS1_SHOWCONFLICTSTATE=yes GIT_PS1_HIDE_IF_PWD_IGNORED=1
        prompt() {{ (set +e; __git_ps1 2>&1; echo); }}
        prompt; mkdir d out; echo 1 >d/f; echo out >.gitignore; prompt; run add -A; prompt; save; run tag -a v1 -m one; prompt
        (cd d; prompt); (cd out; prompt); (cd $(git rev-parse --git-dir); prompt); (cd /; prompt)
        run init --bare ../store; run remote add origin ../store; run push -u origin master; prompt
        echo 2 >d/f; prompt; run stash; prompt; run stash pop; save two; prompt
        run switch -c side v1; echo 3 >d/f; save three; echo 1 >g; save four; prompt
        for job in 'merge master' 'rebase master' 'rebase -i master' 'cherry-pick master' 'revert --no-edit master'; do
          try $job; prompt; run ${{job%% *}} --abort; prompt
        done
        run bisect start HEAD v1; prompt; run bisect reset; run checkout v1; prompt; run checkout side~
        for GIT_PS1_DESCRIBE_STYLE in default contains branch; do prompt; done"#
    ));
}

#[test]
#[ignore = "needs dunamai"]
fn dunamai_finds_the_same_version() {
    same_as_git(&format!(
        r#"{AS_GIT} version() {{ dunamai from any "$@"; dunamai from git --format '{{base}} {{stage}} {{distance}} {{commit}} {{dirty}} {{branch}} {{timestamp}}' "$@"; }}
        version; echo 1 >f; save; version; run tag v0.9.0; echo 2 >f; save; run tag -a v0.10.0rc1 -m rc; version
        run switch -c side; echo 1 >g; save; run tag -a v0.10.0 -m final; run tag other; run switch master; echo 3 >f; save; version --bump
        run merge -m merged side; touch new; version --dirty; run checkout HEAD~; echo 4 >f; version --full-commit --latest-tag"#
    ));
}

#[test]
#[ignore = "needs ghp-import"]
fn ghp_import_publishes_the_same_pages() {
    same_as_git(&format!(
        r#"{AS_GIT} unset GIT_COMMITTER_NAME; GIT_COMMITTER_DATE='Tue, 14 Nov 2023 22:13:20 +0000'; printf '[user]\nname = Site\n' >~/.gitconfig
        echo 1 >f; save; run init --bare ../store; run remote add origin ../store
        pages() {{ ghp-import "$@" ../site >/dev/null; vcs -C ../store log --format='%cn %cd %s' --name-status gh-pages; }}
        mkdir -p ../site/d; echo 1 >../site/index.html; echo 2 >../site/d/a; pages -n -p -c example.org
        rm ../site/d/a; pages -p -m second -x v2; pages -p -f -o -m alone; state
        unset GIT_COMMITTER_DATE GIT_COMMITTER_EMAIL; echo 3 >../site/index.html; ghp-import -m now ../site >/dev/null; vcs log --format='%cn <%ce> %s' gh-pages"#
    ));
}
