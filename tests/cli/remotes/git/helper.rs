//! git against a store, through `git-remote-flog`.

use super::{COLLEAGUE, with_colleague};
use crate::git_servers::stand_in_ssh;
use crate::remotes::Connected;
use crate::sandbox::Sandbox;
use crate::servers::{RangeSupport, serve_statically};

#[test]
fn git_and_flog_share_every_kind_of_store() {
    let script = r#"AT=flog::${STORE#flog::}; git -C g tag -a v1 -m v1; git -C g push -q $AT master v1
        git clone -q $AT c; run clone $STORE b; same $(git -C c rev-parse HEAD) $(git -C g rev-parse HEAD); git -C c tag
        (cd b; echo flog >>table; save flog; run tag -a v2 -m v2; run push --follow-tags); cd c; git pull -q; git tag
        same $(git rev-parse HEAD) $(cd ~/b; vcs rev-parse --git-id HEAD)
        echo git >>table; git commit -qam git; git push -q; git fsck --strict 2>&1; git ls-remote | cut -f2 | xargs
        cd ~/b; run pull; vcs log --format=%s | xargs; cmp table ~/c/table"#;
    let expected = "v1\nv1\nv2\n\
        HEAD refs/heads/master refs/tags/v1 refs/tags/v1^{} refs/tags/v2 refs/tags/v2^{}\ngit flog two one\n";
    for store in Connected::of_each_kind() {
        let printed = store.sh(&format!("{COLLEAGUE}{script}"));
        assert_eq!(printed, expected, "{}", store.kind);
    }
}

#[test]
fn git_reports_each_kind_of_push_as_it_does_to_its_own_remotes() {
    let script = r#"tell() { local status=0; git "$@" >~/said 2>&1 || status=$?; echo "$*: $status"; grep -E '^ [*+!t=-] |^   [0-9a-f]|^Everything' ~/said || true; }
        git -C g push -q $AT HEAD:trunk; git clone -q $AT c; git clone -q $AT d; cd c; git branch; git commit -q --allow-empty -m three
        tell push --dry-run; tell push; tell push; tell push origin HEAD:side HEAD~1:refs/tags/t; git tag t; tell push origin t; tell push -f origin t
        cd ../d; git commit -q --allow-empty -m other; tell push; tell push --force-with-lease; tell push --atomic origin HEAD HEAD:new
        tell fetch; tell push --force-with-lease; tell push --force-with-lease=fresh: origin HEAD:fresh; tell push origin :side
        git push -q origin :trunk 2>/dev/null || echo kept; cd ../c; tell fetch --prune; git ls-remote"#;
    let printed = [
        "git init -q --bare -b trunk s; AT=$HOME/s\n",
        "run init --bare -b trunk s; AT=flog::$HOME/s\n",
    ]
    .map(|start| with_colleague(&format!("{start}{script}")));
    // git says so of any reason that is not one of its own.
    let printed = printed.map(|text| text.replace("[remote rejected]", "[rejected]       "));
    assert_eq!(printed[1], printed[0]);
}

#[test]
fn a_store_that_git_fills_is_as_small_as_flogs_own() {
    let script = r#"size() { cat $1/files/* | wc -c; }; for i in 1 2 3; do colleague table $i; done
        run init --bare s; git -C g push -q flog::$HOME/s master; run clone srv/r.git b; run init --bare own; (cd b; run push ~/own master)
        same $(size s) $(size own); before=$(size s); rm -r g/.git/flog
        sed -i 1500s/.*/changed/ g/table; colleague table last; git -C g push -q flog::$HOME/s master; echo $(( $(size s) - before < 600 ))"#;
    assert_eq!(with_colleague(script), "1\n");
}

#[test]
fn a_long_history_reaches_git_as_one_sound_pack_even_from_a_web_server() {
    let sandbox = crate::sandbox::long_history(120);
    let url = serve_statically(sandbox.path(".."), RangeSupport::Honoured);
    let script = format!(
        "run init --bare ../s; run push ../s master; git clone -q flog::{url}/s ../c; cd ../c; git fsck --strict 2>&1
        git rev-list --count HEAD; ls .git/objects/pack | cut -d. -f2 | grep -v rev; git push 2>&1 | grep -c 'web server'"
    );
    assert_eq!(sandbox.sh(&script), "120\nidx\npack\n1\n");
}

#[test]
fn a_shallow_clone_can_push_to_a_store_that_has_the_rest() {
    let script = r#"run init --bare s; run init --bare empty; git -C g push -q flog::$HOME/s master; git clone -q --depth 1 file://$HOME/srv/r.git c; cd c
        echo 3 >>table; git commit -qam three; git push flog::$HOME/empty master 2>&1 | grep -c unshallow
        git push -q flog::$HOME/s master; git push flog::$HOME/s HEAD:refs/notes/x 2>&1 | grep -c 'only branches and tags'; cd ~/s; vcs log --format=%s"#;
    assert_eq!(with_colleague(script), "1\n1\nthree\ntwo\none\n");
}

#[test]
fn a_git_id_in_the_manifest_is_checked() {
    let sandbox = Sandbox::new("echo 1 >f; save; run init --bare ../r; run push ../r master");
    let script = r#"sed -e '$d' -e "s/$(vcs rev-parse --git-id HEAD)/$(echo | sha1sum | cut -c-40)/" ../r/flog-manifest >../body
        echo "checksum $(sha1sum <../body | cut -c-40)" | cat ../body - >../r/flog-manifest
        git clone flog::$HOME/r ../c 2>&1 | grep -c 'gives the git id'; test ! -e ../c"#;
    assert_eq!(sandbox.sh(script), "1\n");
}

#[test]
fn git_gets_on_after_a_relative_address_a_damaged_cache_and_a_partial_clone() {
    let script = r#"run init --bare s; git -C srv/r.git config uploadpack.allowFilter true
        git clone -q --filter=blob:none --no-checkout file://$HOME/srv/r.git p; git -C p push -q flog::$HOME/s master
        git clone -q flog::s c; cd c; find .git/flog/objects -type f -exec truncate -s 9 {} +
        git commit -q --allow-empty -m three; git push -q; git init -q ../d; cd ../d
        git fetch -q flog::../s $(git -C ~/g rev-parse HEAD~1); git log --format=%s FETCH_HEAD; vcs -C ../s log -1 --format=%s"#;
    assert_eq!(with_colleague(script), "one\nthree\n");
}

#[test]
fn gits_own_choice_of_ssh_reaches_a_store() {
    let sandbox = Sandbox::new("");
    stand_in_ssh(&sandbox);
    let script = "run init --bare s; git -C g config core.sshCommand 'sh ~/ssh'; git -C g push -q flog::localhost:s master; wc -l <ssh-calls";
    assert_eq!(sandbox.sh(&format!("{COLLEAGUE}{script}")), "1\n");
}
