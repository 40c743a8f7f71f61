//! Following one file back through history, across its renames.

use super::changes::{self, Change};
use super::first_parent;
use super::pathspec::Pathspec;
use super::renames::RenameSearch;
use crate::base::error::{Result, error};
use crate::object::{Commit, ObjectId, RepoPath};
use crate::store::Store;

/// A file that is being followed. It must be shown commits newest first.
pub struct FollowedFile {
    /// Its name at the point that the walk has reached.
    path: RepoPath,
}

impl FollowedFile {
    pub fn new(path: RepoPath) -> Self {
        Self { path }
    }

    /// What `commit` did to the file. After a rename, the file is followed under its old name.
    pub fn change_in(&mut self, store: &Store, commit: &Commit) -> Result<Option<Change>> {
        let path = &self.path;
        let before = first_parent::tree(store, &commit.parents)?;
        let only_this = Pathspec::exactly(path.clone());
        let Some(change) = changes::between(store, before, commit.tree, &only_this)?.pop() else {
            return Ok(None);
        };
        if change.path != *path {
            return Err(error!(Invalid, "cannot follow {path}: it is a directory"));
        }
        if change.old.is_none()
            && let Some(rename) = rename_to(store, before, commit.tree, path)?
        {
            self.path = rename.old_path().clone();
            return Ok(Some(rename));
        }
        Ok(Some(change))
    }
}

/// The rename that gave `new_tree` its file at `path`, if that file was elsewhere in `old_tree`.
pub fn rename_to(
    store: &Store,
    old_tree: ObjectId,
    new_tree: ObjectId,
    path: &RepoPath,
) -> Result<Option<Change>> {
    let mut candidates = changes::between(store, old_tree, new_tree, &Pathspec::default())?;
    candidates.retain(|change| change.new.is_none() || change.path == *path);
    let paired = RenameSearch::new(store).detect(candidates)?;
    Ok(paired.into_iter().find(|change| change.renamed.is_some()))
}
