//! The files that differ between two trees, or between a tree and the index. Changes come sorted
//! by path, and subtrees with equal ids are skipped unread.
//!
//! History may hold any tree. One that is bound for the index or the working tree goes through
//! `between_for_checkout`, `staged_for_checkout` or `files`, which refuse unsafe and repeated names.

mod change;
mod checks;
mod differ;
mod zip;

pub use self::change::{Change, RenameSource};
pub use self::checks::check_path_count;
use self::differ::{NameCheck, TreeDiffer};
pub use self::zip::zip_sorted;
use super::pathspec::Pathspec;
use crate::base::error::Result;
use crate::history::trees;
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::index::Index;
use crate::store::Store;

/// The changes from the tree `old` to the tree `new`.
pub fn between(
    store: &Store,
    old: ObjectId,
    new: ObjectId,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    TreeDiffer::new(store, spec, NameCheck::AllowAny).between_trees(old, new)
}

/// Like [`between`], for a `new` tree that is bound for the index or the working tree.
pub fn between_for_checkout(
    store: &Store,
    old: ObjectId,
    new: ObjectId,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    TreeDiffer::new(store, spec, NameCheck::RefuseUnsafe).between_trees(old, new)
}

/// Whether the trees differ in any path of `spec`.
pub fn differ(store: &Store, old: ObjectId, new: ObjectId, spec: &Pathspec) -> Result<bool> {
    let differ = TreeDiffer::new(store, spec, NameCheck::AllowAny).stopping_at_first_change();
    let changes = differ.between_trees(old, new)?;
    Ok(!changes.is_empty())
}

/// The files of a tree that is bound for the index or the working tree.
pub fn files(store: &Store, tree: ObjectId, spec: &Pathspec) -> Result<Vec<(RepoPath, Version)>> {
    let added = between_for_checkout(store, ObjectId::EMPTY_TREE, tree, spec)?;
    Ok(added
        .into_iter()
        .filter_map(|change| Some((change.path, change.new?)))
        .collect())
}

/// The changes from `tree` to the index. A path in conflict is listed, with no new version.
pub fn staged(
    store: &Store,
    tree: ObjectId,
    index: &Index,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    TreeDiffer::new(store, spec, NameCheck::AllowAny).against_index(tree, index)
}

/// Like [`staged`], for a `tree` that the index is about to be set to.
pub fn staged_for_checkout(
    store: &Store,
    tree: ObjectId,
    index: &Index,
    spec: &Pathspec,
) -> Result<Vec<Change>> {
    TreeDiffer::new(store, spec, NameCheck::RefuseUnsafe).against_index(tree, index)
}

/// Like [`between`], with a directory at the top standing for all that changed inside it.
pub fn at_top(store: &Store, old: ObjectId, new: ObjectId, spec: &Pathspec) -> Result<Vec<Change>> {
    let mut found: Vec<Change> = Vec::new();
    let mut last_directory = None;
    for change in between(store, old, new, spec)? {
        let Some(directory) = change.path.ancestors().next().map(RepoPath::new) else {
            found.push(change);
            continue;
        };
        if last_directory.replace(directory.clone()).as_ref() == Some(&directory) {
            continue;
        }
        let version_in = |tree| -> Result<Option<Version>> {
            Ok(trees::lookup(store, tree, &directory)?
                .filter(|version| version.mode.is_directory()))
        };
        found.push(Change::new(
            directory.clone(),
            version_in(old)?,
            version_in(new)?,
        ));
    }
    Ok(found)
}
