//! The collection that follows a commit. [`room`] says when it is due, and [`intake`] which packs it
//! merges with what is new.
//!
//! Every object of every file that it replaces goes into the new pack, reachable or not. Only
//! when it takes in the last pack does it become a full collection, which may prune.

mod blocks;
mod intake;
mod room;

pub use self::blocks::any_is_smaller_packed;
use self::intake::Intake;
use self::room::Room;
use super::gc::{self, Collection, Prune};
use super::{kept_blocks, replace};
use crate::base::error::Result;
use crate::packing::survey::PackRoot;
use crate::packing::{Effort, LargeBlobs, PackOptions, PackPlan, PackRequest, Selection};
use crate::repo::lock::WriteLock;
use crate::repo::refs::RefSpace;
use crate::repo::{Repo, settings};
use crate::store::pack::manifest::{PackPurpose, PackSummary};

/// What a transfer has brought.
#[derive(Clone, Copy)]
pub enum Arrival {
    /// History for a repository that had none.
    First,
    Later,
    /// The same as the first, with a large file in blocks that the other side has in a smaller form.
    FirstWithLargeFile,
}

/// Packs after new commits if that is due and the settings allow, and gives up the lock.
pub fn after_commit(repo: &Repo, lock: WriteLock) {
    after(repo, lock, "the commit is made");
}

/// The same after any command that stores history. What is `done` is safe either way, so a failure
/// is only a notice.
pub fn after(repo: &Repo, lock: WriteLock, done: &str) {
    let collect = || -> Result<()> {
        if settings::AUTO_GC.get(&repo.config)? {
            collect_if_due(repo, &lock, gc::pack_options(repo)?)?;
        }
        Ok(())
    };
    if let Err(error) = collect() {
        repo.reporter()
            .notice(&format!("{done}, but packing failed: {error}"));
    }
}

/// Packs new objects if there are enough of them.
pub fn collect_if_due(repo: &Repo, lock: &WriteLock, options: PackOptions) -> Result<Collection> {
    let room = Room::measure(repo)?;
    if room.have_blocks_grown(&repo.store)? {
        if blocks::may_be_packed(repo, options, &[])? {
            return gc::collect(repo, lock, options, Prune::AfterGrace, &[]);
        }
        kept_blocks::note(repo.disk())?;
    }
    if !room.calls_for_packing(&repo.store, options) {
        return Ok(Collection::NotNeeded);
    }
    collect_new(repo, lock, options, &[])?;
    Ok(Collection::Packed)
}

/// Packs the history that has just come in for `tips`, unless the settings forbid it: if it is a
/// great deal, or if it is a repository's first and so may stay as it is for long.
pub fn pack_arrivals(
    repo: &Repo,
    lock: &WriteLock,
    tips: &[PackRoot],
    arrival: Arrival,
) -> Result<()> {
    if !settings::AUTO_GC.get(&repo.config)? {
        return Ok(());
    }
    let unflushed = repo.store.unflushed();
    let set = repo.store.packs()?;
    let packed_bytes: u64 = set.packs.iter().map(|pack| pack.size()).sum();
    let options = gc::pack_options(repo)?;
    match arrival {
        Arrival::FirstWithLargeFile => {
            gc::collect(repo, lock, options, Prune::AfterGrace, tips)?;
        }
        Arrival::First if blocks::may_be_packed(repo, options, tips)? => {
            gc::collect(repo, lock, options, Prune::AfterGrace, tips)?;
        }
        Arrival::First if unflushed.raw_bytes > packed_bytes => {
            collect_new(repo, lock, options, tips)?
        }
        _ if unflushed.needs_pack => collect_new(repo, lock, options, tips)?,
        _ => {}
    }
    Ok(())
}

/// Packs the loose and the unflushed objects, with the packs that are worth merging into them.
/// `coming` are the tips of history that no ref names yet.
pub fn collect_new(
    repo: &Repo,
    lock: &WriteLock,
    options: PackOptions,
    coming: &[PackRoot],
) -> Result<()> {
    let set = repo.store.refresh()?;
    set.check_all_open()?;
    let room = Room::measure(repo)?;
    let mut intake = Intake::of_new_objects(&repo.store, &room, options)?;
    let packs_left = intake.take_in_packs(&set);

    let holds_all_history = packs_left == 0 && !(intake.packs.is_empty() && coming.is_empty());
    if holds_all_history {
        gc::collect(repo, lock, options, Prune::AfterGrace, coming)?;
        return Ok(());
    }
    // A few commits will soon be packed again, but an import may stay as it is for long.
    let effort = match coming {
        [] => Effort::Light,
        _ => options.effort,
    };
    repack(repo, &intake, PackOptions { effort, ..options }, coming)
}

/// Builds, proves and publishes one pack of all in `intake`, and only then deletes its files.
fn repack(repo: &Repo, intake: &Intake, options: PackOptions, coming: &[PackRoot]) -> Result<()> {
    let store = &repo.store;
    let request = PackRequest {
        selection: Selection::AllOf(&intake.ids()?),
        wanted: &tips(repo, coming)?,
        // The files that go hold no block lists, so all that they hold must be packed.
        large_blobs: LargeBlobs::SetApart(&[]),
    };
    let plan = PackPlan::new(store, request, repo.reporter())?;
    let summary = PackSummary::new(PackPurpose::History);
    let packed = plan.write(store, options, summary, repo.reporter())?;
    let Some(pack) = packed.pack else {
        return Ok(());
    };
    packed.declined.save(repo.disk())?;
    let published = replace::publish(repo, [pack])?;
    published.delete_replaced(&intake.files())
}

/// The commits from which new objects get their paths and their order.
fn tips(repo: &Repo, coming: &[PackRoot]) -> Result<Vec<PackRoot>> {
    let mut tips = coming.to_vec();
    if let Some(head) = repo.head()?.commit {
        tips.push(PackRoot::from(head));
    }
    for branch in repo.refs().list(&[RefSpace::BRANCHES])? {
        tips.push(PackRoot::from(branch.id));
    }
    Ok(tips)
}
