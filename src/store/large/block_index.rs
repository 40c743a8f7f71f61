//! Finds the blocks of a large blob by the hash of their first bytes.
//!
//! It only nominates: the caller compares the bytes. Blocks that cannot be read are left out.

use super::blob::LargeBlob;
use super::rolling::{WINDOW_BYTES, hash_of};

/// How many blocks with the same first bytes are nominated.
const CANDIDATES: usize = 8;
const FILTER_BITS_PER_BLOCK: usize = 32;
/// The filter is never sized for fewer blocks than this.
const FEWEST_FILTERED_BLOCKS: usize = 64;

pub struct BlockIndex {
    /// Sorted by hash.
    blocks: Vec<Block>,
    filter: HashFilter,
    window: usize,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Block {
    hash: u64,
    offset: u64,
}

/// One bit for each value of a hash's top bits, which turns most lookups away.
struct HashFilter {
    words: Vec<u64>,
    /// Shifting a hash by this leaves its top bits.
    shift: u32,
}

impl BlockIndex {
    pub fn new(blob: &LargeBlob, block_size: usize) -> Self {
        let window = block_size.min(WINDOW_BYTES);
        let mut blocks = Vec::new();
        for offset in (0..blob.size()).step_by(block_size) {
            if let Some(start) = blob.try_read(offset, window) {
                let hash = hash_of(&start);
                blocks.push(Block { hash, offset });
            }
        }
        blocks.sort_unstable();
        Self {
            filter: HashFilter::of(&blocks),
            blocks,
            window,
        }
    }

    /// How many bytes at the start of each block were hashed.
    pub fn window(&self) -> usize {
        self.window
    }

    /// False if no block has this hash. Far quicker than [`offsets`](Self::offsets).
    #[inline]
    pub fn may_have(&self, hash: u64) -> bool {
        self.filter.contains(hash)
    }

    /// The offsets of the first few blocks that have this hash.
    pub fn offsets(&self, hash: u64) -> impl Iterator<Item = u64> {
        let first = self.blocks.partition_point(|block| block.hash < hash);
        self.blocks[first..]
            .iter()
            .take(CANDIDATES)
            .take_while(move |block| block.hash == hash)
            .map(|block| block.offset)
    }
}

impl HashFilter {
    const WORD_BITS: usize = u64::BITS as usize;

    fn of(blocks: &[Block]) -> Self {
        let wanted = blocks.len().max(FEWEST_FILTERED_BLOCKS) * FILTER_BITS_PER_BLOCK;
        let bits = wanted.next_power_of_two();
        let shift = u64::BITS - bits.ilog2();
        let mut words = vec![0; bits / Self::WORD_BITS];
        for block in blocks {
            let bit = (block.hash >> shift) as usize;
            words[bit / Self::WORD_BITS] |= 1 << (bit % Self::WORD_BITS);
        }
        Self { words, shift }
    }

    #[inline]
    fn contains(&self, hash: u64) -> bool {
        let bit = (hash >> self.shift) as usize;
        self.words[bit / Self::WORD_BITS] & (1 << (bit % Self::WORD_BITS)) != 0
    }
}
