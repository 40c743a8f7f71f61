//! When a store is compacted, and which of its files are taken.
//!
//! A clone takes a request for each file and downloads them all. So the files are kept few, and
//! those after the first pack are kept well under its size. Merging is geometric, so that a push
//! pays for little more than itself in the long run.

use crate::base::limits::MIB;
use crate::remote::store::manifest::{FileKind, LiveFile, Manifest, total_size};

/// The most files, but for large segments, that a store has before it is compacted.
const MOST_FILES: usize = 20;
const MOST_PACKS: usize = 4;
/// The depth of parcels at which they are packed, a little before pushes would have to send packs.
const PARCEL_DEPTH: u64 = 40;
/// What follows the first pack may take this many tenths of its size, or else this many bytes.
const TAIL_TENTHS: u64 = 6;
const SMALL_TAIL: u64 = 16 << 10;
/// A pack joins the files after it if it is at most this many times their size. The newest joins
/// more readily, since the new pack would repeat its whole copies.
const JOIN_FACTOR: u64 = 2;
const NEWEST_JOIN_FACTOR: u64 = 16;
/// A segment this large is worth a request of its own.
const LARGE_SEGMENT: u64 = 16 * MIB as u64;
const MOST_SMALL_SEGMENTS: usize = 4;
const MOST_CATALOGUES: usize = 2;
/// Blocks may grow by so many tenths of those that a full compaction left, and so many of the rest.
const TENTHS_OF_BLOCKS: u64 = 4;
const TENTHS_OF_OBJECTS: u64 = 8;

/// Whether a push should be followed by a compaction.
pub fn is_due(manifest: &Manifest) -> bool {
    let counted = manifest.files.iter().filter(|file| !is_large_segment(file));
    counted.count() > MOST_FILES
        || manifest.parcel_depth() >= PARCEL_DEPTH
        || has_outgrown_first(&sizes(&object_files(manifest)))
}

/// Whether the last push brought blocks, and these have grown enough to ask if they are better packed.
pub fn have_blocks_grown(manifest: &Manifest) -> bool {
    let objects = object_files(manifest);
    let (Some(first), Some(last)) = (objects.first(), manifest.files.last()) else {
        return false;
    };
    // The first pack is from the last full compaction, or else from the first push.
    let mut is_after_that = false;
    let (mut kept, mut new) = (Vec::new(), Vec::new());
    for file in &manifest.files {
        is_after_that |= Some(file) == objects.get(1);
        match file.kind {
            FileKind::Segment(_) if is_after_that || file.name.epoch > first.name.epoch => {
                new.push(*file)
            }
            FileKind::Segment(_) => kept.push(*file),
            _ => {}
        }
    }
    let for_blocks = total_size(&kept) / 10 * TENTHS_OF_BLOCKS;
    let for_objects = total_size(&objects) / 10 * TENTHS_OF_OBJECTS;
    last.kind == FileKind::Catalogue && total_size(&new) > for_blocks.saturating_add(for_objects)
}

/// The packs and parcels, oldest first.
pub fn object_files(manifest: &Manifest) -> Vec<LiveFile> {
    let files = manifest.files.iter().copied();
    files.filter(|file| file.kind.holds_objects()).collect()
}

pub fn sizes(files: &[LiveFile]) -> Vec<u64> {
    files.iter().map(|file| file.size).collect()
}

/// Whether files of these sizes have so much after the first that all should become one.
pub fn has_outgrown_first(sizes: &[u64]) -> bool {
    let Some((first, tail)) = sizes.split_first() else {
        return false;
    };
    tail.iter().copied().fold(0, u64::saturating_add) > (first / 10 * TAIL_TENTHS).max(SMALL_TAIL)
}

/// How many of the oldest of the object `files` stay as they are. All parcels are among the rest.
pub fn files_that_stay(files: &[LiveFile]) -> usize {
    if has_outgrown_first(&sizes(files)) {
        return 0;
    }
    let mut staying = files
        .iter()
        .take_while(|file| file.kind == FileKind::Pack)
        .count();
    let mut factor = NEWEST_JOIN_FACTOR;
    // The first pack joins only by being outgrown.
    while staying > 1 {
        let gathered = total_size(&files[staying..]);
        if staying < MOST_PACKS && files[staying - 1].size > gathered.saturating_mul(factor) {
            break;
        }
        staying -= 1;
        factor = JOIN_FACTOR;
    }
    staying
}

fn is_large_segment(file: &LiveFile) -> bool {
    matches!(file.kind, FileKind::Segment(_)) && file.size >= LARGE_SEGMENT
}

/// The small segments that should become one, the smallest first. Empty if they are few enough.
pub fn segments_to_merge(manifest: &Manifest) -> Vec<LiveFile> {
    let mut small = manifest.files.clone();
    small.retain(|file| matches!(file.kind, FileKind::Segment(_)) && !is_large_segment(file));
    if small.len() <= MOST_SMALL_SEGMENTS {
        return Vec::new();
    }
    small.sort_by_key(|file| file.size);
    let mut taken = small.len() - MOST_SMALL_SEGMENTS + 1;
    while let Some(next) = small.get(taken)
        && next.size <= JOIN_FACTOR * total_size(&small[..taken])
    {
        taken += 1;
    }
    small.truncate(taken);
    small
}

pub fn has_too_many_catalogues(manifest: &Manifest) -> bool {
    let catalogues = manifest
        .files
        .iter()
        .filter(|file| file.kind == FileKind::Catalogue);
    catalogues.count() > MOST_CATALOGUES
}
