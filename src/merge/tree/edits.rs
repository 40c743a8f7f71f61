//! Makes the merged tree from ours, by editing only the paths at which the two differ.

use std::collections::BTreeMap;

use super::files::{SettledFiles, UnsettledFiles};
use crate::base::error::Result;
use crate::history::trees;
use crate::object::{ObjectId, RepoPath, Version};
use crate::store::Store;

/// The paths that a merge may change in our tree.
pub struct TreeEdits {
    by_path: BTreeMap<RepoPath, Edit>,
}

/// A path as our tree has it, and as the merged tree will.
#[derive(Default)]
struct Edit {
    ours: Option<Version>,
    merged: Option<Version>,
}

impl Edit {
    fn removing(ours: Option<Version>) -> Self {
        Self { ours, merged: None }
    }
}

impl TreeEdits {
    /// Notes what our tree has at each of `files`. Call it before renames move their versions.
    pub fn starting_from(files: &UnsettledFiles) -> Self {
        let by_path = files
            .iter()
            .map(|(path, file)| (path.clone(), Edit::removing(file.versions.ours)))
            .collect();
        Self { by_path }
    }

    /// Stores `our_tree` with the `settled` files in it. A noted path that is not among them goes.
    pub fn apply(
        mut self,
        store: &Store,
        our_tree: ObjectId,
        settled: SettledFiles,
    ) -> Result<ObjectId> {
        for (path, file) in settled {
            self.by_path.entry(path).or_default().merged = file.version;
        }
        let needed: Vec<_> = self
            .by_path
            .into_iter()
            .filter(|(_, edit)| edit.ours != edit.merged)
            .map(|(path, edit)| (path, edit.merged))
            .collect();
        trees::edited(store, our_tree, &needed)
    }
}
