//! Packs the objects that an import has written.
//!
//! Packing keeps only what the arriving refs and the repository reach, so it must come before the
//! import's transaction changes anything.

use crate::base::error::Result;
use crate::maintenance::auto;
use crate::maintenance::gc::{self, Prune};
use crate::object::ObjectId;
use crate::packing::survey::PackRoot;
use crate::repo::Repo;
use crate::repo::lock::WriteLock;
use crate::repo::refs::Ref;

/// Fewer new objects than this are left for the next automatic collection.
const WORTH_PACKING: usize = 100;

/// The tips of an import, led by the commit that will be checked out: `first_checkout`, or else
/// where the current branch is going.
pub fn roots(repo: &Repo, first_checkout: Option<ObjectId>, refs: &[Ref]) -> Result<Vec<PackRoot>> {
    let head = repo.refs().head_target()?;
    let current = refs.iter().find(|found| head.branch() == Some(&found.name));
    let mut roots = Vec::new();
    if let Some(id) = first_checkout.or(current.map(|found| found.id)) {
        roots.push(PackRoot::from(id));
    }
    roots.extend(refs.iter().map(|found| PackRoot::from(found.id)));
    Ok(roots)
}

/// Packs the new objects, if there are many or the repository has no pack yet.
pub fn pack_new(repo: &Repo, lock: &WriteLock, roots: &[PackRoot]) -> Result<()> {
    let new_objects = repo.store.unflushed().ids;
    if new_objects.len() >= WORTH_PACKING || repo.store.packs()?.packs.is_empty() {
        auto::collect_new(repo, lock, gc::pack_options(repo)?, roots)?;
    }
    Ok(())
}

/// Rewrites the whole repository, which leaves its damaged files behind.
pub fn repack_everything(repo: &Repo, lock: &WriteLock, roots: &[PackRoot]) -> Result<()> {
    // Flushed first, so that the repairs last even if other damage stops the collection.
    repo.store.flush()?;
    let options = gc::pack_options(repo)?;
    if let Err(error) = gc::collect(repo, lock, options, Prune::AfterGrace, roots) {
        repo.reporter().notice(&error.to_string());
    }
    Ok(())
}
