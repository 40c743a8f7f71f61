//! Hashes a blob on its way to a reader, so that wrong bytes always end in an error.
//!
//! The last piece is held back until the hash is confirmed. A reader that got the whole length
//! therefore got the right bytes, even if it never hears of the error.

use std::mem;

use bytes::Bytes;

use crate::base::error::{Result, error};
use crate::object::{Hasher, Kind, ObjectId};

/// Passes the pieces of one blob on to `sink`. [`finish`](Self::finish) must be called.
pub struct CheckedSink<Sink> {
    id: ObjectId,
    hasher: Hasher,
    received: u64,
    held_back: Bytes,
    sink: Sink,
}

impl<Sink: FnMut(&[u8]) -> Result<()>> CheckedSink<Sink> {
    pub fn new(id: ObjectId, size: u64, sink: Sink) -> Self {
        Self {
            id,
            hasher: Hasher::new(Kind::Blob, size),
            received: 0,
            held_back: Bytes::new(),
            sink,
        }
    }

    /// The offset in the blob at which the next piece starts.
    pub fn received(&self) -> u64 {
        self.received
    }

    /// Takes the next piece, and passes on the one before it.
    pub fn push(&mut self, piece: Bytes) -> Result<()> {
        self.hasher.update(&piece);
        self.received += piece.len() as u64;
        let earlier = mem::replace(&mut self.held_back, piece);
        if earlier.is_empty() {
            return Ok(());
        }
        (self.sink)(&earlier)
    }

    /// Confirms the hash, and then passes on the last piece.
    pub fn finish(mut self) -> Result<()> {
        check_id(self.id, self.hasher.finish())?;
        (self.sink)(&self.held_back)
    }
}

/// Fails unless what was read for the large file `id` hashed to that id.
pub fn check_id(id: ObjectId, hashed: ObjectId) -> Result<()> {
    if hashed != id {
        return Err(error!(
            Damaged,
            "large file {id} is damaged: its contents have another id"
        ));
    }
    Ok(())
}
