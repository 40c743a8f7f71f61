//! Chooses the *reference*: the stored version that a new one is matched against.
//!
//! Each list carries *probes*, the hashes of a few samples of its content. The choice only affects
//! how much is shared, so a list that cannot be read is passed over.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use super::blob::LargeBlob;
use super::layout::list;
use super::list::BlockList;
use super::rolling::{RollingHashes, WINDOW_BYTES, hash_of};
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::pack::Shelf;

const PROBE_EVERY: u64 = 512 << 10;

/// Takes the probes of content as it streams by.
#[derive(Default)]
pub struct Prober {
    seen: u64,
    probes: Vec<u64>,
}

impl Prober {
    pub fn feed(&mut self, bytes: &[u8]) {
        let first = (self.seen.next_multiple_of(PROBE_EVERY) - self.seen) as usize;
        for start in (first..bytes.len()).step_by(PROBE_EVERY as usize) {
            if let Some(sample) = bytes.get(start..start + WINDOW_BYTES)
                && !is_padding(sample)
            {
                self.probes.push(hash_of(sample));
            }
        }
        self.seen += bytes.len() as u64;
    }

    pub fn finish(self) -> Vec<u64> {
        self.probes
    }
}

/// Whether a sample is one byte over and over, which says nothing about which file this is.
fn is_padding(sample: &[u8]) -> bool {
    sample.iter().all(|&byte| byte == sample[0])
}

/// The path's `previous` version if the new one's `head` shares anything with it, or else the
/// stored file that shares most. That finds the source of a rename or copy.
pub fn choose_reference(
    shelf: &Shelf,
    head: &[u8],
    previous: Option<ObjectId>,
) -> Result<Option<LargeBlob>> {
    let mut chosen = most_alike(shelf, head, previous.as_slice());
    if chosen.is_none() {
        let stored = [shelf.packs()?.pieced_ids(), list(shelf.disk())?].concat();
        chosen = most_alike(shelf, head, &stored);
    }
    let list = chosen
        .or(previous)
        .and_then(|id| BlockList::find(shelf, id).ok()?);
    Ok(list.map(|list| LargeBlob::of_list(shelf, list)))
}

/// The candidate with the most probes that occur anywhere in `head`, if any has one.
fn most_alike(shelf: &Shelf, head: &[u8], candidates: &[ObjectId]) -> Option<ObjectId> {
    let mut unseen = probe_owners(shelf, candidates);
    let mut hits = vec![0; candidates.len()];
    for hash in RollingHashes::over(head, WINDOW_BYTES) {
        if unseen.is_empty() {
            break;
        }
        if let Some(owners) = unseen.remove(&hash) {
            for owner in owners {
                hits[owner] += 1;
            }
        }
    }
    let best = (0..candidates.len())
        .filter(|&index| hits[index] > 0)
        .max_by_key(|&index| hits[index])?;
    Some(candidates[best])
}

/// For each probe, the indexes of the candidates that have it.
fn probe_owners(shelf: &Shelf, candidates: &[ObjectId]) -> HashMap<u64, Vec<usize>, RandomState> {
    let mut owners = HashMap::<u64, Vec<usize>, RandomState>::default();
    for (index, &id) in candidates.iter().enumerate() {
        if let Ok(Some(list)) = BlockList::find(shelf, id) {
            for probe in list.probes {
                owners.entry(probe).or_default().push(index);
            }
        }
    }
    owners
}
