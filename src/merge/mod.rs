//! Merging trees, and the commands built on that: merge, cherry-pick, revert, rebase and stash.
//!
//! Every merge happens in memory. The working tree is touched once, when the result is known.

pub mod abort;
pub mod autosquash;
pub mod autostash;
mod checkout;
mod conflict;
pub mod interactive;
pub mod join;
mod moves;
mod patch_id;
mod pick;
pub mod picking;
pub mod rebase;
pub mod replay;
mod sides;
pub mod stash;
pub mod tree;

pub use self::conflict::Conflict;
use self::sides::ThreeWay;
use self::tree::TreeMerger;
use crate::base::error::Result;
use crate::diff::merge::Favour;
use crate::object::ObjectId;
use crate::repo::{Repo, settings};

/// The result of merging two trees.
pub struct MergedTree {
    /// With conflict markers in the files that need them.
    pub tree: ObjectId,
    /// Sorted by path.
    pub conflicts: Vec<Conflict>,
}

impl MergedTree {
    fn clean(tree: ObjectId) -> Self {
        Self {
            tree,
            conflicts: Vec::new(),
        }
    }
}

/// A merger with the repository's settings, whose conflict markers carry `labels`.
fn merger<'r>(repo: &'r Repo, labels: ThreeWay<&[u8]>, favour: Favour) -> Result<TreeMerger<'r>> {
    Ok(TreeMerger {
        store: &repo.store,
        config: &repo.config,
        style: settings::CONFLICT_STYLE.get(&repo.config)?,
        labels: labels.map(Vec::from),
        nesting: 0,
        favour,
    })
}
