//! A seam before every call that changes the disk. Debug builds can trace those calls and make
//! one fail; in release builds it is empty.

use std::io;
use std::path::Path;
#[cfg(debug_assertions)]
use std::sync::OnceLock;

/// A call that is about to be made.
#[derive(Clone, Copy, Debug)]
pub enum Call<'a> {
    Create,
    Write,
    Close,
    /// Of one file or directory.
    Sync,
    /// Of the whole file system that holds the path.
    SyncAll,
    /// From this path.
    Rename(#[cfg_attr(not(debug_assertions), allow(dead_code))] &'a Path),
    Remove,
}

#[cfg(debug_assertions)]
type Hook = Box<dyn Fn(Call, &Path) -> io::Result<()> + Send + Sync>;

/// Decides the fate of each call, once set.
#[cfg(debug_assertions)]
pub static HOOK: OnceLock<Hook> = OnceLock::new();

/// Announces `call` on `path`. An error stands for the call's own failure.
#[cfg(debug_assertions)]
pub fn before(call: Call, path: &Path) -> io::Result<()> {
    match HOOK.get() {
        Some(hook) => hook(call, path),
        None => Ok(()),
    }
}

#[cfg(not(debug_assertions))]
pub fn before(_: Call, _: &Path) -> io::Result<()> {
    Ok(())
}
