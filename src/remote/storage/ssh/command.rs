//! The command line that starts `flog serve-store` on the far side.

use std::ffi::OsString;
use std::process::Command;

use crate::base::os;
use crate::base::text::Cut;
use crate::remote::address::SshAddress;

/// The user's own command, ready to be given arguments. It goes through the shell, as in git.
pub fn through_shell(text: &OsString) -> Command {
    let mut script = text.clone();
    script.push(r#" "$@""#);
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(script).arg("sh");
    shell
}

/// `ssh [-p PORT] [USER@]HOST COMMAND`.
pub fn ssh_command(users_command: Option<&OsString>, address: &SshAddress) -> Command {
    let mut command = match users_command {
        Some(text) => through_shell(text),
        None => Command::new("ssh"),
    };
    if let Some(port) = address.port {
        command.arg("-p").arg(port.to_string());
    }
    match &address.user {
        Some(user) => command.arg(format!("{user}@{}", address.host)),
        None => command.arg(&address.host),
    };
    let far_command = [b"flog serve-store -- ", &quote_path(&address.path)[..]].concat();
    command.arg(os::path(&far_command));
    command
}

/// `path` as one word for the far shell, which is left to expand only a leading `~` or `~user`.
fn quote_path(path: &[u8]) -> Vec<u8> {
    let (first, rest) = path.cut(b'/').unwrap_or((path, b""));
    let is_home = match first {
        [b'~', user @ ..] => user
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(byte)),
        _ => false,
    };
    if is_home {
        return [first, b"/", &quote(rest)].concat();
    }
    quote(path)
}

fn quote(text: &[u8]) -> Vec<u8> {
    let mut quoted = vec![b'\''];
    for &byte in text {
        match byte {
            // csh sees `!` even between quotes, and fish sees `\`.
            b'\'' | b'!' | b'\\' => quoted.extend([b'\'', b'\\', byte, b'\'']),
            _ => quoted.push(byte),
        }
    }
    quoted.push(b'\'');
    quoted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_far_shell_expands_nothing_but_the_home_directory() {
        for (path, seen) in [
            (r"/a b/it's $HOME `x` !\*", r"/a b/it's $HOME `x` !\*"),
            ("~/a;b", "/home/a;b"),
            ("~$(x)/a", "~$(x)/a"),
        ] {
            let script = [b"printf %s ", &quote_path(path.as_bytes())[..]].concat();
            let mut shell = Command::new("sh");
            shell.env("HOME", "/home").arg("-c").arg(os::path(&script));
            assert_eq!(shell.output().unwrap().stdout, seen.as_bytes());
        }
    }
}
