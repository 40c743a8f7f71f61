//! Objects sorted for packing: commits and tags in lists, trees and blobs in lineages.

use crate::object::{IdSet, ObjectId, RepoPath};

/// The versions of one file or directory.
#[derive(Clone, Debug, Default)]
pub struct Lineage {
    pub path: RepoPath,
    /// Newest first. Never empty.
    pub versions: Vec<ObjectId>,
    /// Whether the first version is in the first root, which is what a checkout will want.
    pub current: bool,
}

impl Lineage {
    /// The same file with only the versions that are `kept`. `None` if there are none.
    pub fn narrowed(&self, kept: impl Fn(&ObjectId) -> bool) -> Option<Self> {
        let versions = Vec::from_iter(self.versions.iter().copied().filter(&kept));
        (!versions.is_empty()).then(|| Self {
            path: self.path.clone(),
            versions,
            current: self.current && kept(&self.versions[0]),
        })
    }

    /// Narrows each of `lineages`, and drops those of which nothing is left.
    pub fn narrow_all(lineages: &mut Vec<Self>, kept: impl Fn(&ObjectId) -> bool) {
        *lineages = lineages
            .iter()
            .filter_map(|lineage| lineage.narrowed(&kept))
            .collect();
    }
}

/// Every object once. Lineages are in the order they were first met.
#[derive(Default)]
pub struct Inventory {
    /// Newest first.
    pub commits: Vec<ObjectId>,
    pub tags: Vec<ObjectId>,
    pub trees: Vec<Lineage>,
    pub blobs: Vec<Lineage>,
}

impl Inventory {
    /// Takes the blobs `ids` out of their lineages.
    pub fn leave_out_blobs(&mut self, ids: &IdSet) {
        if ids.is_empty() {
            return;
        }
        for lineage in &mut self.blobs {
            lineage.versions.retain(|id| !ids.contains(id));
        }
        self.blobs.retain(|lineage| !lineage.versions.is_empty());
    }

    pub fn is_empty(&self) -> bool {
        self.commits.is_empty()
            && self.tags.is_empty()
            && self.trees.is_empty()
            && self.blobs.is_empty()
    }
}
