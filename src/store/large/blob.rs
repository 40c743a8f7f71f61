//! Reading a large blob at any offset, through one block list.
//!
//! Pieces are checked only against their frames' checksums, and reading fails once a collection
//! has removed a segment that the list names. `StoredObject::stream` is the reader that hashes,
//! and that follows a blob which has moved.

use std::sync::Arc;

use bytes::Bytes;
use quick_cache::sync::Cache;

use super::checked::CheckedSink;
use super::list::{BlockList, Extent};
use super::segment::{FRAME_BYTES, Segment};
use crate::base::binary::malformed;
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::shared_ends::common_prefix;
use crate::object::ObjectId;
use crate::store::cache::{self, ByteCache};
use crate::store::disk::Disk;

/// Bounds the file descriptors that one reader holds.
const OPEN_SEGMENTS: usize = 32;
const CACHED_FRAME_BYTES: usize = 24 * MIB;

/// A large blob, open for reading. It is boxed so that an enum which holds one stays small.
pub struct LargeBlob(Box<OpenList>);

struct OpenList {
    disk: Disk,
    list: BlockList,
    /// Where each extent starts in the blob.
    starts: Vec<u64>,
    /// By their index in the list.
    segments: Cache<u32, Arc<Segment>>,
    /// Expanded frames, by their segment's index and their own.
    frames: ByteCache<(u32, usize), Bytes>,
}

impl LargeBlob {
    /// The blob `id`, or `None` if it has no block list.
    pub fn open(disk: &Disk, id: ObjectId) -> Result<Option<Self>> {
        Ok(BlockList::read(disk, id)?.map(|list| Self::of_list(disk, list)))
    }

    /// The blob that `list` spells with the segments on `disk`.
    pub(super) fn of_list(disk: &Disk, list: BlockList) -> Self {
        Self(Box::new(OpenList {
            disk: disk.clone(),
            starts: list.starts(),
            list,
            segments: Cache::new(OPEN_SEGMENTS),
            frames: cache::new(CACHED_FRAME_BYTES),
        }))
    }

    pub fn size(&self) -> u64 {
        self.0.list.size
    }

    pub fn list(&self) -> &BlockList {
        &self.0.list
    }

    pub fn disk(&self) -> &Disk {
        &self.0.disk
    }

    /// Reads all of it through this list, and checks it against its id.
    pub fn verify(&self) -> Result<()> {
        self.read_checked(|_| Ok(()))
    }

    /// Hands all of it to `sink` through this list, and checks it against its id.
    pub(super) fn read_checked(&self, sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut checker = CheckedSink::new(self.list().id, self.size(), sink);
        while checker.received() < self.size() {
            checker.push(self.piece_at(checker.received())?)?;
        }
        checker.finish()
    }

    /// Some bytes from `offset` on: at least one, and as many as lie together.
    pub fn piece_at(&self, offset: u64) -> Result<Bytes> {
        let id = self.list().id;
        self.0
            .piece_at(offset)
            .map_err(|error| error.during(format_args!("large file {id} is damaged")))
    }

    /// The rest of the extent that holds `offset`.
    pub(super) fn extent_from(&self, offset: u64) -> Result<Extent> {
        self.0.extent_from(offset)
    }

    /// `len` bytes from `offset` on, or `None` past its end or where it is damaged.
    pub fn try_read(&self, offset: u64, len: usize) -> Option<Bytes> {
        let first = self.piece_at(offset).ok()?;
        if first.len() >= len {
            return Some(first.slice(..len));
        }
        let mut bytes = first.to_vec();
        while bytes.len() < len {
            let piece = self.piece_at(offset + bytes.len() as u64).ok()?;
            let wanted = piece.len().min(len - bytes.len());
            bytes.extend_from_slice(&piece[..wanted]);
        }
        Some(bytes.into())
    }

    /// How many of `bytes` equal its own from `offset` on. Damage counts as a difference.
    pub(super) fn matching_len(&self, offset: u64, bytes: &[u8]) -> usize {
        let mut len = 0;
        while len < bytes.len()
            && let Ok(piece) = self.piece_at(offset + len as u64)
        {
            let same = common_prefix(&piece, &bytes[len..]);
            len += same;
            if same < piece.len() {
                break;
            }
        }
        len
    }
}

impl OpenList {
    fn extent_from(&self, offset: u64) -> Result<Extent> {
        if offset >= self.list.size {
            return Err(malformed());
        }
        // The first extent starts at zero, so one always qualifies.
        let index = self.starts.partition_point(|&start| start <= offset) - 1;
        let extent = self.list.extents[index];
        let skipped = (offset - self.starts[index]) as u32;
        Ok(Extent {
            segment: extent.segment,
            offset: extent.offset + skipped,
            len: extent.len - skipped,
        })
    }

    fn piece_at(&self, offset: u64) -> Result<Bytes> {
        let extent = self.extent_from(offset)?;
        let frame = self.first_frame_of(&extent)?;
        let start = extent.offset as usize % FRAME_BYTES;
        let end = frame.len().min(start + extent.len as usize);
        if start >= end {
            return Err(malformed());
        }
        Ok(frame.slice(start..end))
    }

    /// The content of the frame in which `extent` starts.
    fn first_frame_of(&self, extent: &Extent) -> Result<Bytes> {
        let index = extent.offset as usize / FRAME_BYTES;
        let read = || self.segment_of(extent)?.read_frame(index);
        self.frames
            .get_or_insert_with(&(extent.segment, index), read)
    }

    fn segment_of(&self, extent: &Extent) -> Result<Arc<Segment>> {
        let open = || Segment::open(&self.disk, self.list.segment_of(extent)).map(Arc::new);
        self.segments.get_or_insert_with(&extent.segment, open)
    }
}
