//! Moving a file a piece at a time, so that memory does not grow with its size.

use std::fs::File;
use std::ops::Range;

use crate::base::error::{Error, Result};
use crate::base::os;

/// The most that is read, written or framed at once.
pub const PIECE_BYTES: usize = 256 << 10;

/// Cuts `range` into parts of `length` bytes. The last may be shorter.
pub fn cut(range: Range<u64>, length: usize) -> impl Iterator<Item = Range<u64>> {
    let end = range.end;
    range
        .step_by(length)
        .map(move |start| start..end.min(start.saturating_add(length as u64)))
}

/// Reads one part of a file that is being uploaded.
pub fn read(file: &File, part: Range<u64>) -> Result<Vec<u8>> {
    os::read_at(file, part.start, (part.end - part.start) as usize)
        .map_err(|cause| Error::io("cannot read the file to upload", &cause))
}
