//! Telling when two commits make the same change, so that a rebase does not make it twice.

use std::collections::HashSet;

use crate::base::error::Result;
use crate::base::limits::DIFF_BYTES;
use crate::diff::{hunks, lines};
use crate::history::changes::Change;
use crate::history::content::Content;
use crate::history::first_parent;
use crate::history::pathspec::Pathspec;
use crate::history::text_pair::TextPair;
use crate::history::walk::{self, CommitRange};
use crate::object::{Hasher, ObjectId, RepoPath, Version};
use crate::store::Store;

/// The unchanged lines around a change that count as part of it.
const CONTEXT_LINES: usize = 3;

/// A commit that is not a merge, with what it changes.
struct Patch {
    commit: ObjectId,
    changes: Vec<Change>,
}

impl Patch {
    fn paths(&self) -> Vec<&RepoPath> {
        self.changes.iter().map(|change| &change.path).collect()
    }

    /// A hash that two patches share if they make the same change, wherever in the files it falls.
    fn id(&self, store: &Store) -> Result<ObjectId> {
        let mut hasher = Hasher::default();
        for change in &self.changes {
            let new_mode = change.new.map(|new| new.mode);
            hasher.update(format!("{}{new_mode:?}", change.path).as_bytes());
            match (text_of(store, change.old)?, text_of(store, change.new)?) {
                (Some(old), Some(new)) => hash_hunks(&TextPair::load(old, new)?, &mut hasher),
                _ => hasher.update(format!("{change:?}").as_bytes()),
            }
        }
        Ok(hasher.finish())
    }
}

/// A version's content if it is text. No version is an empty text.
fn text_of(store: &Store, version: Option<Version>) -> Result<Option<Content>> {
    match version {
        Some(version) => Content::stored(store, version)?.text_within(DIFF_BYTES),
        None => Ok(Some(Content::empty())),
    }
}

/// Hashes the lines of a diff, and not their numbers.
fn hash_hunks(texts: &TextPair, hasher: &mut Hasher) {
    let old = texts.old.lines();
    let new = texts.new.lines();
    let edits = lines::diff(&old, &new, Default::default());
    for hunk in hunks::streamed(&old, &new, &edits, CONTEXT_LINES) {
        for (sign, line) in hunk.lines {
            hasher.update(&[sign as u8]);
            hasher.update(line);
        }
    }
}

/// The commits that `tip` has and `other` lacks, oldest first, without merges.
fn patches_between(store: &Store, tip: ObjectId, other: ObjectId) -> Result<Vec<Patch>> {
    let range = CommitRange {
        tips: vec![tip],
        hidden: vec![other],
    };
    let mut patches = Vec::new();
    for step in walk::parents_first(store, &range)? {
        if step.commit.parents.len() < 2 {
            let changes = first_parent::changes(store, &step.commit, &Pathspec::default())?;
            patches.push(Patch {
                commit: step.id,
                changes,
            });
        }
    }
    Ok(patches)
}

/// The commits of `tip` that `upstream` has neither as they are nor as the same change, oldest first.
pub fn own_commits(store: &Store, tip: ObjectId, upstream: ObjectId) -> Result<Vec<ObjectId>> {
    let own = patches_between(store, tip, upstream)?;
    // Only patches of the same files can be the same, which spares reading the others.
    let own_paths: HashSet<Vec<&RepoPath>> = own.iter().map(Patch::paths).collect();
    let mut applied = HashSet::new();
    for patch in &patches_between(store, upstream, tip)? {
        if !patch.changes.is_empty() && own_paths.contains(&patch.paths()) {
            applied.insert(patch.id(store)?);
        }
    }
    let mut commits = Vec::new();
    for patch in &own {
        if applied.is_empty() || !applied.contains(&patch.id(store)?) {
            commits.push(patch.commit);
        }
    }
    Ok(commits)
}
