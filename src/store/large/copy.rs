//! Copies large blobs from one set of segments to another, moving only the bytes that are needed.
//!
//! Two places that hold the same blob spell it with different segments. Laying its two lists side
//! by side tells where each byte of the one is in the other, so a new version that shares those
//! bytes needs only the rest. The same serves sending, receiving and compacting.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::blob::LargeBlob;
use super::layout::list_name;
use super::list::{BlockList, Extent, ExtentJoiner};
use super::reference::Prober;
use super::segment::SEGMENT_BYTES;
use super::segment_writer::SegmentWriter;
use super::used::UsedRanges;
use super::window::{OpenSegment, SegmentName};
use crate::base::binary::malformed;
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::disk::Disk;
use crate::store::pack::Shelf;

/// Opens a segment of the source, ready to read these ranges of its content.
pub type SegmentOpener<'a> = &'a dyn Fn(SegmentName, &[Range<usize>]) -> Result<OpenSegment>;

/// Where a byte is at the destination.
#[derive(Clone, Copy)]
enum Place {
    Existing {
        segment: SegmentName,
        offset: usize,
    },
    /// This far into the bytes that are being copied.
    Copied(u64),
}

impl Place {
    fn plus(self, bytes: usize) -> Self {
        match self {
            Self::Existing { segment, offset } => Self::Existing {
                segment,
                offset: offset + bytes,
            },
            Self::Copied(offset) => Self::Copied(offset + bytes as u64),
        }
    }
}

/// Bytes that lie together at both ends.
#[derive(Clone, Copy)]
struct Run {
    len: usize,
    place: Place,
}

/// The runs of one source segment that the destination has, by their offsets. None overlap.
#[derive(Default)]
struct Runs(BTreeMap<usize, Run>);

impl Runs {
    /// What is left of the run that holds `offset`.
    fn from(&self, offset: usize) -> Option<Run> {
        let (start, run) = self.0.range(..=offset).next_back()?;
        let skipped = offset - start;
        (skipped < run.len).then(|| Run {
            len: run.len - skipped,
            place: run.place.plus(skipped),
        })
    }

    /// The parts of `range` that are in no run.
    fn gaps(&self, range: Range<usize>) -> Vec<Range<usize>> {
        let mut gaps = Vec::new();
        let mut at = range.start;
        while at < range.end {
            if let Some(run) = self.from(at) {
                at += run.len;
                continue;
            }
            let next_run = self.0.range(at..range.end).next();
            let end = next_run.map_or(range.end, |(&start, _)| start);
            gaps.push(at..end);
            at = end;
        }
        gaps
    }

    /// Notes that `range` starts at `place`, where that is not known yet.
    fn add(&mut self, range: Range<usize>, place: Place) {
        for gap in self.gaps(range.clone()) {
            let place = place.plus(gap.start - range.start);
            self.0.insert(
                gap.start,
                Run {
                    len: gap.len(),
                    place,
                },
            );
        }
    }
}

/// Knows what the destination has, and copies what it lacks.
#[derive(Default)]
pub struct BlockCopier {
    by_source_segment: HashMap<SegmentName, Runs>,
}

/// Blobs as the destination spells them.
pub struct CopiedBlobs {
    /// With no probes.
    pub lists: Vec<BlockList>,
    /// The segments that were written for them.
    pub segments: Vec<ObjectId>,
}

impl BlockCopier {
    /// Learns from one blob that both ends have.
    pub fn learn(&mut self, source: &BlockList, destination: &BlockList) {
        let mut theirs = destination.extents.iter().copied();
        let mut their_rest = theirs.next();
        for extent in &source.extents {
            let runs = self
                .by_source_segment
                .entry(source.segment_of(extent))
                .or_default();
            let mut ours = extent.range();
            while let Some(their) = &mut their_rest
                && !ours.is_empty()
            {
                let len = ours.len().min(their.len as usize);
                let place = Place::Existing {
                    segment: destination.segment_of(their),
                    offset: their.offset as usize,
                };
                runs.add(ours.start..ours.start + len, place);
                ours.start += len;
                their.offset += len as u32;
                their.len -= len as u32;
                if their.len == 0 {
                    their_rest = theirs.next();
                }
            }
        }
    }

    /// Learns that both ends have the whole of `segment`.
    pub fn share(&mut self, segment: SegmentName) {
        let runs = self.by_source_segment.entry(segment).or_default();
        runs.add(0..SEGMENT_BYTES, Place::Existing { segment, offset: 0 });
    }

    /// Learns that both ends have in packs those lenders of `lists` that pass `is_at_both`.
    pub fn share_windows(&mut self, lists: &[BlockList], is_at_both: impl Fn(ObjectId) -> bool) {
        for &name in lists.iter().flat_map(|list| &list.segments) {
            if name.lender().is_some_and(&is_at_both) {
                self.share(name);
            }
        }
    }

    /// How many bytes of the source's `list` the destination is not known to have.
    pub fn lacking_bytes(&self, list: &BlockList) -> u64 {
        let lacking = |extent: &Extent| match self.by_source_segment.get(&list.segment_of(extent)) {
            Some(runs) => runs.gaps(extent.range()).iter().map(Range::len).sum(),
            None => extent.len as usize,
        };
        list.extents
            .iter()
            .map(|extent| lacking(extent) as u64)
            .sum()
    }

    /// Writes what `lists` need and the destination lacks as durable segments on `disk`. No other
    /// byte of the source is copied. The lists are not stored, and nothing is hashed.
    pub fn copy(
        mut self,
        lists: &[BlockList],
        open: SegmentOpener,
        disk: &Disk,
    ) -> Result<CopiedBlobs> {
        let mut writer = SegmentWriter::new(disk);
        for (name, used) in UsedRanges::of(lists).each() {
            let runs = self.by_source_segment.entry(name).or_default();
            let lacking: Vec<Range<usize>> = used
                .iter()
                .flat_map(|range| runs.gaps(range.clone()))
                .collect();
            if lacking.is_empty() {
                continue;
            }
            let mut written = writer.written();
            for range in &lacking {
                runs.add(range.clone(), Place::Copied(written));
                written += range.len() as u64;
            }
            open(name, &lacking)?.copy(&lacking, |bytes| writer.append(bytes))?;
        }
        let written = writer.finish()?;
        written.batch.commit()?;
        let respelled = lists.iter().map(|list| self.respell(list, &written.names));
        Ok(CopiedBlobs {
            lists: respelled.collect::<Result<_>>()?,
            segments: written.names,
        })
    }

    /// `list` in the destination's segments. `copied` are those that hold the copied bytes.
    fn respell(&self, list: &BlockList, copied: &[ObjectId]) -> Result<BlockList> {
        let mut names = Vec::new();
        let mut numbers = HashMap::new();
        let mut extents = ExtentJoiner::default();
        for extent in &list.extents {
            let runs = self
                .by_source_segment
                .get(&list.segment_of(extent))
                .ok_or_else(malformed)?;
            let mut rest = extent.range();
            while !rest.is_empty() {
                let run = runs.from(rest.start).ok_or_else(malformed)?;
                let (name, offset) = locate(run.place, copied)?;
                let len = rest.len().min(run.len).min(SEGMENT_BYTES - offset);
                let segment = *numbers.entry(name).or_insert_with(|| {
                    names.push(name);
                    names.len() as u32 - 1
                });
                extents.push(Extent {
                    segment,
                    offset: offset as u32,
                    len: len as u32,
                });
                rest.start += len;
            }
        }
        let (segments, extents) = extents.finish(&names);
        Ok(BlockList {
            id: list.id,
            size: list.size,
            probes: Vec::new(),
            segments,
            extents,
        })
    }
}

/// Stores a list whose segments are here, once what it spells has been hashed.
pub fn adopt(shelf: &Shelf, list: BlockList) -> Result<()> {
    let mut prober = Prober::default();
    LargeBlob::of_list(shelf, list.clone()).read_checked(|piece| {
        prober.feed(piece);
        Ok(())
    })?;
    let list = BlockList {
        probes: prober.finish(),
        ..list
    };
    shelf.disk().write(list_name(list.id), &list.encode()?)
}

/// The segment of a place, and the offset in it.
fn locate(place: Place, copied: &[ObjectId]) -> Result<(SegmentName, usize)> {
    match place {
        Place::Existing { segment, offset } => Ok((segment, offset)),
        Place::Copied(offset) => {
            let size = SEGMENT_BYTES as u64;
            let segment = copied.get((offset / size) as usize).ok_or_else(malformed)?;
            Ok((SegmentName::File(*segment), (offset % size) as usize))
        }
    }
}
