//! "Pack these objects, given that the other side has those."
//!
//! [`PackPlan::new`] settles which objects go in the pack and which large blobs are set apart, and
//! [`PackPlan::write`] makes the pack. Neither changes the store. Every delta's base is in the same
//! pack, so it can be read alone; objects that it only names are listed by id.

use super::build::build;
use super::inventory::Inventory;
use super::large_blobs::{self, LargeBlobs};
use super::options::PackOptions;
use super::survey::{PackRoot, Survey, Surveyed};
use crate::base::error::Result;
use crate::base::report::Reporter;
use crate::object::{IdSet, ObjectId};
use crate::store::Store;
use crate::store::pack::manifest::PackSummary;
use crate::store::pack::writer::NewPack;

/// What to pack.
#[derive(Clone, Copy)]
pub struct PackRequest<'a> {
    /// Where the walk starts. The files of the first commit are laid out to be read fastest.
    pub wanted: &'a [PackRoot],
    pub selection: Selection<'a>,
    pub large_blobs: LargeBlobs<'a>,
}

/// Which objects a pack is to hold.
#[derive(Clone, Copy)]
pub enum Selection<'a> {
    /// Exactly what the wanted roots reach and these tips, which the other side has, do not. A tip
    /// that this store lacks is ignored.
    ///
    /// To be exact, the commits and trees behind the tips are walked, since a new commit may bring
    /// back any old file. None of their files is read.
    NotReachedFrom(&'a [ObjectId]),
    /// What the wanted roots reach without leaving this set.
    ReachedWithin(&'a IdSet),
    /// This whole set. The wanted roots only decide the order.
    AllOf(&'a IdSet),
}

/// The objects that a request selects, sorted for packing.
pub struct PackPlan {
    inventory: Inventory,
    /// Every object selected, whether it goes in the pack, is set apart or is absent on purpose.
    pub objects: IdSet,
    /// The large blobs that stay out of the pack, as blocks. Sorted.
    pub set_apart: Vec<ObjectId>,
}

/// The outcome of a plan.
pub struct PackedObjects {
    /// `None` if there was nothing to put in it.
    pub pack: Option<NewPack>,
    /// Every object selected, whether it is in the pack or was set apart.
    pub objects: IdSet,
    /// The large blobs that were left as blocks. Sorted.
    pub set_apart: Vec<ObjectId>,
}

impl PackPlan {
    /// Walks history to find what `request` selects. Fails if any of that cannot be walked.
    pub fn new(store: &Store, request: PackRequest, reporter: &dyn Reporter) -> Result<Self> {
        let Surveyed {
            mut inventory,
            ids: objects,
        } = match request.selection {
            Selection::NotReachedFrom(their_tips) => {
                let theirs = objects_to_leave_out(store, request.wanted, their_tips, reporter)?;
                let mut survey = Survey::new(store, None, reporter).leaving_out(&theirs);
                survey.add(request.wanted)?;
                survey.finish()
            }
            Selection::ReachedWithin(scope) => {
                let mut survey = Survey::new(store, Some(scope), reporter);
                survey.add(request.wanted)?;
                survey.finish()
            }
            Selection::AllOf(scope) => {
                let mut survey = Survey::new(store, Some(scope), reporter);
                survey.add(request.wanted)?;
                survey.add(&sorted_roots(scope))?;
                survey.finish()
            }
        };
        inventory.leave_out_blobs(&IdSet::from_iter(
            store.absent_among(objects.iter().copied())?,
        ));
        let set_apart = large_blobs::set_apart(store, &mut inventory, request.large_blobs)?;
        Ok(Self {
            inventory,
            objects,
            set_apart,
        })
    }

    /// Writes the pack to a temporary file, and proves that every object reads back from it.
    pub fn write(
        self,
        store: &Store,
        options: PackOptions,
        summary: PackSummary,
        reporter: &dyn Reporter,
    ) -> Result<PackedObjects> {
        let mut pack = None;
        if !self.inventory.is_empty() {
            pack = Some(build(store, self.inventory, options, summary, reporter)?);
        }
        Ok(PackedObjects {
            pack,
            objects: self.objects,
            set_apart: self.set_apart,
        })
    }
}

/// Enough of what `their_tips` reach to keep a walk from `wanted` out of all of it.
fn objects_to_leave_out(
    store: &Store,
    wanted: &[PackRoot],
    their_tips: &[ObjectId],
    reporter: &dyn Reporter,
) -> Result<IdSet> {
    let tips = IdSet::from_iter(their_tips.iter().copied());
    let is_up_to_date = wanted.iter().all(|root| tips.contains(&root.id));
    if tips.is_empty() || is_up_to_date {
        return Ok(tips);
    }
    let mut known_tips = Vec::new();
    for &tip in their_tips {
        if store.find(tip)?.is_some() {
            known_tips.push(PackRoot::from(tip));
        }
    }
    let mut survey = Survey::new(store, None, reporter);
    survey.add(&known_tips)?;
    let reached = survey.finish().ids;
    Ok(reached)
}

/// Each id as a root, in an order that does not depend on the set's.
fn sorted_roots(ids: &IdSet) -> Vec<PackRoot> {
    let mut ids = Vec::from_iter(ids.iter().copied());
    ids.sort_unstable();
    ids.into_iter().map(PackRoot::from).collect()
}
