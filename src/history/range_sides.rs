//! Which end of a range `A...B` each of its commits comes from.

use super::revision;
use super::syntax::{self, Dots, RangeEnds};
use super::walk::{CommitRange, Walk};
use crate::base::error::Result;
use crate::object::{IdSet, Kind, ObjectId};
use crate::repo::Repo;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RangeSide {
    /// What stands before three dots leads to it.
    Left,
    /// Any other commit.
    Right,
}

impl RangeSide {
    pub fn word(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }

    /// git's sign for it.
    pub fn mark(self) -> &'static str {
        match self {
            Self::Left => "<",
            Self::Right => ">",
        }
    }
}

/// The side of each commit in a range.
pub struct RangeSides {
    left: IdSet,
}

impl RangeSides {
    /// Sorts the commits of `range`, which `revisions` name.
    pub fn new(repo: &Repo, revisions: &[&[u8]], range: &CommitRange) -> Result<Self> {
        let mut left_part = CommitRange {
            tips: Vec::new(),
            hidden: range.hidden.clone(),
        };
        for text in revisions {
            if let Some(RangeEnds {
                left,
                dots: Dots::Three,
                ..
            }) = syntax::split_range(text)
            {
                let tip = revision::resolve_as(repo, Kind::Commit, left)?;
                left_part.tips.push(tip);
            }
        }
        let mut left = IdSet::default();
        for walked in Walk::new(&repo.store, &left_part)? {
            left.insert(walked?.id);
        }
        Ok(Self { left })
    }

    pub fn of(&self, commit: ObjectId) -> RangeSide {
        if self.left.contains(&commit) {
            RangeSide::Left
        } else {
            RangeSide::Right
        }
    }
}
