//! Setting many branches and tags at once from another history, without losing work.

use super::Force;
use crate::base::error::Result;
use crate::history::ancestry;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::repo::refs::{Ref, RefName, RefSpace};
use crate::repo::transaction::RefTransaction;

/// What became of some refs that were offered.
#[derive(Default)]
pub struct Updates {
    pub changed: Vec<RefName>,
    /// Those that were left alone.
    pub refused: Vec<(RefName, Refusal)>,
}

/// Why a ref was left alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    NotForward,
    Damaged,
    TagExists,
    BeingRebased,
    /// A git repository has it checked out, or the like.
    InUse,
    /// It was to be deleted, and HEAD is on it.
    Current,
}

impl Refusal {
    pub fn reason(self) -> &'static str {
        match self {
            Self::NotForward => "it has commits that would be lost",
            Self::Damaged => "it is damaged, so there is no telling what would be lost",
            Self::TagExists => "the tag names something else",
            Self::BeingRebased => "it is being rebased",
            Self::InUse => "it is checked out there, being rebased, or another name for a branch",
            Self::Current => "the current branch cannot be deleted",
        }
    }

    pub fn yields_to_force(self) -> bool {
        matches!(self, Self::NotForward | Self::Damaged | Self::TagExists)
    }
}

/// Sets the `offered` refs. Without force a branch only moves forward, and a tag never moves.
pub fn take(refs: &mut RefTransaction, offered: &[Ref], force: Force) -> Result<Updates> {
    let repo = refs.repo;
    let rebased = match Job::in_progress(repo.disk()) {
        Ok(Some(job)) => job.branch,
        _ => None,
    };
    let mut updates = Updates::default();
    for Ref { name, id } in offered {
        let refusal = match repo.refs().id(name) {
            Ok(Some(old)) if old == *id => continue,
            _ if rebased.as_ref() == Some(name) => Some(Refusal::BeingRebased),
            _ if force == Force::Yes => None,
            Ok(None) => None,
            Ok(Some(old)) => what_would_be_lost(repo, name, old, *id)?,
            Err(_) => Some(Refusal::Damaged),
        };
        match refusal {
            Some(refusal) => updates.refused.push((name.clone(), refusal)),
            None => {
                refs.set_ref(name, Some(*id))?;
                updates.changed.push(name.clone());
            }
        }
    }
    Ok(updates)
}

/// Why `name` should not go from `old` to `new`, if there is a reason.
fn what_would_be_lost(
    repo: &Repo,
    name: &RefName,
    old: ObjectId,
    new: ObjectId,
) -> Result<Option<Refusal>> {
    if repo.store.find(old)?.is_none() {
        Ok(Some(Refusal::Damaged))
    } else if name.is(RefSpace::TAGS) {
        Ok(Some(Refusal::TagExists))
    } else if !ancestry::is_ancestor(&repo.store, old, &[new])? {
        Ok(Some(Refusal::NotForward))
    } else {
        Ok(None)
    }
}
