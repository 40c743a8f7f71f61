//! Joins the lineage of a file that was renamed to that of its new name.
//!
//! A rename shows as a lineage that is no longer current, whose newest version resembles the
//! oldest version of a lineage that history met sooner.

use std::collections::BTreeMap;
use std::mem;

use super::inventory::Lineage;
use super::likeness::BlobLikeness;
use crate::object::ObjectId;

/// The furthest that a file may be from the one it is taken to have been renamed to.
const RENAME_RADIUS: f32 = 0.7;
/// How many nominees are measured for each lineage.
const MOST_CANDIDATES: usize = 16;

/// The versions that are compared, as points: the newest of every lineage, under the lineage's
/// own index, and after those the oldest of the longer ones.
pub struct LineageEnds {
    lineage_count: usize,
    /// The lineages whose oldest versions are points of their own.
    longer: Vec<usize>,
}

impl LineageEnds {
    /// Only the newest versions, for when renames are not sought.
    pub fn newest(lineages: &[Lineage]) -> Self {
        Self {
            lineage_count: lineages.len(),
            longer: Vec::new(),
        }
    }

    /// The newest and the oldest versions.
    pub fn both(lineages: &[Lineage]) -> Self {
        let is_longer = |&index: &usize| lineages[index].versions.len() > 1;
        Self {
            lineage_count: lineages.len(),
            longer: (0..lineages.len()).filter(is_longer).collect(),
        }
    }

    /// The blob at each point.
    pub fn ids(&self, lineages: &[Lineage]) -> Vec<ObjectId> {
        let newest = lineages.iter().map(|lineage| &lineage.versions[0]);
        let oldest = self.longer.iter().map(|&index| &lineages[index].versions);
        let oldest = oldest.filter_map(|versions| versions.last());
        newest.chain(oldest).copied().collect()
    }

    /// The lineage whose oldest version is at `point`, if there is one.
    fn lineage_born_at(&self, point: usize, lineages: &[Lineage]) -> Option<usize> {
        if point >= self.lineage_count {
            Some(self.longer[point - self.lineage_count])
        } else if lineages[point].versions.len() == 1 {
            Some(point)
        } else {
            None
        }
    }
}

/// The lineage `old` may have been renamed to `new`.
struct Rename {
    old: usize,
    new: usize,
    distance: f32,
}

/// Moves the versions of each renamed file to the end of the lineage that continues it, which
/// leaves its own empty. `ages` says when history met each lineage: the higher, the older.
pub fn follow_renames(
    lineages: &mut [Lineage],
    ages: &[usize],
    ends: &LineageEnds,
    likeness: &BlobLikeness,
) {
    let candidates = likely_renames(lineages, ages, ends, likeness);
    // Where each lineage's versions are now. Going from new to old, each moves only once.
    let mut homes: Vec<usize> = (0..lineages.len()).collect();
    for Rename { old, new, .. } in closest_pairs(candidates, ages) {
        homes[old] = homes[new];
        let versions = mem::take(&mut lineages[old].versions);
        lineages[homes[old]].versions.extend(versions);
    }
}

/// Every nominated pair that is near enough, and in the right order of time.
fn likely_renames(
    lineages: &[Lineage],
    ages: &[usize],
    ends: &LineageEnds,
    likeness: &BlobLikeness,
) -> Vec<Rename> {
    let mut renames = Vec::new();
    for old in (0..lineages.len()).filter(|&old| !lineages[old].current) {
        for &point in likeness.nominees[old].iter().take(MOST_CANDIDATES) {
            if let Some(new) = ends.lineage_born_at(point, lineages)
                && ages[new] < ages[old]
            {
                let distance = likeness.distance(old, point);
                if distance <= RENAME_RADIUS {
                    renames.push(Rename { old, new, distance });
                }
            }
        }
    }
    renames
}

/// Takes the closest candidates first, so that no lineage has two old names or two new ones.
/// Gives them from the newest to the oldest.
fn closest_pairs(mut candidates: Vec<Rename>, ages: &[usize]) -> Vec<Rename> {
    candidates.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    let mut has_old_name = vec![false; ages.len()];
    let mut by_age = BTreeMap::new();
    for rename in candidates {
        let age = ages[rename.old];
        if !has_old_name[rename.new] && !by_age.contains_key(&age) {
            has_old_name[rename.new] = true;
            by_age.insert(age, rename);
        }
    }
    by_age.into_values().collect()
}
