//! Frees the bytes of segments that no list uses any more.

use std::ops::Range;

use super::segment::{self, FRAME_BYTES, Segment, StoredFrame};
use super::{BlockList, SEGMENTS, ids_in, list};
use crate::base::error::{Error, Result};
use crate::object::{IdMap, ObjectId};
use crate::store::disk::Disk;

/// Checks every checksum of every segment, and gives the failures.
pub fn check_segments(disk: &Disk) -> Result<Vec<Error>> {
    let check = |name| {
        let segment = Segment::open(disk, name)?;
        (0..segment.frames.len()).try_for_each(|index| segment.stored(index).map(drop))
    };
    Ok(ids_in(disk, SEGMENTS)?
        .into_iter()
        .filter_map(|name| check(name).err())
        .collect())
}

/// Sorts `ranges` and joins those that touch.
fn coalesce(ranges: &mut Vec<Range<usize>>) {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        kept.end = if touches {
            kept.end.max(next.end)
        } else {
            kept.end
        };
        touches
    });
}

/// Removes unused segments and trims partly used ones. Lists to drop must be gone already.
pub fn sweep(disk: &Disk) -> Result<()> {
    let mut used = IdMap::<Vec<Range<usize>>>::default();
    for id in list(disk)? {
        let Some(list) = BlockList::read(disk, id)? else {
            continue;
        };
        for extent in &list.extents {
            let range = extent.offset as usize..(extent.offset + extent.len) as usize;
            used.entry(list.segments[extent.segment as usize])
                .or_default()
                .push(range);
        }
        list.segments
            .iter()
            .for_each(|name| used.get_mut(name).into_iter().for_each(coalesce));
    }
    for name in ids_in(disk, SEGMENTS)? {
        match used.get(&name) {
            Some(ranges) => trim(disk, name, ranges)?,
            None => {
                let mut batch = disk.batch();
                batch.remove(segment::file_name(name));
                batch.commit()?;
            }
        }
    }
    Ok(())
}

/// Rewrites a segment with only the bytes in `used`. Frames that lose nothing are copied as they are.
fn trim(disk: &Disk, name: ObjectId, used: &[Range<usize>]) -> Result<()> {
    let segment = Segment::open(disk, name)?;
    let parts_of = |index: usize| {
        let (start, end) = (
            index * FRAME_BYTES,
            index * FRAME_BYTES + segment.frames[index].raw as usize,
        );
        let from = &used[used.partition_point(|range| range.end <= start)..];
        let overlapping = from.iter().take_while(move |range| range.start < end);
        overlapping.map(move |range| range.start.max(start) - start..range.end.min(end) - start)
    };
    let live = |index| parts_of(index).map(|part| part.len()).sum::<usize>();
    let unchanged = |index: usize| live(index) >= segment.frames[index].live as usize;
    if (0..segment.frames.len()).all(unchanged) {
        return Ok(());
    }
    segment.rewrite(disk, |index| match live(index) {
        0 => Ok(StoredFrame::default()),
        _ if unchanged(index) => segment.stored(index),
        live => {
            let old = segment.read(index)?;
            let mut raw = vec![0; old.len()];
            parts_of(index).for_each(|part| raw[part.clone()].copy_from_slice(&old[part]));
            segment::store_frame(&raw, live)
        }
    })
}

/// The room that these segments take. Fails if one is missing.
pub fn stored_bytes(disk: &Disk, segments: impl Iterator<Item = ObjectId>) -> Result<u64> {
    let size = |name| {
        Ok(Segment::open(disk, name)?
            .frames
            .iter()
            .map(|frame| u64::from(frame.stored))
            .sum::<u64>())
    };
    segments.map(size).sum()
}
