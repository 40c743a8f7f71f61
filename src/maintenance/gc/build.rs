//! Builds and proves the packs of a full collection: one of history, and one of the unreachable
//! objects that are still spared. They are temporary files, so a failure here changes nothing.

use super::garbage::Garbage;
use super::recipe;
use super::stock::Stock;
use crate::base::error::Result;
use crate::base::report::Reporter;
use crate::object::IdSet;
use crate::packing::survey::PackRoot;
use crate::packing::{Declined, Effort, LargeBlobs, PackOptions, PackPlan, PackRequest, Selection};
use crate::store::Store;
use crate::store::pack::manifest::{PackPurpose, PackSummary};
use crate::store::pack::writer::NewPack;

/// All that a collection keeps, but for the packs that stay as they are.
pub struct BuiltPacks {
    /// Each has been read back in full.
    pub packs: Vec<NewPack>,
    pub reachable: IdSet,
    /// The large blobs that keep their block lists.
    pub kept_as_blocks: IdSet,
    /// The names of old packs that may hold objects to be spared which the new ones lack.
    pub damaged_packs: Vec<String>,
    /// The reachable documents that are not worth another try.
    pub declined: Declined,
}

/// Packs what `roots` reach, and apart from that the garbage in `stock` that is spared.
pub fn build_and_prove(
    store: &Store,
    stock: &Stock,
    roots: &[PackRoot],
    options: PackOptions,
    reporter: &dyn Reporter,
) -> Result<BuiltPacks> {
    let large_blobs = stock.trusted_large_blobs(store)?;
    // A collection is a transfer to a side that has nothing.
    let request = PackRequest {
        wanted: roots,
        selection: Selection::NotReachedFrom(&[]),
        large_blobs: LargeBlobs::PackWhereSmaller(&large_blobs),
    };
    let mut history = PackPlan::new(store, request, reporter)?;
    history.unfold(store, options, reporter)?;
    let garbage = Garbage::find(store, stock, &history.objects)?;
    let spared = garbage.plan_spared(&large_blobs)?;
    let damaged_packs = garbage.damaged_packs;

    let mut summary = PackSummary::new(PackPurpose::History);
    // Spared blocks must go some day, so while there are any the next collection has work to do.
    if spared.set_apart.is_empty() {
        summary.recipe = recipe::of(roots, options, &history.set_apart);
    }
    let history = history.write(store, options, summary, reporter)?;

    let light = PackOptions {
        effort: Effort::Light,
        ..options
    };
    let spared = spared.write(
        store,
        light,
        PackSummary::new(PackPurpose::Unreachable),
        reporter,
    )?;

    let mut declined = history.declined;
    declined.keep_only(&history.objects);
    let in_blocks = history.set_apart.into_iter().chain(spared.set_apart);
    Ok(BuiltPacks {
        packs: history.pack.into_iter().chain(spared.pack).collect(),
        reachable: history.objects,
        kept_as_blocks: in_blocks.collect(),
        damaged_packs,
        declined,
    })
}
