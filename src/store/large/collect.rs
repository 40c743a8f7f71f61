//! Frees the bytes of segments that no list uses any more, by zeroing them in place.

use std::ops::Range;

use super::layout::{list, segment_name, segments};
use super::list::BlockList;
use super::segment::{FRAME_BYTES, Segment, StoredFrame};
use super::segment_writer::SegmentFile;
use crate::base::error::Result;
use crate::object::IdMap;
use crate::store::disk::Disk;

/// For each segment that a list names, the ranges in use: sorted, and with gaps between them.
type LiveRanges = IdMap<Vec<Range<usize>>>;

/// Removes unused segments and trims partly used ones. Lists to drop must be gone already.
pub fn sweep(disk: &Disk) -> Result<()> {
    let live = live_ranges(disk)?;
    for name in segments(disk)? {
        if let Some(ranges) = live.get(&name) {
            trim(disk, &Segment::open(disk, name)?, ranges)?;
        } else {
            let mut batch = disk.batch();
            batch.remove(segment_name(name));
            batch.commit()?;
        }
    }
    Ok(())
}

fn live_ranges(disk: &Disk) -> Result<LiveRanges> {
    let mut live = LiveRanges::default();
    for id in list(disk)? {
        let Some(list) = BlockList::read(disk, id)? else {
            continue;
        };
        for extent in &list.extents {
            let ranges = live.entry(list.segment_of(extent)).or_default();
            ranges.push(extent.range());
        }
        // Versions mostly repeat one another, so joining as it goes keeps this small.
        for name in &list.segments {
            if let Some(ranges) = live.get_mut(name) {
                coalesce(ranges);
            }
        }
    }
    Ok(live)
}

/// Sorts `ranges` and joins those that touch.
fn coalesce(ranges: &mut Vec<Range<usize>>) {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
}

/// Rewrites a segment with only the bytes in `used`. Frames that lose nothing are copied as they are.
fn trim(disk: &Disk, segment: &Segment, used: &[Range<usize>]) -> Result<()> {
    let parts_of = |index: usize| {
        let start = index * FRAME_BYTES;
        let end = start + segment.frames()[index].raw as usize;
        let from = &used[used.partition_point(|range| range.end <= start)..];
        let overlapping = from.iter().take_while(move |range| range.start < end);
        overlapping.map(move |range| range.start.max(start) - start..range.end.min(end) - start)
    };
    let live = |index| parts_of(index).map(|part| part.len()).sum::<usize>();
    let unchanged = |index: usize| live(index) >= segment.frames()[index].live as usize;
    if (0..segment.frames().len()).all(unchanged) {
        return Ok(());
    }
    let mut file = SegmentFile::new(disk)?;
    for index in 0..segment.frames().len() {
        let frame = match live(index) {
            0 => StoredFrame::default(),
            _ if unchanged(index) => segment.checked_frame(index)?,
            live => {
                let old = segment.read_frame(index)?;
                let mut raw = vec![0; old.len()];
                for part in parts_of(index) {
                    raw[part.clone()].copy_from_slice(&old[part]);
                }
                let mut frame = StoredFrame::compress(&raw)?;
                frame.entry.live = live as u32;
                frame
            }
        };
        file.push(&frame)?;
    }
    let mut batch = disk.batch();
    batch.add(segment_name(segment.name()), file.finish()?.close());
    batch.commit()
}
