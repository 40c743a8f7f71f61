//! The program that git runs for an address that starts with `flog::`. It only hands over to the
//! `flog` that was installed with it.

use std::env;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

const FAILURE: u8 = 128;

fn main() -> ExitCode {
    let beside = env::current_exe().map(|path| path.with_file_name("flog"));
    let flog = match beside {
        Ok(path) if path.is_file() => path,
        _ => PathBuf::from("flog"),
    };
    let cause = Command::new(flog)
        .args(["remote-helper", "--"])
        .args(env::args_os().skip(1))
        .exec();
    // If even this fails there is nobody left to tell.
    let _ = writeln!(io::stderr(), "error: cannot run flog: {cause}");
    FAILURE.into()
}
