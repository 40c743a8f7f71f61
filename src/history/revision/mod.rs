//! What a revision means in a repository. `syntax` takes the text apart.

mod earlier;
pub mod git_id;
mod lookup;
mod peel;

use bstr::ByteSlice;

pub use self::earlier::{previous_checkout, with_dash_spelled_out};
use self::lookup::Wanted;
pub use self::lookup::{lookup_ref, nearest_name, unknown};
pub use self::peel::{Peeled, peel_tags, peel_to};
use super::syntax::{self, Dots, Revision, RevisionSuffix};
use super::walk::{CommitRange, Walk};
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
            suffixes,
            path,
        }) => {
            let wanted = if suffixes.is_empty() && path.is_none() {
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
            for suffix in suffixes {
                id = follow_suffix(&repo.store, id, suffix)?.ok_or_else(|| {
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
fn follow_suffix(store: &Store, id: ObjectId, suffix: RevisionSuffix) -> Result<Option<ObjectId>> {
    let commit = || peel_to(store, id, Kind::Commit);
    Ok(match suffix {
        RevisionSuffix::Exists => Some(id),
        RevisionSuffix::Peel(None) => Some(peel_tags(store, id)?.id),
        RevisionSuffix::Peel(Some(kind)) => Some(peel_to(store, id, kind)?),
        RevisionSuffix::Parent(0) => Some(commit()?),
        RevisionSuffix::Parent(number) => store.commit(commit()?)?.parents.get(number - 1).copied(),
        RevisionSuffix::Ancestor(count) => {
            let reached = store.ancestor(commit()?, count)?;
            (reached.distance == count).then_some(reached.id)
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
    let everything = CommitRange {
        tips: all_tips(repo)?,
        hidden: Vec::new(),
    };
    for walked in Walk::new(&repo.store, &everything)? {
        let walked = walked?;
        if regex.is_match(&walked.commit.message()) {
            return Ok(Some(walked.id));
        }
    }
    Ok(None)
}

/// Adds `A`, `^A`, `A..B`, `A...B`, `A^!` or `A^@` to `range`.
pub fn extend_range(repo: &Repo, range: &mut CommitRange, text: &[u8]) -> Result<()> {
    let commit = |text| resolve_as(repo, Kind::Commit, text);
    if let Some(ends) = syntax::split_range(text) {
        let left = commit(ends.left)?;
        let right = commit(ends.right)?;
        match ends.dots {
            Dots::Two => range.hidden.push(left),
            Dots::Three => {
                let bases = ancestry::merge_bases(&repo.store, &[left], &[right])?;
                range.hidden.extend(bases);
                range.tips.push(left);
            }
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
