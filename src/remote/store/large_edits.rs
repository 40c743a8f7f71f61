//! Gets the large files of a push ready, each in the way that moves the fewest bytes.
//!
//! An edited document travels as a parcel of its own. A file in blocks travels as the blocks that the
//! store lacks. So does a packed one whose previous version the store has, once it is matched against
//! that. Any other packed file stays among the objects, and travels in a pack.

use std::collections::BTreeMap;
use std::slice;

use super::outgoing::OutgoingFile;
use super::parcel::{self, MOST_OBJECTS};
use super::reader::StoreReader;
use super::scratch::ScratchStore;
use crate::base::error::{Result, error};
use crate::base::limits::{LARGE_FILE, OBJECT_BYTES};
use crate::history::new_objects::NewObject;
use crate::object::{IdSet, Kind, ObjectId};
use crate::remote::sharing::{Flow, SharedBlocks};
use crate::store::large::{self, BlockCopier, BlockList, LargeBlob, OpenSegment, Sharing};
use crate::store::{Store, pack, parity, read_pieces};

/// More edits of packed files than this take less room as a pack, and more of documents too long.
const MOST_EDITS: usize = 8;

/// The large files that have been taken out of a push's objects.
#[derive(Default)]
pub struct LargeEdits {
    /// Parcels, which must follow the push's other objects. Each has a depth of 1.
    pub documents: Vec<OutgoingFile>,
    in_blocks: Vec<NewObject>,
    /// They are to be matched against their bases anew, in this order.
    unmatched: Vec<NewObject>,
}

/// Segments and a catalogue, with the place where those are until they have been uploaded.
pub struct NewBlocks {
    pub files: Vec<OutgoingFile>,
    _scratch: ScratchStore,
}

impl LargeEdits {
    /// Takes them out of `objects`. At most `most_documents` become parcels.
    pub fn take(
        objects: &mut Vec<NewObject>,
        local: &Store,
        reader: &StoreReader,
        most_documents: usize,
    ) -> Result<Self> {
        let mut edits = Self::default();
        let in_blocks = IdSet::from_iter(large::list(local.disk())?);
        if objects.len() <= MOST_OBJECTS {
            edits.take_documents(objects, local, most_documents.min(MOST_EDITS))?;
        }
        edits.in_blocks = objects
            .extract_if(.., |object| in_blocks.contains(&object.id))
            .collect();
        edits.take_packed(objects, local, reader)?;
        if !edits.unmatched.is_empty() {
            // Their lists may have windows on those, which the store will not have in a pack.
            edits.unmatched.append(&mut edits.in_blocks);
        }
        Ok(edits)
    }

    fn take_documents(
        &mut self,
        objects: &mut Vec<NewObject>,
        local: &Store,
        most: usize,
    ) -> Result<()> {
        let has_large = !large::list(local.disk())?.is_empty()
            || local
                .packs()?
                .packs
                .iter()
                .any(|pack| pack.summary().features.documents);
        let mut taken = IdSet::default();
        for object in objects
            .iter()
            .filter(|object| has_large && object.kind == Kind::Blob)
        {
            if self.documents.len() < most
                && let Some(base) = object.base
                && is_large_pair(local, base, object.id)?
                && !shares_most_blocks(local, base, object.id)?
                && let Some(parcel) = parcel::encode_document(local, base, object.id)?
            {
                self.documents.push(OutgoingFile::of_parcel(&parcel)?);
                taken.insert(object.id);
            }
        }
        // A small delta could otherwise name a base that lies after it.
        objects.retain(|object| !taken.contains(&object.id));
        for object in objects {
            object.base.take_if(|base| taken.contains(base));
        }
        Ok(())
    }

    /// Takes the packed files, if they are few and all go back to versions that the store has.
    fn take_packed(
        &mut self,
        objects: &mut Vec<NewObject>,
        local: &Store,
        reader: &StoreReader,
    ) -> Result<()> {
        let set = local.packs()?;
        let pieced = IdSet::from_iter(set.pieced_ids());
        let mut packed = Vec::new();
        for object in objects.iter().filter(|object| pieced.contains(&object.id)) {
            if set.long_blob(object.id)?.is_some() {
                packed.push(*object);
            }
        }
        if packed.len() > MOST_EDITS {
            return Ok(());
        }
        let ids = IdSet::from_iter(packed.iter().map(|object| object.id));
        for object in &packed {
            match object.base {
                Some(base) if ids.contains(&base) || reader.usable_list(base)?.is_some() => {}
                _ => return Ok(()),
            }
        }
        objects.retain(|object| !ids.contains(&object.id));
        self.unmatched = packed;
        Ok(())
    }

    /// Segments of just those blocks that the store lacks, and a catalogue of the lists. The push's
    /// other objects are `sent` too.
    pub fn copy_new_blocks(
        &self,
        local: &Store,
        reader: &StoreReader,
        sent: &[NewObject],
    ) -> Result<Option<NewBlocks>> {
        if self.in_blocks.is_empty() && self.unmatched.is_empty() {
            return Ok(None);
        }
        let matched = self.match_anew(local)?;
        let shelf = matched
            .as_ref()
            .map_or(local, |scratch| &scratch.store)
            .shelf();
        let their_list = |id| reader.usable_list(id);
        let mut shared = SharedBlocks::new(shelf, Flow::Outward, &their_list);
        let sent = IdSet::from_iter(sent.iter().map(|object| object.id));
        let mut lists: Vec<BlockList> = Vec::new();
        for blob in self.unmatched.iter().chain(&self.in_blocks) {
            if let Some(list) = BlockList::read(shelf.disk(), blob.id)? {
                shared
                    .copier
                    .share_windows(slice::from_ref(&list), |lender| sent.contains(&lender));
                shared.study(&list, blob.base)?;
                lists.push(list);
            }
        }
        let scratch = ScratchStore::new()?;
        let disk = scratch.store.disk();
        let copied = shared
            .copier
            .copy(&lists, &|name, _| OpenSegment::open(shelf, name), disk)?;
        Ok(Some(NewBlocks {
            files: OutgoingFile::of_large_blobs(&copied, disk)?,
            _scratch: scratch,
        }))
    }

    /// A scratch store that sees all that `local` has, but has lists of its own for the unmatched files.
    fn match_anew(&self, local: &Store) -> Result<Option<ScratchStore>> {
        if self.unmatched.is_empty() {
            return Ok(None);
        }
        let disk = local.disk();
        let mut names = pack::names(disk)?;
        names.extend(large::segments(disk)?.into_iter().map(large::segment_name));
        names.extend(Vec::from_iter(
            names.iter().map(|name| parity::name_for(name)),
        ));
        let is_matched = |id: &ObjectId| !self.unmatched.iter().any(|object| object.id == *id);
        names.extend(
            large::list(disk)?
                .into_iter()
                .filter(is_matched)
                .map(large::list_name),
        );
        let borrowed = BTreeMap::from_iter(names.iter().map(|name| (name.into(), disk.path(name))));
        let scratch = ScratchStore::borrowing(borrowed)?;
        for object in &self.unmatched {
            let Some(list) = BlockList::find(local.shelf(), object.id)? else {
                return Err(error!(Damaged, "large file {} is missing", object.id));
            };
            let blob = LargeBlob::of_list(local.shelf(), list);
            let sharing = Sharing {
                previous: object.base,
                ..Sharing::default()
            };
            let shelf = scratch.store.shelf();
            let hashed = read_pieces(blob.pieces(), |source| {
                large::write_list(shelf, source, blob.size(), &sharing)
            })?;
            large::check_id(object.id, hashed)?;
        }
        Ok(Some(scratch))
    }
}

/// Whether two versions are here, and are too large for a common parcel but not to be unfolded.
fn is_large_pair(local: &Store, base: ObjectId, id: ObjectId) -> Result<bool> {
    let (Some(base_size), Some(size)) = (local.find_size(base)?, local.find_size(id)?) else {
        return Ok(false);
    };
    Ok((LARGE_FILE as u64 + 1..=OBJECT_BYTES as u64).contains(&size.max(base_size)))
}

/// Whether the lists of two versions show that the second has few blocks of its own.
fn shares_most_blocks(local: &Store, base: ObjectId, id: ObjectId) -> Result<bool> {
    let (Some(base), Some(list)) = (
        BlockList::find(local.shelf(), base)?,
        BlockList::find(local.shelf(), id)?,
    ) else {
        return Ok(false);
    };
    let mut shared = BlockCopier::default();
    shared.learn(&base, &base);
    Ok(!parcel::is_much_of(shared.lacking_bytes(&list), list.size))
}
