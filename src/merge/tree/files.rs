//! What a tree merge knows about each path that a side changed: first the versions to merge, then
//! what came of them.

use std::collections::BTreeMap;

use crate::history::changes::Change;
use crate::merge::conflict::Reason;
use crate::merge::sides::{Side, ThreeWay};
use crate::object::{RepoPath, Version};

/// The versions of a file. A party that lacks it has `None`.
pub type Versions = ThreeWay<Option<Version>>;

/// The versions that are to be merged into one path.
#[derive(Default)]
pub struct UnsettledFile {
    pub versions: Versions,
    /// Where each version comes from, if a rename brought them together.
    pub paths: Option<ThreeWay<RepoPath>>,
    /// A conflict that stands whatever the contents.
    pub conflict: Option<Reason>,
}

pub type UnsettledFiles = BTreeMap<RepoPath, UnsettledFile>;

/// What a path ends up as.
pub struct SettledFile {
    /// What the merged tree has there.
    pub version: Option<Version>,
    pub conflict: Option<Reason>,
    /// What the index shows if there is a conflict.
    pub stages: Versions,
}

pub type SettledFiles = BTreeMap<RepoPath, SettledFile>;

/// The three versions at each path that either side changed, with no regard to renames.
pub fn line_up(our_changes: &[Change], their_changes: &[Change]) -> UnsettledFiles {
    let mut files = UnsettledFiles::new();
    for change in our_changes {
        record(&mut files, Side::Ours, change);
    }
    for change in their_changes {
        record(&mut files, Side::Theirs, change);
    }
    files
}

/// Notes what `side` did. Until the other side says otherwise, it has what the base has.
fn record(files: &mut UnsettledFiles, side: Side, change: &Change) {
    let unchanged = UnsettledFile {
        versions: Versions {
            base: change.old,
            ours: change.old,
            theirs: change.old,
        },
        ..UnsettledFile::default()
    };
    let file = files.entry(change.path.clone()).or_insert(unchanged);
    file.versions[side] = change.new;
}
