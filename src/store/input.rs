//! Reading content whose size was announced. Memory follows the bytes that arrive, not the claim.

use std::io::{self, Read};

use crate::base::error::{Error, Result};
use crate::base::limits::LARGE_FILE;

/// Appends exactly `len` bytes of `source` to `out`.
pub fn read_exactly(source: &mut dyn Read, len: usize, out: &mut Vec<u8>) -> Result<()> {
    out.reserve(len.min(LARGE_FILE));
    let cause = match source.take(len as u64).read_to_end(out) {
        Ok(read) if read == len => return Ok(()),
        Ok(_) => io::Error::new(io::ErrorKind::UnexpectedEof, "it ends too soon"),
        Err(cause) => cause,
    };
    Err(Error::io("cannot read the data", &cause))
}
