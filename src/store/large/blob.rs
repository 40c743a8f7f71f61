//! Reading a large blob at any offset, through one block list.
//!
//! Pieces are checked only against their frames' checksums, and reading fails once a collection
//! has removed a segment that the list names. `StoredObject::stream` is the reader that hashes,
//! and that follows a blob which has moved.

use std::sync::Arc;

use bytes::Bytes;
use quick_cache::sync::Cache;

use super::checked::CheckedSink;
use super::lender::{Lender, Lending};
use super::list::{BlockList, Extent};
use super::segment::{FRAME_BYTES, Segment};
use super::window::SegmentName;
use crate::base::binary::malformed;
use crate::base::error::{Error, Result};
use crate::base::limits::MIB;
use crate::base::shared_ends::common_prefix;
use crate::object::ObjectId;
use crate::store::cache::{self, ByteCache};
use crate::store::pack::Shelf;
use crate::store::pack::pieced::PiecedBlob;

/// Bounds the file descriptors that one reader holds.
const OPEN_SEGMENTS: usize = 32;
/// Each holds a piece in memory.
const OPEN_LENDERS: usize = 4;
const CACHED_FRAME_BYTES: usize = 24 * MIB;

/// A large blob, open for reading. It is boxed so that an enum which holds one stays small.
pub struct LargeBlob(Box<OpenList>);

struct OpenList {
    shelf: Shelf,
    list: BlockList,
    /// Where each extent starts in the blob.
    starts: Vec<u64>,
    /// By their index in the list. A failure is kept, since it may have taken a search of parity.
    segments: Cache<u32, Result<Arc<Segment>>>,
    /// Expanded frames, by their segment's index and their own.
    frames: ByteCache<(u32, usize), Bytes>,
    /// The packed blobs that its windows are on.
    lenders: Cache<ObjectId, Arc<Lender>>,
    lending: Lending,
    /// Set if it has no list of its own, and is this copy in a pack.
    packed: Option<PiecedBlob>,
}

impl LargeBlob {
    /// The blob `id`, or `None` if it has no block list.
    pub fn open(shelf: &Shelf, id: ObjectId) -> Result<Option<Self>> {
        Ok(BlockList::read(shelf.disk(), id)?.map(|list| Self::of_list(shelf, list)))
    }

    /// The blob that `list` spells with the segments and packs of `shelf`.
    pub fn of_list(shelf: &Shelf, list: BlockList) -> Self {
        Self::lending_from(shelf, list, Lending::PacksOrLists)
    }

    pub(super) fn lending_from(shelf: &Shelf, list: BlockList, lending: Lending) -> Self {
        Self(Box::new(OpenList {
            shelf: shelf.clone(),
            starts: list.starts(),
            list,
            segments: Cache::new(OPEN_SEGMENTS),
            frames: cache::new(CACHED_FRAME_BYTES),
            lenders: Cache::new(OPEN_LENDERS),
            lending,
            packed: None,
        }))
    }

    pub fn of_pieces(shelf: &Shelf, packed: PiecedBlob) -> Self {
        let mut blob = Self::of_list(shelf, BlockList::of_pieces(&packed));
        blob.0.packed = Some(packed);
        blob
    }

    /// Whether both are read from the same places.
    pub fn is_same_copy(&self, other: &Self) -> bool {
        let [own_pack, other_pack] =
            [self, other].map(|blob| Some(&blob.0.packed.as_ref()?.pack_name));
        own_pack == other_pack && self.list() == other.list()
    }

    pub fn size(&self) -> u64 {
        self.0.list.size
    }

    pub fn list(&self) -> &BlockList {
        &self.0.list
    }

    pub fn shelf(&self) -> &Shelf {
        &self.0.shelf
    }

    /// Frees what reading it has cached, for a reader who now holds all of it. The packs' caches
    /// are spared if it was too short to fill them, or if they are slow to fill.
    pub fn forget_frames(&self) {
        self.0.frames.clear();
        if self.size() > CACHED_FRAME_BYTES as u64
            && let Ok(set) = self.shelf().packs()
            && !set
                .packs
                .iter()
                .any(|pack| pack.summary().features.slow_codecs)
        {
            set.caches().clear();
        }
    }

    /// Reads all of it through this list, and checks it against its id.
    pub fn verify(&self) -> Result<()> {
        self.read_checked(|_| Ok(()))
    }

    /// Hands all of it to `sink` through this list, and checks it against its id.
    pub(super) fn read_checked(&self, sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut checker = CheckedSink::new(self.list().id, self.size(), sink);
        for piece in self.pieces() {
            checker.push(piece?)?;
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
        self.read(offset, len).ok()
    }

    /// `len` bytes from `offset` on.
    pub fn read(&self, offset: u64, len: usize) -> Result<Bytes> {
        let first = self.piece_at(offset)?;
        if first.len() >= len {
            return Ok(first.slice(..len));
        }
        let mut bytes = Vec::with_capacity(len.min(self.size() as usize));
        bytes.extend_from_slice(&first);
        while bytes.len() < len {
            let piece = self.piece_at(offset + bytes.len() as u64)?;
            let wanted = piece.len().min(len - bytes.len());
            bytes.extend_from_slice(&piece[..wanted]);
        }
        Ok(bytes.into())
    }

    /// Some bytes from each offset on, from the first to the last.
    pub fn pieces(&self) -> impl Iterator<Item = Result<Bytes>> {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let piece = (offset < self.size()).then(|| self.piece_at(offset))?;
            offset += piece
                .as_ref()
                .map_or(self.size(), |bytes| bytes.len() as u64);
            Some(piece)
        })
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
        let mut bytes = match self.list.segment_of(&extent) {
            SegmentName::File(name) => self.rest_of_frame(name, &extent)?,
            SegmentName::Window(window) => {
                let offset = window.start() + u64::from(extent.offset);
                self.lent_bytes(window.blob, offset)?
            }
        };
        bytes.truncate(extent.len as usize);
        Ok(bytes)
    }

    /// From where `extent` starts in the segment `name` to the end of that frame.
    fn rest_of_frame(&self, name: ObjectId, extent: &Extent) -> Result<Bytes> {
        let index = extent.offset as usize / FRAME_BYTES;
        let open = || Ok::<_, Error>(Segment::open(self.shelf.disk(), name).map(Arc::new));
        let read = || {
            self.segments
                .get_or_insert_with(&extent.segment, open)??
                .read_frame(index)
        };
        let frame = self
            .frames
            .get_or_insert_with(&(extent.segment, index), read)?;
        let start = extent.offset as usize % FRAME_BYTES;
        if start >= frame.len() {
            return Err(malformed());
        }
        Ok(frame.slice(start..))
    }

    /// Some bytes of the packed blob `id`, from `offset` on.
    fn lent_bytes(&self, id: ObjectId, offset: u64) -> Result<Bytes> {
        if let Some(itself) = &self.packed {
            return itself.bytes_at(offset);
        }
        let open = || Ok::<_, Error>(Arc::new(Lender::open(&self.shelf, id)));
        let lender = self.lenders.get_or_insert_with(&id, open)?;
        lender.bytes_at(offset, &self.shelf, self.lending)
    }
}
