//! Takes the bytes that no list uses any more off the disk.
//!
//! A segment is never changed. One that is partly dead is *compacted*: its live bytes are copied
//! into a new segment, which is made durable and read back; then the lists that name the old one
//! are rewritten; and only then is the old one removed. At every moment each list names only
//! segments that exist, so a crash loses nothing.
//!
//! Even one dead byte is reason enough, since it may be part of a secret that someone is removing.

use std::fs;
use std::ops::Range;

use super::blob::LargeBlob;
use super::copy::BlockCopier;
use super::layout::{list, list_name, segment_name, segments};
use super::list::{BlockList, Extent, ExtentJoiner};
use super::segment::Segment;
use super::segment_writer::SegmentWriter;
use super::used::UsedRanges;
use super::window::{OpenSegment, SegmentName};
use crate::base::binary::malformed;
use crate::base::error::{IoContext, Result, unless_damaged};
use crate::base::limits::MIB;
use crate::object::{IdMap, ObjectId};
use crate::store::disk::{Batch, Disk};
use crate::store::pack::Shelf;
use crate::store::parity;

/// About the most that is copied before the old segments go, which bounds the extra room needed.
const BYTES_PER_ROUND: usize = 1024 * MIB;

/// Where the live bytes of a compacted segment went.
struct Relocation {
    new_segment: ObjectId,
    /// One for each live range, in order.
    moves: Vec<Move>,
}

/// The start of a live range in the old segment and in the new.
struct Move {
    from: u32,
    to: u32,
}

impl Relocation {
    /// Where the live byte that was at `old_offset` is now.
    fn new_offset(&self, old_offset: u32) -> u32 {
        let following = self.moves.partition_point(|moved| moved.from <= old_offset);
        let moved = &self.moves[following - 1];
        moved.to + (old_offset - moved.from)
    }
}

/// Removes unused segments and compacts partly used ones. Lists to drop must be gone already.
pub fn sweep(disk: &Disk) -> Result<()> {
    loop {
        // What goes is decided from the lists on the disk, since a segment that was just
        // compacted away can also be the very one that another was compacted into.
        let live = live_ranges(disk)?;
        remove_unused(disk, &live)?;
        let relocations = compact_some(disk, &live)?;
        if relocations.is_empty() {
            return Ok(());
        }
        rewrite_lists(disk, &relocations)?;
    }
}

fn live_ranges(disk: &Disk) -> Result<UsedRanges> {
    let mut live = UsedRanges::default();
    for id in list(disk)? {
        if let Some(list) = BlockList::read(disk, id)? {
            live.add(&list);
        }
    }
    Ok(live)
}

fn remove_unused(disk: &Disk, live: &UsedRanges) -> Result<()> {
    let mut batch = disk.batch();
    for name in segments(disk)? {
        if live.in_file(name).is_none() {
            parity::remove(&mut batch, &segment_name(name));
        }
    }
    batch.commit()
}

/// Compacts partly dead segments, up to [`BYTES_PER_ROUND`], and says where each one's bytes went.
fn compact_some(disk: &Disk, live: &UsedRanges) -> Result<IdMap<Relocation>> {
    let mut relocations = IdMap::default();
    let mut copied = 0;
    for name in segments(disk)? {
        let Some(ranges) = live.in_file(name) else {
            continue;
        };
        let segment = Segment::open(disk, name)?;
        let is_all_live = matches!(ranges, [only] if *only == (0..segment.raw_bytes()));
        if is_all_live && !segment.was_zeroed() {
            continue;
        }
        relocations.insert(name, compact(disk, &segment, ranges)?);
        copied += ranges.iter().map(Range::len).sum::<usize>();
        if copied >= BYTES_PER_ROUND {
            break;
        }
    }
    Ok(relocations)
}

/// Copies the `live` ranges of `old` into a new, durable segment.
fn compact(disk: &Disk, old: &Segment, live: &[Range<usize>]) -> Result<Relocation> {
    let mut writer = SegmentWriter::new(disk);
    let mut reader = old.range_reader();
    let mut moves = Vec::with_capacity(live.len());
    for range in live {
        moves.push(Move {
            from: range.start as u32,
            to: writer.written() as u32,
        });
        reader.copy(range.clone(), |bytes| writer.append(bytes))?;
    }
    let written = writer.finish()?;
    // Part of one segment always fits in one.
    let [new_segment] = written.names[..] else {
        return Err(malformed());
    };
    written.batch.commit()?;
    Segment::open(disk, new_segment)?.verify()?;
    Ok(Relocation { new_segment, moves })
}

/// Points every list at the new places of its bytes, so that what was shared still is.
fn rewrite_lists(disk: &Disk, relocations: &IdMap<Relocation>) -> Result<()> {
    let mut batch = disk.batch();
    for id in list(disk)? {
        if let Some(list) = BlockList::read(disk, id)?
            && list.files().any(|old| relocations.contains_key(&old))
        {
            replace_list(disk, &relocated(list, relocations), &mut batch)?;
        }
    }
    batch.commit()
}

fn relocated(list: BlockList, relocations: &IdMap<Relocation>) -> BlockList {
    let relocation_of = |name: SegmentName| relocations.get(&name.file()?);
    let mut extents = ExtentJoiner::default();
    for extent in &list.extents {
        let offset = match relocation_of(list.segment_of(extent)) {
            Some(relocation) => relocation.new_offset(extent.offset),
            None => extent.offset,
        };
        extents.push(Extent { offset, ..*extent });
    }
    let mut names = list.segments;
    for name in &mut names {
        if let Some(relocation) = relocation_of(*name) {
            *name = SegmentName::File(relocation.new_segment);
        }
    }
    let (segments, extents) = extents.finish(&names);
    BlockList {
        segments,
        extents,
        ..list
    }
}

/// Has the lists of the blobs `ids` do without their windows on the packed blobs that fail `stays`.
/// What they use of those is copied to segments, and each list is hashed before it replaces the old.
pub fn detach(shelf: &Shelf, ids: &[ObjectId], stays: impl Fn(ObjectId) -> bool) -> Result<()> {
    let disk = shelf.disk();
    let mut lists = Vec::new();
    for &id in ids {
        // One that is damaged has nothing more to lose.
        let list = unless_damaged(BlockList::read(disk, id))?;
        lists.extend(list.filter(|list| !list.lenders().all(&stays)));
    }
    if lists.is_empty() {
        return Ok(());
    }
    let mut copier = BlockCopier::default();
    copier.share_windows(&lists, &stays);
    for name in lists.iter().flat_map(BlockList::files) {
        copier.share(SegmentName::File(name));
    }
    let copied = copier.copy(&lists, &|name, _| OpenSegment::open(shelf, name), disk)?;
    let mut batch = disk.batch();
    for (old, new) in lists.into_iter().zip(copied.lists) {
        let blob = LargeBlob::of_list(
            shelf,
            BlockList {
                probes: old.probes,
                ..new
            },
        );
        blob.verify()?;
        replace_list(disk, blob.list(), &mut batch)?;
    }
    batch.commit()
}

/// Adds the new form of a list to `batch`. It keeps its time, from which its grace period runs.
fn replace_list(disk: &Disk, list: &BlockList, batch: &mut Batch) -> Result<()> {
    let name = list_name(list.id);
    let path = disk.path(&name);
    let old_file = fs::metadata(&path).doing("examine", &path)?;
    let modified = old_file.modified().doing("examine", &path)?;

    let file = disk.temp_file()?;
    file.append(&list.encode()?)?;
    file.file().set_modified(modified).doing("write", &path)?;
    batch.add(name, file.close());
    Ok(())
}
