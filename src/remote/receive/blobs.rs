//! Taking the content of files: small ones whole, and of large ones only the blocks that are new.

use super::{check_kind, store_as};
use crate::base::error::Result;
use crate::history::new_objects::NewObject;
use crate::object::{IdMap, IdSet, Kind, ObjectId};
use crate::remote::sharing::{Flow, SharedBlocks};
use crate::remote::source::ObjectSource;
use crate::store::Store;
use crate::store::large::{self, BlockList};

/// Stores `blobs`, each checked against its id. Gives the ids of those that the source lacks.
pub fn take(
    store: &Store,
    source: &dyn ObjectSource,
    blobs: &[NewObject],
) -> Result<Vec<ObjectId>> {
    let bases: IdMap<Option<ObjectId>> = blobs.iter().map(|blob| (blob.id, blob.base)).collect();
    let mut ids: Vec<ObjectId> = bases.keys().copied().collect();
    source.prepare(&mut ids)?;
    let mut lists = Vec::new();
    let mut lacking = Vec::new();
    for id in ids {
        if let Some(object) = source.read(id, store)? {
            check_kind(id, store_as(store, id, object)?, Some(Kind::Blob))?;
        } else if let Some(list) = source.block_list(id)? {
            lists.push(list);
        } else if let Some(blob) = source.long_blob(id)? {
            store.write_pieces(id, blob.size, blob.pieces(), bases[&id])?;
        } else {
            lacking.push(id);
        }
    }
    if !lists.is_empty() {
        copy_large(store, source, &lists, &bases)?;
    }
    Ok(lacking)
}

/// Whether any of the `taken` blobs is stored as blocks here and not in the source, which has found
/// a smaller form for it.
pub fn any_left_its_pack(
    store: &Store,
    source: &dyn ObjectSource,
    taken: &[NewObject],
) -> Result<bool> {
    let in_blocks = IdSet::from_iter(large::list(store.disk())?);
    for blob in taken.iter().filter(|blob| in_blocks.contains(&blob.id)) {
        if source.block_list(blob.id)?.is_none() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Stores the blobs of `lists`. What they share with blobs that are here already is not fetched.
fn copy_large(
    store: &Store,
    source: &dyn ObjectSource,
    lists: &[BlockList],
    bases: &IdMap<Option<ObjectId>>,
) -> Result<()> {
    let disk = store.disk();
    let their_list = |id| source.spelling(id);
    let mut shared = SharedBlocks::new(store.shelf(), Flow::Inward, &their_list);
    for list in lists {
        // A list of the blob itself is here only if its blocks are damaged.
        shared.distrust(list.id);
    }
    for list in lists {
        shared.study(list, bases.get(&list.id).copied().flatten())?;
    }
    let copied = shared
        .copier
        .copy(lists, &|name, ranges| source.segment(name, ranges), disk)?;
    copied
        .lists
        .into_iter()
        .try_for_each(|list| large::adopt(store.shelf(), list))
}
