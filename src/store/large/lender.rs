//! The packed blob that a list's windows are on.
//!
//! If its pack is damaged and it has been stored again since, it is read through its new list. That
//! list's own windows get no such second chance, so reading cannot go in a circle.

use std::sync::OnceLock;

use bytes::Bytes;

use super::blob::LargeBlob;
use super::list::BlockList;
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::pack::Shelf;
use crate::store::pack::pieced::PiecedBlob;

/// Where the bytes of a window may come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lending {
    PacksOnly,
    PacksOrLists,
}

pub struct Lender {
    id: ObjectId,
    packed: Result<PiecedBlob>,
    /// Looked for once the pack has failed.
    restored: OnceLock<Option<LargeBlob>>,
}

impl Lender {
    pub fn open(shelf: &Shelf, id: ObjectId) -> Self {
        Self {
            id,
            packed: shelf.require_long_blob(id),
            restored: OnceLock::new(),
        }
    }

    /// Some bytes from `offset` on.
    pub fn bytes_at(&self, offset: u64, shelf: &Shelf, lending: Lending) -> Result<Bytes> {
        if let Some(Some(restored)) = self.restored.get() {
            return restored.piece_at(offset);
        }
        let packed = self.packed.as_ref().map_err(Clone::clone);
        let failure = match packed.and_then(|blob| blob.bytes_at(offset)) {
            Err(failure) if lending == Lending::PacksOrLists => failure,
            outcome => return outcome,
        };
        let restored = self.restored.get_or_init(|| {
            let list = BlockList::read(shelf.disk(), self.id).ok()??;
            Some(LargeBlob::lending_from(shelf, list, Lending::PacksOnly))
        });
        restored.as_ref().ok_or(failure)?.piece_at(offset)
    }
}
