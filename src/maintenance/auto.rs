//! The collection that follows a commit. It packs only what is new, and takes in an older pack
//! only when that is not much more work, so its cost per commit barely grows with history.
//!
//! Every object of every file that it replaces goes into the new pack, reachable or not. Only
//! when it takes in the last pack does it become a full collection, which may prune.

use std::cmp::Reverse;
use std::sync::Arc;

use super::gc::{self, Collection, Prune};
use super::replace::{self, ReplacedFiles};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::os;
use crate::object::{IdSet, ObjectId};
use crate::packing::survey::PackRoot;
use crate::packing::{Effort, LargeBlobs, PackOptions, PackPlan, PackRequest, Selection};
use crate::repo::lock::WriteLock;
use crate::repo::refs::RefSpace;
use crate::repo::{Repo, settings};
use crate::store::pack::manifest::{PackPurpose, PackSummary};
use crate::store::pack::{Pack, PackSet};
use crate::store::{Store, loose};

const MOST_LOOSE_FILES: usize = 120;
/// Loose objects may take this much, or a quarter of the packs' size up to the next bound.
const LOOSE_BYTES: u64 = 384 << 10;
const MOST_LOOSE_BYTES: u64 = 64 * MIB as u64;
const MOST_PACKS: usize = 12;
/// An older pack joins if it is at most this many times the work gathered so far.
const JOIN_FACTOR: u64 = 2;
/// Or this many, if it is at most twice the largest file gathered: then it mostly repeats the same
/// whole copies.
const JOIN_FACTOR_IF_SMALL: u64 = 8;
/// What handling one object costs, counted in bytes.
const OBJECT_WORK: u64 = 2048;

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
    if !is_due(&repo.store)? {
        return Ok(Collection::NotNeeded);
    }
    collect_new(repo, lock, options, &[])?;
    Ok(Collection::Packed)
}

/// Whether loose objects or quick packs have become too many, or loose objects too large.
fn is_due(store: &Store) -> Result<bool> {
    let loose_objects = loose::list(store.disk())?;
    let set = store.packs()?;
    let is_quick = |pack: &&Arc<Pack>| pack.summary().purpose == PackPurpose::Quick;
    let quick_packs = set.packs.iter().filter(is_quick).count();
    if loose_objects.len() > MOST_LOOSE_FILES || quick_packs > MOST_PACKS {
        return Ok(true);
    }
    let packed_bytes: u64 = set.packs.iter().map(|pack| pack.size()).sum();
    let loose_sizes = loose_objects.iter().map(|&id| loose_file_size(store, id));
    Ok(loose_sizes.sum::<u64>() > (packed_bytes / 4).clamp(LOOSE_BYTES, MOST_LOOSE_BYTES))
}

fn loose_file_size(store: &Store, id: ObjectId) -> u64 {
    let path = store.disk().path(loose::file_name(id));
    os::info(&path).map_or(0, |file| file.size)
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
    let mut intake = Intake::of_new_objects(&repo.store)?;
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

/// What packing `objects` of `bytes` in all costs, counted in bytes.
fn work_of(bytes: u64, objects: usize) -> u64 {
    bytes + OBJECT_WORK * objects as u64
}

fn work_of_pack(pack: &Pack) -> u64 {
    work_of(pack.summary().raw_bytes, pack.len() as usize)
}

/// What goes into the new pack.
struct Intake {
    unflushed: Vec<ObjectId>,
    loose_objects: Vec<ObjectId>,
    packs: Vec<Arc<Pack>>,
    /// What packing it all costs.
    work: u64,
    /// The size of the largest file among it.
    largest_file: u64,
}

impl Intake {
    /// The unflushed and the loose objects.
    fn of_new_objects(store: &Store) -> Result<Self> {
        let unflushed = store.unflushed();
        let mut raw_bytes = unflushed.raw_bytes;
        let loose_objects = loose::list(store.disk())?;
        let mut largest_file = 0;
        for &id in &loose_objects {
            raw_bytes += store.open(id)?.size();
            largest_file = largest_file.max(loose_file_size(store, id));
        }
        Ok(Self {
            work: work_of(raw_bytes, unflushed.ids.len() + loose_objects.len()),
            unflushed: unflushed.ids,
            loose_objects,
            packs: Vec::new(),
            largest_file,
        })
    }

    /// Takes in packs, the least work first, while that is worth it or too many would be left.
    /// Gives how many are left. Packs of unreachable objects take no part.
    fn take_in_packs(&mut self, set: &PackSet) -> usize {
        let mut left = set.packs.clone();
        left.retain(|pack| pack.summary().purpose != PackPurpose::Unreachable);
        left.sort_by_key(|pack| Reverse(work_of_pack(pack)));
        loop {
            let are_too_many = left.len() >= MOST_PACKS;
            let Some(pack) = left.pop_if(|pack| are_too_many || self.is_worth_joining(pack)) else {
                return left.len();
            };
            self.work += work_of_pack(&pack);
            self.largest_file = self.largest_file.max(pack.size());
            self.packs.push(pack);
        }
    }

    fn is_worth_joining(&self, pack: &Pack) -> bool {
        let factor = if pack.size() <= 2 * self.largest_file {
            JOIN_FACTOR_IF_SMALL
        } else {
            JOIN_FACTOR
        };
        work_of_pack(pack) <= factor * self.work
    }

    /// Every object that was taken in.
    fn ids(&self) -> Result<IdSet> {
        let mut ids = IdSet::default();
        ids.extend(&self.unflushed);
        ids.extend(&self.loose_objects);
        for pack in &self.packs {
            ids.extend(pack.ids()?);
        }
        Ok(ids)
    }

    /// The files that those objects are in.
    fn files(&self) -> ReplacedFiles {
        let packs = self.packs.iter().map(|pack| pack.name().to_owned());
        ReplacedFiles {
            packs: packs.collect(),
            loose_objects: self.loose_objects.clone(),
            ..ReplacedFiles::default()
        }
    }
}
