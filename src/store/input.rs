//! Reading content whose size was announced. Memory follows the bytes that arrive, not the claim.

use std::io::{self, Read};

use bytes::Bytes;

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

/// Lets `consume` read `pieces` as one stream. If one of them fails, that is the error.
pub fn read_pieces<T>(
    pieces: impl Iterator<Item = Result<Bytes>>,
    consume: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> Result<T> {
    let mut reader = PieceReader {
        pieces,
        current: Bytes::new(),
        failure: None,
    };
    let outcome = consume(&mut reader);
    reader.failure.map_or(outcome, Err)
}

struct PieceReader<Pieces> {
    pieces: Pieces,
    current: Bytes,
    failure: Option<Error>,
}

impl<Pieces: Iterator<Item = Result<Bytes>>> Read for PieceReader<Pieces> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.is_empty() {
            match self.pieces.next() {
                None => return Ok(0),
                Some(Ok(piece)) => self.current = piece,
                Some(Err(error)) => {
                    return Err(io::Error::other(self.failure.insert(error).to_string()));
                }
            }
        }
        let len = buffer.len().min(self.current.len());
        buffer[..len].copy_from_slice(&self.current.split_to(len));
        Ok(len)
    }
}
