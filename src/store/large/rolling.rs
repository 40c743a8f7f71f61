//! A hash of a short window of bytes that can be slid along one byte at a time.
//!
//! Block lists store these hashes as probes, so the function must never change.

/// The bytes at the start of a block, or of a sample, that are hashed.
pub const WINDOW_BYTES: usize = 256;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

pub fn hash_of(window: &[u8]) -> u64 {
    let mut hash = 0u64;
    for &byte in window {
        hash = hash.wrapping_add(byte.into()).wrapping_mul(MULTIPLIER);
    }
    hash
}

/// Yields [`hash_of`] the window at each offset in turn.
pub struct RollingHashes<'a> {
    /// From the start of the next window on.
    bytes: &'a [u8],
    window: usize,
    /// What the window's first byte has been multiplied by.
    power: u64,
    hash: u64,
}

impl<'a> RollingHashes<'a> {
    pub fn over(bytes: &'a [u8], window: usize) -> Self {
        Self {
            bytes,
            window,
            power: MULTIPLIER.wrapping_pow(window as u32),
            hash: hash_of(&bytes[..bytes.len().min(window)]),
        }
    }
}

impl Iterator for RollingHashes<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let hash = self.hash;
        let leaving = *self.bytes.get(..self.window)?.first()?;
        let entering = self.bytes.get(self.window).copied().unwrap_or(0);
        let change = u64::from(entering).wrapping_sub(self.power.wrapping_mul(leaving.into()));
        self.hash = hash.wrapping_add(change).wrapping_mul(MULTIPLIER);
        self.bytes = &self.bytes[1..];
        Some(hash)
    }
}
