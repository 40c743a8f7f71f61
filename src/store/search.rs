//! Finding objects by the start of their id, and listing them all.

use std::collections::HashMap;
use std::sync::Mutex;

use super::disk::Disk;
use super::{Store, large, loose};
use crate::base::error::Result;
use crate::base::parallel::lock;
use crate::object::{IdPrefix, ObjectId};

/// The fewest digits that an id is shortened to.
pub const SHORT_ID: usize = 7;

/// Directory listings kept for the life of a command, which may abbreviate thousands of ids.
#[derive(Default)]
pub struct UnpackedIds {
    loose: Mutex<HashMap<u8, Vec<ObjectId>>>,
    large: Mutex<Option<Vec<ObjectId>>>,
}

impl UnpackedIds {
    pub fn forget(&self) {
        lock(&self.loose).clear();
        lock(&self.large).take();
    }

    fn matching(&self, disk: &Disk, prefix: IdPrefix) -> Result<Vec<ObjectId>> {
        let (mut loose, mut large) = (lock(&self.loose), lock(&self.large));
        let first = prefix.lowest.0[0];
        let loose = match loose.entry(first) {
            std::collections::hash_map::Entry::Occupied(listed) => listed.into_mut(),
            std::collections::hash_map::Entry::Vacant(slot) => {
                slot.insert(loose::list_fan(disk, first)?)
            }
        };
        if large.is_none() {
            *large = Some(large::list(disk)?);
        }
        let ids = loose.iter().chain(large.iter().flatten());
        Ok(ids.copied().filter(|&id| prefix.matches(id)).collect())
    }
}

impl Store {
    /// Every object whose id starts with `prefix`.
    pub fn matching(&self, prefix: IdPrefix) -> Result<Vec<ObjectId>> {
        // Unpacked objects first: one that is packed meanwhile then turns up in the packs.
        let mut ids = self.unpacked.matching(&self.disk, prefix)?;
        let packs = self.refresh()?;
        for pack in &packs.packs {
            ids.extend(pack.matching(prefix)?.into_iter().map(|(id, _)| id));
        }
        if let (true, Some((_, error))) = (ids.is_empty(), packs.broken.first()) {
            return Err(error.clone());
        }
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// `id` cut to [`SHORT_ID`] digits, or as many more as set it apart.
    pub fn short(&self, id: ObjectId) -> String {
        self.abbreviate(id, SHORT_ID)
    }

    /// `id` cut to `digits`, or as many more as set it apart. Whole if that cannot be told.
    pub fn abbreviate(&self, id: ObjectId, digits: usize) -> String {
        let hex = id.hex();
        let needed = || -> Option<usize> {
            let prefix = IdPrefix::parse(&hex[..digits.clamp(4, 40)])?;
            let mut others = self.unpacked.matching(&self.disk, prefix).ok()?;
            for pack in &self.packs().ok()?.packs {
                others.extend(pack.matching(prefix).ok()?.into_iter().map(|(id, _)| id));
            }
            let shared = |other: &ObjectId| crate::base::binary::common_prefix(&hex, &other.hex());
            let longest = others
                .iter()
                .filter(|&&other| other != id)
                .map(shared)
                .max();
            Some(longest.map_or(digits.max(4), |shared| shared + 1))
        };
        format!("{id:.*}", needed().unwrap_or(40))
    }

    /// The loose and the large objects.
    pub fn unpacked_ids(&self) -> Result<Vec<ObjectId>> {
        let mut ids = loose::list(&self.disk)?;
        ids.extend(large::list(&self.disk)?);
        Ok(ids)
    }

    /// Every object once, in the order that is quickest to read.
    pub fn all_ids(&self) -> Result<Vec<ObjectId>> {
        let mut ids = self.unpacked_ids()?;
        let packs = self.refresh()?;
        packs.check_all_open()?;
        for pack in &packs.packs {
            ids.extend(pack.ids()?);
        }
        let mut seen = crate::object::IdSet::default();
        ids.retain(|&id| seen.insert(id));
        Ok(ids)
    }
}
