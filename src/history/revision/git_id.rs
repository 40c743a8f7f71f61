//! Naming a commit or a tag by git's id for it, and shortening such an id.

use crate::base::error::Result;
use crate::object::{IdPrefix, ObjectId};
use crate::repo::Repo;

/// With no cache, a search converts the whole history. So few digits are more likely a word.
const FEWEST_DIGITS_UNCACHED: usize = 7;
const ALL_DIGITS: usize = 40;

/// The commits and tags whose git ids start with `prefix`, as far as that is quick to tell.
pub fn cached_matches(repo: &Repo, prefix: IdPrefix) -> Result<Vec<ObjectId>> {
    let mut ids = repo.git_ids();
    if !ids.is_cached() {
        return Ok(Vec::new());
    }
    present(repo, ids.commits(&repo.store, prefix)?)
}

/// The commits and tags that a ref reaches, and whose git ids start with these `digits` digits.
pub fn matches(repo: &Repo, prefix: IdPrefix, digits: usize) -> Result<Vec<ObjectId>> {
    let mut ids = repo.git_ids();
    if !ids.is_cached() && digits < FEWEST_DIGITS_UNCACHED {
        return Ok(Vec::new());
    }
    ids.cover(&repo.store, &repo.refs().sound_values()?);
    present(repo, ids.commits(&repo.store, prefix)?)
}

/// git's id for `id`, cut to `digits`, or as many more as it takes to lead back to `id` here.
pub fn abbreviate(repo: &Repo, id: ObjectId, digits: usize) -> Result<String> {
    let store = &repo.store;
    let mut ids = repo.git_ids();
    let git_id = ids.git_id(store, id)?;
    let mut needed = digits.min(ALL_DIGITS);
    while needed < ALL_DIGITS {
        if let Some(prefix) = IdPrefix::parse(&git_id.hex()[..needed]) {
            let mut alike = ids.commits(store, prefix)?;
            alike.extend(store.matching(prefix)?);
            if alike.iter().all(|&other| other == id) {
                break;
            }
        }
        needed += 1;
    }
    Ok(format!("{git_id:.needed$}"))
}

/// The cache outlasts what a collection drops.
fn present(repo: &Repo, ids: Vec<ObjectId>) -> Result<Vec<ObjectId>> {
    let mut found = Vec::new();
    for id in ids {
        if repo.store.find(id)?.is_some() {
            found.push(id);
        }
    }
    Ok(found)
}
