//! The index as directories, and as stored trees.
//!
//! The index remembers the tree of each directory whose entries have not changed, so that a commit
//! stores only the directories that did.

use std::collections::BTreeMap;

use super::{Entry, Index};
use crate::base::error::{Result, error};
use crate::base::limits;
use crate::object::{IdSet, Kind, ObjectId, RepoPath, Version, tree};
use crate::store::{Store, loose};

/// An index with no more cached trees than this has them all checked before a commit.
const CHECKED_TREES: usize = 64;

/// A file or directory directly inside a directory of the index.
pub struct Child<'a> {
    pub name: &'a [u8],
    pub is_directory: bool,
    /// The file's own entry, or all those inside the directory.
    pub entries: &'a [Entry],
}

/// The children of `directory`, whose `entries` these are, in tree order.
pub fn children<'a>(
    directory: &[u8],
    mut entries: &'a [Entry],
) -> impl Iterator<Item = Child<'a>> + use<'a> {
    let skip = directory.len() + usize::from(!directory.is_empty());
    std::iter::from_fn(move || {
        let rest = entries.first()?.path.get(skip..)?;
        let Some(slash) = memchr::memchr(b'/', rest) else {
            return Some(Child {
                name: rest,
                is_directory: false,
                entries: entries.split_off(..1)?,
            });
        };
        let inside =
            entries.partition_point(|entry| entry.path[skip..].starts_with(&rest[..=slash]));
        Some(Child {
            name: &rest[..slash],
            is_directory: true,
            entries: entries.split_off(..inside)?,
        })
    })
}

impl Index {
    /// The stored tree of `directory`, if its entries have not changed since that was written.
    pub fn cached_tree(&self, directory: &[u8]) -> Option<ObjectId> {
        self.trees.get(directory).copied()
    }

    /// Forgets the cached trees that fail `keep`. True if there were any.
    pub fn retain_trees(&mut self, keep: impl Fn(ObjectId) -> bool) -> bool {
        let before = self.trees.len();
        self.trees.retain(|_, id| keep(*id));
        self.trees.len() < before
    }

    /// Forgets the cached tree of each directory above `path`.
    pub(super) fn forget_trees_above(&mut self, path: &RepoPath) {
        self.trees.remove(&b""[..]);
        for directory in path.ancestors() {
            self.trees.remove(directory);
        }
    }

    /// The directories whose cached trees do not read back. Checking every tree of a large index
    /// would make each commit slow, so there only those in loose files are checked.
    pub fn damaged_trees(&self, store: &Store) -> Result<Vec<RepoPath>> {
        let loose = if self.trees.len() > CHECKED_TREES {
            Some(IdSet::from_iter(loose::list(store.disk())?))
        } else {
            None
        };
        let mut damaged = Vec::new();
        for (directory, id) in &self.trees {
            let is_checked = loose.as_ref().is_none_or(|loose| loose.contains(id));
            if is_checked && !store.holds_intact(*id) {
                damaged.push(directory.clone());
            }
        }
        Ok(damaged)
    }

    /// Forgets the cached tree of `directory`, so that it is stored again.
    pub fn forget_tree(&mut self, directory: &RepoPath) {
        self.trees.remove(directory);
        self.forget_trees_above(directory);
    }

    /// Stores the staged state as trees, and gives the top one. There must be no conflicts.
    pub fn write_tree(&mut self, store: &Store) -> Result<ObjectId> {
        let mut writer = TreeWriter {
            store,
            cache: &mut self.trees,
        };
        writer.write(RepoPath::default(), &self.entries, 0)
    }
}

struct TreeWriter<'a> {
    store: &'a Store,
    cache: &'a mut BTreeMap<RepoPath, ObjectId>,
}

impl TreeWriter<'_> {
    /// Stores `directory`, which holds `entries`, unless its tree is cached.
    fn write(&mut self, directory: RepoPath, entries: &[Entry], depth: usize) -> Result<ObjectId> {
        if let Some(&id) = self.cache.get(&directory) {
            return Ok(id);
        }
        limits::check_depth(depth)?;
        let mut lines = Vec::new();
        for child in children(&directory, entries) {
            let version = if child.is_directory {
                let id = self.write(directory.join(child.name), child.entries, depth + 1)?;
                Version::directory(id)
            } else {
                let Entry { path, slot, .. } = &child.entries[0];
                slot.version()
                    .ok_or_else(|| error!(Refused, "{path} has an unresolved conflict"))?
            };
            lines.push(tree::Entry::new(child.name, version));
        }
        let id = self.store.write(Kind::Tree, tree::serialize(lines))?;
        self.cache.insert(directory, id);
        Ok(id)
    }
}
