//! What a commit changed, measured against its first parent. A root commit is measured against
//! the empty tree.

use super::changes::{self, Change};
use super::pathspec::Pathspec;
use crate::base::error::Result;
use crate::object::{Commit, ObjectId};
use crate::store::Store;

/// The tree of the first of `parents`, or the empty tree if there are none.
pub fn tree(store: &Store, parents: &[ObjectId]) -> Result<ObjectId> {
    match parents.first() {
        Some(&parent) => Ok(store.commit(parent)?.tree),
        None => Ok(ObjectId::EMPTY_TREE),
    }
}

/// The changes that `commit` made within `paths`. Renames are not looked for.
pub fn changes(store: &Store, commit: &Commit, paths: &Pathspec) -> Result<Vec<Change>> {
    changes::between(store, tree(store, &commit.parents)?, commit.tree, paths)
}

/// Whether `commit` changed anything within `paths`. It stops at the first change.
pub fn touches(store: &Store, commit: &Commit, paths: &Pathspec) -> Result<bool> {
    changes::differ(store, tree(store, &commit.parents)?, commit.tree, paths)
}
