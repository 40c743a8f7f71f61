//! Lets tests trace and break a debug build's writes, and move its clock. Release builds lack it.
//!
//! `FLOG_TEST_TRACE` names a file that gets a line for each call. `FLOG_TEST_FAULT` is `fail:N` for
//! one failure at the Nth call, `full:N` for a disk that stays full from there, or `crash:N`.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::store::fault::{Call, HOOK};

pub fn install() {
    let trace = std::env::var_os("FLOG_TEST_TRACE").and_then(|path| {
        std::fs::File::options()
            .append(true)
            .create(true)
            .open(path)
            .ok()
    });
    let fault = std::env::var("FLOG_TEST_FAULT").ok().and_then(|fault| {
        let (kind, at) = fault.split_once(':')?;
        Some((kind.to_owned(), at.parse::<usize>().ok()?))
    });
    let calls = AtomicUsize::new(0);
    let _ = HOOK.set(Box::new(move |call, path| {
        let number = calls.fetch_add(1, Ordering::SeqCst) + 1;
        if let Some(mut trace) = trace.as_ref() {
            let line = match call {
                Call::Rename(from) => format!("Rename\t{}\t{}\n", path.display(), from.display()),
                _ => format!("{call:?}\t{}\n", path.display()),
            };
            trace.write_all(line.as_bytes())?;
        }
        match fault.as_ref().map(|(kind, at)| (kind.as_str(), *at)) {
            Some(("crash", at)) if number >= at => std::process::exit(137),
            Some(("fail", at)) if number == at => Err(io::ErrorKind::StorageFull.into()),
            Some(("full", at)) if number >= at && matches!(call, Call::Create | Call::Write) => {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        }
    }));
}

/// The seconds that `FLOG_TEST_DAYS_AHEAD` adds to the clock.
pub fn clock_offset() -> i64 {
    std::env::var("FLOG_TEST_DAYS_AHEAD")
        .ok()
        .and_then(|days| days.parse::<i64>().ok())
        .unwrap_or(0)
        * 24
        * 3600
}
