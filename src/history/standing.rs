//! How far a branch is ahead of its upstream and behind it, for the commands that mention that.

use super::ancestry::{self, Divergence};
use super::{revision, tracking};
use crate::base::error::Result;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{Head, RefName};

/// How a branch stands to its upstream.
pub struct Standing {
    /// The upstream's name as a revision, such as `origin/main`.
    pub upstream: Vec<u8>,
    /// `None` if the upstream is gone, or the branch has no commits yet.
    pub divergence: Option<Divergence>,
}

impl Standing {
    /// That of `branch`, which is at `tip`. One with no upstream costs no read. This is only ever
    /// said in passing, so an upstream that cannot be read gives a notice and `None`.
    pub fn of(repo: &Repo, branch: &RefName, tip: Option<ObjectId>) -> Option<Self> {
        Self::read(repo, branch, tip).unwrap_or_else(|error| {
            let notice = format!("cannot compare {branch} with its upstream: {error}");
            repo.reporter().notice(&notice);
            None
        })
    }

    /// That of the current branch.
    pub fn of_head(repo: &Repo, head: &Head) -> Option<Self> {
        Self::of(repo, head.branch.as_ref()?, head.commit)
    }

    /// Whether the branch and its upstream are at the same commit.
    pub fn is_level(&self) -> bool {
        self.divergence == Some(Divergence::default())
    }

    fn read(repo: &Repo, branch: &RefName, tip: Option<ObjectId>) -> Result<Option<Self>> {
        let Some(upstream) = tracking::upstream_name(repo, branch)? else {
            return Ok(None);
        };
        let divergence = match (tip, repo.refs().id(&upstream)?) {
            (Some(ours), Some(theirs)) => {
                let theirs = revision::peel_to(&repo.store, theirs, Kind::Commit)?;
                Some(ancestry::divergence(&repo.store, ours, theirs)?)
            }
            _ => None,
        };
        Ok(Some(Self {
            upstream: tracking::distinct_name(repo, &upstream),
            divergence,
        }))
    }
}
