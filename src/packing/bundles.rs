//! Divides families of files into bundles, which share frames and can be encoded independently.
//!
//! Within a bundle the *heads* come first: the centres and the current versions. All other
//! versions follow as *history*, so a checkout reads none of them.

use std::mem;

use super::families::Family;
use super::frame_limit::{FRAME_BYTES, FrameRole, Readership};
use super::options::Effort;
use crate::object::ObjectId;

/// Members mostly repeat their centre, and files that are gone count for little.
const MINOR_DISCOUNT: usize = 8;

/// Neighbouring families.
pub struct Bundle {
    pub families: Vec<Family>,
}

/// Whether the first version of the family's member at `index` is a head. If any member's is,
/// then the centre's is.
pub fn is_head(family: &Family, index: usize) -> bool {
    let is_centre_of_others = index == 0 && family.len() > 1;
    family[index].lineage.current || is_centre_of_others
}

/// About what a family adds to its bundle's frames of heads.
fn weight(family: &Family) -> usize {
    let mut bytes = 0;
    for (index, member) in family.iter().enumerate() {
        if index == 0 && is_head(family, index) {
            bytes += member.size;
        } else {
            bytes += member.size / MINOR_DISCOUNT;
        }
    }
    bytes
}

/// Cuts `families` into bundles, keeping their order. Each ends once its heads would fill a frame,
/// which all of its versions need.
pub fn bundle(families: Vec<Family>, effort: Effort) -> Vec<Bundle> {
    let mut bundles = Vec::new();
    let mut open = Vec::new();
    let mut open_bytes = 0;
    let mut readership = Readership::default();
    for family in families {
        open_bytes += weight(&family);
        for member in &family {
            readership.add(member.lineage.versions.len(), member.size);
        }
        open.push(family);
        if open_bytes >= FRAME_BYTES
            || readership.is_burdened_by(open_bytes, FrameRole::Heads, effort)
        {
            let families = mem::take(&mut open);
            bundles.push(Bundle { families });
            open_bytes = 0;
            readership = Readership::default();
        }
    }
    if !open.is_empty() {
        bundles.push(Bundle { families: open });
    }
    bundles
}

impl Bundle {
    /// The ids in the order that they are stored: the heads, and then each lineage's history.
    pub fn ids_in_order(&self) -> Vec<ObjectId> {
        let mut heads = Vec::new();
        let mut history = Vec::new();
        for family in &self.families {
            for (index, member) in family.iter().enumerate() {
                let versions = &member.lineage.versions;
                if is_head(family, index) {
                    heads.push(versions[0]);
                    history.extend_from_slice(&versions[1..]);
                } else {
                    history.extend_from_slice(versions);
                }
            }
        }
        heads.append(&mut history);
        heads
    }
}
