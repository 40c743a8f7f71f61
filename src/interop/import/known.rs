//! Finds out what an import need not copy, because the repository holds it undamaged.

use crate::base::error::Result;
use crate::object::{IdMap, ObjectId};
use crate::repo::Repo;
use crate::repo::git_ids::conversion::{self, ToGit};
use crate::repo::refs::{Ref, RefSpace};
use crate::store::large::{self, BlockList, Segment};
use crate::store::loose;
use crate::store::pack::Shelf;

/// flog's id for each git id whose whole history is here already. `None` if anything is damaged or
/// missing, in which case copying everything again is the repair.
pub fn intact_history(repo: &Repo) -> Result<Option<IdMap<ObjectId>>> {
    if !passes_checksums(repo)? {
        return Ok(None);
    }
    Ok(ids_by_git_id(repo).ok())
}

/// Works out git's id for all that the branches and tags reach, and maps each back to flog's.
/// Fails if an object is missing.
fn ids_by_git_id(repo: &Repo) -> Result<IdMap<ObjectId>> {
    let mut conversion = ToGit::requiring_blobs(&repo.store)?;
    let mut by_flog_id = IdMap::default();
    for Ref { id: tip, .. } in repo.refs().list(&RefSpace::exchanged_with_git())? {
        conversion::convert_history(&mut conversion, tip, &mut by_flog_id)?;
    }
    Ok(conversion::reversed(&by_flog_id))
}

/// Whether every stored file passes its checksums.
fn passes_checksums(repo: &Repo) -> Result<bool> {
    let set = repo.store.packs()?;
    if !set.broken.is_empty() || set.packs.iter().any(|pack| pack.check().is_err()) {
        return Ok(false);
    }
    let disk = repo.disk();
    for id in loose::list(disk)? {
        if loose::read(disk, id).is_err() {
            return Ok(false);
        }
    }
    for id in large::list(disk)? {
        if !has_all_segments(repo.store.shelf(), id) {
            return Ok(false);
        }
    }
    let is_sound = |name| {
        Segment::open(disk, name)
            .and_then(|segment| segment.check())
            .is_ok()
    };
    Ok(large::segments(disk)?.into_iter().all(is_sound))
}

/// Whether the large file `id` has a readable list of blocks, and each segment that it names.
fn has_all_segments(shelf: &Shelf, id: ObjectId) -> bool {
    let Ok(Some(list)) = BlockList::read(shelf.disk(), id) else {
        return false;
    };
    let has_file = |name| Segment::open(shelf.disk(), name).is_ok();
    list.files().all(has_file)
        && list
            .lenders()
            .all(|lender| shelf.require_long_blob(lender).is_ok())
}
