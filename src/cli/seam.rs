//! Lets tests trace and break a debug build's writes, and move its clock. Release builds lack it.
//!
//! `FLOG_TEST_TRACE` names a file that gets a line for each call. `FLOG_TEST_FAULT` is `fail:N` for
//! one failure at the Nth call, `full:N` for a disk that stays full from there, or `crash:N`.

use std::env;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::store::fault::{Call, HOOK};

/// The status of a process that was killed outright.
const KILLED: i32 = 137;

/// What goes wrong, and at which call, counted from 1.
#[derive(Clone, Copy)]
enum Fault {
    Fail(usize),
    Full(usize),
    Crash(usize),
}

impl Fault {
    fn parse(text: &str) -> Option<Self> {
        let (kind, number) = text.split_once(':')?;
        let number = number.parse().ok()?;
        match kind {
            "fail" => Some(Self::Fail(number)),
            "full" => Some(Self::Full(number)),
            "crash" => Some(Self::Crash(number)),
            _ => None,
        }
    }

    /// Fails or ends the process, if the time has come with the call that has this `number`.
    fn strike(self, call: Call, number: usize) -> io::Result<()> {
        let needs_room = matches!(call, Call::Create | Call::Write);
        match self {
            Self::Crash(from) if number >= from => std::process::exit(KILLED),
            Self::Fail(at) if number == at => Err(io::ErrorKind::StorageFull.into()),
            Self::Full(from) if number >= from && needs_room => {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        }
    }
}

/// Has every later call that changes the disk traced or broken, as the variables ask.
pub fn install() {
    let trace = open_trace();
    let fault = env::var("FLOG_TEST_FAULT")
        .ok()
        .and_then(|text| Fault::parse(&text));
    let calls = AtomicUsize::new(0);
    let _ = HOOK.set(Box::new(move |call, path| {
        let number = calls.fetch_add(1, Ordering::SeqCst) + 1;
        if let Some(mut trace) = trace.as_ref() {
            trace.write_all(trace_line(call, path).as_bytes())?;
        }
        match fault {
            Some(fault) => fault.strike(call, number),
            None => Ok(()),
        }
    }));
}

fn open_trace() -> Option<File> {
    let path = env::var_os("FLOG_TEST_TRACE")?;
    File::options().append(true).create(true).open(path).ok()
}

fn trace_line(call: Call, path: &Path) -> String {
    match call {
        Call::Rename(from) => format!("Rename\t{}\t{}\n", path.display(), from.display()),
        _ => format!("{call:?}\t{}\n", path.display()),
    }
}

/// The seconds that `FLOG_TEST_DAYS_AHEAD` adds to the clock.
pub fn clock_offset() -> i64 {
    let days = env::var("FLOG_TEST_DAYS_AHEAD").unwrap_or_default();
    days.parse::<i64>().unwrap_or(0) * 24 * 3600
}
