//! Decides which large files stay as shared blocks and which join the pack.
//!
//! Blocks serve a file whose edits leave long stretches alone. A table that changes a little
//! everywhere shares few of them, and its older versions take far less room as deltas.

use super::inventory::{Inventory, Lineage};
use crate::base::binary::squeeze;
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::base::os;
use crate::object::{IdSet, Kind, ObjectId};
use crate::store::Store;
use crate::store::large::{self, LargeBlob};
use crate::store::pack::delta::DeltaBase;

/// Packing holds several versions in memory, so larger files always stay as blocks.
pub const LARGEST_PACKED: u64 = 32 * MIB as u64;
/// Compression shrinks a delta to about one part in this many of its cost.
const DELTA_SHRINKAGE: u64 = 3;

/// What becomes of the blobs that are stored as blocks. Each variant lists them.
#[derive(Clone, Copy)]
pub enum LargeBlobs<'a> {
    /// They all stay out of the pack.
    SetApart(&'a [ObjectId]),
    /// A file's older versions join the pack if that at least halves their room.
    PackWhereSmaller(&'a [ObjectId]),
}

/// Takes the blobs that stay as blocks out of `inventory`, and returns them sorted.
pub fn set_apart(
    store: &Store,
    inventory: &mut Inventory,
    policy: LargeBlobs,
) -> Result<Vec<ObjectId>> {
    let (LargeBlobs::SetApart(listed) | LargeBlobs::PackWhereSmaller(listed)) = policy;
    let in_blocks = IdSet::from_iter(listed.iter().copied());
    let mut apart = Vec::new();
    for lineage in &mut inventory.blobs {
        if !lineage.versions.iter().any(|id| in_blocks.contains(id)) {
            continue;
        }
        let packed = match policy {
            LargeBlobs::SetApart(_) => IdSet::default(),
            LargeBlobs::PackWhereSmaller(_) => better_packed(store, lineage, &in_blocks)?,
        };
        if in_blocks.contains(&lineage.versions[0]) {
            lineage.current = false;
        }
        let stays = |id: &mut ObjectId| in_blocks.contains(id) && !packed.contains(id);
        apart.extend(lineage.versions.extract_if(.., stays));
    }
    inventory
        .blobs
        .retain(|lineage| !lineage.versions.is_empty());
    apart.sort_unstable();
    Ok(apart)
}

/// The versions of one file that are stored as blocks.
struct BlockVersions {
    newest: ObjectId,
    newest_size: u64,
    /// The room that the segments of the newest version take.
    newest_room: u64,
    /// The others, newest first, but for those too large to pack.
    older: Vec<ObjectId>,
    /// The segments that `newest` and `older` use.
    segments: IdSet,
}

impl BlockVersions {
    /// `None` if no version of `lineage` is among `in_blocks`.
    fn of(store: &Store, lineage: &Lineage, in_blocks: &IdSet) -> Result<Option<Self>> {
        let open = |id| open_blob(store, id).map_err(|error| error.during(&lineage.path));
        let mut ids = lineage.versions.iter().filter(|id| in_blocks.contains(id));
        let Some(&newest) = ids.next() else {
            return Ok(None);
        };
        let blob = open(newest)?;
        let segments = &blob.list().segments;
        let mut versions = Self {
            newest,
            newest_size: blob.size(),
            newest_room: large::stored_bytes(store.disk(), segments.iter().copied())?,
            older: Vec::new(),
            segments: segments.iter().copied().collect(),
        };
        for &id in ids {
            let blob = open(id)?;
            if blob.size() <= LARGEST_PACKED {
                versions.older.push(id);
                versions.segments.extend(&blob.list().segments);
            }
        }
        Ok(Some(versions))
    }

    /// The room that all the segments take, with the lists of the older versions.
    fn room(&self, store: &Store) -> Result<u64> {
        let disk = store.disk();
        let list_size = |&id| os::info(&disk.path(large::list_name(id))).map_or(0, |it| it.size);
        let lists: u64 = self.older.iter().map(list_size).sum();
        Ok(lists + large::stored_bytes(disk, self.segments.iter().copied())?)
    }
}

fn open_blob(store: &Store, id: ObjectId) -> Result<LargeBlob> {
    LargeBlob::open(store.disk(), id)?.ok_or_else(|| error!(Damaged, "large file {id} is missing"))
}

/// The older versions of a lineage, if one sample delta says that packing them at least halves
/// their room. The newest always stays, for the next version to share blocks with.
fn better_packed(store: &Store, lineage: &Lineage, in_blocks: &IdSet) -> Result<IdSet> {
    let none = IdSet::default();
    let Some(versions) = BlockVersions::of(store, lineage, in_blocks)? else {
        return Ok(none);
    };
    if versions.older.is_empty() || versions.newest_size > LARGEST_PACKED {
        return Ok(none);
    }
    let room_as_blocks = versions.room(store)?;
    let newest = store.read(Kind::Blob, versions.newest)?;
    // The newest version's blocks can only overstate the room of one whole copy.
    let whole_copy = versions.newest_room.min(squeeze(&newest)?.len() as u64);

    let mut room_for_deltas = room_as_blocks.saturating_sub(whole_copy) / 2;
    let pack_needs_whole_copy = lineage.versions.iter().all(|id| in_blocks.contains(id));
    if pack_needs_whole_copy {
        room_for_deltas = room_for_deltas.saturating_sub(whole_copy);
    }
    let cost_limit = (DELTA_SHRINKAGE * room_for_deltas / versions.older.len() as u64) as usize;
    if cost_limit == 0 {
        return Ok(none);
    }
    let sample = store.read(Kind::Blob, versions.older[0])?;
    match DeltaBase::new(newest).delta_to(&sample, cost_limit) {
        Some(_) => Ok(versions.older.into_iter().collect()),
        None => Ok(none),
    }
}
