//! Reaching a git server with the user's own settings, and with nobody else's.

use super::COLLEAGUE;
use crate::git_servers::{HELPER, serve_http, served_directory, stand_in_ssh};
use crate::sandbox::Sandbox;

/// Runs `script` beside a web server at `$HOST`, and gives what it printed.
#[track_caller]
fn on_the_web(script: &str) -> String {
    let sandbox = Sandbox::new("");
    let host = serve_http(&served_directory(&sandbox)).replace("http://", "");
    let start = format!("{COLLEAGUE}HOST={host}; URL=http://$HOST/r.git\n");
    sandbox.sh(&format!("{start}{script}")).to_string()
}

#[test]
fn a_wrong_password_is_refused_in_the_servers_words_and_never_shown_or_kept() {
    let script = r#"vcs clone http://alice:hunter2@$HOST/r.git b 2>said || echo $?; test ! -e b
        grep -o 'remote: who goes there?\|authentication failed\|hunter2' said
        vcs clone $URL b 2>said </dev/null || echo $?; grep -o 'terminal prompts disabled' said
        vcs clone http://alice:s3cret%2Fpass@$HOST/r.git b 2>said; grep -rl s3cret said b/.flog || true; grep -c 'not kept' said"#;
    let expected = "128\nremote: who goes there?\nauthentication failed\n\
        128\nterminal prompts disabled\n1\n";
    assert_eq!(on_the_web(script), expected);
}

#[test]
fn helpers_are_asked_once_and_hear_how_it_went() {
    let script = r#"run clone $URL b; cat asked; rm asked
        git config --global credential.helper '!f() { echo username=alice; echo password=old; echo $1 >>~/asked; }; f'
        code ls-remote $URL; cat asked"#;
    let printed = on_the_web(&format!("{HELPER}{script}"));
    assert_eq!(printed, "get\nstore\nls-remote: 128\nget\nerase\n");
}

#[test]
fn every_usual_way_to_give_a_login_works() {
    let script = r#"header='Authorization: Basic YWxpY2U6czNjcmV0L3Bhc3M='
        try -c "http.extraHeader=$header" ls-remote $URL
        try -c "http.http://$HOST/other.git.extraHeader=$header" ls-remote $URL
        GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=http.$URL.extraheader GIT_CONFIG_VALUE_0=$header try ls-remote $URL
        printf '#!/bin/sh\necho s3cret/pass\n' >ask; chmod +x ask; GIT_ASKPASS=~/ask try ls-remote http://alice@$HOST/r.git
        echo "http://alice:s3cret%2Fpass@$HOST" >kept; try -c "credential.helper=store --file $HOME/kept" ls-remote $URL
        echo 'machine 127.0.0.1 login alice password s3cret/pass' >.netrc; try clone http://$HOST/moved/r.git b"#;
    let expected =
        "-c: done\n-c: refused\nls-remote: done\nls-remote: done\n-c: done\nclone: done\n";
    assert_eq!(on_the_web(script), expected);
}

#[test]
fn a_repositorys_own_settings_run_nothing() {
    let sandbox = Sandbox::new("");
    let host = serve_http(&served_directory(&sandbox));
    let script = format!(
        r#"cd ~/work; git init -q; for tool in git flog; do
          $tool config credential.helper '!touch ~/ran'; $tool config core.sshCommand 'touch ~/ran'
          $tool config url.$HOME/srv/.insteadOf short:; done
        code ls-remote {host}/r.git; code ls-remote localhost:srv/r.git; code ls-remote short:none.git; test ! -e ~/ran"#
    );
    let printed = sandbox.sh(&format!("{COLLEAGUE}{}{script}", stand_in_ssh(&sandbox)));
    assert_eq!(printed, "ls-remote: 128\nls-remote: 0\nls-remote: 128\n");
}

#[test]
fn addresses_are_rewritten_and_ssh_is_run_as_git_would() {
    let sandbox = Sandbox::new("");
    let script = r#"git clone -q --bare srv/r.git "srv/it's.git"; git config --global url.ssh://me@localhost:2222/~/srv/.insteadOf team/
        git config --global url.$HOME/srv/it\'s.pushInsteadOf team/r; git config --global url.nowhere.insteadOf te
        run clone team/r.git b; cd b; vcs remote get-url origin; echo 1 >x; save x; run push; git -C ~/srv/it\'s.git log -1 --format=%s
        mkdir ~/other; printf '[core]\nsshCommand = ~/ssh -v\n' >~/work.conf; git config --global includeIf.gitdir:~/b/.path ~/work.conf
        run ls-remote "localhost:srv/it's.git"; cat ~/ssh-calls; code ls-remote localhost:-x"#;
    let printed = sandbox.sh(&format!("{COLLEAGUE}{}{script}", stand_in_ssh(&sandbox)));
    let flags = "-o SendEnv=GIT_PROTOCOL -o BatchMode=yes";
    let expected = format!(
        "team/r.git\nx\n{flags} -p 2222 me@localhost git-upload-pack '~/srv/r.git'\n\
        -v {flags} localhost git-upload-pack 'srv/it'\\''s.git'\nls-remote: 128\n"
    );
    assert_eq!(printed, expected);
}

#[test]
fn a_self_signed_certificate_is_trusted_only_when_it_is_named_and_fits() {
    // OpenSSL's own server answers with a web page, which shows that TLS has let it through.
    let script = r#"make() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=$1 -addext subjectAltName=IP:127.0.0.1 -keyout $1.key -out $1.pem 2>/dev/null; }
        make server; make other; openssl s_server -www -accept 127.0.0.1:0 -key server.key -cert server.pem >port 2>/dev/null </dev/null &
        trap "kill $!" EXIT; until grep -q ACCEPT port; do sleep 0.02; done; port=$(sed -n 's/^ACCEPT.*://p' port)
        reach() { vcs "${@:2}" ls-remote https://$1:$port/r.git 2>&1 | grep -o 'TLS\|does not answer as a git server' | head -1; }
        reach 127.0.0.1 -c http.sslCAInfo=server.pem; reach 127.0.0.1 -c http.sslCAInfo=other.pem
        reach localhost -c http.sslCAInfo=server.pem; reach 127.0.0.1 -c http.sslCAInfo=other.pem -c http.sslVerify=false"#;
    let through = "does not answer as a git server\n";
    assert_eq!(
        Sandbox::new("").sh(script),
        format!("{through}TLS\nTLS\n{through}")
    );
}
