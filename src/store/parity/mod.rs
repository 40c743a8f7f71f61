//! Parity: a small file beside each pack and segment, from which damaged parts of it are rebuilt.
//!
//! A file is cut into *shards*. Its parity has a checksum for each, which finds the bad ones, and
//! Reed-Solomon *spares*, each of which can stand in for any one shard.
//!
//! Parity is never trusted over the file. It is not even opened until the file has failed one of its
//! own checksums, and what it rebuilds must pass those. It stays on this machine.

mod coding;
mod file;
mod guarded;
mod layout;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Once};

pub use self::file::ParityFile;
pub use self::guarded::GuardedFile;
pub use self::layout::Margin;
use super::disk::{Batch, Disk, TempFile};
use super::source::LocalFile;
use crate::base::error::Result;
use crate::base::quote::shown;
use crate::base::report::{Reporter, Silent};

pub const SUFFIX: &str = ".parity";

/// How a disk's files are protected, and who hears when that was needed.
pub struct Protection {
    /// A setting that makes no sense stops only what writes.
    margin: Result<Margin>,
    reporter: Arc<dyn Reporter>,
    warning: Once,
}

impl Protection {
    pub fn new(margin: Result<Margin>, reporter: Arc<dyn Reporter>) -> Self {
        Self {
            margin,
            reporter,
            warning: Once::new(),
        }
    }

    /// For files that are only temporary.
    pub fn none() -> Self {
        Self::new(Ok(Margin::NONE), Arc::new(Silent))
    }

    pub fn margin(&self) -> Result<Margin> {
        self.margin.clone()
    }

    /// Gives no warning from now on, for a command that reports damage in its own way.
    pub fn withhold_warning(&self) {
        self.warning.call_once(|| {});
    }

    /// Says that the file `name` needed its parity, unless that has been said of any.
    fn warn(&self, name: &str) {
        self.warning.call_once(|| {
            self.reporter.warning(&format!(
                "{} is damaged, and is read with the help of its parity; 'flog fsck --repair' mends it",
                shown(name)
            ));
        });
    }
}

/// Where the parity of the file `name` is, or would be.
pub fn name_for(name: &str) -> String {
    format!("{name}{SUFFIX}")
}

/// Has `batch` give the finished `file` its `name`, and its parity just before.
pub fn add(batch: &mut Batch, name: &str, file: TempFile) -> Result<()> {
    renew(batch, name, &LocalFile::open(file.path())?)?;
    batch.add(name, file.close());
    Ok(())
}

/// Has `batch` replace the parity of `name` with that of `content`, or with none if none is wanted.
pub fn renew(batch: &mut Batch, name: &str, content: &LocalFile) -> Result<()> {
    let disk = batch.disk();
    match disk.protection().margin()? {
        Margin::NONE => remove_parity(batch, name),
        margin => batch.add(
            name_for(name),
            file::write(disk, name, content, margin)?.close(),
        ),
    }
    Ok(())
}

/// Has `batch` remove the file `name`. Its parity goes first, since that of a small file tells all of it.
pub fn remove(batch: &mut Batch, name: &str) {
    remove_parity(batch, name);
    batch.remove(name);
}

fn remove_parity(batch: &mut Batch, name: &str) {
    if has_parity(batch.disk(), name) {
        batch.remove(name_for(name));
    }
}

pub fn has_parity(disk: &Disk, name: &str) -> bool {
    disk.path(name_for(name)).exists()
}
