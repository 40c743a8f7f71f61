//! Compares a delta with block sharing, on a few stretches of two versions of a large file.

use std::ops::Range;

use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::store::StoredObject;
use crate::store::large::{BlockCopier, BlockList};
use crate::store::pack::delta::DeltaBase;

const STRETCH: u64 = MIB as u64;
/// So many stretches of each pair are tried, spread over those that block sharing stored any of.
const STRETCHES: usize = 3;
/// A stretch is sought this far on either side of where it should be in the other version.
const MARGIN: u64 = MIB as u64;

/// What the stretches so far took in either way, before compression.
#[derive(Default)]
pub struct Sample {
    as_blocks: u64,
    as_deltas: u64,
}

/// Part of the older version.
struct Stretch {
    range: Range<u64>,
    /// How many of its bytes it does not share with the newer.
    unshared: u64,
}

impl Sample {
    pub fn favours_deltas(&self) -> bool {
        2 * self.as_deltas < self.as_blocks
    }

    pub fn add(&mut self, newer: &StoredObject, older: &StoredObject) -> Result<()> {
        let lists = match (newer, older) {
            (StoredObject::Large(newer), StoredObject::Large(older)) => {
                Some([newer.list(), older.list()])
            }
            _ => None,
        };
        let stretches = unshared_stretches(older.size(), lists);
        for Stretch { range, unshared } in stretches
            .iter()
            .step_by(stretches.len().div_ceil(STRETCHES).max(1))
        {
            let start = lists
                .and_then(|lists| place_in_newer(range, lists))
                .unwrap_or(range.start);
            let around = start.saturating_sub(MARGIN)..newer.size().min(start + STRETCH + MARGIN);
            let mut cost = *unshared;
            if !around.is_empty() {
                let delta = DeltaBase::new(newer.range(around)?)
                    .delta_to(&older.range(range.clone())?, cost as usize);
                cost = delta.map_or(cost, |delta| delta.cost() as u64);
            }
            self.as_blocks += unshared;
            self.as_deltas += cost;
        }
        Ok(())
    }
}

/// The stretches of the older version that have bytes of their own. Without lists, all are its own.
fn unshared_stretches(size: u64, lists: Option<[&BlockList; 2]>) -> Vec<Stretch> {
    let ranges = (0..size)
        .step_by(STRETCH as usize)
        .map(|start| start..size.min(start + STRETCH));
    let Some([newer, older]) = lists else {
        return ranges
            .map(|range| Stretch {
                unshared: range.end - range.start,
                range,
            })
            .collect();
    };
    let mut shared = BlockCopier::default();
    shared.learn(newer, newer);
    let starts = older.starts();
    let measure = |range: Range<u64>| Stretch {
        unshared: shared.lacking_bytes(&older.part(&starts, range.clone())),
        range,
    };
    ranges
        .map(measure)
        .filter(|stretch| stretch.unshared > 0)
        .collect()
}

/// Where `range` of the older version starts in the newer, going by the longest extent in it.
fn place_in_newer(range: &Range<u64>, [newer, older]: [&BlockList; 2]) -> Option<u64> {
    let part = older.part(&older.starts(), range.clone());
    let (own, own_start) = part
        .extents
        .iter()
        .zip(part.starts())
        .max_by_key(|(extent, _)| extent.len)?;
    let middle = (own.offset + own.len / 2) as usize;
    let mut extents = newer.extents.iter().zip(newer.starts());
    let (other, other_start) = extents.find(|(other, _)| {
        other.range().contains(&middle) && newer.segment_of(other) == part.segment_of(own)
    })?;
    let middle_in_newer = other_start + (middle - other.range().start) as u64;
    Some(middle_in_newer.saturating_sub(own_start + u64::from(own.len / 2)))
}
