//! Making a store, and keeping it small: after a push, and for `gc`.

use std::path::Path;

use super::address::{Address, StoreAddress, without_password};
use super::choice::Remote;
use super::place::{Holder, Lookout, Place};
use super::store::RemoteStore;
use super::store::compaction::{self, Compaction, CompactionScope, Sweeping};
use super::store::manifest::Manifest;
use super::traffic::{Traffic, TrafficTotals};
use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::maintenance::auto;
use crate::maintenance::gc::{Collection, Prune};
use crate::packing::PackOptions;
use crate::repo::{self, Environment, Repo, opening};

/// How often a collection starts again after giving way to others.
const ATTEMPTS: usize = 10;

/// The place that `address` names, in which a store is to be made.
pub fn place_for_store(address: &[u8], env: &Environment) -> Result<RemoteStore> {
    let url = without_password(address);
    let place = match Address::parse(address)? {
        Address::Path(path) => StoreAddress::Directory(path),
        Address::Store(place) => place,
        Address::Git => {
            return Err(
                error!(Invalid, "{} is not the address of a store", shown(&url))
                    .with_hint("a store's URL ends in '.flog' or follows 'flog::'"),
            );
        }
    };
    if let StoreAddress::Directory(path) = &place {
        refuse_repository(path)?;
    }
    RemoteStore::open(&place, &url, env, Traffic::new(env.reporter.clone()))
}

/// A store at the top of a working tree, or in its `.flog`, could never be reached.
fn refuse_repository(path: &Path) -> Result<()> {
    if opening::exists_at(path) || path.ends_with(repo::DIRECTORY) {
        return Err(error!(
            Invalid,
            "a store cannot share a directory with a repository"
        )
        .with_hint("name a new directory"));
    }
    Ok(())
}

/// Compacts a store that a push from `repo` has left as `pushed`, if that is due, and gives what that
/// moved. The push has succeeded either way, so a failure is only a notice.
pub fn after_push(
    store: &RemoteStore,
    pushed: &Manifest,
    options: PackOptions,
    repo: &Repo,
) -> Option<TrafficTotals> {
    // Packing blocks means downloading them, so the pusher's own copies say whether it would pay.
    let packs_blocks = compaction::have_blocks_grown(pushed)
        && matches!(auto::any_is_smaller_packed(repo, options), Ok(true));
    if !packs_blocks && !compaction::is_due(pushed) {
        return None;
    }
    let env = &repo.env;
    let compaction = Compaction {
        scope: if packs_blocks {
            CompactionScope::Everything
        } else {
            CompactionScope::AsNeeded
        },
        sweeping: Sweeping::AfterADay,
        options,
        now: env.now,
        reporter: &*env.reporter,
    };
    let compact = || -> Result<()> {
        let start = store.snapshot()?;
        let is_as_pushed = start.manifest.epoch == pushed.epoch;
        if (packs_blocks && is_as_pushed) || compaction::is_due(&start.manifest) {
            compaction.run(store, &start)?;
        }
        Ok(())
    };
    if let Err(error) = compact() {
        env.reporter.notice(&format!(
            "the push is made, but compacting the store failed: {error}"
        ));
    }
    Some(store.traffic.take())
}

/// What a `gc` in `repo` collects, unless that is `repo` itself: the `remote`, or the store it shows.
pub fn store_to_collect(repo: &Repo, remote: Option<&[u8]>) -> Result<Option<Place>> {
    Ok(match (remote, &repo.shown_store) {
        (Some(word), _) => Some(Remote::called(repo, word)?.place_for_pushing(repo)?),
        (None, Some(store)) => Some(Place::find(
            os::bytes(&store.path),
            Lookout::from(Path::new("")),
            &repo.env,
        )?),
        (None, None) => None,
    })
}

/// What to collect in a store.
#[derive(Clone, Copy)]
pub struct StoreCollection {
    /// With `AsNeeded`, nothing is done unless a push would have done it.
    pub scope: CompactionScope,
    pub prune: Prune,
    pub options: PackOptions,
}

/// What came of it. The sizes are those of the files that the manifest lists.
pub struct CollectedStore {
    pub collection: Collection,
    pub files: usize,
    pub bytes_before: u64,
    pub bytes_after: u64,
}

impl StoreCollection {
    pub fn run(self, place: Place, env: &Environment) -> Result<CollectedStore> {
        let Holder::Store(store) = place.holder else {
            return Err(error!(
                Invalid,
                "{} is a repository, not a store",
                shown(&place.url)
            )
            .with_hint("run 'gc' in it"));
        };
        store.storage.require_writable()?;
        let sweeping = match self.prune {
            Prune::AfterGrace => Sweeping::AfterADay,
            Prune::Now => Sweeping::Now,
            Prune::Never => Sweeping::Never,
        };
        let compaction = Compaction {
            scope: self.scope,
            sweeping,
            options: self.options,
            now: env.now,
            reporter: &*env.reporter,
        };
        for _ in 0..ATTEMPTS {
            let start = store.snapshot()?;
            let is_wanted =
                self.scope == CompactionScope::Everything || compaction::is_due(&start.manifest);
            let (collection, after) = if is_wanted {
                (Collection::Packed, compaction.run(&store, &start)?)
            } else {
                (Collection::NotNeeded, Some(start.manifest.clone()))
            };
            if let Some(after) = after {
                return Ok(CollectedStore {
                    collection,
                    files: after.files.len(),
                    bytes_before: start.manifest.total_bytes(),
                    bytes_after: after.total_bytes(),
                });
            }
        }
        Err(error!(
            Io,
            "cannot collect {}: others kept changing it", store.label
        )
        .with_hint("run the command again"))
    }
}
