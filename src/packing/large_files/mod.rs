//! Large files on their way into a pack, or past it.
//!
//! Blocks serve a file whose edits leave long stretches alone. A table that changes a little
//! everywhere shares few of them, and takes far less room as deltas between [pieces](super::pieces).
//! [`choice`] tells the one kind from the other, and [`frames`] stores the second.
//!
//! A file that is in pieces stays so, since later versions have windows on it.

mod choice;
mod frames;
mod sample;

pub use self::frames::encode;
use super::inventory::{Inventory, Lineage};
use crate::base::error::Result;
use crate::object::{IdSet, ObjectId};
use crate::store::large::LargeBlob;
use crate::store::{Store, StoredObject};

/// Makes the blocks of some blobs readable, where only their lists are at hand.
pub type FetchBlocks<'a> = &'a dyn Fn(&[ObjectId]) -> Result<()>;

/// What becomes of the blobs that are stored as blocks. Each variant lists them.
#[derive(Clone, Copy)]
pub enum LargeBlobs<'a> {
    /// They all stay out of the pack.
    SetApart(&'a [ObjectId]),
    /// A file joins the pack if its edits are scattered.
    PackWhereSmaller(&'a [ObjectId]),
    /// The same, for blobs whose blocks are fetched only if their lists make that seem worth it.
    FetchWhereSmaller(&'a [ObjectId], FetchBlocks<'a>),
}

impl<'a> LargeBlobs<'a> {
    fn listed(self) -> &'a [ObjectId] {
        match self {
            Self::SetApart(ids) | Self::PackWhereSmaller(ids) | Self::FetchWhereSmaller(ids, _) => {
                ids
            }
        }
    }

    /// Whether any of them may join the pack.
    pub fn may_join(self) -> bool {
        !matches!(self, Self::SetApart(_)) && !self.listed().is_empty()
    }
}

/// The versions that go into a pack in pieces.
#[derive(Default)]
pub struct PiecedFiles {
    pub lineages: Vec<Lineage>,
    /// Those that are to be read through their lists, whatever other copy there is.
    in_blocks: IdSet,
}

impl PiecedFiles {
    /// Whether any version is stored as blocks so far.
    pub fn take_in_blocks(&self) -> bool {
        let mut versions = self.lineages.iter().flat_map(|lineage| &lineage.versions);
        versions.any(|id| self.in_blocks.contains(id))
    }

    fn open(&self, store: &Store, id: ObjectId) -> Result<StoredObject> {
        if self.in_blocks.contains(&id)
            && let Some(blob) = LargeBlob::open(store.shelf(), id)?
        {
            return Ok(StoredObject::Large(blob));
        }
        store.open(id)
    }
}

/// The blobs that are not packed as other blobs are.
pub struct SortedOut {
    pub pieced: PiecedFiles,
    /// Those that stay as blocks. Sorted.
    pub set_apart: Vec<ObjectId>,
}

/// Takes the blobs that go in pieces or stay as blocks out of `inventory`.
pub fn sort_out(store: &Store, inventory: &mut Inventory, policy: LargeBlobs) -> Result<SortedOut> {
    let in_blocks = IdSet::from_iter(policy.listed().iter().copied());
    let lineages = choice::choose(store, &inventory.blobs, &in_blocks, policy)?;
    let pieced = IdSet::from_iter(
        lineages
            .iter()
            .flat_map(|lineage| &lineage.versions)
            .copied(),
    );
    let mut set_apart = Vec::new();
    if !in_blocks.is_empty() || !pieced.is_empty() {
        let versions = inventory.blobs.iter().flat_map(|lineage| &lineage.versions);
        set_apart.extend(versions.filter(|id| in_blocks.contains(id) && !pieced.contains(id)));
        set_apart.sort_unstable();
        Lineage::narrow_all(&mut inventory.blobs, |id| {
            !in_blocks.contains(id) && !pieced.contains(id)
        });
    }
    Ok(SortedOut {
        pieced: PiecedFiles {
            lineages,
            in_blocks,
        },
        set_apart,
    })
}
