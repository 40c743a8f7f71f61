//! "Pack these objects, given that the other side has those."
//!
//! [`PackPlan::new`] settles which objects go in the pack and which large blobs are set apart, and
//! [`PackPlan::write`] makes the pack. Neither changes the store. Every delta's base is in the same
//! pack, so it can be read alone; objects that it only names are listed by id.

use super::build::{Contents, build};
use super::documents::{self, Declined, Unfolded};
use super::inventory::{Inventory, Lineage};
use super::large_files::{self, LargeBlobs, PiecedFiles, SortedOut};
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
    pieced: PiecedFiles,
    /// The blobs' lineages with their large versions, if those may be unfolded.
    with_large_blobs: Option<Vec<Lineage>>,
    /// `None` until documents have been looked for.
    unfolded: Option<Unfolded>,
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
    /// For whoever keeps the pack to save.
    pub declined: Declined,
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
        let with_large_blobs = request
            .large_blobs
            .may_join()
            .then(|| inventory.blobs.clone());
        let SortedOut { pieced, set_apart } =
            large_files::sort_out(store, &mut inventory, request.large_blobs)?;
        Ok(Self {
            inventory,
            pieced,
            with_large_blobs,
            unfolded: None,
            objects,
            set_apart,
        })
    }

    /// Whether a large file that is stored as blocks joins the pack, or seems to be a document that
    /// has other versions.
    pub fn may_take_in_blocks(&self, store: &Store, options: PackOptions) -> bool {
        let seems_document = |id: &ObjectId| {
            options.unfold
                && self.set_apart.binary_search(id).is_ok()
                && documents::seems_document(store, *id)
        };
        let mut files = self.with_large_blobs.iter().flatten();
        self.pieced.take_in_blocks()
            || files.any(|file| file.versions.len() > 1 && seems_document(&file.versions[0]))
    }

    /// Unfolds documents now and not in [`write`](Self::write), for a caller who needs to know what
    /// is still set apart after that.
    pub fn unfold(
        &mut self,
        store: &Store,
        options: PackOptions,
        reporter: &dyn Reporter,
    ) -> Result<()> {
        self.unfolded = Some(self.take_unfolded(store, options, reporter)?);
        Ok(())
    }

    /// The documents, which are no longer among the plan's other blobs.
    fn take_unfolded(
        &mut self,
        store: &Store,
        options: PackOptions,
        reporter: &dyn Reporter,
    ) -> Result<Unfolded> {
        if let Some(unfolded) = self.unfolded.take() {
            return Ok(unfolded);
        }
        let lineages = self
            .with_large_blobs
            .as_ref()
            .unwrap_or(&self.inventory.blobs);
        let unfolded = documents::unfold_where_it_pays(
            store,
            lineages,
            self.objects.len(),
            options,
            reporter,
        )?;
        if let Some(documents) = &unfolded.documents {
            let stays_folded = |id: &ObjectId| !documents.contains(id);
            Lineage::narrow_all(&mut self.inventory.blobs, stays_folded);
            Lineage::narrow_all(&mut self.pieced.lineages, stays_folded);
            self.set_apart.retain(stays_folded);
        }
        Ok(unfolded)
    }

    /// Writes the pack to a temporary file, and proves that every object reads back from it.
    pub fn write(
        mut self,
        store: &Store,
        options: PackOptions,
        summary: PackSummary,
        reporter: &dyn Reporter,
    ) -> Result<PackedObjects> {
        let Unfolded {
            documents,
            declined,
        } = self.take_unfolded(store, options, reporter)?;
        let mut pack = None;
        let contents = Contents {
            inventory: self.inventory,
            documents,
            pieced: self.pieced,
        };
        if !contents.is_empty() {
            pack = Some(build(store, contents, options, summary, reporter)?);
        }
        Ok(PackedObjects {
            pack,
            objects: self.objects,
            set_apart: self.set_apart,
            declined,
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
