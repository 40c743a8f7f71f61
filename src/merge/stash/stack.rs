//! The stashes as a stack of refs: naming, finding and dropping them.

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::text::number;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::repo::refs::{Ref, RefName, RefSpace};
use crate::worktree::recovery;

/// The ref for a new stash: one number higher than any there is.
pub(super) fn next_name(repo: &Repo) -> Result<RefName> {
    let stashes = repo.refs().stashes()?;
    let newest = stashes
        .first()
        .and_then(|stash| number::<u64>(stash.name.short()));
    let next = newest.unwrap_or(0).saturating_add(1);
    RefSpace::STASH.name(next.to_string().as_bytes())
}

/// The stash that a user calls `1` or `stash@{1}`, or the newest for no name.
pub fn find(repo: &Repo, name: Option<&[u8]>) -> Result<Ref> {
    let stashes = repo.refs().stashes()?;
    let Some(name) = name else {
        return stashes
            .into_iter()
            .next()
            .ok_or_else(|| error!(Refused, "there is no stash"));
    };
    let in_braces = name
        .strip_prefix(b"stash@{")
        .and_then(|rest| rest.strip_suffix(b"}"));
    match number::<usize>(in_braces.unwrap_or(name)).and_then(|at| stashes.get(at)) {
        Some(stash) => Ok(stash.clone()),
        None => Err(error!(NotFound, "there is no stash {}", shown(name))
            .with_hint("'flog stash list' shows them")),
    }
}

/// The stash that is to come back when the job in progress ends.
pub fn awaited(repo: &Repo) -> Option<ObjectId> {
    Job::read(repo.disk()).ok()??.autostash
}

/// Drops one stash, and returns its commit.
pub fn discard(repo: &Repo, name: Option<&[u8]>) -> Result<ObjectId> {
    let mut refs = recovery::begin_refs(repo)?;
    let stash = find(repo, name)?;
    if awaited(repo) == Some(stash.id) {
        return Err(error!(
            Refused,
            "that stash is to come back when the job in progress ends"
        )
        .with_hint("'flog stash pop' takes it now"));
    }
    refs.set_ref(&stash.name, None)?;
    refs.commit("stash drop")?;
    Ok(stash.id)
}

/// Drops every stash, but one that the job in progress waits for.
pub fn clear(repo: &Repo) -> Result<()> {
    let mut refs = recovery::begin_refs(repo)?;
    let awaited = awaited(repo);
    for name in repo.refs().names(RefSpace::STASH)? {
        if awaited.is_some() && repo.refs().id(&name).is_ok_and(|id| id == awaited) {
            repo.reporter()
                .notice("the autostash is kept, and comes back when the job in progress ends");
            continue;
        }
        refs.set_ref(&name, None)?;
    }
    refs.commit("stash clear")?;
    Ok(())
}
