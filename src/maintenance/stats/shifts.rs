//! How often a file's versions shift to each phase, as its delta trees show.
//!
//! A shift to a phase before the last stores a version no deeper than the one before it. Nothing
//! else does, since the bases of a run all lie below its anchor.

use std::ops::AddAssign;

use super::chains::Chains;
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::pack::PackSet;

/// What the first release packed with unless it was told otherwise. Its packs do not say.
const USUAL_PHASES: u8 = 4;

/// For each phase from 0, which is a whole copy, how many versions started a new subtree there.
#[derive(Clone, Default)]
pub struct Shifts(pub Vec<u64>);

impl AddAssign<&Self> for Shifts {
    fn add_assign(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        for (total, count) in self.0.iter_mut().zip(&other.0) {
            *total += count;
        }
    }
}

/// Counts among the packed ones of a file's `versions`.
pub fn count(set: &PackSet, versions: &[ObjectId]) -> Result<Shifts> {
    let mut places = Vec::from_iter(versions.iter().filter_map(|&id| set.place_of(id)));
    places.sort_unstable();
    let mut shifts = Shifts::default();
    for in_one_pack in places.chunk_by(|a, b| a.0 == b.0) {
        let pack = &set.packs[in_one_pack[0].0];
        let mut counts = vec![0; pack.summary().phases.unwrap_or(USUAL_PHASES).into()];
        let mut chains = Chains::new(pack);
        let mut depth_before = None;
        for &(_, position) in in_one_pack {
            let depth = chains.depth(position)?;
            if depth_before
                .replace(depth)
                .is_some_and(|before| depth <= before)
                && let Some(count) = counts.get_mut(depth as usize)
            {
                *count += 1;
            }
        }
        shifts += &Shifts(counts);
    }
    Ok(shifts)
}
