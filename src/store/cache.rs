//! Caches bounded by bytes. One budget serves all threads.

use std::hash::Hash;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::fast::RandomState;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};

/// What the cache itself spends on each item.
const BOOKKEEPING_BYTES: usize = 128;
/// The share of the budget kept for items that were read more than once. What was read last is
/// what is needed next, so much of the room is left to new items.
const HOT_SHARE: f64 = 0.5;
const EXPECTED_ITEMS: usize = 256;

/// A cache that drops items to keep the memory that they hold within a budget.
pub type ByteCache<K, V> = Cache<K, V, ByWeight, RandomState>;

/// The memory that a cached value holds.
pub trait Weigh {
    /// In bytes.
    fn weight(&self) -> usize;
}

impl Weigh for Bytes {
    fn weight(&self) -> usize {
        self.len()
    }
}

impl<T: Weigh> Weigh for Arc<T> {
    fn weight(&self) -> usize {
        T::weight(self)
    }
}

/// Tells the cache to count each value by its [`Weigh`].
#[derive(Clone)]
pub struct ByWeight;

impl<K, V: Weigh> Weighter<K, V> for ByWeight {
    fn weight(&self, _: &K, value: &V) -> u64 {
        (value.weight() + BOOKKEEPING_BYTES) as u64
    }
}

/// An empty cache that holds at most `budget` bytes.
pub fn new<K: Eq + Hash, V: Weigh + Clone>(budget: usize) -> ByteCache<K, V> {
    let options = OptionsBuilder::new()
        // One shard, or an item could be no larger than a shard's share of the budget.
        .shards(1)
        .hot_allocation(HOT_SHARE)
        .estimated_items_capacity(EXPECTED_ITEMS)
        .weight_capacity(budget as u64)
        .build()
        .expect("every required option is set");
    Cache::with_options(
        options,
        ByWeight,
        RandomState::default(),
        DefaultLifecycle::default(),
    )
}
