//! A hash of the inputs of a collection. Its pack records it, so that the next collection can tell
//! that it has nothing to do.

use crate::object::{Hasher, ObjectId};
use crate::packing::PackOptions;
use crate::packing::survey::PackRoot;
use crate::store::pack::manifest::Recipe;

/// The recipe for packing what `roots` reach, with the sorted `large_blobs` left as blocks.
pub fn of(roots: &[PackRoot], options: PackOptions, large_blobs: &[ObjectId]) -> Recipe {
    let mut root_ids: Vec<ObjectId> = roots.iter().map(|root| root.id).collect();
    root_ids.sort_unstable();
    root_ids.dedup();
    let mut hasher = Hasher::default();
    hasher.update(&[
        options.limits.phases as u8,
        options.limits.run as u8,
        options.cluster.into(),
        options.effort as u8,
        options.unfold.into(),
        options.limits.runs as u8,
    ]);
    for id in root_ids.iter().chain(large_blobs) {
        hasher.update(&id.0);
    }
    let hash = hasher.finish();
    std::array::from_fn(|index| hash.0[index])
}
