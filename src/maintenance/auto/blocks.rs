//! Whether the large files of a repository are better packed than left as blocks.

use crate::base::error::Result;
use crate::maintenance::roots::{self, RootScope};
use crate::packing::survey::PackRoot;
use crate::packing::{LargeBlobs, PackOptions, PackPlan, PackRequest, Selection};
use crate::repo::Repo;
use crate::store::large;
use crate::store::pack::manifest::Features;

/// Whether a full collection is likely to take a large file out of its blocks. `coming` are the
/// tips of history that no ref names yet.
pub fn may_be_packed(repo: &Repo, options: PackOptions, coming: &[PackRoot]) -> Result<bool> {
    let store = &repo.store;
    let in_blocks = large::list(store.disk())?;
    let set = store.packs()?;
    let has_packed_large = set
        .packs
        .iter()
        .any(|pack| pack.summary().features != Features::default());
    let fewest_to_compare = if has_packed_large { 1 } else { 2 };
    if in_blocks.len() < fewest_to_compare {
        return Ok(false);
    }
    let mut wanted = coming.to_vec();
    wanted.extend(roots::gather(repo, RootScope::WithLog)?);
    let request = PackRequest {
        wanted: &wanted,
        selection: Selection::NotReachedFrom(&[]),
        large_blobs: LargeBlobs::PackWhereSmaller(&in_blocks),
    };
    Ok(PackPlan::new(store, request, repo.reporter())?.may_take_in_blocks(store, options))
}

/// Whether some large file has been found smaller in a pack, or is likely to be.
pub fn any_is_smaller_packed(repo: &Repo, options: PackOptions) -> Result<bool> {
    let set = repo.store.packs()?;
    let mut features = set.packs.iter().map(|pack| pack.summary().features);
    Ok(features.any(|features| features.pieced_files) || may_be_packed(repo, options, &[])?)
}
