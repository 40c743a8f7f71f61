//! Decides which large files stay as shared blocks and which join the pack.
//!
//! Blocks serve a file whose edits leave long stretches alone. A table that changes a little
//! everywhere shares few of them, and its older versions take far less room as deltas.

use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::object::{IdSet, Kind, ObjectId};
use crate::packing::survey::{Inventory, Lineage};
use crate::store::Store;
use crate::store::large::{self, LargeBlob};
use crate::store::pack::delta::Base;

/// Packing holds several versions in memory, so larger files always stay as blocks.
const LARGEST_PACKED: u64 = 32 * MIB as u64;

/// Takes the blobs that stay as blocks out of `inventory`, and returns them sorted. `large` are
/// all the blobs that have a block list.
pub fn set_apart(
    store: &Store,
    inventory: &mut Inventory,
    large: &[ObjectId],
    may_pack: bool,
) -> Result<Vec<ObjectId>> {
    let (large, mut apart) = (IdSet::from_iter(large.iter().copied()), Vec::new());
    for lineage in inventory
        .blobs
        .iter_mut()
        .filter(|lineage| lineage.versions.iter().any(|id| large.contains(id)))
    {
        let packed = if may_pack {
            better_packed(store, lineage, &large)?
        } else {
            IdSet::default()
        };
        lineage.current &= !large.contains(&lineage.versions[0]);
        apart.extend(
            lineage
                .versions
                .extract_if(.., |id| large.contains(id) && !packed.contains(id)),
        );
    }
    inventory
        .blobs
        .retain(|lineage| !lineage.versions.is_empty());
    apart.sort_unstable();
    Ok(apart)
}

/// The older versions of a lineage, if a sample says that packing them at least halves their room.
/// The newest always stays, for the next version to share blocks with.
fn better_packed(store: &Store, lineage: &Lineage, large: &IdSet) -> Result<IdSet> {
    let open = |id| {
        LargeBlob::open(store.disk(), id)?
            .ok_or_else(|| error!(Damaged, "large file {id} is missing"))
    };
    let (mut older, mut segments, mut newest) = (Vec::new(), IdSet::default(), None);
    for &id in lineage.versions.iter().filter(|id| large.contains(id)) {
        let blob = open(id).map_err(|error| error.during(&lineage.path))?;
        match &newest {
            None => {
                newest = Some((
                    id,
                    blob.size(),
                    large::stored_bytes(store.disk(), blob.list().segments.iter().copied())?,
                ))
            }
            Some(_) if blob.size() <= LARGEST_PACKED => older.push(id),
            Some(_) => continue,
        }
        segments.extend(&blob.list().segments);
    }
    let (Some((newest, ..=LARGEST_PACKED, whole)), Some(&next)) = (newest, older.first()) else {
        return Ok(IdSet::default());
    };
    let lists: u64 = older
        .iter()
        .filter_map(|&id| store.disk().path(large::list_name(id)).metadata().ok())
        .map(|file| file.len())
        .sum();
    let as_blocks = large::stored_bytes(store.disk(), segments.into_iter())? + lists;
    // One whole copy, which the newest version's blocks can only overstate.
    let whole =
        whole.min(crate::base::binary::squeeze(&store.read(Kind::Blob, newest)?)?.len() as u64);
    let has_packed_copy = lineage.versions.iter().any(|id| !large.contains(id));
    let room = (as_blocks.saturating_sub(whole) / 2).saturating_sub(if has_packed_copy {
        0
    } else {
        whole
    });
    // Compression shrinks a delta to about a third of its cost.
    let limit = (3 * room / older.len() as u64) as usize;
    let pays = limit > 0
        && Base::new(store.read(Kind::Blob, newest)?)
            .delta_to(&store.read(Kind::Blob, next)?, limit)
            .is_some();
    Ok(if pays {
        older.into_iter().collect()
    } else {
        IdSet::default()
    })
}
