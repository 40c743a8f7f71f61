//! Finds the versions that a store has unfolded already, so that none is analysed twice.

use std::sync::Arc;

use bytes::Bytes;

use crate::base::error::Result;
use crate::object::{IdSet, ObjectId};
use crate::store::Store;
use crate::store::pack::document::DocumentRecord;
use crate::store::pack::{Pack, PackSet, Position};

pub struct StoredForms<'a> {
    store: &'a Store,
    set: Arc<PackSet>,
    /// The packs that hold any.
    holders: Vec<Arc<Pack>>,
    /// The loose and the large objects, unless there are no holders.
    unpacked: IdSet,
}

impl<'a> StoredForms<'a> {
    pub fn new(store: &'a Store) -> Result<Self> {
        let set = store.packs()?;
        let mut holders = set.packs.clone();
        holders.retain(|pack| pack.summary().features.documents);
        let mut unpacked = IdSet::default();
        if !holders.is_empty() {
            unpacked.extend(store.unpacked_ids()?);
        }
        Ok(Self {
            store,
            set,
            holders,
            unpacked,
        })
    }

    fn place(&self, id: ObjectId) -> Option<(&Pack, Position)> {
        self.holders.iter().find_map(|pack| {
            let position = pack.find(id).ok()??;
            pack.is_unfolded(position)
                .ok()?
                .then_some((&**pack, position))
        })
    }

    pub fn contains(&self, id: ObjectId) -> bool {
        self.place(id).is_some()
    }

    /// The record of `id`, and the pack that has it and its pieces.
    pub fn record(&self, id: ObjectId) -> Result<Option<(&Pack, DocumentRecord)>> {
        match self.place(id) {
            Some((pack, position)) => Ok(Some((pack, pack.document_record(position)?))),
            None => Ok(None),
        }
    }

    /// The form of `id`, or its first piece. `None` if no pack can give it.
    pub fn first_part(&self, id: ObjectId) -> Option<Bytes> {
        let (pack, record) = self.record(id).ok()??;
        record.parts(|number| pack.piece(number)).next()?.ok()
    }

    /// Whether `id`, which is unfolded in one pack, may be stored anywhere else too.
    pub fn has_other_copy(&self, id: ObjectId) -> bool {
        let may_hold = |pack: &&Arc<Pack>| !matches!(pack.find(id), Ok(None));
        self.unpacked.contains(&id)
            || self.store.is_unflushed(id)
            || self.set.packs.iter().filter(may_hold).count() > 1
    }
}
