//! Remembers which objects lie outside packs, for a command that abbreviates thousands of ids.
//!
//! Each directory is listed once, so what other processes write later is not seen.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Mutex;

use super::disk::Disk;
use super::{large, loose};
use crate::base::error::Result;
use crate::base::parallel::lock;
use crate::object::{IdPrefix, ObjectId};

/// The directory listings made so far.
#[derive(Default)]
pub struct UnpackedIds {
    /// By the first byte of their ids.
    loose: Mutex<HashMap<u8, Vec<ObjectId>>>,
    large: Mutex<Option<Vec<ObjectId>>>,
}

impl UnpackedIds {
    /// Has the directories listed again when they are next needed.
    pub fn forget(&self) {
        lock(&self.loose).clear();
        *lock(&self.large) = None;
    }

    /// The loose and large objects whose ids start with `prefix`.
    pub fn matching(&self, disk: &Disk, prefix: IdPrefix) -> Result<Vec<ObjectId>> {
        let first_byte = prefix.lowest.0[0];
        let mut loose_listings = lock(&self.loose);
        let loose_ids = match loose_listings.entry(first_byte) {
            Entry::Occupied(listed) => listed.into_mut(),
            Entry::Vacant(unlisted) => unlisted.insert(loose::list_fan(disk, first_byte)?),
        };
        let mut large_listing = lock(&self.large);
        let large_ids = match &mut *large_listing {
            Some(listed) => listed,
            unlisted => unlisted.insert(large::list(disk)?),
        };
        let ids = loose_ids.iter().chain(large_ids.iter()).copied();
        Ok(ids.filter(|&id| prefix.matches(id)).collect())
    }
}
