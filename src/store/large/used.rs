//! Which bytes of which segments some lists use.

use std::collections::HashMap;
use std::ops::Range;

use super::list::BlockList;
use super::window::SegmentName;
use crate::base::ranges::coalesce;
use crate::object::ObjectId;

#[derive(Default)]
pub struct UsedRanges {
    /// In the order first met.
    names: Vec<SegmentName>,
    /// Sorted, and with gaps between them.
    ranges: HashMap<SegmentName, Vec<Range<usize>>>,
}

impl UsedRanges {
    pub fn of(lists: &[BlockList]) -> Self {
        let mut used = Self::default();
        for list in lists {
            used.add(list);
        }
        used
    }

    pub fn add(&mut self, list: &BlockList) {
        let mut by_index = vec![Vec::new(); list.segments.len()];
        for extent in &list.extents {
            by_index[extent.segment as usize].push(extent.range());
        }
        for (&name, more) in list
            .segments
            .iter()
            .zip(by_index)
            .filter(|(_, more)| !more.is_empty())
        {
            let ranges = self.ranges.entry(name).or_insert_with(|| {
                self.names.push(name);
                Vec::new()
            });
            ranges.extend(more);
            // Versions mostly repeat one another, so joining as it goes keeps this small.
            coalesce(ranges);
        }
    }

    pub fn in_file(&self, name: ObjectId) -> Option<&[Range<usize>]> {
        self.ranges.get(&SegmentName::File(name)).map(Vec::as_slice)
    }

    pub fn bytes(&self) -> u64 {
        self.ranges
            .values()
            .flatten()
            .map(|range| range.len() as u64)
            .sum()
    }

    /// Each segment with its ranges, in the order first met.
    pub fn each(&self) -> impl Iterator<Item = (SegmentName, &[Range<usize>])> {
        self.names
            .iter()
            .map(|name| (*name, &self.ranges[name][..]))
    }
}
