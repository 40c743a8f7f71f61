//! Where a transfer gets its objects: a store, or a repository on this machine.

use std::ops::Range;

use crate::base::error::{Error, Result, error};
use crate::object::{Object, ObjectId};
use crate::store::large::{BlockList, OpenSegment, Segment, SegmentName};
use crate::store::pack::pieced::PiecedBlob;
use crate::store::{Store, StoredObject};

/// The other side's objects. Nothing that it gives is trusted until it has been hashed.
pub trait ObjectSource {
    /// The object, unless the source lacks it or has it as blocks or as a long blob. What `local` has need not be
    /// fetched for a delta to be applied to it.
    fn read(&self, id: ObjectId, local: &Store) -> Result<Option<Object>>;

    /// Whether it has the blob `id`, or has been promised it. The blob is not read.
    fn has(&self, id: ObjectId) -> Result<bool>;

    /// Gets ready to read every commit and tree in few requests.
    fn prepare_history(&self) -> Result<()> {
        Ok(())
    }

    /// Gets ready to read the blobs `ids` in few requests, and puts them in the quickest order.
    fn prepare(&self, ids: &mut Vec<ObjectId>) -> Result<()>;

    /// The list of a blob that the source has as blocks.
    fn block_list(&self, id: ObjectId) -> Result<Option<BlockList>>;

    /// A blob that the source has in pieces, and that is too large to be read whole.
    fn long_blob(&self, id: ObjectId) -> Result<Option<PiecedBlob>>;

    /// The file of a segment, ready to read these ranges of its content.
    fn segment_file(&self, name: ObjectId, ranges: &[Range<usize>]) -> Result<Segment>;

    /// The list that the source spells a large blob with, whether it is in blocks or in pieces.
    fn spelling(&self, id: ObjectId) -> Result<Option<BlockList>> {
        match self.block_list(id)? {
            Some(list) => Ok(Some(list)),
            None => Ok(self.long_blob(id)?.as_ref().map(BlockList::of_pieces)),
        }
    }

    /// A segment that such a list names, ready to read these ranges of its content.
    fn segment(&self, name: SegmentName, ranges: &[Range<usize>]) -> Result<OpenSegment> {
        match name {
            SegmentName::File(name) => Ok(OpenSegment::File(self.segment_file(name, ranges)?)),
            SegmentName::Window(window) => match self.long_blob(window.blob)? {
                Some(blob) => Ok(OpenSegment::Window(window, blob)),
                None => Err(error!(
                    Damaged,
                    "the packed file {} is missing", window.blob
                )),
            },
        }
    }

    /// The first failure to reach the source's bytes, which is the cause of any error since.
    fn failure(&self) -> Option<Error> {
        None
    }
}

impl ObjectSource for Store {
    fn read(&self, id: ObjectId, _: &Store) -> Result<Option<Object>> {
        match self.find(id)? {
            Some(StoredObject::Memory(object)) => Ok(Some(object)),
            Some(StoredObject::Large(_)) | None => Ok(None),
        }
    }

    fn has(&self, id: ObjectId) -> Result<bool> {
        Ok(self.has_copy(&*self.packs()?, id) || self.promised()?.contains(&id))
    }

    fn prepare(&self, ids: &mut Vec<ObjectId>) -> Result<()> {
        self.fetch_absent(ids.iter().copied())?;
        let packs = self.packs()?;
        ids.sort_by_cached_key(|&id| packs.place_of(id));
        Ok(())
    }

    fn block_list(&self, id: ObjectId) -> Result<Option<BlockList>> {
        BlockList::read(self.disk(), id)
    }

    fn long_blob(&self, id: ObjectId) -> Result<Option<PiecedBlob>> {
        match self.packs()?.long_blob(id)? {
            Some(blob) => Ok(Some(blob)),
            None => self.refresh()?.long_blob(id),
        }
    }

    fn segment_file(&self, name: ObjectId, _: &[Range<usize>]) -> Result<Segment> {
        Segment::open(self.disk(), name)
    }
}
