//! What a revision means in a repository. `syntax` takes the text apart.

mod earlier;
mod lookup;
mod peel;

use bstr::ByteSlice;

pub use self::earlier::previous_checkout;
use self::lookup::Wanted;
pub use self::lookup::{lookup_ref, nearest_name, unknown};
pub use self::peel::{Peeled, peel_tags, peel_to};
use super::syntax::{self, Revision, Step};
use super::walk::{Range, Walk};
use super::{ancestry, pathspec, trees};
use crate::base::error::{ErrorKind, Result, error};
use crate::base::quote::shown;
use crate::object::{Kind, ObjectId, RepoPath};
use crate::repo::Repo;
use crate::repo::index::Index;
use crate::repo::refs::RefSpace;
use crate::store::Store;

/// The object that `text` names. Anything that does not exist is an error of kind `NotFound`.
pub fn resolve(repo: &Repo, text: &[u8]) -> Result<ObjectId> {
    match Revision::parse(text) {
        None => Err(unknown(repo, text)),
        Some(Revision::Search(pattern)) => {
            search(repo, pattern)?.ok_or_else(|| unknown(repo, text))
        }
        Some(Revision::Staged { stage, path }) => staged(repo, stage, path),
        Some(Revision::Named {
            name,
            earlier,
            steps,
            path,
        }) => {
            let wanted = if steps.is_empty() && path.is_none() {
                Wanted::AnyObject
            } else {
                Wanted::LeadingToACommit
            };
            let mut id = match earlier {
                Some(count) => {
                    lookup::named_earlier(repo, name, count)?.ok_or_else(|| unknown(repo, text))?
                }
                None => lookup::named(repo, name, wanted)?.ok_or_else(|| unknown(repo, name))?,
            };
            for step in steps {
                id = take_step(&repo.store, id, step)?.ok_or_else(|| {
                    error!(
                        NotFound,
                        "unknown revision {}: there is no such parent",
                        shown(text)
                    )
                    .with_hint("'flog log --graph' shows how far back history goes")
                })?;
            }
            match path {
                Some(path) => file_in(repo, id, &text[..text.len() - path.len() - 1], path),
                None => Ok(id),
            }
        }
    }
}

/// Like [`resolve`], but what does not exist gives `None`.
pub fn try_resolve(repo: &Repo, text: &[u8]) -> Result<Option<ObjectId>> {
    match resolve(repo, text) {
        Ok(id) => Ok(Some(id)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// Like [`resolve`], going on through tags, and from a commit to its tree, to an object of `kind`.
pub fn resolve_as(repo: &Repo, kind: Kind, text: &[u8]) -> Result<ObjectId> {
    let named = resolve(repo, text)?;
    peel_to(&repo.store, named, kind)
        .map_err(|error| error.during(format_args!("cannot use {}", shown(text))))
}

/// Where `^`, `~` or `^{…}` leads from `id`. `None` if history ends first.
fn take_step(store: &Store, id: ObjectId, step: Step) -> Result<Option<ObjectId>> {
    let commit = || peel_to(store, id, Kind::Commit);
    Ok(match step {
        Step::Exists => Some(id),
        Step::Peel(None) => Some(peel_tags(store, id)?.id),
        Step::Peel(Some(kind)) => Some(peel_to(store, id, kind)?),
        Step::Parent(0) => Some(commit()?),
        Step::Parent(number) => store.commit(commit()?)?.parents.get(number - 1).copied(),
        Step::Ancestor(count) => {
            let (ancestor, steps) = store.ancestor(commit()?, count)?;
            (steps == count).then_some(ancestor)
        }
    })
}

/// `revision:path`, where the revision names `id`.
fn file_in(repo: &Repo, id: ObjectId, revision: &[u8], typed: &[u8]) -> Result<ObjectId> {
    let path = path_after_colon(repo, typed)?;
    let tree = peel_to(&repo.store, id, Kind::Tree)?;
    match trees::lookup(&repo.store, tree, &path)? {
        Some(version) => Ok(version.id),
        None => Err(error!(
            NotFound,
            "the path {path} does not exist in {}",
            shown(revision)
        )
        .with_hint("'flog ls-tree -r REVISION' lists its files")),
    }
}

/// `:stage:path`.
fn staged(repo: &Repo, stage: usize, typed: &[u8]) -> Result<ObjectId> {
    let path = path_after_colon(repo, typed)?;
    let index = Index::read(repo.disk())?.unwrap_or_default();
    match index
        .get(&path)
        .and_then(|entry| entry.slot.at_stage(stage))
    {
        Some(version) => Ok(version.id),
        None => Err(error!(NotFound, "the index has no {path} at stage {stage}")),
    }
}

/// A path after a colon is from the top, unless it starts with `./` or `../`.
pub fn path_after_colon(repo: &Repo, typed: &[u8]) -> Result<RepoPath> {
    if typed.starts_with(b"./") || typed.starts_with(b"../") {
        pathspec::from_top(repo, typed)
    } else {
        Ok(RepoPath::new(typed))
    }
}

/// `:/pattern`: the newest commit whose message matches.
fn search(repo: &Repo, pattern: &[u8]) -> Result<Option<ObjectId>> {
    let Ok(regex) = regex::bytes::Regex::new(&pattern.to_str_lossy()) else {
        return Ok(None);
    };
    let everything = Range {
        tips: all_tips(repo)?,
        hidden: Vec::new(),
    };
    for step in Walk::new(&repo.store, &everything)? {
        let step = step?;
        if regex.is_match(&step.commit.message()) {
            return Ok(Some(step.id));
        }
    }
    Ok(None)
}

/// Adds `A`, `^A`, `A..B`, `A...B`, `A^!` or `A^@` to `range`.
pub fn extend_range(repo: &Repo, range: &mut Range, text: &[u8]) -> Result<()> {
    let commit = |text| resolve_as(repo, Kind::Commit, text);
    if let Some((left, right, is_symmetric)) = syntax::split_range(text) {
        let left = commit(left)?;
        let right = commit(right)?;
        if is_symmetric {
            range
                .hidden
                .extend(ancestry::merge_bases(&repo.store, &[left], &[right])?);
            range.tips.push(left);
        } else {
            range.hidden.push(left);
        }
        range.tips.push(right);
        return Ok(());
    }
    match text {
        [b'^', name @ ..] => range.hidden.push(commit(name)?),
        [name @ .., b'^', b'@'] => range.tips.extend(repo.store.commit(commit(name)?)?.parents),
        [name @ .., b'^', b'!'] => {
            let only = commit(name)?;
            range.hidden.extend(repo.store.commit(only)?.parents);
            range.tips.push(only);
        }
        _ => range.tips.push(commit(text)?),
    }
    Ok(())
}

/// The commits that the refs of every space lead to.
pub fn ref_tips(repo: &Repo) -> Result<Vec<ObjectId>> {
    let mut tips = Vec::new();
    for found in repo.refs().list(&RefSpace::ALL)? {
        let peeled = peel_tags(&repo.store, found.id)?;
        if peeled.kind == Kind::Commit {
            tips.push(peeled.id);
        }
    }
    Ok(tips)
}

/// The commit at HEAD, and then those that any ref leads to.
pub fn all_tips(repo: &Repo) -> Result<Vec<ObjectId>> {
    let mut tips = Vec::from_iter(repo.head()?.commit);
    tips.extend(ref_tips(repo)?);
    Ok(tips)
}
