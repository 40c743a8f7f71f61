//! A full collection: all that is reachable goes into one pack, and the rest is dropped in time.
//!
//! The order is build, prove, publish, and only then delete: nothing goes until the new packs have
//! been read back, hashed and made durable. If anything reachable cannot be read, nothing is
//! deleted at all. A working tree and an index are not needed.

mod build;
mod damage;
mod garbage;
mod prune;
mod recipe;
mod stock;
#[cfg(test)]
mod tests;

pub use self::prune::Prune;
use self::prune::Retention;
use self::stock::Stock;
use super::roots::{self, RootScope};
use super::{kept_blocks, replace};
use crate::base::error::{ErrorKind, Result};
use crate::object::IdSet;
use crate::packing::survey::PackRoot;
use crate::packing::{Effort, PackOptions, PhaseLimits, Runs};
use crate::repo::index::{self, Index};
use crate::repo::lock::WriteLock;
use crate::repo::{Repo, settings};
use crate::store::{large, upkeep};

/// What came of asking for a collection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Collection {
    Packed,
    /// Too little has changed since the last one, and no pack was written.
    NotNeeded,
}

/// The options that the repository's settings give.
pub fn pack_options(repo: &Repo) -> Result<PackOptions> {
    let config = &repo.config;
    let limits = PhaseLimits {
        phases: settings::PHASES.get(config)?,
        run: settings::CUMULATIVE.get(config)?,
        runs: if settings::SHIFT_RULE.get(config)? {
            Runs::ByRule
        } else {
            Runs::Fixed
        },
    };
    Ok(PackOptions {
        limits,
        cluster: settings::CLUSTER.get(config)?,
        unfold: settings::UNFOLD.get(config)?,
        effort: Effort::Normal,
    })
}

/// Collects the repository. `coming` are the tips of history that no ref names yet.
pub fn collect(
    repo: &Repo,
    lock: &WriteLock,
    options: PackOptions,
    prune: Prune,
    coming: &[PackRoot],
) -> Result<Collection> {
    let retention = Retention::decide(repo, lock, prune)?;
    let stock = Stock::take(&repo.store, retention)?;
    collect_stock(repo, &stock, options, coming).map_err(|error| match error.kind() {
        ErrorKind::Damaged => error.during("gc stopped, and dropped nothing that is needed"),
        _ => error,
    })
}

/// Replaces the files in `stock`, unless they would come out the same.
fn collect_stock(
    repo: &Repo,
    stock: &Stock,
    options: PackOptions,
    coming: &[PackRoot],
) -> Result<Collection> {
    let scope = if stock.retention.keeps_log() {
        RootScope::WithLog
    } else {
        RootScope::Present
    };
    let mut roots = coming.to_vec();
    roots.extend(roots::gather(repo, scope)?);
    stock.check_failures_are_damage()?;
    if stock.is_as_collected(recipe::of(&roots, options, &stock.large_blobs)) {
        trim_log(repo, stock.retention)?;
        sweep(repo, stock.retention)?;
        return Ok(Collection::NotNeeded);
    }

    let built = build::build_and_prove(&repo.store, stock, &roots, options, repo.reporter())?;
    built.declined.save(repo.disk())?;
    let published = replace::publish(repo, built.packs)?;

    // Whatever names an object that is about to go must forget it first.
    trim_log(repo, stock.retention)?;
    forget_cached_trees(repo, &built.reachable)?;

    let replaced = stock.replaced_files(&built.kept_as_blocks);
    published.release_packs(&replaced)?;
    // A retired pack has left its old name, so deleting that passes it by.
    damage::retire_packs(
        repo.disk(),
        &built.damaged_packs,
        &published,
        repo.reporter(),
    )?;
    published.delete_replaced(&replaced)?;
    // Garbage that is spared may come back, and would need its promises.
    let spares_garbage = stock.retention != Retention::Nothing;
    repo.store
        .trim_promised(|id| spares_garbage || built.reachable.contains(id))?;
    sweep(repo, stock.retention)?;
    Ok(Collection::Packed)
}

/// Frees what no object is in: blocks that no list uses, and damaged packs whose time is up. What
/// stays gets the parity that it lacks.
fn sweep(repo: &Repo, retention: Retention) -> Result<()> {
    large::sweep(repo.disk())?;
    damage::expire_retired_packs(repo.disk(), retention)?;
    upkeep::bring_parity_up_to_date(repo.disk())?;
    upkeep::remove_stray_parity(repo.disk())?;
    kept_blocks::note(repo.disk())
}

/// Removes the operations that were not counted among the roots.
fn trim_log(repo: &Repo, retention: Retention) -> Result<()> {
    if retention.keeps_log() {
        repo.log().expire()
    } else {
        repo.clear_log()
    }
}

/// Takes the trees that are not `reachable` out of the index's cache, if there is an index.
fn forget_cached_trees(repo: &Repo, reachable: &IdSet) -> Result<()> {
    if let Some(mut index) = Index::read(repo.disk())?
        && index.retain_trees(|id| reachable.contains(&id))
    {
        repo.disk().write(index::FILE, &index.encode())?;
    }
    Ok(())
}
