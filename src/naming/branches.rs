//! Making, renaming, deleting and listing branches.

use super::{DeletedRef, Force, matches_any};
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::history::{ancestry, revision};
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::transaction::RefTransaction;
use crate::store::Store;

/// Makes a branch at `commit`. Without a commit it only comes to exist with its first one.
pub fn create(
    refs: &mut RefTransaction,
    name: &[u8],
    commit: Option<ObjectId>,
    force: Force,
) -> Result<RefName> {
    let name = RefSpace::BRANCHES.new_name(name)?;
    if force == Force::No && refs.target(&name)?.is_some() {
        return Err(error!(Invalid, "a branch named {name} already exists"));
    }
    if commit.is_some() {
        refs.set_ref(&name, commit)?;
    }
    refs.as_meant(&name)
}

/// Like [`create`], for a command that leaves the working tree alone. So it never moves the
/// current branch, unless that is what has to be mended.
pub fn set(refs: &mut RefTransaction, name: &[u8], commit: ObjectId, force: Force) -> Result<()> {
    let branch = RefSpace::BRANCHES.new_name(name)?;
    let has_sound_head = refs.head().is_ok_and(|head| head.commit.is_some());
    if force == Force::Yes && has_sound_head && is_current(refs, &branch)? {
        return Err(
            error!(Invalid, "cannot move {branch}: it is the current branch")
                .with_hint("use 'flog reset'"),
        );
    }
    create(refs, name, Some(commit), force)?;
    Ok(())
}

/// Deletes a branch. Without force, HEAD must have merged it.
pub fn delete(refs: &mut RefTransaction, name: &[u8], force: Force) -> Result<DeletedRef> {
    let repo = refs.repo;
    let name = RefSpace::BRANCHES.name(name)?;
    require_not_rebased(repo, &name)?;
    if is_current(refs, &name)? {
        return Err(error!(
            Refused,
            "cannot delete {name}: it is the current branch"
        ));
    }
    let was = match repo.refs().id(&name) {
        Ok(Some(id)) => Some(id),
        Ok(None) => return Err(missing(repo, &name)),
        Err(_) if force == Force::Yes => None,
        Err(error) => return Err(error),
    };
    if let Some(id) = was
        && force == Force::No
        && !ancestry::is_ancestor(&repo.store, id, repo.head()?.commit.as_slice())?
    {
        return Err(
            error!(Refused, "cannot delete {name}: it is not fully merged")
                .with_hint("use -D to delete it anyway"),
        );
    }
    refs.set_ref(&name, None)?;
    Ok(DeletedRef { name, was })
}

/// Renames the branch `old`, or the current one. HEAD follows it.
pub fn rename(
    refs: &mut RefTransaction,
    old: Option<&[u8]>,
    new: &[u8],
    force: Force,
) -> Result<()> {
    let repo = refs.repo;
    let old = match (old, repo.refs().head_target()?) {
        (Some(name), _) => RefSpace::BRANCHES.name(name)?,
        (None, Target::Branch(current)) => current,
        (None, Target::Id(_)) => {
            return Err(error!(
                Invalid,
                "cannot rename the current branch: HEAD is detached"
            ));
        }
    };
    let commit = repo.refs().id(&old)?;
    require_not_rebased(repo, &old)?;
    let head_follows = is_current(refs, &old)?;
    if commit.is_none() && !head_follows {
        return Err(missing(repo, &old));
    }
    let new_name = RefSpace::BRANCHES.new_name(new)?;
    if !head_follows && is_current(refs, &new_name)? {
        return Err(error!(
            Invalid,
            "cannot replace {new_name}: it is the current branch"
        ));
    }
    refs.set_ref(&old, None)?;
    let renamed = create(refs, new, commit, force)?;
    if head_follows {
        refs.set_head(Target::Branch(renamed))?;
    }
    Ok(())
}

/// Whether HEAD is on `branch`, however this disk lets the two be spelled.
fn is_current(refs: &RefTransaction, branch: &RefName) -> Result<bool> {
    match refs.repo.refs().head_target()? {
        Target::Branch(current) => Ok(refs.as_meant(&current)? == refs.as_meant(branch)?),
        Target::Id(_) => Ok(false),
    }
}

fn require_not_rebased(repo: &Repo, branch: &RefName) -> Result<()> {
    match Job::in_progress(repo.disk())? {
        Some(job) if job.branch.as_ref() == Some(branch) => {
            Err(job.in_the_way_of(&format!("change {branch}")))
        }
        _ => Ok(()),
    }
}

fn missing(repo: &Repo, branch: &RefName) -> Error {
    let unknown = revision::unknown(repo, branch.short());
    error!(Refused, "there is no branch {}", shown(branch.short()))
        .with_hint(unknown.hint().unwrap_or_default())
}

/// Which branches to list. A list that is empty asks nothing.
#[derive(Default)]
pub struct BranchFilter<'a> {
    /// Its name matches one of these.
    pub patterns: Vec<&'a [u8]>,
    /// One of these commits has merged it.
    pub merged_into: Vec<ObjectId>,
    /// None of these has.
    pub not_merged_into: Vec<ObjectId>,
    /// It has one of these commits.
    pub containing: Vec<ObjectId>,
}

impl BranchFilter<'_> {
    /// Whether a branch at `tip` has the history that is asked for.
    fn admits(&self, store: &Store, tip: ObjectId) -> Result<bool> {
        if !self.merged_into.is_empty() && !ancestry::is_ancestor(store, tip, &self.merged_into)? {
            return Ok(false);
        }
        if !self.not_merged_into.is_empty()
            && ancestry::is_ancestor(store, tip, &self.not_merged_into)?
        {
            return Ok(false);
        }
        for &commit in &self.containing {
            if ancestry::is_ancestor(store, commit, &[tip])? {
                return Ok(true);
            }
        }
        Ok(self.containing.is_empty())
    }
}

/// A row of the list of branches.
pub struct ListedBranch {
    /// `None` for a detached HEAD.
    pub name: Option<RefName>,
    pub commit: ObjectId,
    pub is_current: bool,
}

/// The branches that pass `filter`, by name. A detached HEAD comes first, unless names are asked for.
pub fn list(repo: &Repo, filter: &BranchFilter) -> Result<Vec<ListedBranch>> {
    let head = repo.head()?;
    let mut rows = Vec::new();
    if let (None, Some(commit)) = (&head.branch, head.commit)
        && filter.patterns.is_empty()
        && filter.admits(&repo.store, commit)?
    {
        rows.push(ListedBranch {
            name: None,
            commit,
            is_current: true,
        });
    }
    for branch in repo.refs().list(&[RefSpace::BRANCHES])? {
        if matches_any(&branch.name, &filter.patterns) && filter.admits(&repo.store, branch.id)? {
            rows.push(ListedBranch {
                is_current: head.is_on(&branch.name),
                name: Some(branch.name),
                commit: branch.id,
            });
        }
    }
    Ok(rows)
}
