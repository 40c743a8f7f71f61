//! What a store needs of the place that holds it: immutable files, and one that can be swapped.

use std::fs::File;
use std::ops::Range;

use super::file_name::FileName;
use super::retry;
use crate::base::error::Result;
use crate::base::limits::MIB;

/// The manifest's name at the top of a store.
pub const MANIFEST: &str = "flog-manifest";
/// The directory that holds a store's other files.
pub const FILES: &str = "files";
/// A longer manifest is refused without being read to its end.
pub const MANIFEST_BYTES: usize = 64 * MIB;

/// Tells one state of the manifest from every other. Only the storage that gave it understands it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ManifestVersion(pub String);

/// The manifest as it was read.
pub struct StoredManifest {
    pub bytes: Vec<u8>,
    pub version: ManifestVersion,
}

/// How a swap ended, if an answer came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swap {
    Done,
    /// The manifest was not the one expected. The swap may still be what changed it, if the
    /// request was repeated on the way.
    Conflict,
}

/// Takes downloaded bytes, with their offset in the file.
pub type Sink<'a> = &'a mut dyn FnMut(u64, &[u8]) -> Result<()>;

/// One kind of place. Every call ends, with an error if need be, and what it reports as written is
/// durable. All but `swap_manifest` try again by themselves after a passing failure.
pub trait Storage: Send + Sync {
    /// `None` if the place can be reached and has no manifest.
    fn read_manifest(&self) -> Result<Option<StoredManifest>>;

    /// Replaces the manifest if it is still `expected`, or creates it, and the place too where that
    /// can be done, if `None` is expected. After an error it may or may not have been replaced.
    fn swap_manifest(&self, expected: Option<&ManifestVersion>, bytes: &[u8]) -> Result<Swap>;

    /// Hands `sink` every byte of `range`. It may get others too, but none from `size` on, and may
    /// get some twice. A missing file is a `NotFound` error, and one that is too short `Damaged`.
    fn download(&self, name: FileName, size: u64, range: Range<u64>, sink: Sink) -> Result<()>;

    /// Stores the first `size` bytes of `file`, whatever its position.
    fn upload(&self, name: FileName, file: &File, size: u64) -> Result<()>;

    /// The files that are there, whole or not. Those with other kinds of name are left out.
    fn list(&self) -> Result<Vec<FileName>>;

    /// Removes files. One that is gone already is no failure.
    fn delete(&self, names: &[FileName]) -> Result<()>;

    /// Waits before another try at a swap, the longer the more there have been.
    fn back_off(&self, attempt: u32) {
        retry::back_off(attempt);
    }

    /// Fails, without a request, if this kind of place can only be read.
    fn require_writable(&self) -> Result<()> {
        Ok(())
    }

    /// Names the service and the place in it, if its swaps cannot be trusted until they are probed.
    fn place_to_probe(&self) -> Option<String> {
        None
    }

    /// Fails unless conditional writes work here. It may use, and then removes, the file `spare`.
    fn probe_swaps(&self, _spare: FileName) -> Result<()> {
        Ok(())
    }
}
