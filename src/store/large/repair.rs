//! Mends damaged frames from a good copy of a version that uses them, which also mends every
//! other version that shares those bytes.

use super::matcher::read;
use super::segment::{self, FRAME_BYTES, Segment};
use super::{BlockList, LargeBlob};
use crate::base::error::Result;
use crate::store::disk::Disk;

/// Rewrites the frames of `old` that fail their checksums, where `good` has all their bytes.
pub fn mend(disk: &Disk, old: &BlockList, good: &LargeBlob) -> Result<()> {
    for (number, &name) in (0..).zip(&old.segments) {
        let Ok(segment) = Segment::open(disk, name) else {
            continue;
        };
        let rebuilt = |index: usize| {
            let (entry, start, mut at) = (segment.frames[index], index * FRAME_BYTES, 0);
            let mut raw = vec![None; entry.raw as usize];
            for extent in &old.extents {
                let (from, to) = (
                    extent.offset as usize,
                    (extent.offset + extent.len) as usize,
                );
                let part = from.max(start)..to.min(start + raw.len());
                if extent.segment == number && !part.is_empty() {
                    let bytes = read(good, at + (part.start - from) as u64, part.len())?;
                    raw[part.start - start..]
                        .iter_mut()
                        .zip(bytes)
                        .for_each(|(slot, byte)| *slot = Some(byte));
                }
                at += u64::from(extent.len);
            }
            let is_whole = raw.iter().flatten().count() >= entry.live as usize;
            let raw: Vec<u8> = raw.into_iter().map(Option::unwrap_or_default).collect();
            is_whole.then(|| segment::store_frame(&raw, entry.live as usize))
        };
        if (0..segment.frames.len())
            .any(|index| segment.stored(index).is_err() && rebuilt(index).is_some())
        {
            segment.rewrite(disk, |index| {
                segment
                    .stored(index)
                    .or_else(|_| rebuilt(index).unwrap_or_else(|| segment.unchecked(index)))
            })?;
        }
    }
    Ok(())
}
