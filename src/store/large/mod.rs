//! Large files, stored as lists of blocks that versions share.
//!
//! The bytes that a version adds go into *segments*. Its *list* names runs of segments, its own
//! and earlier ones, so no version is read through another and any can be dropped. Segments are
//! durable before the list that names them.

mod collect;
mod list;
mod matcher;
mod repair;
mod segment;

use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use quick_cache::sync::Cache;

pub use self::collect::{check_segments, stored_bytes, sweep};
pub use self::list::{BlockList, Extent};
use self::matcher::{Matcher, Prober, Rolling};
use self::segment::{FRAME_BYTES, Segment, SegmentWriter};
use super::cache::{self, ByteCache};
use super::disk::Disk;
use super::read_exactly;
use crate::base::binary::malformed;
use crate::base::error::{Result, error};
use crate::base::limits::{LARGE_FILE, MIB};
use crate::object::{Hasher, Kind, ObjectId};

const LISTS: &str = "objects/large";
const SEGMENTS: &str = "objects/blocks";
/// Bounds the file descriptors that one reader holds.
const OPEN_SEGMENTS: usize = 32;

/// How to look for blocks that an earlier version has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sharing {
    /// The version that the path had before.
    pub previous: Option<ObjectId>,
    /// The unit of matching. By default it grows with the file.
    pub block_size: Option<usize>,
    /// Matches are sought at multiples of this. By default 1.
    pub stride: Option<usize>,
}

/// Where a large blob's list is, or would be, under `.flog`.
pub fn list_name(id: ObjectId) -> String {
    format!("{LISTS}/{id}")
}

/// Every large blob.
pub fn list(disk: &Disk) -> Result<Vec<ObjectId>> {
    ids_in(disk, LISTS)
}

fn ids_in(disk: &Disk, directory: &str) -> Result<Vec<ObjectId>> {
    Ok(disk
        .list(directory)?
        .iter()
        .filter_map(|name| ObjectId::from_hex(name.as_bytes()))
        .collect())
}

/// A large blob, open for reading at any offset.
pub struct LargeBlob(Box<Open>);

struct Open {
    disk: Disk,
    list: BlockList,
    /// Where each extent starts in the blob.
    starts: Vec<u64>,
    segments: Cache<u32, Arc<Segment>>,
    frames: ByteCache<(u32, usize), Bytes>,
}

impl LargeBlob {
    pub fn open(disk: &Disk, id: ObjectId) -> Result<Option<Self>> {
        let Some(list) = BlockList::read(disk, id)? else {
            return Ok(None);
        };
        let start = |end: &mut u64, extent: &Extent| {
            Some(std::mem::replace(end, *end + u64::from(extent.len)))
        };
        let starts = list.extents.iter().scan(0, start).collect();
        let (segments, frames) = (Cache::new(OPEN_SEGMENTS), cache::new(24 * MIB));
        Ok(Some(Self(Box::new(Open {
            disk: disk.clone(),
            list,
            starts,
            segments,
            frames,
        }))))
    }

    pub fn size(&self) -> u64 {
        self.0.list.size
    }

    pub fn list(&self) -> &BlockList {
        &self.0.list
    }

    /// The rest of the extent that holds `offset`.
    fn extent_from(&self, offset: u64) -> Result<Extent> {
        let index = self
            .0
            .starts
            .partition_point(|&start| start <= offset)
            .saturating_sub(1);
        let extent = self
            .0
            .list
            .extents
            .get(index)
            .filter(|_| offset < self.size())
            .ok_or_else(malformed)?;
        let skip = (offset - self.0.starts[index]) as u32;
        Ok(Extent {
            segment: extent.segment,
            offset: extent.offset + skip,
            len: extent.len - skip,
        })
    }

    /// Some bytes from `offset` on: at least one, and as many as lie together.
    fn piece_at(&self, offset: u64) -> Result<Bytes> {
        let Open {
            disk,
            list,
            segments,
            frames,
            ..
        } = &*self.0;
        let read = || {
            let extent = self.extent_from(offset)?;
            let (index, skip) = (
                extent.offset as usize / FRAME_BYTES,
                extent.offset as usize % FRAME_BYTES,
            );
            let frame = frames.get_or_insert_with(&(extent.segment, index), || {
                let open =
                    || Segment::open(disk, list.segments[extent.segment as usize]).map(Arc::new);
                segments
                    .get_or_insert_with(&extent.segment, open)?
                    .read(index)
            })?;
            let end = frame.len().min(skip + extent.len as usize);
            if skip < end {
                Ok(frame.slice(skip..end))
            } else {
                Err(malformed())
            }
        };
        read().map_err(|error| error.during(format_args!("large file {} is damaged", list.id)))
    }

    /// Hands the content to `sink` piece by piece.
    pub fn stream(&self, mut sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut offset = 0;
        while offset < self.size() {
            let piece = self.piece_at(offset)?;
            offset += piece.len() as u64;
            sink(&piece)?;
        }
        Ok(())
    }

    /// Reads all of it and checks it against its id.
    pub fn verify(&self) -> Result<()> {
        let mut hasher = Hasher::new(Kind::Blob, self.size());
        self.stream(|piece| {
            hasher.update(piece);
            Ok(())
        })?;
        match self.0.list.id {
            id if id == hasher.finish() => Ok(()),
            id => Err(error!(
                Damaged,
                "large file {id} is damaged: its contents have another id"
            )),
        }
    }
}

/// Stores exactly `size` bytes of `source`, durably. The id is that of the very bytes stored.
pub fn write(disk: &Disk, source: &mut dyn Read, size: u64, sharing: &Sharing) -> Result<ObjectId> {
    let (mut hasher, mut prober, mut left) =
        (Hasher::new(Kind::Blob, size), Prober::default(), size);
    let mut read_more = |buffer: &mut Vec<u8>, len: usize| -> Result<bool> {
        let (start, len) = (buffer.len(), left.min(len as u64));
        read_exactly(source, len as usize, buffer)?;
        hasher.update(&buffer[start..]);
        prober.feed(&buffer[start..]);
        left -= len;
        Ok(left == 0)
    };
    let mut buffer = Vec::new();
    let mut is_last = read_more(&mut buffer, LARGE_FILE)?;
    let reference = choose_reference(disk, &buffer, sharing.previous)?;
    let mut matcher = Matcher::new(reference.as_ref(), sharing, SegmentWriter::new(disk));
    loop {
        matcher.consume(&mut buffer, is_last)?;
        if is_last {
            break;
        }
        is_last = read_more(&mut buffer, 4 * MIB)?;
    }
    let (segments, extents, batch) = matcher.finish()?;
    let id = hasher.finish();
    let old = LargeBlob::open(disk, id).ok().flatten();
    if old
        .as_ref()
        .is_some_and(|old| old.stream(|_| Ok(())).is_ok())
    {
        return Ok(id);
    }
    batch.commit()?;
    let list = BlockList {
        id,
        size,
        probes: prober.finish(),
        segments,
        extents,
    };
    disk.write(list_name(id), &list.encode()?)?;
    if let Some(old) = old
        && let Some(good) = LargeBlob::open(disk, id)?
    {
        repair::mend(disk, old.list(), &good)?;
    }
    Ok(id)
}

/// The path's previous version if the new one's `head` shares anything with it, or else the
/// stored file that shares most. That finds the source of a rename or copy.
fn choose_reference(
    disk: &Disk,
    head: &[u8],
    previous: Option<ObjectId>,
) -> Result<Option<LargeBlob>> {
    let best_of = |ids: &[ObjectId]| {
        let mut owners =
            std::collections::HashMap::<u64, Vec<usize>, foldhash::fast::RandomState>::default();
        for (index, &id) in ids.iter().enumerate() {
            let probes = BlockList::read(disk, id)
                .ok()
                .flatten()
                .map(|list| list.probes);
            probes
                .into_iter()
                .flatten()
                .for_each(|probe| owners.entry(probe).or_default().push(index));
        }
        let mut hits = vec![0; ids.len()];
        let mut hashes = Rolling::over(head, matcher::PREFIX);
        while !owners.is_empty()
            && let Some(hash) = hashes.next()
        {
            owners
                .remove(&hash)
                .into_iter()
                .flatten()
                .for_each(|index| hits[index] += 1);
        }
        ids.iter()
            .zip(hits)
            .filter(|(_, hits)| *hits > 0)
            .max_by_key(|(_, hits)| *hits)
            .map(|(id, _)| *id)
    };
    let chosen = match best_of(previous.as_slice()) {
        Some(id) => Some(id),
        None => best_of(&list(disk)?).or(previous),
    };
    Ok(chosen.and_then(|id| LargeBlob::open(disk, id).ok().flatten()))
}
