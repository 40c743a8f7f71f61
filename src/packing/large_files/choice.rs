//! Picks the files that go into a pack in pieces: those that are so already, and those for which a
//! few [samples](super::sample) say that deltas are far smaller than what block sharing stored.

use std::collections::{BTreeMap, HashMap};

use super::LargeBlobs;
use super::sample::Sample;
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::object::{IdSet, ObjectId};
use crate::packing::disjoint_sets::DisjointSets;
use crate::packing::inventory::Lineage;
use crate::store::Store;
use crate::store::large::{self, BlockList, SEGMENT_BYTES, SegmentName};

/// Smaller versions of a file in pieces are packed as they are.
const SMALLEST_PIECED: u64 = MIB as u64;
/// Older versions must have added more than one part in this many to the newest one's blocks.
const LEAST_GROWTH: u64 = 32;
/// How many pairs of versions are sampled, spread over a file's history.
const PAIRS: usize = 3;

struct Chooser<'a> {
    store: &'a Store,
    in_blocks: &'a IdSet,
    /// What packs have in pieces.
    pieced: IdSet,
    policy: LargeBlobs<'a>,
}

/// Each chosen lineage, with just the versions that go in pieces.
pub fn choose(
    store: &Store,
    lineages: &[Lineage],
    in_blocks: &IdSet,
    policy: LargeBlobs,
) -> Result<Vec<Lineage>> {
    let pieced = IdSet::from_iter(store.packs()?.pieced_ids());
    if pieced.is_empty() && !policy.may_join() {
        return Ok(Vec::new());
    }
    let chooser = Chooser {
        store,
        in_blocks,
        pieced,
        policy,
    };
    let is_large = |id: &ObjectId| chooser.may_leave_blocks(id) || chooser.pieced.contains(id);
    let large = Vec::from_iter(
        lineages
            .iter()
            .filter(|lineage| lineage.versions.iter().any(is_large)),
    );
    let mut chosen = Vec::new();
    for group in chooser.group(&large)? {
        let versions = Vec::from_iter(group.iter().flat_map(|lineage| &lineage.versions).copied());
        if chooser
            .is_better_in_pieces(&versions)
            .map_err(|error| error.during(&group[0].path))?
        {
            let taken = chooser.fit_for_pieces(&versions)?;
            chosen.extend(
                group
                    .iter()
                    .filter_map(|lineage| lineage.narrowed(|id| taken.contains(id))),
            );
        }
    }
    Ok(chosen)
}

impl Chooser<'_> {
    fn may_leave_blocks(&self, id: &ObjectId) -> bool {
        self.policy.may_join() && self.in_blocks.contains(id)
    }

    fn list_of(&self, id: ObjectId) -> Result<BlockList> {
        BlockList::find(self.store.shelf(), id)?
            .ok_or_else(|| error!(Damaged, "large file {id} is missing"))
    }

    /// Puts together the files that share much of a segment, as one does that was renamed or copied.
    fn group<'l>(&self, files: &[&'l Lineage]) -> Result<Vec<Vec<&'l Lineage>>> {
        let mut sets = DisjointSets::new(files.len());
        let mut first_users = HashMap::new();
        for (index, file) in files.iter().enumerate() {
            let mut mainstays = Vec::new();
            for &id in &file.versions {
                if self.pieced.contains(&id) {
                    mainstays.push(id);
                }
                if self.may_leave_blocks(&id) {
                    let list = self.list_of(id).map_err(|error| error.during(&file.path))?;
                    mainstays.extend(mainstays_of(&list));
                }
            }
            for mainstay in mainstays {
                sets.join(index, *first_users.entry(mainstay).or_insert(index));
            }
        }
        let mut groups = BTreeMap::<usize, Vec<&Lineage>>::new();
        for (root, &file) in sets.into_roots().into_iter().zip(files) {
            groups.entry(root).or_default().push(file);
        }
        Ok(groups.into_values().collect())
    }

    /// Decides for the `versions` of one file, newest first. It fetches their blocks if it needs them.
    fn is_better_in_pieces(&self, versions: &[ObjectId]) -> Result<bool> {
        let listed = Vec::from_iter(
            versions
                .iter()
                .copied()
                .filter(|id| self.may_leave_blocks(id)),
        );
        let is_pieced = versions.iter().any(|id| self.pieced.contains(id));
        if !is_pieced && !self.have_grown(versions)? {
            return Ok(false);
        }
        if let LargeBlobs::FetchWhereSmaller(_, fetch) = self.policy {
            fetch(&listed)?;
        }
        if is_pieced {
            return Ok(true);
        }
        let is_of_blocks = |pair: &&[ObjectId]| pair.iter().any(|id| self.may_leave_blocks(id));
        let pairs = Vec::from_iter(versions.windows(2).filter(is_of_blocks));
        let mut sample = Sample::default();
        for pair in pairs.iter().step_by(pairs.len().div_ceil(PAIRS).max(1)) {
            if !self.is_document(pair[0]) && !self.is_document(pair[1]) {
                sample.add(&self.store.open(pair[0])?, &self.store.open(pair[1])?)?;
            }
        }
        Ok(sample.favours_deltas())
    }

    /// Whether `versions` together take noticeably more room than the largest of them alone.
    fn have_grown(&self, versions: &[ObjectId]) -> Result<bool> {
        let mut used = large::UsedRanges::default();
        let mut packed = 0;
        let mut largest = 0;
        for &id in versions {
            if self.in_blocks.contains(&id) {
                let list = self.list_of(id)?;
                largest = largest.max(list.size);
                used.add(&list);
            } else {
                packed += self
                    .store
                    .find_size(id)?
                    .filter(|&size| size >= SMALLEST_PIECED)
                    .unwrap_or(0);
            }
        }
        Ok(used.bytes() + packed > largest + largest / LEAST_GROWTH)
    }

    /// Whether a pack has `id` unfolded, which makes it slow to read.
    fn is_document(&self, id: ObjectId) -> bool {
        matches!(self.store.document_record(id), Ok(Some(_)))
    }

    /// Those of a chosen file's `versions` that go in pieces.
    fn fit_for_pieces(&self, versions: &[ObjectId]) -> Result<IdSet> {
        let mut fit = IdSet::default();
        for &id in versions {
            let is_fit = if self.in_blocks.contains(&id) {
                self.policy.may_join()
            } else {
                self.pieced.contains(&id)
                    || (!self.is_document(id) && self.store.open(id)?.size() >= SMALLEST_PIECED)
            };
            if is_fit {
                fit.insert(id);
            }
        }
        Ok(fit)
    }
}

/// The segments and packed blobs that `list` takes half a segment from, or half of itself.
fn mainstays_of(list: &BlockList) -> Vec<ObjectId> {
    let mut used = vec![0; list.segments.len()];
    for extent in &list.extents {
        used[extent.segment as usize] += u64::from(extent.len);
    }
    let enough = list.size.min(SEGMENT_BYTES as u64) / 2;
    let names = list
        .segments
        .iter()
        .zip(used)
        .filter(|&(_, bytes)| bytes >= enough);
    let id_of = |(name, _): (&SegmentName, u64)| name.file().or(name.lender());
    names.filter_map(id_of).collect()
}
