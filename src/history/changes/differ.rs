//! Goes down a tree beside another tree or the index, and collects the files that differ.
//!
//! A file and a directory of one name sort apart, so they are never paired: one is deleted and
//! the other added. A directory that a side lacks is compared with the empty tree.

use std::cmp::Ordering;

use super::change::Change;
use super::checks::{check_names, check_path_count};
use super::zip::zip_sorted;
use crate::base::error::Result;
use crate::base::limits;
use crate::base::shared_ends::common_lines;
use crate::history::pathspec::Pathspec;
use crate::object::tree::{self, SortKey};
use crate::object::{Kind, ObjectId, RepoPath, Version};
use crate::repo::index::{self, Index};
use crate::store::Store;

/// After this many paths a diff stops to check that the trees are within the limit.
const COUNT_AFTER: usize = 200_000;

/// What is asked of the names in the new tree, or in the tree that the index is compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameCheck {
    AllowAny,
    /// They must be fit to put on disk as they are.
    RefuseUnsafe,
}

/// One comparison, limited to the paths of `spec`.
pub struct TreeDiffer<'a> {
    store: &'a Store,
    spec: &'a Pathspec,
    name_check: NameCheck,
    stops_at_first_change: bool,
    /// The trees whose paths are counted if the comparison grows long.
    roots: [ObjectId; 2],
    paths_visited: usize,
    changes: Vec<Change>,
}

impl<'a> TreeDiffer<'a> {
    pub fn new(store: &'a Store, spec: &'a Pathspec, name_check: NameCheck) -> Self {
        Self {
            store,
            spec,
            name_check,
            stops_at_first_change: false,
            roots: [ObjectId::EMPTY_TREE; 2],
            paths_visited: 0,
            changes: Vec::new(),
        }
    }

    /// Makes [`between_trees`](Self::between_trees) give one change at most.
    pub fn stopping_at_first_change(mut self) -> Self {
        self.stops_at_first_change = true;
        self
    }

    /// The changes from the tree `old` to the tree `new`.
    pub fn between_trees(mut self, old: ObjectId, new: ObjectId) -> Result<Vec<Change>> {
        self.roots = [old, new];
        self.compare_trees(&RepoPath::default(), old, new, 0)?;
        Ok(self.changes)
    }

    /// The changes from `tree` to the index.
    pub fn against_index(mut self, tree: ObjectId, index: &Index) -> Result<Vec<Change>> {
        self.roots = [tree, tree];
        self.compare_with_index(&RepoPath::default(), tree, index, index.entries(), 0)?;
        Ok(self.changes)
    }

    /// Collects the changes between two trees for `directory`, which lies `depth` levels down.
    fn compare_trees(
        &mut self,
        directory: &RepoPath,
        old_tree: ObjectId,
        new_tree: ObjectId,
        depth: usize,
    ) -> Result<()> {
        if old_tree == new_tree || !self.spec.may_match_inside(directory) {
            return Ok(());
        }
        limits::check_depth(depth)?;
        let old_body = self.store.read(Kind::Tree, old_tree)?;
        let new_body = self.store.read(Kind::Tree, new_tree)?;
        self.check_names(directory, &new_body)?;
        // The lines that both start and end with need not be parsed.
        let (head, tail) = common_lines(&old_body, &new_body);
        let old_entries = tree::sorted_entries(&old_body[head..old_body.len() - tail])?;
        let new_entries = tree::sorted_entries(&new_body[head..new_body.len() - tail])?;
        for (old_entry, new_entry) in zip_sorted(old_entries, new_entries, tree::Entry::order) {
            let old = old_entry.as_ref().map(|entry| entry.version);
            let new = new_entry.as_ref().map(|entry| entry.version);
            if old == new {
                continue;
            }
            let Some(entry) = new_entry.or(old_entry) else {
                continue;
            };
            let path = self.visit(directory, &entry.name)?;
            if entry.version.mode.is_directory() {
                self.compare_trees(&path, tree_or_empty(old), tree_or_empty(new), depth + 1)?;
            } else {
                self.record(path, old, new);
            }
            if self.stops_at_first_change && !self.changes.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Collects the changes from a tree for `directory` to `staged`, the index's entries there.
    fn compare_with_index(
        &mut self,
        directory: &RepoPath,
        old_tree: ObjectId,
        index: &Index,
        staged: &[index::Entry],
        depth: usize,
    ) -> Result<()> {
        if index.cached_tree(directory) == Some(old_tree) || !self.spec.may_match_inside(directory)
        {
            return Ok(());
        }
        limits::check_depth(depth)?;
        let body = self.store.read(Kind::Tree, old_tree)?;
        self.check_names(directory, &body)?;
        let entries = tree::sorted_entries(&body)?;
        let children = index::children(directory, staged);
        for (entry, child) in zip_sorted(entries, children, entry_to_child_order) {
            let old = entry.as_ref().map(|entry| entry.version);
            let (key, staged_here) = match (&entry, &child) {
                (_, Some(child)) => (sort_key_of(child), child.entries),
                (Some(entry), None) => (entry.sort_key(), &[][..]),
                (None, None) => continue,
            };
            if key.is_directory {
                let path = self.visit(directory, key.name)?;
                self.compare_with_index(&path, tree_or_empty(old), index, staged_here, depth + 1)?;
                continue;
            }
            let new = staged_here.first().and_then(|entry| entry.slot.version());
            // With no version on either side, it is a conflict at a path that the tree lacks.
            if old != new || old.is_none() {
                let path = self.visit(directory, key.name)?;
                self.record(path, old, new);
            }
        }
        Ok(())
    }

    /// Refuses the tree `body` if its names must be safe and are not.
    fn check_names(&self, directory: &RepoPath, body: &[u8]) -> Result<()> {
        match self.name_check {
            NameCheck::AllowAny => Ok(()),
            NameCheck::RefuseUnsafe => check_names(directory, body),
        }
    }

    /// The path of `name`, which is counted so that a tree with too many is refused in good time.
    fn visit(&mut self, directory: &RepoPath, name: &[u8]) -> Result<RepoPath> {
        self.paths_visited += 1;
        if self.paths_visited == COUNT_AFTER {
            for root in self.roots {
                check_path_count(self.store, root)?;
            }
        }
        Ok(directory.join(name))
    }

    /// Keeps a file's change, if its path was asked for.
    fn record(&mut self, path: RepoPath, old: Option<Version>, new: Option<Version>) {
        if self.spec.matches(&path) {
            self.changes.push(Change::new(path, old, new));
        }
    }
}

fn tree_or_empty(directory: Option<Version>) -> ObjectId {
    match directory {
        Some(directory) => directory.id,
        None => ObjectId::EMPTY_TREE,
    }
}

/// Tree order, between an entry of a tree and a name in the same directory of the index.
fn entry_to_child_order(entry: &tree::Entry, child: &index::Child) -> Ordering {
    entry.sort_key().order(sort_key_of(child))
}

fn sort_key_of<'a>(child: &index::Child<'a>) -> SortKey<'a> {
    SortKey {
        name: child.name,
        is_directory: child.is_directory,
    }
}
