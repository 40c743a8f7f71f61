//! How far a document may expand. It bounds the time that a bomb can take.

use crate::base::limits::{DOCUMENT_EXPANSION, MIB, UNFOLDED_BYTES};

/// What any document may expand to, however small it is.
const ALLOWANCE: usize = 16 * MIB;
/// What starting on a stream is counted as, whether or not it turns out to be one.
pub const STREAM_COST: usize = 1024;

/// The most plain bytes that `size` compressed ones may give, at all depths together.
pub fn most_plain_bytes(size: usize) -> usize {
    size.saturating_mul(DOCUMENT_EXPANSION)
        .saturating_add(ALLOWANCE)
        .min(UNFOLDED_BYTES)
}

/// The bytes that may still be worked through.
pub struct Budget(usize);

impl Budget {
    pub fn new(bytes: usize) -> Self {
        Self(bytes)
    }

    pub fn left(&self) -> usize {
        self.0
    }

    pub fn spend(&mut self, bytes: usize) {
        self.0 = self.0.saturating_sub(bytes);
    }

    pub fn is_spent(&self) -> bool {
        self.0 == 0
    }
}
