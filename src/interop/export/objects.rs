//! Sends a git repository the objects that it lacks, as one pack in which the versions of a path
//! are deltas against one another.

use crate::base::error::{Result, error};
use crate::base::limits::DELTA_DEPTH;
use crate::interop::convert;
use crate::interop::git::GitRepo;
use crate::interop::git::pack::GitPackWriter;
use crate::interop::git_ids::translated;
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId};
use crate::packing::survey::{PackRoot, Survey, Surveyed};
use crate::repo::Repo;
use crate::store::StoredObject;
use crate::store::pack::delta::DeltaBase;

/// Sends what `tips` reach and `git` lacks. `git_ids` has git's id for each tree, commit and tag.
pub fn send(
    repo: &Repo,
    git: &GitRepo,
    tips: &[PackRoot],
    git_ids: &IdMap<ObjectId>,
) -> Result<()> {
    let mut survey = Survey::new(&repo.store, None, repo.reporter());
    survey.add(tips)?;
    let Surveyed {
        inventory,
        ids: reached,
    } = survey.finish();
    let mut unsent = git.lacking(reached.iter().map(|&id| git_id(git_ids, id)))?;
    // git claims to have the empty tree whether it stores it or not.
    if reached.contains(&ObjectId::EMPTY_TREE) {
        unsent.insert(ObjectId::EMPTY_TREE);
    }
    let Ok(count) = u32::try_from(unsent.len()) else {
        return Err(error!(
            Limit,
            "a git pack cannot hold {} objects",
            unsent.len()
        ));
    };
    if count == 0 {
        return Ok(());
    }

    repo.reporter().stage("sending objects", count.into());
    let pack = GitPackWriter::start(git, count)?;
    let mut sender = Sender {
        repo,
        git_ids,
        unsent,
        pack,
    };
    for &id in inventory.commits.iter().chain(&inventory.tags) {
        sender.send_versions(&[id])?;
    }
    for lineage in inventory.trees.iter().chain(&inventory.blobs) {
        sender.send_versions(&lineage.versions)?;
    }
    sender.pack.finish()
}

/// git's id for any object. A blob's is its own.
fn git_id(git_ids: &IdMap<ObjectId>, id: ObjectId) -> ObjectId {
    git_ids.get(&id).copied().unwrap_or(id)
}

/// Fills the pack.
struct Sender<'a> {
    repo: &'a Repo,
    git_ids: &'a IdMap<ObjectId>,
    /// git's ids of the objects that the pack still needs.
    unsent: IdSet,
    pack: GitPackWriter,
}

/// The version that was sent last, against which the next may be a delta.
struct SentVersion {
    git_id: ObjectId,
    base: DeltaBase,
    /// The deltas between it and a whole copy.
    depth: u32,
}

impl Sender<'_> {
    /// Sends those of one path's `versions` that are still needed.
    fn send_versions(&mut self, versions: &[ObjectId]) -> Result<()> {
        let mut previous = None;
        for &id in versions {
            let git_id = git_id(self.git_ids, id);
            if !self.unsent.remove(&git_id) {
                continue;
            }
            self.repo.reporter().advance(1);
            let mut object = match self.repo.store.open(id)? {
                StoredObject::Memory(object) => object,
                large => {
                    self.pack.write_whole(&large)?;
                    continue;
                }
            };
            if object.kind != Kind::Blob {
                let translate = |id| translated(self.git_ids, id);
                object.body = convert::to_git(object.kind, &object.body, &translate)?.into();
            }
            let depth = self.write_after(previous.take(), &object)?;
            previous = Some(SentVersion {
                git_id,
                base: DeltaBase::new(object.body),
                depth,
            });
        }
        Ok(())
    }

    /// Writes `object` as a delta if that halves it, or else whole. Returns its depth.
    fn write_after(&mut self, previous: Option<SentVersion>, object: &Object) -> Result<u32> {
        let body = &object.body;
        if let Some(SentVersion { git_id, base, depth }) = previous
            && depth < DELTA_DEPTH
            // git rejects a delta that has no instructions.
            && !body.is_empty()
            && let Some(delta) = base.delta_to(body, body.len() / 2)
        {
            self.pack
                .write_delta(git_id, base.bytes.len(), &delta, body)?;
            return Ok(depth + 1);
        }
        self.pack
            .write_whole(&StoredObject::Memory(object.clone()))?;
        Ok(0)
    }
}
