//! Compacting a store, and sweeping away the files that nothing needs any more.
//!
//! New files are uploaded, and then swapped in together with whatever was pushed meanwhile, under
//! a new epoch. A compaction gives up if another got there first, or if the newest refs need
//! anything that its result lacks. Giving up changes nothing.

mod policy;
mod rebuild;

pub use self::policy::{have_blocks_grown, is_due};
use self::rebuild::Rebuilder;
use super::manifest::{LiveFile, Manifest, RetiredFiles, Retirement};
use super::reader::Appetite;
use super::scratch::ScratchStore;
use super::{Attempt, RemoteStore, Snapshot, outgoing};
use crate::base::error::{ErrorKind, Result};
use crate::base::os;
use crate::base::report::Reporter;
use crate::object::{IdSet, ObjectId};
use crate::packing::PackOptions;
use crate::remote::source::ObjectSource;

/// How long a retired file stays for readers that began before it retired.
const KEPT_SECONDS: i64 = 24 * 3600;
/// How often the swap is tried against pushes that keep coming.
const ATTEMPTS: u32 = 30;

/// How much of a store is rebuilt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CompactionScope {
    /// The newest and smallest files.
    AsNeeded,
    /// All of it, dropping what no ref reaches.
    Everything,
}

/// When the files that a compaction replaces are deleted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sweeping {
    /// By a compaction that comes a day later or more.
    AfterADay,
    /// At once, with all that earlier ones left.
    Now,
    /// None is deleted this time.
    Never,
}

/// One compaction's settings.
#[derive(Clone, Copy)]
pub struct Compaction<'a> {
    pub scope: CompactionScope,
    pub sweeping: Sweeping,
    pub options: PackOptions,
    /// Seconds since 1970.
    pub now: i64,
    pub reporter: &'a dyn Reporter,
}

/// Uploaded files, and those that they replace.
struct Replacement {
    new: Vec<LiveFile>,
    replaced: Vec<LiveFile>,
}

impl Compaction<'_> {
    /// Compacts the store from the state `start`, and gives its new manifest. `None` if it gave up.
    pub fn run(&self, store: &RemoteStore, start: &Snapshot) -> Result<Option<Manifest>> {
        store.storage.require_writable()?;
        let compacted = match self.build_and_swap(store, start) {
            // Another compaction has swept what this one was reading.
            Err(_) if store.snapshot()?.manifest.epoch != start.manifest.epoch => None,
            outcome => outcome?,
        };
        if let Some(manifest) = &compacted
            && self.sweeping != Sweeping::Never
        {
            sweep(store, manifest)?;
        }
        Ok(compacted)
    }

    fn build_and_swap(&self, store: &RemoteStore, start: &Snapshot) -> Result<Option<Manifest>> {
        let mut probed = start.manifest.clone();
        store.probe(&mut probed)?;
        let rebuilder = Rebuilder::new(store, &start.manifest, self.options, self.reporter);
        let rebuilt = match self.scope {
            CompactionScope::AsNeeded => rebuilder.as_needed()?,
            CompactionScope::Everything => rebuilder.everything()?,
        };
        let replacement = Replacement {
            new: outgoing::upload(store, &rebuilt.new, start.manifest.epoch, self.reporter)?,
            replaced: rebuilt.replaced,
        };

        let write_id = os::random();
        let mut newest = start.clone();
        for attempt in 0..ATTEMPTS {
            if newest.manifest.epoch != start.manifest.epoch {
                break;
            }
            let mut pushed_since = newest.manifest.files.clone();
            pushed_since.retain(|file| !start.manifest.files.contains(file));
            let mut next = self.next_manifest(&newest.manifest, &pushed_since, &replacement);
            next.probed = probed.probed;
            if !is_complete(store, &start.manifest, &next, &pushed_since)? {
                break;
            }
            match store.swap(&newest, next.clone(), write_id)? {
                Attempt::Won => return Ok(Some(next)),
                // Nobody else has written, so it was the way there that failed.
                Attempt::Lost(now) if now.version == newest.version => {
                    store.storage.back_off(attempt.min(3))
                }
                Attempt::Lost(now) => newest = *now,
            }
        }
        Ok(None)
    }

    /// The `newest` manifest with the replacement made. The files `pushed_since` stay last.
    fn next_manifest(
        &self,
        newest: &Manifest,
        pushed_since: &[LiveFile],
        replacement: &Replacement,
    ) -> Manifest {
        let mut next = newest.clone();
        next.epoch += 1;
        next.files
            .retain(|file| !replacement.replaced.contains(file) && !pushed_since.contains(file));
        next.files.extend(&replacement.new);
        next.files.extend(pushed_since);

        let older = replacement
            .replaced
            .iter()
            .filter(|file| file.name.epoch != newest.epoch);
        let retiring = older
            .map(|file| RetiredFiles::One(file.name))
            .chain([RetiredFiles::OfEpoch(newest.epoch)]);
        next.retired.extend(retiring.map(|files| Retirement {
            files,
            time: self.now,
        }));
        match self.sweeping {
            Sweeping::AfterADay => next
                .retired
                .retain(|retired| retired.time > self.now - KEPT_SECONDS),
            Sweeping::Now => next.retired.clear(),
            Sweeping::Never => {}
        }
        next
    }
}

/// Whether the files of `next` hold every object, delta base and block that its refs need.
///
/// The files from before the compaction's start are complete in themselves: what the refs reached
/// then is among them. So only the objects in files `pushed_since` are followed.
fn is_complete(
    store: &RemoteStore,
    start: &Manifest,
    next: &Manifest,
    pushed_since: &[LiveFile],
) -> Result<bool> {
    // Reached or not, since the newest list of a blob is the one that is read and built on.
    let reader = store.reader(&next.files, Appetite::Everything);
    let new_lists = store
        .reader(pushed_since, Appetite::Everything)
        .block_lists()?;
    for list in &new_lists {
        if !reader.has_segments_of(list)? {
            return Ok(false);
        }
    }
    let mut seen = IdSet::from_iter(start.advertised.tips());
    seen.insert(ObjectId::EMPTY_TREE);
    let mut wanted = next.advertised.tips();
    wanted.retain(|id| !seen.contains(id));
    if wanted.is_empty() {
        return Ok(true);
    }
    let nothing = ScratchStore::new()?;
    let first_pushed = next.files.len() - pushed_since.len();
    while let Some(id) = wanted.pop() {
        if !seen.insert(id) {
            continue;
        }
        match reader.file_holding(id)? {
            None => return Ok(false),
            Some(file) if file < first_pushed => {}
            Some(_) => match reader.read(id, &nothing.store) {
                Ok(Some(object)) => {
                    wanted.extend(object.links()?.into_iter().map(|(_, link)| link))
                }
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::Damaged && reader.failure().is_none() => {
                    return Ok(false);
                }
                Err(error) => return Err(error),
            },
        }
    }
    Ok(true)
}

/// Deletes the files of earlier epochs that `manifest` does not keep. None of them can come back:
/// a writer that uploaded one sees that the epoch has moved.
fn sweep(store: &RemoteStore, manifest: &Manifest) -> Result<()> {
    let mut unwanted = store.storage.list()?;
    unwanted.retain(|&name| name.epoch < manifest.epoch && !manifest.keeps(name));
    if unwanted.is_empty() {
        return Ok(());
    }
    store.storage.delete(&unwanted)
}
