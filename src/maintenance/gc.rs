//! A full collection: all that is reachable goes into one pack, and the rest is dropped in time.
//!
//! Nothing is deleted until the new pack has been read back, hashed and made durable. If anything
//! reachable cannot be read, nothing is deleted at all.

use std::path::PathBuf;
use std::sync::Arc;

use super::{oversize, roots};
use crate::base::error::{ErrorKind, Result};
use crate::base::os;
use crate::object::{Hasher, IdSet, ObjectId};
use crate::packing::survey::{Root, Survey};
use crate::packing::{self, Effort, Options, PhaseLimits};
use crate::repo::index::{self, Index};
use crate::repo::lock::WriteLock;
use crate::repo::{Repo, settings};
use crate::store::pack::manifest::{Purpose, Summary};
use crate::store::pack::{Pack, PackSet};
use crate::store::{large, loose};

/// When unreachable objects go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prune {
    AfterGrace,
    /// At once, and the operation log with them.
    Now,
    Never,
}

/// The options that the repository's settings give.
pub fn configured(repo: &Repo) -> Result<Options> {
    let config = &repo.config;
    let limits = PhaseLimits {
        phases: settings::PHASES.get(config)?,
        run: settings::CUMULATIVE.get(config)?,
    };
    Ok(Options {
        limits,
        cluster: settings::CLUSTER.get(config)?,
        effort: Effort::Normal,
    })
}

/// Stands for the inputs of a collection, so that the next can tell that it has nothing to do.
fn recipe(roots: &[Root], options: Options, large: &[ObjectId]) -> ObjectId {
    let mut ids: Vec<ObjectId> = roots.iter().map(|root| root.id).collect();
    ids.sort_unstable();
    ids.dedup();
    let mut hasher = Hasher::default();
    hasher.update(&[
        options.limits.phases as u8,
        options.limits.run as u8,
        options.cluster.into(),
        options.effort as u8,
    ]);
    ids.iter().chain(large).for_each(|id| hasher.update(&id.0));
    hasher.finish()
}

/// Collects the repository. `coming` are the tips of history that no ref names yet. False if it
/// was as the last collection left it.
pub fn collect(
    repo: &Repo,
    lock: &WriteLock,
    options: Options,
    mut prune: Prune,
    coming: &[Root],
) -> Result<bool> {
    if prune != Prune::Never && !repo.is_only_reader(lock) {
        repo.reporter()
            .notice("another flog command is reading, so nothing is pruned this time");
        prune = Prune::Never;
    }
    let grace = settings::GRACE_DAYS.get(&repo.config)? as i64 * 24 * 3600;
    let cutoff = match prune {
        Prune::AfterGrace => repo.env.now - grace,
        Prune::Now => i64::MAX,
        Prune::Never => i64::MIN,
    };
    let (disk, old) = (repo.disk(), repo.store.refresh()?);
    let collector = Collector {
        repo,
        options,
        cutoff,
        loose: loose::list(disk)?,
        large: large::list(disk)?,
        old,
    };
    let roots = roots::gather(repo, prune != Prune::Now);
    let run = roots.and_then(|roots| collector.run(&[coming, &roots].concat(), prune));
    run.map_err(|error| {
        if error.kind() == ErrorKind::Damaged {
            error.during("gc stopped, and dropped nothing that is needed")
        } else {
            error
        }
    })
}

struct Collector<'a> {
    repo: &'a Repo,
    options: Options,
    /// Unreachable objects from before this time go.
    cutoff: i64,
    old: Arc<PackSet>,
    loose: Vec<ObjectId>,
    large: Vec<ObjectId>,
}

impl Collector<'_> {
    fn is_fresh(&self, modified: i64) -> bool {
        modified / 1_000_000_000 >= self.cutoff
    }

    fn has_fresh_file(&self, name: String) -> bool {
        os::info(&self.repo.disk().path(name)).is_ok_and(|info| self.is_fresh(info.modified))
    }

    /// Whether a pack of unreachable objects stays as it is, its grace period running on.
    fn stays(&self, pack: &Pack) -> bool {
        pack.summary().purpose == Purpose::Unreachable
            && self.is_fresh(pack.file_info().modified)
            && pack.check().is_ok()
    }

    fn run(&self, roots: &[Root], prune: Prune) -> Result<bool> {
        let (repo, store) = (self.repo, &self.repo.store);
        if let Some((_, error)) = self
            .old
            .broken
            .iter()
            .find(|(_, error)| error.kind() != ErrorKind::Damaged)
        {
            return Err(error.clone());
        }
        let replaced: Vec<&Pack> = self
            .old
            .packs
            .iter()
            .map(Arc::as_ref)
            .filter(|pack| !self.stays(pack))
            .collect();
        let is_current = |pack: &Pack| {
            pack.summary().recipe == recipe(roots, self.options, &self.large)
                && pack.check().is_ok()
        };
        let expire_log = || {
            if prune == Prune::Now {
                repo.clear_operations()
            } else {
                repo.expire_operations()
            }
        };
        if matches!(replaced[..], [pack] if is_current(pack))
            && self.loose.is_empty()
            && self.old.broken.is_empty()
            && store.unflushed().0.is_empty()
        {
            return expire_log()
                .and_then(|()| large::sweep(repo.disk()))
                .map(|()| false);
        }

        let mut survey = Survey::new(store, None, repo.reporter());
        survey.add(roots)?;
        let (mut inventory, reachable) = survey.finish();
        let mut in_blocks = oversize::set_apart(store, &mut inventory, &self.large, true)?;
        let (mut batch, mut written) = (repo.disk().batch(), Vec::new());
        let mut build = |inventory: packing::survey::Inventory, options, summary| -> Result<()> {
            if !inventory.is_empty() {
                let (file, name) =
                    packing::build(store, inventory, options, summary, repo.reporter())?;
                batch.add(&name, file.close());
                written.push(name);
            }
            Ok(())
        };

        let (mut garbage, spared) = self.garbage(&reachable)?;
        let is_settled = !self.large.iter().any(|id| spared.contains(id));
        let summary = Summary {
            recipe: if is_settled {
                recipe(roots, self.options, &in_blocks)
            } else {
                ObjectId::ZERO
            },
            ..Summary::new(Purpose::History)
        };
        build(inventory, self.options, summary)?;
        in_blocks.extend(oversize::set_apart(
            store,
            &mut garbage,
            &self.large,
            false,
        )?);
        build(
            garbage,
            Options {
                effort: Effort::Light,
                ..self.options
            },
            Summary::new(Purpose::Unreachable),
        )?;
        batch.commit()?;
        store.discard();

        expire_log()?;
        if let Some(mut index) = Index::read(repo.disk())?
            && index.retain_trees(|id| reachable.contains(&id))
        {
            repo.disk().write(index::FILE, &index.encode())?;
        }
        let packs = replaced
            .iter()
            .map(|pack| pack.name())
            .chain(self.old.broken.iter().map(|(name, _)| &name[..]));
        let in_blocks = IdSet::from_iter(in_blocks);
        let lists = self
            .large
            .iter()
            .filter(|id| !in_blocks.contains(id))
            .map(|&id| large::list_name(id));
        remove_replaced(
            repo,
            packs.filter(|name| !written.iter().any(|new| new == name)),
            &self.loose,
            lists,
        )?;
        large::sweep(repo.disk()).map(|()| true)
    }

    /// The unreachable objects that are still within their grace period and in no pack that stays,
    /// with all that they reach.
    fn garbage(&self, reachable: &IdSet) -> Result<(packing::survey::Inventory, IdSet)> {
        let store = &self.repo.store;
        let (mut all, mut fresh, mut staying) = (IdSet::default(), Vec::new(), IdSet::default());
        let mut note = |id: ObjectId, is_fresh: &dyn Fn() -> bool| {
            if self.cutoff != i64::MAX
                && !reachable.contains(&id)
                && store.open(id).and_then(|content| content.links()).is_ok()
            {
                all.insert(id);
                fresh.extend(is_fresh().then_some(id));
            }
        };
        for pack in self.old.packs.iter().filter(|_| self.cutoff != i64::MAX) {
            // In an ordinary pack nobody knows since when it has been unreachable, so it starts now.
            let (stays, is_fresh) = (
                self.stays(pack),
                pack.summary().purpose != Purpose::Unreachable
                    || self.is_fresh(pack.file_info().modified),
            );
            for id in (0..pack.len()).filter_map(|position| pack.id_at(position).ok()) {
                note(id, &|| is_fresh);
                staying.extend(stays.then_some(id));
            }
        }
        self.loose
            .iter()
            .for_each(|&id| note(id, &|| self.has_fresh_file(loose::file_name(id))));
        self.large
            .iter()
            .for_each(|&id| note(id, &|| self.has_fresh_file(large::list_name(id))));
        // Blocks are in no pack, so what a staying pack names must be followed to keep them.
        let large_ids = IdSet::from_iter(self.large.iter().copied());
        let mut named = Vec::new();
        for &id in fresh
            .iter()
            .filter(|id| !large_ids.is_empty() && staying.contains(id))
        {
            named.extend(
                store
                    .open(id)?
                    .links()?
                    .into_iter()
                    .map(|(_, id)| id)
                    .filter(|id| large_ids.contains(id)),
            );
        }
        fresh.retain(|id| !staying.contains(id));
        let mut survey = Survey::new(store, Some(&all), &crate::base::report::Silent);
        survey.add(
            &fresh
                .into_iter()
                .chain(named)
                .map(Root::from)
                .collect::<Vec<_>>(),
        )?;
        Ok(survey.finish())
    }
}

/// Deletes packs, loose objects and block lists whose contents are safe elsewhere or unwanted.
pub(super) fn remove_replaced<'a>(
    repo: &Repo,
    packs: impl Iterator<Item = &'a str>,
    loose: &[ObjectId],
    lists: impl Iterator<Item = String>,
) -> Result<()> {
    let mut batch = repo.disk().batch();
    let names = packs.map(PathBuf::from).chain(
        loose
            .iter()
            .map(|&id| loose::file_name(id))
            .chain(lists)
            .map(PathBuf::from),
    );
    names.for_each(|name| batch.remove(name));
    batch.commit()?;
    repo.store.refresh().map(drop)
}
