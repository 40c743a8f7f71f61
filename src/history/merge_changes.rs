//! What a merge itself changed: the files in which it differs from every one of its parents.

use super::changes::Change;
use crate::object::{RepoPath, Version};

/// A file that differs from each of several parents.
pub struct CombinedChange<'a> {
    pub path: &'a RepoPath,
    /// Its version in each parent, in order.
    pub parents: Vec<Option<Version>>,
    pub new: Option<Version>,
}

/// The files that are in a merge's changes against its `first` parent and against all `others`.
pub fn against_all<'a>(first: &'a [Change], others: &[Vec<Change>]) -> Vec<CombinedChange<'a>> {
    first
        .iter()
        .filter_map(|change| combine(change, others))
        .collect()
}

/// `None` if one of the other parents has the file just as the merge does.
fn combine<'a>(change: &'a Change, others: &[Vec<Change>]) -> Option<CombinedChange<'a>> {
    let mut parents = vec![change.old];
    for changes in others {
        let same_file = changes.iter().find(|other| other.path == change.path)?;
        parents.push(same_file.old);
    }
    Some(CombinedChange {
        path: &change.path,
        parents,
        new: change.new,
    })
}
