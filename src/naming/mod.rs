//! The rules for branches and tags: which may be made, moved, renamed and deleted.
//!
//! Each change goes into a `RefTransaction` that the caller commits. None needs a working tree.

pub mod branch_list;
pub mod branches;
pub mod describe;
pub mod object_fields;
pub mod offers;
pub mod ref_fields;
pub mod ref_format;
pub mod ref_list;
pub mod ref_order;
pub mod ref_updates;
pub mod tags;
pub mod upstreams;

use gix_glob::wildmatch;

use crate::object::ObjectId;
use crate::repo::refs::RefName;

/// Whether a command may replace or drop what it would otherwise refuse to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Force {
    No,
    Yes,
}

impl Force {
    pub fn when(is_asked: bool) -> Self {
        if is_asked { Self::Yes } else { Self::No }
    }
}

/// A ref that a command has deleted.
pub struct DeletedRef {
    pub name: RefName,
    /// What it held. `None` if it was damaged.
    pub was: Option<ObjectId>,
}

/// Whether a ref's short name matches one of `patterns`, or there are none.
fn matches_any(name: &RefName, patterns: &[&[u8]]) -> bool {
    let matches = |pattern: &&[u8]| {
        wildmatch(
            (*pattern).into(),
            name.short().into(),
            wildmatch::Mode::empty(),
        )
    };
    patterns.is_empty() || patterns.iter().any(matches)
}
