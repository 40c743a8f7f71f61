//! The index: each tracked path with its staged version, and what its file looked like then.

mod encoding;
mod slot;
mod stat;
mod trees;

use std::collections::BTreeMap;

pub use self::encoding::FILE;
pub use self::slot::Slot;
pub use self::stat::Stat;
pub use self::trees::{Child, children};
use crate::base::error::{Result, error};
use crate::object::{Mode, ObjectId, RepoPath, Version};

/// One tracked path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub path: RepoPath,
    pub slot: Slot,
    pub stat: Stat,
}

impl Entry {
    pub fn is_submodule(&self) -> bool {
        self.slot
            .stages()
            .any(|(_, version)| version.mode == Mode::Submodule)
    }
}

/// A new state for a path of the index.
#[derive(Clone)]
pub struct IndexEdit {
    pub path: RepoPath,
    /// `None` stops tracking it.
    pub slot: Option<Slot>,
    pub stat: Stat,
}

impl IndexEdit {
    /// Sets what is staged, for a path whose file is not known to hold it.
    pub fn new(path: RepoPath, slot: Option<Slot>) -> Self {
        Self {
            path,
            slot,
            stat: Stat::default(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    /// Sorted by path.
    entries: Vec<Entry>,
    /// The stored tree of each directory whose entries have not changed since it was written.
    trees: BTreeMap<RepoPath, ObjectId>,
}

impl Index {
    /// Sorted by path.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The tracked paths, sorted.
    pub fn paths(&self) -> impl Iterator<Item = &RepoPath> {
        self.entries.iter().map(|entry| &entry.path)
    }

    /// Where `path` is among the entries, or where it would go.
    fn position(&self, path: &[u8]) -> Result<usize, usize> {
        self.entries
            .binary_search_by(|entry| (*entry.path).cmp(path))
    }

    pub fn get(&self, path: &[u8]) -> Option<&Entry> {
        let at = self.position(path).ok()?;
        Some(&self.entries[at])
    }

    /// The staged version, unless the path is untracked or in conflict.
    pub fn version(&self, path: &[u8]) -> Option<Version> {
        self.get(path)?.slot.version()
    }

    /// The entries inside `directory`, at any depth.
    pub fn beneath(&self, directory: &[u8]) -> &[Entry] {
        if directory.is_empty() {
            return &self.entries;
        }
        let first_from = |end: &[u8]| match self.position(&[directory, end].concat()) {
            Ok(at) | Err(at) => at,
        };
        // '0' is the byte that follows '/'.
        &self.entries[first_from(b"/")..first_from(b"0")]
    }

    /// The entries that cannot stay if `path` becomes a file: files above it, and all beneath it.
    pub fn clashing_with<'a>(&'a self, path: &'a RepoPath) -> impl Iterator<Item = &'a Entry> {
        let above = path.ancestors().filter_map(|directory| self.get(directory));
        above.chain(self.beneath(path))
    }

    pub fn conflicts(&self) -> impl Iterator<Item = &Entry> {
        self.entries
            .iter()
            .filter(|entry| matches!(entry.slot, Slot::Conflict(_)))
    }

    /// Refuses `action` while a conflict is unresolved.
    pub fn require_resolved(&self, action: &str) -> Result<()> {
        let Some(Entry { path, .. }) = self.conflicts().next() else {
            return Ok(());
        };
        Err(error!(
            Refused,
            "cannot {action}: {path} has an unresolved conflict"
        )
        .with_hint("edit the file, then mark it resolved with 'flog add' or 'flog rm'"))
    }

    /// Notes that the file at `path` holds `version`, if that is what is staged.
    pub fn set_stat(&mut self, path: &[u8], version: Version, stat: Stat) {
        if let Ok(at) = self.position(path)
            && self.entries[at].slot.version() == Some(version)
        {
            self.entries[at].stat = stat;
        }
    }

    /// Applies `edits`, which are sorted and name each path once. `on_change` hears of each path
    /// whose slot changes, and of what it was.
    pub fn apply(
        &mut self,
        edits: Vec<IndexEdit>,
        mut on_change: impl FnMut(&RepoPath, Option<Slot>),
    ) {
        let mut added = Vec::new();
        let mut removed = Vec::new();
        for IndexEdit { path, slot, stat } in edits {
            let position = self.position(&path).ok();
            let old = position.map(|at| &self.entries[at].slot);
            let is_change = old != slot.as_ref();
            if is_change {
                on_change(&path, old.cloned());
                self.forget_trees_above(&path);
            }
            match (position, slot) {
                // What is known about an unchanged file is worth more than not knowing.
                (Some(_), Some(_)) if !is_change && stat == Stat::default() => {}
                (Some(at), Some(slot)) => self.entries[at] = Entry { path, slot, stat },
                (Some(at), None) => removed.push(at),
                (None, Some(slot)) => added.push(Entry { path, slot, stat }),
                (None, None) => {}
            }
        }
        self.remove_at(&removed);
        if !added.is_empty() {
            // Two sorted runs, which the sort merges in one pass.
            self.entries.extend(added);
            self.entries.sort_by(|a, b| a.path.cmp(&b.path));
        }
    }

    /// Removes the entries at the rising `positions`.
    fn remove_at(&mut self, positions: &[usize]) {
        if positions.is_empty() {
            return;
        }
        let mut going = positions.iter().peekable();
        let mut at = 0;
        self.entries.retain(|_| {
            let goes = going.next_if_eq(&&at).is_some();
            at += 1;
            !goes
        });
    }
}
