//! The ways in from git and back out: whole repositories, and fast-import streams.

pub mod convert;
pub mod export;
pub mod fast_export;
pub mod fast_import;
mod git;
mod git_ids;
mod git_pack;
pub mod import;
pub mod stream;

use crate::base::error::Result;
use crate::maintenance::gc::Prune;
use crate::maintenance::{auto, gc};
use crate::object::ObjectId;
use crate::packing::survey::Root;
use crate::repo::refs::RefName;
use crate::worktree::Transaction;

/// Fewer new objects than this are left for the next automatic collection.
const WORTH_PACKING: usize = 100;

/// Packs the objects that an import has written. Call it before `transaction` changes anything,
/// since it keeps only what `refs` and the repository reach. `first` is what will be checked out.
/// With `everything`, the whole repository is rewritten, which leaves damaged files behind.
fn pack_arrivals(
    transaction: &Transaction,
    first: Option<ObjectId>,
    refs: &[(RefName, ObjectId)],
    everything: bool,
) -> Result<()> {
    let repo = transaction.repo;
    let current = repo.head_target()?;
    let first = first.or_else(|| {
        refs.iter()
            .find(|(name, _)| current.branch() == Some(name))
            .map(|(_, id)| *id)
    });
    let tips: Vec<Root> = first
        .into_iter()
        .chain(refs.iter().map(|(_, id)| *id))
        .map(Root::from)
        .collect();
    if everything {
        // Flushed first, so that the repairs last even if other damage stops the collection.
        repo.store.flush()?;
        if let Err(error) = gc::collect(
            repo,
            transaction.lock(),
            gc::configured(repo)?,
            Prune::AfterGrace,
            &tips,
        ) {
            repo.reporter().notice(&error.to_string());
        }
    } else if repo.store.unflushed().0.len() >= WORTH_PACKING
        || repo.store.packs()?.packs.is_empty()
    {
        auto::collect_new(repo, transaction.lock(), gc::configured(repo)?, &tips)?;
    }
    Ok(())
}
