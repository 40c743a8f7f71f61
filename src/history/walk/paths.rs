//! Tells a walk whether two trees differ within its paths.
//!
//! A walk compares each tree with both its neighbours. So for plain paths, which are no patterns,
//! what a tree has at them is looked up once and remembered, and mostly spares a diff.

use std::collections::hash_map::Entry;

use crate::base::error::Result;
use crate::history::pathspec::Pathspec;
use crate::history::{changes, trees};
use crate::object::{IdMap, ObjectId, Version};
use crate::store::Store;

/// With more trees than this in mind, all are forgotten.
const MOST_REMEMBERED: usize = 4096;

/// Compares trees within paths, which must be the same on every call.
pub struct PathComparer<'a> {
    store: &'a Store,
    /// For each tree, what it has at each of the paths.
    versions: IdMap<Vec<Option<Version>>>,
}

impl<'a> PathComparer<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self {
            store,
            versions: IdMap::default(),
        }
    }

    /// Whether the trees `old` and `new` differ within `paths`.
    pub fn differ(&mut self, paths: &Pathspec, old: ObjectId, new: ObjectId) -> Result<bool> {
        if old != new && paths.is_plain() {
            if self.versions.len() > MOST_REMEMBERED {
                self.versions.clear();
            }
            self.look_up(paths, old)?;
            self.look_up(paths, new)?;
            let before = &self.versions[&old];
            let after = &self.versions[&new];
            if before == after {
                return Ok(false);
            }
            // Directories with different ids may still hold the same files.
            if are_matching_files(before, paths) && are_matching_files(after, paths) {
                return Ok(true);
            }
        }
        changes::differ(self.store, old, new, paths)
    }

    /// Remembers what `tree` has at each of `paths`, if that is not known yet.
    fn look_up(&mut self, paths: &Pathspec, tree: ObjectId) -> Result<()> {
        if let Entry::Vacant(slot) = self.versions.entry(tree) {
            let mut versions = Vec::with_capacity(paths.items().len());
            for item in paths.items() {
                versions.push(trees::lookup(self.store, tree, &item.path)?);
            }
            slot.insert(versions);
        }
        Ok(())
    }
}

/// Whether all that was found at `paths` are files, and none at a path that asks for a directory.
fn are_matching_files(found: &[Option<Version>], paths: &Pathspec) -> bool {
    found
        .iter()
        .zip(paths.items())
        .all(|(version, item)| match version {
            Some(version) => !version.mode.is_directory() && item.matches(&item.path),
            None => true,
        })
}
