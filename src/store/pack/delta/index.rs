//! An index of a delta's base, which suggests where some bytes of the target may occur in it.

use std::iter;

use crate::base::limits::MIB;

/// The bytes that an entry is hashed from.
const WINDOW: usize = 12;
/// The base is indexed at every so many bytes, or more sparsely if it is large.
pub const MIN_STRIDE: usize = 16;
/// The table has at least 2 to the power of this many chains.
const MIN_TABLE_BITS: u32 = 4;
/// Ends a chain. Entries are numbered from 1.
const NO_ENTRY: u32 = 0;

/// Hash chains over every `stride`-th offset of a base.
pub struct BaseIndex {
    pub stride: usize,
    /// How far a hash is shifted to give its chain.
    shift: u32,
    /// The latest entry of each chain.
    heads: Vec<u32>,
    /// For each entry, the one before it in its chain.
    next: Vec<u32>,
}

/// The hash of the window that starts at `at`, unless the bytes end too soon.
#[inline]
pub fn hash_at(bytes: &[u8], at: usize) -> Option<u64> {
    let window: &[u8; WINDOW] = bytes.get(at..)?.first_chunk()?;
    let low = u64::from_le_bytes(*window.first_chunk()?);
    let high = u64::from_le_bytes(*window.last_chunk()?);
    let mixed = low ^ high.wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(29);
    Some(mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

impl BaseIndex {
    pub fn new(base: &[u8]) -> Self {
        let stride = (base.len() / MIB).next_power_of_two().max(MIN_STRIDE);
        let entries = base.len() / stride + 1;
        let bits = entries.next_power_of_two().ilog2().max(MIN_TABLE_BITS);
        let mut index = Self {
            stride,
            shift: u64::BITS - bits,
            heads: vec![NO_ENTRY; 1 << bits],
            next: vec![NO_ENTRY; entries + 1],
        };
        let mut previous = None;
        for (entry, at) in (1..).zip((0..base.len()).step_by(stride)) {
            let Some(hash) = hash_at(base, at) else {
                break;
            };
            // One entry serves a whole run of equal bytes.
            if previous != Some(hash) {
                let head = &mut index.heads[(hash >> index.shift) as usize];
                index.next[entry as usize] = *head;
                *head = entry;
            }
            previous = Some(hash);
        }
        index
    }

    /// The offsets in the base whose windows may have this hash, the last one first.
    #[inline]
    pub fn offsets(&self, hash: u64) -> impl Iterator<Item = usize> {
        let head = self.heads[(hash >> self.shift) as usize];
        iter::successors(Some(head), |&entry| Some(self.next[entry as usize]))
            .take_while(|&entry| entry != NO_ENTRY)
            .map(|entry| (entry as usize - 1) * self.stride)
    }
}
