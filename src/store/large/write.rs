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
use crate::store::disk::Disk;
use crate::store::input::read_exactly;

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
pub fn write(disk: &Disk, source: &mut dyn Read, size: u64, sharing: &Sharing) -> Result<ObjectId> {
    let mut intake = Intake {
        source,
        unread: size,
        hasher: Hasher::new(Kind::Blob, size),
        prober: Prober::default(),
    };
    let mut buffer = Vec::new();
    let mut input = intake.read(&mut buffer, HEAD_BYTES)?;
    let reference = choose_reference(disk, &buffer, sharing.previous)?;
    let mut matcher = Matcher::new(reference.as_ref(), sharing, SegmentWriter::new(disk));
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
    publish(disk, &list, new_segments)?;
    Ok(list.id)
}

/// Makes `list` and its new segments durable, unless the blob is already stored and intact.
fn publish(disk: &Disk, list: &BlockList, new_segments: NewSegments) -> Result<()> {
    let stored = LargeBlob::open(disk, list.id).unwrap_or(None);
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
        && let Some(good) = LargeBlob::open(disk, list.id)?
    {
        mend(disk, damaged.list(), &good)?;
    }
    Ok(())
}
