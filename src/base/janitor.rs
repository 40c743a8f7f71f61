//! Removing temporary files even if this process is killed.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// Waits for its input to close, which the system does for a process that dies.
const SCRIPT: &str = r#"read -r line; rm -rf -- "$1"*"#;

/// A small process that outlives this one only to clean up after it. Dropping this sends it away.
pub struct Janitor(Option<Child>);

impl Janitor {
    /// Has every path that starts with `start` removed if this process dies. That start must be
    /// this process's alone. If no janitor can be had, the files just stay.
    pub fn watch(start: &Path) -> Self {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", SCRIPT, "sh"]).arg(start);
        shell.env_clear().env("PATH", "/usr/bin:/bin");
        // A group of its own, so that an interrupt from the terminal does not reach it.
        shell.process_group(0);
        shell.stdin(Stdio::piped());
        shell.stdout(Stdio::null()).stderr(Stdio::null());
        Self(shell.spawn().ok())
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
