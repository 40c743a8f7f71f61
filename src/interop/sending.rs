//! Fills a git pack, in which the versions of a path are deltas against one another.

use bytes::Bytes;

use super::git::pack::{GitPackWriter, PackSink};
use crate::base::error::Result;
use crate::base::limits::{DELTA_DEPTH, MIB};
use crate::base::report::Reporter;
use crate::history::new_objects::NewObject;
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId};
use crate::store::pack::delta::DeltaBase;
use crate::store::{Store, StoredObject};

/// A larger file is sent whole, since a delta needs both versions in memory.
const LARGEST_DELTA: usize = 128 * MIB;

/// Gives git's form of the body of an object.
pub type ToGitBody<'a> = &'a mut dyn FnMut(Object) -> Result<Bytes>;

/// Versions to be sent in this order, each as a delta against the one before if that pays.
pub struct Run {
    /// What the first may be a delta against. The other side has it, or it is in an earlier run.
    base: Option<ObjectId>,
    versions: Vec<ObjectId>,
}

impl Run {
    /// A run that starts with a whole copy.
    pub fn of(versions: Vec<ObjectId>) -> Self {
        Self {
            base: None,
            versions,
        }
    }
}

/// Keeps the pack of `objects` from being thin, for a taker that cannot complete one.
pub fn forget_outside_bases(objects: &mut [NewObject]) {
    let mut earlier = IdSet::default();
    for object in objects {
        object.base = object.base.filter(|base| earlier.contains(base));
        earlier.insert(object.id);
    }
}

/// Arranges `objects`, of which each comes after its base, for a thin pack.
pub fn runs_of(objects: &[NewObject]) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    let mut run_ending_in = IdMap::<usize>::default();
    // An old version that comes back is not sent if it has been a base, or it would be its own.
    let mut bases = IdSet::default();
    for object in objects {
        if bases.contains(&object.id) {
            continue;
        }
        bases.extend(object.base);
        let continued = object.base.and_then(|base| run_ending_in.remove(&base));
        let index = continued.unwrap_or(runs.len());
        if continued.is_none() {
            runs.push(Run {
                base: object.base,
                versions: Vec::new(),
            });
        }
        runs[index].versions.push(object.id);
        run_ending_in.insert(object.id, index);
    }
    // git reads the newest version most, so that is the one to keep whole.
    for run in runs.iter_mut().filter(|run| run.base.is_none()) {
        run.versions.reverse();
    }
    runs
}

/// Writes one pack of `runs` to `sink`.
pub fn send(
    store: &Store,
    runs: &[Run],
    to_git: ToGitBody,
    sink: PackSink,
    reporter: &dyn Reporter,
) -> Result<()> {
    let count = runs.iter().map(|run| run.versions.len()).sum();
    reporter.stage("sending objects", count as u64);
    let mut sender = Sender {
        store,
        to_git,
        pack: GitPackWriter::start(sink, count)?,
        depths: IdMap::default(),
    };
    for run in runs {
        sender.send_run(run)?;
        reporter.advance(run.versions.len() as u64);
    }
    sender.pack.finish()
}

struct Sender<'a, 'b> {
    store: &'a Store,
    to_git: ToGitBody<'a>,
    pack: GitPackWriter<'b>,
    /// For each version that was sent as a delta, how many lie between it and a whole copy.
    depths: IdMap<u32>,
}

/// A version in git's form, against which the next may be a delta.
struct LoadedVersion {
    id: ObjectId,
    kind: Kind,
    body: DeltaBase,
}

impl Sender<'_, '_> {
    fn send_run(&mut self, run: &Run) -> Result<()> {
        let mut previous = None;
        // A partial clone may not have the base.
        if let Some(id) = run.base
            && let Some(stored) = self.store.find(id)?
            && stored.size() <= LARGEST_DELTA as u64
        {
            previous = Some(self.load(id, stored)?);
        }
        let is_alone = previous.is_none() && run.versions.len() == 1;
        for &id in &run.versions {
            let stored = self.store.open(id)?;
            if stored.kind() == Kind::Blob && (is_alone || stored.size() > LARGEST_DELTA as u64) {
                self.pack.write_whole(&stored)?;
                continue;
            }
            let version = self.load(id, stored)?;
            self.write_after(previous.take(), &version)?;
            previous = Some(version);
        }
        Ok(())
    }

    fn load(&mut self, id: ObjectId, stored: StoredObject) -> Result<LoadedVersion> {
        let object = stored.load_within(LARGEST_DELTA)?;
        Ok(LoadedVersion {
            id,
            kind: object.kind,
            body: DeltaBase::new((self.to_git)(object)?),
        })
    }

    /// Writes `version` as a delta if that halves it, or else whole.
    fn write_after(&mut self, base: Option<LoadedVersion>, version: &LoadedVersion) -> Result<()> {
        let body = &version.body.bytes;
        if let Some(base) = base
            && let depth = self.depths.get(&base.id).copied().unwrap_or(0)
            && depth < DELTA_DEPTH
            // git rejects a delta that has no instructions.
            && !body.is_empty()
            && let Some(delta) = base.body.delta_to(body, body.len() / 2)
        {
            self.depths.insert(version.id, depth + 1);
            let base_id = match base.kind {
                Kind::Blob => base.id,
                kind => ObjectId::of(kind, &base.body.bytes),
            };
            let base_len = base.body.bytes.len();
            return self.pack.write_delta(base_id, base_len, &delta, body);
        }
        self.pack.write_whole(&StoredObject::Memory(Object {
            kind: version.kind,
            body: body.clone(),
        }))
    }
}
