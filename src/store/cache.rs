//! Caches bounded by bytes. One budget serves all threads.

use std::hash::Hash;
use std::sync::Arc;

use bytes::Bytes;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};

pub type ByteCache<K, V> = Cache<K, V, ByWeight, foldhash::fast::RandomState>;

/// The memory that a cached value holds.
pub trait Weigh {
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

#[derive(Clone)]
pub struct ByWeight;

impl<K, V: Weigh> Weighter<K, V> for ByWeight {
    fn weight(&self, _: &K, value: &V) -> u64 {
        const BOOKKEEPING: usize = 128;
        (value.weight() + BOOKKEEPING) as u64
    }
}

pub fn new<K: Eq + Hash, V: Weigh + Clone>(budget: usize) -> ByteCache<K, V> {
    let options = OptionsBuilder::new()
        // One shard, or an item could be no larger than a shard's share of the budget.
        .shards(1)
        // What was read last is what is needed next, so leave most room to new items.
        .hot_allocation(0.5)
        .estimated_items_capacity(256)
        .weight_capacity(budget as u64)
        .build()
        .expect("every required option is set");
    Cache::with_options(
        options,
        ByWeight,
        Default::default(),
        DefaultLifecycle::default(),
    )
}
