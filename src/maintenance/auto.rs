//! The collection that follows a commit. It packs only what is new, and takes in an older pack
//! only when that is not much more work, so its cost per commit barely grows with history.

use std::sync::Arc;

use super::gc::{self, Prune};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::os;
use crate::object::IdSet;
use crate::packing::survey::{Root, Survey};
use crate::packing::{self, Effort, Options};
use crate::repo::Repo;
use crate::repo::lock::WriteLock;
use crate::repo::refs::RefSpace;
use crate::store::loose;
use crate::store::pack::Pack;
use crate::store::pack::manifest::{Purpose, Summary};

const MOST_LOOSE_FILES: usize = 120;
/// Loose objects may take this much, or a quarter of the packs' size up to the next bound.
const LOOSE_BYTES: u64 = 384 << 10;
const MOST_LOOSE_BYTES: u64 = 64 * MIB as u64;
const MOST_PACKS: usize = 12;
/// An older pack joins if it is at most this many times the work gathered so far.
const JOIN_FACTOR: u64 = 2;
/// Or this many, if it is no larger on disk either: then it mostly repeats the same whole copies.
const JOIN_FACTOR_IF_SMALL: u64 = 8;
/// What handling one object costs, counted in bytes.
const OBJECT_WORK: u64 = 2048;

/// Packs new objects if there are enough of them. False if there was nothing to do.
pub fn collect_if_due(repo: &Repo, lock: &WriteLock, options: Options) -> Result<bool> {
    let loose = loose::list(repo.disk())?;
    let file_size =
        |&id| os::info(&repo.disk().path(loose::file_name(id))).map_or(0, |info| info.size);
    let packs = repo.store.packs()?;
    let packed: u64 = packs.packs.iter().map(|pack| pack.file_info().size).sum();
    let allowance = (packed / 4).clamp(LOOSE_BYTES, MOST_LOOSE_BYTES);
    let is_due = loose.len() > MOST_LOOSE_FILES
        || packs
            .packs
            .iter()
            .filter(|pack| pack.summary().purpose == Purpose::Quick)
            .count()
            > MOST_PACKS
        || loose.iter().map(file_size).sum::<u64>() > allowance;
    if is_due {
        collect_new(repo, lock, options, &[])?;
    }
    Ok(is_due)
}

/// Packs the loose and the unflushed objects, with the packs that are worth merging into them.
/// `coming` are the tips of history that no ref names yet.
pub fn collect_new(repo: &Repo, lock: &WriteLock, options: Options, coming: &[Root]) -> Result<()> {
    let (store, set, loose) = (
        &repo.store,
        repo.store.refresh()?,
        loose::list(repo.disk())?,
    );
    set.check_all_open()?;
    let (unflushed, unflushed_bytes) = store.unflushed();
    let work_of = |bytes: u64, objects: usize| bytes + OBJECT_WORK * objects as u64;
    let pack_work = |pack: &Pack| work_of(pack.summary().raw_bytes, pack.len() as usize);
    let mut work = work_of(unflushed_bytes, unflushed.len() + loose.len());
    let mut size = 0;
    for &id in &loose {
        work += store.open(id)?.size();
        size =
            size.max(os::info(&repo.disk().path(loose::file_name(id))).map_or(0, |info| info.size));
    }

    let mut older: Vec<&Pack> = set
        .packs
        .iter()
        .map(Arc::as_ref)
        .filter(|pack| pack.summary().purpose != Purpose::Unreachable)
        .collect();
    older.sort_by_key(|pack| std::cmp::Reverse(pack_work(pack)));
    let mut joining = Vec::new();
    while let Some(&pack) = older.last() {
        let factor = if pack.file_info().size <= 2 * size {
            JOIN_FACTOR_IF_SMALL
        } else {
            JOIN_FACTOR
        };
        if pack_work(pack) > factor * work && older.len() < MOST_PACKS {
            break;
        }
        (work, size) = (work + pack_work(pack), size.max(pack.file_info().size));
        joining.extend(older.pop());
    }
    if older.is_empty() && !(joining.is_empty() && coming.is_empty()) {
        return gc::collect(repo, lock, options, Prune::AfterGrace, coming).map(drop);
    }

    let mut ids = [unflushed, loose.clone()].concat();
    for pack in &joining {
        ids.extend(pack.ids()?);
    }
    ids.sort_unstable();
    let scope = IdSet::from_iter(ids.iter().copied());
    let mut survey = Survey::new(store, Some(&scope), repo.reporter());
    let named = repo.head()?.commit.into_iter().chain(
        repo.refs(&[RefSpace::Branches])?
            .into_iter()
            .map(|(_, id)| id),
    );
    survey.add(
        &coming
            .iter()
            .cloned()
            .chain(named.map(Root::from))
            .collect::<Vec<_>>(),
    )?;
    survey.add(&ids.into_iter().map(Root::from).collect::<Vec<_>>())?;
    let (inventory, _) = survey.finish();
    if inventory.is_empty() {
        return Ok(());
    }
    let effort = if coming.is_empty() {
        Effort::Light
    } else {
        options.effort
    };
    let (file, name) = packing::build(
        store,
        inventory,
        Options { effort, ..options },
        Summary::new(Purpose::History),
        repo.reporter(),
    )?;
    let mut batch = repo.disk().batch();
    batch.add(&name, file.close());
    batch.commit()?;
    store.discard();
    gc::remove_replaced(
        repo,
        joining
            .iter()
            .map(|pack| pack.name())
            .filter(|old| *old != name),
        &loose,
        std::iter::empty(),
    )
}
