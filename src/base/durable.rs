//! The Unix calls that making a write durable needs, beyond those of the standard library.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Closes a file and reports the failure that dropping it would hide. A network file system may
/// say only now that a write was lost.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// The number of the file system that holds `path`.
pub fn device_of(path: &Path) -> io::Result<u64> {
    Ok(fs::metadata(path)?.dev())
}
