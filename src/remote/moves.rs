//! What a fetch or a push does to each ref, and the rule that both judge by.

use crate::base::error::Result;
use crate::history::{ancestry, revision};
use crate::naming::Force;
use crate::object::{Kind, ObjectId};
use crate::repo::refs::{RefName, RefSpace};
use crate::store::Store;

/// One ref of a transfer.
#[derive(Clone)]
pub struct RefMove {
    pub source: MoveSource,
    /// The ref that is set. `None` if the object is only fetched.
    pub target: Option<RefName>,
    pub old: Option<ObjectId>,
    pub new: Option<ObjectId>,
    pub verdict: Verdict,
}

/// What the new value was taken from, on the side that sends.
#[derive(Clone, PartialEq, Eq)]
pub enum MoveSource {
    Ref(RefName),
    /// `HEAD`, while it is on this branch.
    CurrentBranch(RefName),
    /// `HEAD`, an id or the like, as it was typed.
    Revision(Vec<u8>),
    /// The target is to be deleted.
    Nothing,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Verdict {
    UpToDate,
    Created,
    FastForward,
    Forced,
    Deleted,
    Rejected(Rejection),
}

/// Why a ref stays as it is.
#[derive(Clone, PartialEq, Eq)]
pub enum Rejection {
    NotForward,
    /// It holds something that the pusher has never seen.
    FetchFirst,
    TagExists,
    /// One of its two values is no commit.
    NeedsForce,
    /// It does not hold what a lease expects.
    StaleLease,
    /// Another ref of an atomic push was rejected.
    AtomicFailed,
    /// The side that receives cannot take it, with or without force.
    Unfit(String),
}

impl MoveSource {
    pub fn ref_name(&self) -> Option<&RefName> {
        match self {
            Self::Ref(name) | Self::CurrentBranch(name) => Some(name),
            Self::Revision(_) | Self::Nothing => None,
        }
    }
}

impl Verdict {
    /// What setting `name` from `old` to `new` would be. `new` is in `store`; `old` need not be.
    pub fn of(
        store: &Store,
        name: &RefName,
        old: Option<ObjectId>,
        new: Option<ObjectId>,
        force: Force,
    ) -> Result<Self> {
        if old == new {
            return Ok(Self::UpToDate);
        }
        let Some(new) = new else {
            return Ok(Self::Deleted);
        };
        let kind = store.open(new)?.kind();
        if kind != Kind::Commit && name.is(RefSpace::BRANCHES) {
            return Ok(Self::unfit(format!("a branch cannot name a {kind}")));
        }
        let Some(old) = old else {
            return Ok(Self::Created);
        };
        Ok(match obstacle(store, name, old, new)? {
            None => Self::FastForward,
            Some(_) if force == Force::Yes => Self::Forced,
            Some(rejection) => Self::Rejected(rejection),
        })
    }

    pub fn unfit(reason: impl Into<String>) -> Self {
        Self::Rejected(Rejection::Unfit(reason.into()))
    }

    pub fn is_rejected(&self) -> bool {
        matches!(self, Self::Rejected(_))
    }

    /// Whether the ref gets another value.
    pub fn is_change(&self) -> bool {
        !matches!(self, Self::UpToDate | Self::Rejected(_))
    }
}

/// Why it takes force to replace `old`, if it does.
fn obstacle(
    store: &Store,
    name: &RefName,
    old: ObjectId,
    new: ObjectId,
) -> Result<Option<Rejection>> {
    if name.is(RefSpace::TAGS) {
        return Ok(Some(Rejection::TagExists));
    }
    if store.find(old)?.is_none() {
        return Ok(Some(Rejection::FetchFirst));
    }
    let old = revision::peel_tags(store, old)?;
    let new = revision::peel_tags(store, new)?;
    if old.kind != Kind::Commit || new.kind != Kind::Commit {
        return Ok(Some(Rejection::NeedsForce));
    }
    let is_forward = ancestry::is_ancestor(store, old.id, &[new.id])?;
    Ok((!is_forward).then_some(Rejection::NotForward))
}

/// Whether every ref holds what was asked for.
pub fn all_accepted(moves: &[RefMove]) -> bool {
    !moves.iter().any(|one| one.verdict.is_rejected())
}

/// Rejects every change if any ref is rejected, as an atomic transfer does. True if that is so.
pub fn reject_all_if_any(moves: &mut [RefMove]) -> bool {
    if all_accepted(moves) {
        return false;
    }
    for one in moves.iter_mut().filter(|one| one.verdict.is_change()) {
        one.verdict = Verdict::Rejected(Rejection::AtomicFailed);
    }
    true
}
