//! Sends a git repository the objects that it lacks, as one pack.

use crate::base::error::Result;
use crate::interop::git::GitRepo;
use crate::interop::sending::{self, Run};
use crate::object::{IdMap, Kind, Object, ObjectId, git_form};
use crate::packing::survey::{PackRoot, Survey, Surveyed};
use crate::repo::Repo;
use crate::repo::git_ids::conversion::translated;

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
    // A blob's id is its own.
    let git_id = |id: &ObjectId| *git_ids.get(id).unwrap_or(id);
    let mut unsent = git.lacking(reached.iter().map(git_id))?;
    // git claims to have the empty tree whether it stores it or not.
    if reached.contains(&ObjectId::EMPTY_TREE) {
        unsent.insert(ObjectId::EMPTY_TREE);
    }
    if unsent.is_empty() {
        return Ok(());
    }

    let mut run_of = |versions: &[ObjectId]| {
        let needed = versions.iter().filter(|id| unsent.remove(&git_id(id)));
        Run::of(needed.copied().collect())
    };
    let mut runs = Vec::new();
    for &id in inventory.commits.iter().chain(&inventory.tags) {
        runs.push(run_of(&[id]));
    }
    for lineage in inventory.trees.iter().chain(&inventory.blobs) {
        runs.push(run_of(&lineage.versions));
    }
    let mut to_git = |object: Object| match object.kind {
        Kind::Blob => Ok(object.body),
        kind => Ok(git_form::to_git(kind, &object.body, &|id| translated(git_ids, id))?.into()),
    };
    git.take_pack(&["index-pack", "--stdin"], |sink| {
        sending::send(&repo.store, &runs, &mut to_git, sink, repo.reporter())
    })?;
    Ok(())
}
