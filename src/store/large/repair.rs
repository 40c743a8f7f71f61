//! Mends damaged frames from a good copy of a version that uses them, which also mends every
//! other version that shares those bytes.
//!
//! A segment is replaced only with proof that the new frames are the ones its name always meant.

use std::sync::Arc;

use super::blob::LargeBlob;
use super::layout::segment_name;
use super::list::BlockList;
use super::segment::{FRAME_BYTES, Segment, StoredFrame};
use super::segment_writer::SegmentFile;
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::disk::Disk;
use crate::store::parity;
use crate::store::source::LocalFile;

/// One version of a file, stored twice: `damaged` says where in the segments its bytes belong, and
/// `good` has those bytes.
struct Donor<'a> {
    damaged: &'a BlockList,
    good: &'a LargeBlob,
}

/// Restores the frames of `damaged` that fail their checksums, where `good` has all their bytes.
pub fn mend(disk: &Disk, damaged: &BlockList, good: &LargeBlob) -> Result<()> {
    let donor = Donor { damaged, good };
    for name in damaged.files() {
        // Without its table, nothing says what a segment's frames were.
        if let Ok(segment) = Segment::open(disk, name) {
            mend_segment(disk, &segment, &donor)?;
        }
    }
    Ok(())
}

/// Rewrites `segment` with each damaged frame that `donor` can rebuild, if there is one.
fn mend_segment(disk: &Disk, segment: &Segment, donor: &Donor) -> Result<()> {
    let indexes = 0..segment.frames().len();
    let replacement = |index| match segment.checked_frame(index) {
        Ok(_) => None,
        Err(_) => donor.rebuild(segment, index),
    };
    if !indexes.clone().any(|index| replacement(index).is_some()) {
        return Ok(());
    }

    let mut mended = SegmentFile::new(disk)?;
    let mut table_is_unchanged = true;
    for index in indexes {
        let frame = match replacement(index) {
            Some(frame) => frame,
            None => segment.unchecked_frame(index)?,
        };
        table_is_unchanged &= frame.entry == segment.frames()[index];
        mended.push(&frame)?;
    }
    let file = mended.finish()?;

    // The old checksums are proof enough, but another release of zstd may not reproduce them.
    let hashes_to_its_name = || {
        let source = LocalFile::open(file.path())?;
        Segment::from_source(segment.name(), Arc::new(source))?.verify()
    };
    if !table_is_unchanged && hashes_to_its_name().is_err() {
        return Ok(());
    }
    let mut batch = disk.batch();
    parity::add(&mut batch, &segment_name(segment.name()), file)?;
    batch.commit()
}

impl Donor<'_> {
    /// A frame of `segment`, if this version has every byte that was in use there.
    fn rebuild(&self, segment: &Segment, index: usize) -> Option<StoredFrame> {
        let entry = segment.frames()[index];
        let known =
            self.known_bytes(segment.name(), index * FRAME_BYTES, entry.raw_len as usize)?;
        let known_len = known.iter().flatten().count();
        if known_len < entry.live_len as usize {
            return None;
        }
        let raw: Vec<u8> = known.into_iter().map(Option::unwrap_or_default).collect();
        let mut frame = StoredFrame::compress(&raw).ok()?;
        frame.entry.live_len = entry.live_len;
        Some(frame)
    }

    /// The `len` bytes from `start` in a segment, with `None` for those that this version lacks.
    fn known_bytes(&self, segment: ObjectId, start: usize, len: usize) -> Option<Vec<Option<u8>>> {
        let mut known = vec![None; len];
        for (extent, blob_offset) in self.damaged.extents.iter().zip(self.damaged.starts()) {
            let range = extent.range();
            let overlap = range.start.max(start)..range.end.min(start + len);
            if overlap.is_empty() || self.damaged.segment_of(extent).file() != Some(segment) {
                continue;
            }
            let skipped = (overlap.start - range.start) as u64;
            let bytes = self.good.try_read(blob_offset + skipped, overlap.len())?;
            for (slot, byte) in known[overlap.start - start..].iter_mut().zip(bytes) {
                *slot = Some(byte);
            }
        }
        Some(known)
    }
}
