//! Tells the user of the work that an export of all branches and tags does not carry.

use crate::base::error::Result;
use crate::history::ancestry;
use crate::history::revision::peel_tags;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::RefSpace;

/// Gives one notice for commits that only a detached HEAD has, and one for stashes.
pub fn report(repo: &Repo) -> Result<()> {
    // A damaged HEAD does not keep the branches from being rescued.
    if let Ok(head) = repo.head()
        && head.branch.is_none()
        && let Some(commit) = head.commit
        && !is_exported(repo, commit)?
    {
        repo.reporter().notice(&format!(
            "left out the detached HEAD at {commit:.10}, which no branch or tag has; \
             'flog branch NAME' gives it one"
        ));
    }
    let count = repo.refs().names(RefSpace::STASH)?.len();
    if count > 0 {
        let noun = if count == 1 { "stash" } else { "stashes" };
        repo.reporter().notice(&format!(
            "left out {count} {noun}; only branches and tags are exported"
        ));
    }
    Ok(())
}

/// Whether a branch or a tag has `commit` in its history.
fn is_exported(repo: &Repo, commit: ObjectId) -> Result<bool> {
    let mut tips = Vec::new();
    for exported in repo.refs().list(&RefSpace::exchanged_with_git())? {
        let end = peel_tags(&repo.store, exported.id)?;
        if end.kind == Kind::Commit {
            tips.push(end.id);
        }
    }
    ancestry::is_ancestor(&repo.store, commit, &tips)
}
