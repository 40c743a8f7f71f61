//! Keeping a store's packs as they come, which is how a clone spares itself the packing.

use crate::base::error::{Result, error};
use crate::maintenance::replace::{self, ReplacedFiles};
use crate::maintenance::{fsck, gc};
use crate::object::{IdMap, IdSet, Kind};
use crate::packing::survey::PackRoot;
use crate::packing::{LargeBlobs, PackPlan, PackRequest, Selection};
use crate::remote::store::manifest::{FileKind, Manifest, total_size};
use crate::remote::store::{RemoteStore, local_pack_name};
use crate::repo::Repo;
use crate::store::large;
use crate::store::pack::Pack;
use crate::store::pack::manifest::{PackPurpose, PackSummary};

/// Downloads every pack of `manifest`, hashes each object in it, and only then keeps it. Gives those.
pub fn take_whole(repo: &Repo, store: &RemoteStore, manifest: &Manifest) -> Result<IdMap<Kind>> {
    let files = manifest
        .files
        .iter()
        .filter(|file| file.kind == FileKind::Pack);
    repo.reporter().transfer("receiving", total_size(files));
    let downloaded = store.download_packs(&manifest.files, repo.disk())?;
    let mut verified = IdMap::default();
    for new in &downloaded {
        let pack = Pack::open(new.file.path(), &new.name, repo.store.packs()?.caches())?;
        // Any other kind would be pruned here in time.
        if pack.summary().purpose != PackPurpose::History {
            return Err(error!(Damaged, "one of its packs is not marked as history"));
        }
        verified.extend(fsck::verify_pack(&pack, repo.reporter())?);
    }
    replace::prepare_format(repo, &downloaded)?;
    repo.store.add_packs(downloaded)?;
    Ok(verified)
}

/// Whether all that an object in the store's packs names is in those packs too.
pub fn are_self_contained(manifest: &Manifest) -> bool {
    let mut after_the_packs = manifest
        .files
        .iter()
        .skip_while(|file| file.kind == FileKind::Pack);
    after_the_packs.all(|file| matches!(file.kind, FileKind::Parcel { .. }))
}

/// Replaces the packs that were taken from `manifest` with one of just the objects `reached`.
pub fn keep_only(
    repo: &Repo,
    manifest: &Manifest,
    reached: &IdSet,
    tips: &[PackRoot],
) -> Result<()> {
    let store = &repo.store;
    let request = PackRequest {
        wanted: tips,
        selection: Selection::AllOf(reached),
        large_blobs: LargeBlobs::SetApart(&large::list(store.disk())?),
    };
    let plan = PackPlan::new(store, request, repo.reporter())?;
    let packed = plan.write(
        store,
        gc::pack_options(repo)?,
        PackSummary::new(PackPurpose::History),
        repo.reporter(),
    )?;
    let taken = manifest
        .files
        .iter()
        .filter(|file| file.kind == FileKind::Pack);
    let replaced = ReplacedFiles {
        packs: taken.map(local_pack_name).collect(),
        ..ReplacedFiles::default()
    };
    replace::publish(repo, packed.pack)?.delete_replaced(&replaced)
}
