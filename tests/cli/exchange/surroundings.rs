//! Import and export work whatever git's settings and variables are, and run none of its programs.

use crate::sandbox::Sandbox;

#[test]
fn inherited_settings_and_variables_change_nothing() {
    let start = Sandbox::new("echo 1 >f; save; git init -q ../other; echo junk >../junk");
    for surroundings in [
        "git config --global safe.bareRepository explicit",
        "export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=safe.bareRepository GIT_CONFIG_VALUE_0=explicit",
        "export GIT_CONFIG=~/junk",
        "export GIT_DIR=~/other/.git GIT_WORK_TREE=~/other GIT_INDEX_FILE=~/junk GIT_NAMESPACE=n",
        "export GIT_QUARANTINE_PATH=~/other GIT_SHALLOW_FILE=~/junk GIT_ATTR_SOURCE=nothing",
        "export GIT_TRACE=/dev/stdout GIT_TRACE2=/dev/stdout LANGUAGE=de GIT_DEFAULT_HASH=sha256",
    ] {
        let output = start.copy().sh(&format!(
            "{surroundings}; run export ../out; echo 2 >f; save; run export ../out; run import ../out ../in; cat ../in/f"
        ));
        assert_eq!(output, "2\n", "{surroundings}");
    }
}

#[test]
fn a_git_repository_needs_no_config_file() {
    let sandbox = Sandbox::new("echo 1 >f; save; run export ../out; rm ../out/config");
    assert_eq!(
        sandbox.sh("echo 2 >f; save; run export ../out; run import ../out ../in; cat ../in/f"),
        "2\n"
    );
}

#[test]
fn an_odd_path_leads_to_its_own_repository_and_never_to_one_above() {
    let start = Sandbox::new("echo 1 >f; save");
    for name in ["a:b", "$'a\\nb'", "'\"a b '"] {
        let output = start.copy().sh(&format!(
            "top=../{name}; git init -q \"$top\"; mkdir \"$top/plain\"; touch \"$top/plain/f\"
            code export \"$top/plain\"; code import \"$top/plain\" ../none; git -C \"$top\" for-each-ref
            run export \"$top/$top.git\"; run import \"$top/$top.git\" ../in; cat ../in/f"
        ));
        assert_eq!(output, "export: 128\nimport: 128\n1\n", "{name}");
    }
}

#[test]
fn no_program_that_a_git_repository_names_is_run() {
    let sandbox = Sandbox::new(
        r#"for f in a b c; do echo 1 >$f; done; echo 'a filter=one' >.gitattributes; save
        printf '#!/bin/sh\ntouch ~/ran\n' >../program; chmod +x ../program
        git init -q -b master ../full; cd ../full
        echo 'b filter=t=w.o' >.git/info/attributes; echo 'c filter=three' >../attributes
        git config core.attributesFile ~/attributes; git config filter.t=w.o.required true
        for key in filter.one.smudge filter.t=w.o.{smudge,clean} filter.three.process core.{fsmonitor,pager,alternateRefsCommand}; do
          git config $key ~/program
        done
        for hook in post-index-change reference-transaction post-checkout; do cp ../program .git/hooks/$hook; done"#,
    );
    assert_eq!(
        sandbox.sh("run export ../full; run import ../full ../in; cat ../full/[abc] ../in/b"),
        "1\n1\n1\n1\n"
    );
    assert!(!sandbox.path("../ran").exists());
}
