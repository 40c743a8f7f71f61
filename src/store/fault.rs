//! A seam before every call that changes the disk. Debug builds can trace those calls and make
//! one fail; in release builds it is empty.

use std::io;
use std::path::Path;

/// A call that is about to be made.
#[derive(Clone, Copy, Debug)]
pub enum Call<'a> {
    Create,
    Write,
    Close,
    Sync,
    SyncAll,
    /// From this path.
    Rename(#[cfg_attr(not(debug_assertions), allow(dead_code))] &'a Path),
    Remove,
}

#[cfg(debug_assertions)]
type Hook = Box<dyn Fn(Call, &Path) -> io::Result<()> + Send + Sync>;

/// Decides the fate of each call, once set.
#[cfg(debug_assertions)]
pub static HOOK: std::sync::OnceLock<Hook> = std::sync::OnceLock::new();

#[cfg(debug_assertions)]
pub fn before(call: Call, path: &Path) -> io::Result<()> {
    HOOK.get().map_or(Ok(()), |hook| hook(call, path))
}

#[cfg(not(debug_assertions))]
pub fn before(_: Call, _: &Path) -> io::Result<()> {
    Ok(())
}
