//! Finding objects by the start of their id, and listing them all.
//!
//! Unpacked objects are listed before the packs are, so one that is packed meanwhile is not missed.

use super::pack::PackSet;
use super::{Store, large, loose};
use crate::base::error::Result;
use crate::base::shared_ends::common_prefix;
use crate::object::{IdPrefix, IdSet, ObjectId};

/// The digits that an id is shortened to by default.
pub const SHORT_ID: usize = 7;
/// The fewest digits that can name an object.
const FEWEST_DIGITS: usize = 4;
const ALL_DIGITS: usize = 40;

impl Store {
    /// Every object whose id starts with `prefix`, sorted.
    pub fn matching(&self, prefix: IdPrefix) -> Result<Vec<ObjectId>> {
        let mut ids = self.unpacked.matching(&self.disk, prefix)?;
        let packs = self.refresh()?;
        add_packed_matches(&packs, prefix, &mut ids)?;
        if ids.is_empty() {
            // A pack that will not open may hold one.
            packs.check_all_open()?;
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
        let fewest = digits.clamp(FEWEST_DIGITS, ALL_DIGITS);
        let needed = self.distinguishing_digits(id, fewest).unwrap_or(ALL_DIGITS);
        format!("{id:.needed$}")
    }

    /// How many digits, `fewest` or more, no other object shares with `id`. `None` on any failure.
    fn distinguishing_digits(&self, id: ObjectId, fewest: usize) -> Option<usize> {
        let hex = id.hex();
        let prefix = IdPrefix::parse(&hex[..fewest])?;
        let mut alike = self.unpacked.matching(&self.disk, prefix).ok()?;
        let packs = self.packs().ok()?;
        add_packed_matches(&packs, prefix, &mut alike).ok()?;

        let mut needed = fewest;
        for other in alike {
            if other != id {
                needed = needed.max(common_prefix(&hex, &other.hex()) + 1);
            }
        }
        Some(needed)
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
        let mut seen = IdSet::default();
        ids.retain(|&id| seen.insert(id));
        Ok(ids)
    }
}

/// Appends the ids in `set` that start with `prefix`.
fn add_packed_matches(set: &PackSet, prefix: IdPrefix, ids: &mut Vec<ObjectId>) -> Result<()> {
    for pack in &set.packs {
        ids.extend(pack.matching(prefix)?.into_iter().map(|(id, _)| id));
    }
    Ok(())
}
