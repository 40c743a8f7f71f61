//! What the name at the start of a revision means: HEAD and its like, a ref, or an id.

use bstr::ByteSlice;

use super::peel::peel_to;
use super::{earlier, git_id};
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::text::{self, Cut};
use crate::history::syntax;
use crate::history::tracking::{self, RemoteHead};
use crate::object::{IdPrefix, Kind, ObjectId};
use crate::repo::job::{Job, JobKind};
use crate::repo::refs::{Ref, RefName, RefSpace, Target};
use crate::repo::{Repo, fetch_head};

const ID_DIGITS: usize = 40;
/// How many of the objects that a short id could mean are listed.
const LISTED_CANDIDATES: usize = 8;
/// Only this much of an unknown name is compared with the known ones.
const COMPARED_BYTES: usize = 256;

/// What a short id may stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    AnyObject,
    /// More of the revision follows, so among several objects only one that leads to a commit counts.
    LeadingToACommit,
}

/// The object called `name`. A whole id beats a ref, and a ref beats a short id.
pub fn named(repo: &Repo, name: &[u8], wanted: Wanted) -> Result<Option<ObjectId>> {
    match name {
        b"HEAD" | b"@" => return Ok(Some(repo.head()?.require_commit()?)),
        b"MERGE_HEAD" => return stopped_at(repo, JobKind::Merge),
        b"CHERRY_PICK_HEAD" => return stopped_at(repo, JobKind::CherryPick),
        b"REVERT_HEAD" => return stopped_at(repo, JobKind::Revert),
        b"REBASE_HEAD" => return stopped_at(repo, JobKind::Rebase),
        b"ORIG_HEAD" => return earlier::original_head(repo),
        _ if name == fetch_head::NAME.as_bytes() => return fetch_head::first(repo.disk()),
        _ => {}
    }
    let prefix = IdPrefix::parse(name);
    if let Some(prefix) = prefix
        && name.len() == ID_DIGITS
    {
        let id = prefix.lowest;
        let is_known = repo.store.find(id)?.is_some() || repo.store.promised()?.contains(&id);
        if is_known {
            return Ok(Some(id));
        }
        return Ok(git_id::matches(repo, prefix, ID_DIGITS)?.pop());
    }
    if let Some(found) = lookup_ref(repo, name)? {
        return Ok(Some(found.id));
    }
    if matches!(name, b"stash" | b"refs/stash") {
        return stash(repo, 0);
    }
    match prefix {
        Some(prefix) => only_match(repo, name, prefix, wanted),
        None => described(repo, name),
    }
}

/// The commit that `describe` calls `name`, such as `v1.2-3-g1a2b3c4`.
fn described(repo: &Repo, name: &[u8]) -> Result<Option<ObjectId>> {
    let Some((start, digits)) = name.rsplit_once_str("-g") else {
        return Ok(None);
    };
    let has_distance = start
        .rcut(b'-')
        .is_some_and(|(_, distance)| text::number::<u64>(distance).is_some());
    match IdPrefix::parse(digits) {
        Some(prefix) if has_distance => only_match(repo, name, prefix, Wanted::LeadingToACommit),
        _ => Ok(None),
    }
}

/// `name@{count}`. It counts the moves of HEAD or of a ref, or with a minus the switches of branch.
pub fn named_earlier(repo: &Repo, name: &[u8], count: i64) -> Result<Option<ObjectId>> {
    let steps = count.unsigned_abs() as usize;
    match name {
        b"" if count < 0 => match earlier::previous_checkout(repo, steps)? {
            Some(Target::Branch(branch)) => repo.refs().id(&branch),
            Some(Target::Id(id)) => Ok(Some(id)),
            None => Ok(None),
        },
        _ if count < 0 => Ok(None),
        b"stash" | b"refs/stash" => stash(repo, steps),
        b"" | b"HEAD" | b"@" => earlier::head_before(repo, steps),
        _ => match lookup_ref(repo, name)? {
            Some(now) => earlier::ref_before(repo, &now, steps),
            None => Ok(None),
        },
    }
}

/// The commit that a job of this kind has stopped at.
fn stopped_at(repo: &Repo, kind: JobKind) -> Result<Option<ObjectId>> {
    match Job::in_progress(repo.disk())? {
        Some(job) if job.kind == kind => {
            let edited = job.agenda.and_then(|agenda| agenda.edited);
            Ok(job.current.or(job.set_aside).or(edited))
        }
        _ => Ok(None),
    }
}

/// The stash that has `newer` stashes after it.
fn stash(repo: &Repo, newer: usize) -> Result<Option<ObjectId>> {
    Ok(repo.refs().stashes()?.get(newer).map(|stash| stash.id))
}

/// The ref that `name` means, by git's rules: one that says its space, then a bare name, and then
/// the default branch of a remote of that name. An upstream that is not there is an error.
pub fn lookup_ref(repo: &Repo, name: &[u8]) -> Result<Option<Ref>> {
    if let Some(owner) = syntax::before_upstream_mark(name) {
        let branch = branch_before_mark(repo, owner)?;
        return Ok(Some(tracking::require_upstream(repo, &branch)?));
    }
    let under_refs = name.strip_prefix(b"refs/").unwrap_or(name);
    for space in RefSpace::ALL {
        for qualifier in space.qualifiers {
            if let Some(short) = under_refs.strip_prefix(qualifier.as_bytes())
                && let Some(found) = find_in(repo, space, short)?
            {
                return Ok(Some(found));
            }
        }
    }
    for space in RefSpace::for_bare_names() {
        if let Some(found) = find_in(repo, space, name)? {
            return Ok(Some(found));
        }
    }
    Ok(RemoteHead::of(repo, name)?.map(|head| head.target))
}

/// The ref called `name` in `space`, or the one that `<remote>/HEAD` leads to.
fn find_in(repo: &Repo, space: RefSpace, name: &[u8]) -> Result<Option<Ref>> {
    match repo.refs().find(space, name)? {
        None if space == RefSpace::REMOTES => {
            Ok(RemoteHead::called(repo, name)?.map(|head| head.target))
        }
        found => Ok(found),
    }
}

/// The branch that `name@{upstream}` asks about.
fn branch_before_mark(repo: &Repo, name: &[u8]) -> Result<RefName> {
    let no_such_branch = || error!(NotFound, "no such branch: {}", shown(name));
    match name {
        b"" | b"HEAD" | b"@" => match repo.refs().head_target()? {
            Target::Branch(current) => Ok(current),
            Target::Id(_) => Err(error!(NotFound, "HEAD does not point to a branch")),
        },
        b"@{-1}" => match earlier::previous_checkout(repo, 1)? {
            Some(Target::Branch(previous)) => Ok(previous),
            _ => Err(no_such_branch()),
        },
        _ => RefSpace::BRANCHES.name(name).map_err(|_| no_such_branch()),
    }
}

/// The one object whose id, or whose git id, starts with `prefix`. Several are an error.
fn only_match(
    repo: &Repo,
    typed: &[u8],
    prefix: IdPrefix,
    wanted: Wanted,
) -> Result<Option<ObjectId>> {
    let store = &repo.store;
    let mut matches = store.matching(prefix)?;
    if matches.is_empty() {
        matches = git_id::matches(repo, prefix, typed.len())?;
    } else {
        matches.extend(git_id::cached_matches(repo, prefix)?);
        matches.sort_unstable();
        matches.dedup();
    }
    if matches.len() < 2 {
        return Ok(matches.first().copied());
    }
    if wanted == Wanted::LeadingToACommit {
        let leads_to_a_commit = |id: &&ObjectId| peel_to(store, **id, Kind::Commit).is_ok();
        if let [&only] = matches.iter().filter(leads_to_a_commit).collect::<Vec<_>>()[..] {
            return Ok(Some(only));
        }
    }
    let candidates: Vec<String> = matches
        .iter()
        .take(LISTED_CANDIDATES)
        .map(|&id| store.short(id))
        .collect();
    Err(
        error!(Invalid, "the short id {} is ambiguous", shown(typed))
            .with_hint(format!("it could be {}", candidates.join(", "))),
    )
}

/// The ref's name that `name` is most likely a slip for.
pub fn nearest_name(repo: &Repo, name: &[u8]) -> Option<String> {
    let mut known = Vec::new();
    for space in RefSpace::named() {
        let names = repo.refs().names(space).unwrap_or_default();
        known.extend(
            names
                .iter()
                .map(|name| name.short().to_str_lossy().into_owned()),
        );
    }
    let typed = name[..name.len().min(COMPARED_BYTES)].to_str_lossy();
    text::closest(&typed, known)
}

/// The error for a name that means nothing, with the nearest one that does.
pub fn unknown(repo: &Repo, name: &[u8]) -> Error {
    let hint = match nearest_name(repo, name) {
        Some(nearest) => format!("did you mean {}?", shown(nearest)),
        None => "'flog branch', 'flog tag' and 'flog log --oneline' list what there is".to_owned(),
    };
    error!(NotFound, "unknown revision {}", shown(name)).with_hint(hint)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::repo::{Environment, opening};

    #[test]
    fn the_whole_id_of_content_left_out_resolves_without_a_fetch() {
        let directory = tempfile::tempdir().unwrap();
        let branch = RefSpace::BRANCHES.name(b"main").unwrap();
        let repo = opening::init(directory.path(), &branch, Environment::default()).unwrap();
        let absent = ObjectId([7; 20]);
        let resolve = || named(&repo, &absent.hex(), Wanted::AnyObject).unwrap();
        assert_eq!(resolve(), None);
        repo.store.promise(vec![absent]).unwrap();
        assert_eq!(resolve(), Some(absent));
    }
}
