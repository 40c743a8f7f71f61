//! The content that part of a history needs, for a partial clone to fetch at once.

use super::walk::{CommitRange, Walk};
use super::{revision, trees};
use crate::base::error::Result;
use crate::object::{IdSet, Kind, ObjectId, RepoPath, tree};
use crate::store::Store;

/// Every blob in the `depth` newest commits from each of `tips`. No blob is read.
pub fn newest_blobs(store: &Store, tips: &[ObjectId], depth: usize) -> Result<IdSet> {
    let mut generation = Vec::new();
    for &tip in tips {
        let peeled = revision::peel_tags(store, tip)?;
        if peeled.kind == Kind::Commit {
            generation.push(peeled.id);
        }
    }
    let mut seen = IdSet::default();
    let mut trees = Vec::new();
    for _ in 0..depth {
        let mut parents = Vec::new();
        for id in generation.into_iter().filter(|&id| seen.insert(id)) {
            let commit = store.commit(id)?;
            trees.push(commit.tree);
            parents.extend(commit.parents);
        }
        generation = parents;
        if generation.is_empty() {
            break;
        }
    }
    blobs_in(store, trees)
}

/// Fetches the absent versions of the file at `path`, in `tip` and before it.
pub fn fetch_versions(store: &Store, tip: ObjectId, path: &RepoPath) -> Result<()> {
    if store.promised()?.is_empty() {
        return Ok(());
    }
    let mut ids = Vec::new();
    for step in Walk::new(
        store,
        &CommitRange {
            tips: vec![tip],
            hidden: Vec::new(),
        },
    )? {
        ids.extend(trees::lookup(store, step?.commit.tree, path)?.map(|version| version.id));
    }
    store.fetch_absent(ids)
}

/// Every blob in `trees`, at any depth.
fn blobs_in(store: &Store, mut trees: Vec<ObjectId>) -> Result<IdSet> {
    let mut seen = IdSet::default();
    let mut blobs = IdSet::default();
    while let Some(id) = trees.pop() {
        if !seen.insert(id) {
            continue;
        }
        for entry in tree::entries(&store.read(Kind::Tree, id)?) {
            match entry?.version.link() {
                Some((Kind::Tree, inner)) => trees.push(inner),
                Some((_, blob)) => drop(blobs.insert(blob)),
                None => {}
            }
        }
    }
    Ok(blobs)
}
