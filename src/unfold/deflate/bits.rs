//! Reading and writing bits in deflate's order: the low bit of each byte first.

use std::mem;

/// Reads bits. Past the end it gives zeros, so the caller asks [`has_overrun`](Self::has_overrun).
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    /// In bits.
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next bits, of which at least 57 count.
    #[inline]
    pub fn peek(&self) -> u64 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(&word) => word,
            None => {
                let mut padded = [0; 8];
                padded[..rest.len()].copy_from_slice(rest);
                padded
            }
        };
        u64::from_le_bytes(word) >> (self.position % 8)
    }

    #[inline]
    pub fn skip(&mut self, count: u8) {
        self.position += usize::from(count);
    }

    /// The next `count` bits, at most 16.
    #[inline]
    pub fn take(&mut self, count: u8) -> u16 {
        let value = self.peek() & ((1 << count) - 1);
        self.skip(count);
        value as u16
    }

    /// The bits that are left of the current byte.
    pub fn take_padding(&mut self) -> u8 {
        let count = self.position.next_multiple_of(8) - self.position;
        self.take(count as u8) as u8
    }

    /// Whole bytes, once the padding has been taken.
    pub fn take_bytes(&mut self, len: usize) -> Option<&'a [u8]> {
        let bytes = self.bytes.get(self.position / 8..)?.get(..len)?;
        self.position += 8 * len;
        Some(bytes)
    }

    /// How many bytes have been read from, wholly or in part.
    pub fn bytes_read(&self) -> usize {
        self.position.div_ceil(8)
    }

    #[inline]
    pub fn has_overrun(&self) -> bool {
        self.position > 8 * self.bytes.len()
    }
}

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    /// Bits that are not in `bytes` yet, fewer than 32.
    pending: u64,
    pending_count: u8,
}

impl BitWriter {
    /// Appends `value`, which must fit in `count` bits.
    #[inline]
    pub fn put(&mut self, value: u16, count: u8) {
        self.pending |= u64::from(value) << self.pending_count;
        self.pending_count += count;
        if self.pending_count >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_count -= 32;
        }
    }

    /// Fills the current byte with the low bits of `padding`.
    pub fn pad(&mut self, padding: u8) {
        let count = self.pending_count.next_multiple_of(8) - self.pending_count;
        self.put(u16::from(padding) & ((1 << count) - 1), count);
        while self.pending_count > 0 {
            self.bytes.push(self.pending as u8);
            self.pending >>= 8;
            self.pending_count -= 8;
        }
    }

    /// Appends whole bytes, right after padding.
    pub fn put_bytes(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// The bytes so far. A few bits stay behind, unless padding came last.
    pub fn take_bytes(&mut self) -> Vec<u8> {
        mem::take(&mut self.bytes)
    }
}
