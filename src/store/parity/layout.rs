//! How a file is cut into shards, and how many spares it gets. That follows from its size and the
//! margin alone, so it is part of the format.

use std::ops::Range;

/// At a margin of 1, parity takes at most one part in so many of its file, and so many bytes more.
const SHARE: u64 = 100;
const ALLOWANCE: u64 = 5 << 10;
/// Larger shards need fewer checksums, and so leave more room for spares.
const SHARD_SIZES: [u64; 3] = [4096, 2048, 1024];
/// A run of 4 KiB touches nine of these, and the allowance pays for nine spares.
const SMALLEST_SHARD: u64 = 512;
/// A larger size is taken only if a margin of 1 still gives so many spares.
const FEWEST_SPARES: u64 = 12;
/// One stripe is in memory at a time.
const STRIPE_SHARDS: u64 = 3072;
pub const CHECKSUM_BYTES: u64 = 4;
/// The header stands at both ends.
pub const HEADER_BYTES: u64 = 30;

/// How much parity a file gets: so many times 1% of it and 5 KiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Margin(pub u8);

impl Margin {
    pub const NONE: Self = Self(0);
    pub const WIDEST: Self = Self(100);
}

/// Shard `n` is in stripe `n % stripes`, so that a long run of damage is spread over all stripes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub size: u64,
    pub margin: Margin,
    pub shard_bytes: u64,
    pub stripes: u64,
    /// In each stripe. One that is a shard short counts a shard of zeros.
    pub shards: u64,
    pub spares: u64,
}

impl Layout {
    pub fn of(size: u64, margin: Margin) -> Self {
        let is_ample =
            |&bytes: &u64| Self::with_shards(size, Margin(1), bytes).spares >= FEWEST_SPARES;
        let shard_bytes = SHARD_SIZES.into_iter().find(is_ample);
        Self::with_shards(size, margin, shard_bytes.unwrap_or(SMALLEST_SHARD))
    }

    fn with_shards(size: u64, margin: Margin, shard_bytes: u64) -> Self {
        let all_shards = size.div_ceil(shard_bytes).max(1);
        let stripes = all_shards.div_ceil(STRIPE_SHARDS);
        let mut layout = Self {
            size,
            margin,
            shard_bytes,
            stripes,
            shards: all_shards.div_ceil(stripes),
            spares: 0,
        };
        let budget = u64::from(margin.0).saturating_mul(size / SHARE + ALLOWANCE);
        let for_spares = budget.saturating_sub(layout.parity_size()) / stripes;
        // With a spare for each shard, a file can lose every byte. One more covers a lost spare.
        layout.spares = (for_spares / layout.spare_bytes()).min(layout.shards + 1);
        layout
    }

    /// A spare with its checksum.
    pub fn spare_bytes(self) -> u64 {
        self.shard_bytes + CHECKSUM_BYTES
    }

    /// The checksums of a stripe's shards, and one of those.
    pub fn table_bytes(self) -> u64 {
        (self.shards + 1) * CHECKSUM_BYTES
    }

    /// Where a stripe's table starts in the parity. Its spares follow.
    pub fn stripe_start(self, stripe: u64) -> u64 {
        let stripe_bytes = self.table_bytes() + self.spares * self.spare_bytes();
        stripe
            .saturating_mul(stripe_bytes)
            .saturating_add(HEADER_BYTES)
    }

    pub fn parity_size(self) -> u64 {
        self.stripe_start(self.stripes).saturating_add(HEADER_BYTES)
    }

    /// The bytes of the file in a stripe's shard at `index`. At the end they are fewer, or none.
    pub fn shard_range(self, stripe: u64, index: u64) -> Range<u64> {
        let start = (index * self.stripes + stripe) * self.shard_bytes;
        start.min(self.size)..(start + self.shard_bytes).min(self.size)
    }
}
