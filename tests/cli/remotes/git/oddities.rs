//! Git repositories that are unusual, or hostile.

use super::with_colleague;

/// `literal KIND` stores its input in the colleague's repository as it is. `raw ID` prints its bytes.
const LITERAL: &str = r#"export GIT_DIR=~/srv/r.git; literal() { git hash-object -w --literally -t $1 --stdin; }
    raw() { printf "$(echo $1 | sed 's/../\\x&/g')"; }; blob=$(echo x | literal blob); who='A <a@example.org> 1 +0000'
"#;

#[test]
fn signed_and_malformed_objects_come_through_unchanged() {
    let script = r#"sub=$({ printf '100664 f\0'; raw $blob; } | literal tree)
        tree=$({ printf '040000 d\0'; raw $sub; printf '160000 m\0'; raw $blob; printf '40000 none\0'; raw $(literal tree </dev/null); } | literal tree)
        signed=$(printf "tree $tree\nparent $(git rev-parse master)\nauthor $who\ncommitter $who\nencoding latin1\ngpgsig -----BEGIN PGP SIGNATURE-----\n \n abc\n -----END PGP SIGNATURE-----\n\ncaf\xe9" | literal commit)
        git update-ref refs/heads/odd $signed; git tag plain $blob; git tag top $sub; git tag -a inner -m inner $signed; git tag -a outer -m outer inner 2>/dev/null
        git tag -a key -m key $blob; git for-each-ref >~/before; unset GIT_DIR
        run clone srv/r.git b; cd b; run fsck; run branch odd origin/odd; run fetch --tags; git init -q --bare ~/copy.git; run push --mirror ~/copy.git
        git -C ~/copy.git for-each-ref | cmp - ~/before; vcs push --tags 2>&1
        run init --bare ~/s.flog; git -C ~/copy.git push -q --mirror flog::$HOME/s.flog; git clone -q --mirror flog::$HOME/s.flog ~/again.git
        git -C ~/again.git for-each-ref | cmp - ~/before"#;
    let printed = with_colleague(&format!("{LITERAL}{script}"));
    assert_eq!(printed, "Everything up-to-date\n");
}

#[test]
fn an_unsafe_name_may_be_in_the_history_but_is_never_checked_out() {
    let script = r#"good=$(git rev-parse master); sub=$({ printf '100644 config\0'; raw $blob; } | literal tree); link=$(printf ~/out | literal blob); mkdir ~/out
        for name in .. .flog .git twice; do
          tree=$({ [ $name != twice ] || { printf '120000 twice\0'; raw $link; }; printf "40000 $name\0"; raw $sub; } | literal tree)
          bad=$(git commit-tree -p $good -m bad $tree); git update-ref refs/heads/master $bad
          (unset GIT_DIR; code clone srv/r.git out/b); ls -A ~/out
          git update-ref refs/heads/master $(git commit-tree -p $bad -m good $good^{tree})
          (unset GIT_DIR; run clone srv/r.git c; cd c; try checkout HEAD~1; cd ..; rm -rf c); ls -A ~/out
        done"#;
    let printed = with_colleague(&format!("{LITERAL}{script}"));
    assert_eq!(printed, "clone: 128\ncheckout: refused\n".repeat(4));
}

#[test]
fn what_flog_cannot_take_gets_a_clear_error() {
    let script = r#"refusal() { vcs clone "$1" b 2>&1 | grep -o "$2"; test ! -e b; }
        git clone -q --bare --depth 1 file://$HOME/srv/r.git shallow.git; refusal shallow.git 'is a shallow clone'
        git init -q --object-format=sha256 wide; git -C wide commit -q --allow-empty -m x; refusal wide 'uses SHA-256'
        git -C g bundle create -q ~/r.bundle HEAD; refusal r.bundle 'if it is a bundle'; refusal 'ext::touch ran' 'cannot reach'; test ! -e ran
        rm -f srv/r.git/objects/$(git -C g rev-parse HEAD:table | sed 's,..,&/,'); refusal srv/r 'remote: .*unable to read' | wc -l"#;
    let expected = "is a shallow clone\nuses SHA-256\nif it is a bundle\ncannot reach\n1\n";
    assert_eq!(with_colleague(script), expected);
}

#[test]
fn git_is_found_when_flog_has_taken_its_name() {
    let script = r#"mkdir bin; ln -s $VCS bin/git; PATH=~/bin:$PATH git clone -q srv/r.git b; ls -d b/.flog"#;
    assert_eq!(with_colleague(script), "b/.flog\n");
}
