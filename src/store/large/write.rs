//! Stores a large blob as it streams by, in bounded memory.
//!
//! The id is that of the very bytes stored. New segments are durable before the list that names
//! them. Storing a blob again replaces its list if that no longer gives the right bytes.

use std::io::Read;

use super::blob::LargeBlob;
use super::layout::list_name;
use super::list::BlockList;
use super::matcher::{Input, Matched, Matcher, Sharing};
use super::reference::{Prober, choose_reference};
use super::repair::mend;
use super::segment_writer::{NewSegments, SegmentWriter};
use crate::base::error::Result;
use crate::base::limits::{LARGE_FILE, MIB};
use crate::object::{Hasher, Kind, ObjectId};
use crate::store::input::read_exactly;
use crate::store::pack::Shelf;
use crate::store::pack::manifest::PackPurpose;

/// The first read, from which the reference is chosen.
const HEAD_BYTES: usize = LARGE_FILE;
/// Each read after the first.
const CHUNK_BYTES: usize = 4 * MIB;

/// The content being stored, which is hashed and probed as it is read.
struct Intake<'a> {
    source: &'a mut dyn Read,
    unread: u64,
    hasher: Hasher,
    prober: Prober,
}

impl Intake<'_> {
    /// Appends up to `len` more bytes to `buffer`.
    fn read(&mut self, buffer: &mut Vec<u8>, len: usize) -> Result<Input> {
        let start = buffer.len();
        let len = self.unread.min(len as u64);
        read_exactly(self.source, len as usize, buffer)?;
        self.hasher.update(&buffer[start..]);
        self.prober.feed(&buffer[start..]);
        self.unread -= len;
        match self.unread {
            0 => Ok(Input::Ended),
            _ => Ok(Input::Continues),
        }
    }
}

/// Stores exactly `size` bytes of `source` as a blob, durably.
pub fn write(
    shelf: &Shelf,
    source: &mut dyn Read,
    size: u64,
    sharing: &Sharing,
) -> Result<ObjectId> {
    let (list, new_segments) = spell(shelf, source, size, sharing)?;
    let was_compared = new_segments.names.is_empty() && list.is_of_pieces();
    if !is_packed_intact(shelf, list.id, was_compared)? {
        publish(shelf, &list, new_segments)?;
    }
    Ok(list.id)
}

/// Like [`write`], but the blob gets a list even if a pack has it.
pub fn write_list(
    shelf: &Shelf,
    source: &mut dyn Read,
    size: u64,
    sharing: &Sharing,
) -> Result<ObjectId> {
    let (list, new_segments) = spell(shelf, source, size, sharing)?;
    publish(shelf, &list, new_segments)?;
    Ok(list.id)
}

/// Whether a pack that is here to stay has a sound copy of `id`. If each byte `was_compared` with
/// the only packed copy just now, that is not read again.
fn is_packed_intact(shelf: &Shelf, id: ObjectId, was_compared: bool) -> Result<bool> {
    let set = shelf.packs()?;
    let mut holders = Vec::new();
    for pack in &set.packs {
        holders.extend(
            pack.find(id)
                .unwrap_or(None)
                .map(|position| (pack, position)),
        );
    }
    let is_known_sound = was_compared && holders.len() == 1;
    Ok(holders.into_iter().any(|(pack, position)| {
        pack.summary().purpose != PackPurpose::Unreachable
            && (is_known_sound || pack.hash_at(position).is_ok_and(|(_, hashed)| hashed == id))
    }))
}

/// The list for the bytes of `source`, and the segments that it needs, which have no names yet.
fn spell<'a>(
    shelf: &'a Shelf,
    source: &mut dyn Read,
    size: u64,
    sharing: &Sharing,
) -> Result<(BlockList, NewSegments<'a>)> {
    let mut intake = Intake {
        source,
        unread: size,
        hasher: Hasher::new(Kind::Blob, size),
        prober: Prober::default(),
    };
    let mut buffer = Vec::new();
    let mut input = intake.read(&mut buffer, HEAD_BYTES)?;
    let reference = choose_reference(shelf, &buffer, sharing.previous)?;
    let mut matcher = Matcher::new(
        reference.as_ref(),
        sharing,
        SegmentWriter::new(shelf.disk()),
    );
    matcher.consume(&mut buffer, input)?;
    while input == Input::Continues {
        input = intake.read(&mut buffer, CHUNK_BYTES)?;
        matcher.consume(&mut buffer, input)?;
    }

    let Matched {
        segments,
        extents,
        new_segments,
    } = matcher.finish()?;
    let list = BlockList {
        id: intake.hasher.finish(),
        size,
        probes: intake.prober.finish(),
        segments,
        extents,
    };
    Ok((list, new_segments))
}

/// Makes `list` and its new segments durable, unless the blob is already stored and intact.
fn publish(shelf: &Shelf, list: &BlockList, new_segments: NewSegments) -> Result<()> {
    let disk = shelf.disk();
    let stored = LargeBlob::open(shelf, list.id).unwrap_or(None);
    if let Some(stored) = &stored {
        // Then the matcher has just compared every stored byte with bytes that hash to the id.
        let was_compared = new_segments.names.is_empty() && stored.list() == list;
        if was_compared || stored.verify().is_ok() {
            // Its grace period starts again.
            disk.touch(list_name(list.id));
            return Ok(());
        }
    }
    new_segments.batch.commit()?;
    disk.write(list_name(list.id), &list.encode()?)?;
    if let Some(damaged) = stored
        && let Some(good) = LargeBlob::open(shelf, list.id)?
    {
        mend(disk, damaged.list(), &good)?;
    }
    Ok(())
}
