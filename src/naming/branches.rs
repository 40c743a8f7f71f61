//! Making, renaming and deleting branches. A branch's settings go where it goes.

use super::{DeletedRef, Force};
use crate::base::error::{Error, Result, error, unless_damaged};
use crate::base::quote::shown;
use crate::history::tracking::{self, RemoteHead};
use crate::history::{ancestry, revision};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::bisection::BisectRecord;
use crate::repo::job::Job;
use crate::repo::refs::{Ref, RefName, RefSpace, Target};
use crate::repo::remotes::{as_setting, remote_key};
use crate::repo::transaction::RefTransaction;

/// The section of the settings that has a subsection for each branch.
const SECTION: &str = "branch";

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
pub fn set(
    refs: &mut RefTransaction,
    name: &[u8],
    commit: ObjectId,
    force: Force,
) -> Result<RefName> {
    let branch = RefSpace::BRANCHES.new_name(name)?;
    let has_sound_head = refs.head().is_ok_and(|head| head.commit.is_some());
    if force == Force::Yes && has_sound_head && is_current(refs, &branch)? {
        return Err(
            error!(Invalid, "cannot move {branch}: it is the current branch")
                .with_hint("use 'flog reset'"),
        );
    }
    create(refs, name, Some(commit), force)
}

/// Deletes a branch. Without force, its upstream must have merged it, or HEAD if it has none.
pub fn delete(refs: &mut RefTransaction, name: &[u8], force: Force) -> Result<DeletedRef> {
    let repo = refs.repo;
    let name = RefSpace::BRANCHES.name(name)?;
    require_not_awaited(repo, &name)?;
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
    {
        require_merged(repo, &name, id)?;
    }
    drop_settings(refs, &refs.as_meant(&name)?)?;
    refs.set_ref(&name, None)?;
    Ok(DeletedRef { name, was })
}

/// Refuses to delete a branch at `tip` that is not merged. If its upstream and HEAD disagree about
/// that, the upstream decides, and the user is told.
fn require_merged(repo: &Repo, branch: &RefName, tip: ObjectId) -> Result<()> {
    let refusal = |reason: &str| {
        error!(
            Refused,
            "cannot delete {branch}: it is not fully merged{reason}"
        )
        .with_hint("use -D to delete it anyway")
    };
    let head_has_it = ancestry::is_ancestor(&repo.store, tip, repo.head()?.commit.as_slice())?;
    let Some(upstream) = unless_damaged(existing_upstream(repo, branch))? else {
        return if head_has_it {
            Ok(())
        } else {
            Err(refusal(""))
        };
    };
    let upstream_tip = revision::peel_to(&repo.store, upstream.id, Kind::Commit)?;
    if !ancestry::is_ancestor(&repo.store, tip, &[upstream_tip])? {
        let aside = if head_has_it {
            ", though HEAD has it"
        } else {
            ""
        };
        return Err(refusal(&format!(" into {}{aside}", upstream.name)));
    }
    if !head_has_it {
        repo.reporter().notice(&format!(
            "{branch} has been merged into {}, but not yet into HEAD",
            upstream.name
        ));
    }
    Ok(())
}

/// The upstream of `branch`, unless it has none or that is gone.
fn existing_upstream(repo: &Repo, branch: &RefName) -> Result<Option<Ref>> {
    let Some(name) = tracking::upstream_name(repo, branch)? else {
        return Ok(None);
    };
    Ok(repo.refs().id(&name)?.map(|id| Ref { name, id }))
}

/// Deletes a remote-tracking branch, or forgets `<remote>/HEAD`. The remote itself is not touched.
pub fn delete_remote_tracking(refs: &mut RefTransaction, name: &[u8]) -> Result<DeletedRef> {
    let repo = refs.repo;
    let name = RefSpace::REMOTES.name(name)?;
    let was = match repo.refs().id(&name) {
        Ok(None) => {
            let Some(head) = RemoteHead::called(repo, name.short())? else {
                return Err(error!(Refused, "there is no remote-tracking branch {name}")
                    .with_hint("'flog branch -r' lists them"));
            };
            refs.settings.remove(&remote_key(&head.remote, "head"))?;
            Some(head.target.id)
        }
        read => unless_damaged(read)?,
    };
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
    require_not_awaited(repo, &old)?;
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
    let stored = refs.as_meant(&old)?;
    refs.set_ref(&old, None)?;
    let renamed = create(refs, new, commit, force)?;
    move_settings(refs, &stored, &renamed)?;
    if head_follows {
        refs.set_head(Target::Branch(renamed))?;
    }
    Ok(())
}

/// Gives `to` the settings of `from`, in place of its own.
fn move_settings(refs: &mut RefTransaction, from: &RefName, to: &RefName) -> Result<()> {
    if let Ok(from) = str::from_utf8(from.short())
        && !refs.settings.file()?.names_in(SECTION, from).is_empty()
    {
        let to = as_setting(to.short())?;
        return refs.settings.rename_subsection(SECTION, from, to);
    }
    drop_settings(refs, to)
}

fn drop_settings(refs: &mut RefTransaction, branch: &RefName) -> Result<()> {
    match str::from_utf8(branch.short()) {
        Ok(name) => refs.settings.remove_subsection(SECTION, name),
        // The settings cannot speak of such a name.
        Err(_) => Ok(()),
    }
}

/// Whether HEAD is on `branch`, however this disk lets the two be spelled.
pub(super) fn is_current(refs: &RefTransaction, branch: &RefName) -> Result<bool> {
    match refs.repo.refs().head_target()? {
        Target::Branch(current) => Ok(refs.as_meant(&current)? == refs.as_meant(branch)?),
        Target::Id(_) => Ok(false),
    }
}

/// Refuses to take away the branch that a bisection or a rebase goes back to.
fn require_not_awaited(repo: &Repo, branch: &RefName) -> Result<()> {
    if BisectRecord::read(repo)?.is_some_and(|record| record.start.branch() == Some(branch)) {
        return Err(error!(
            Refused,
            "cannot change {branch}: the bisection goes back to it"
        )
        .with_hint("end that with 'flog bisect reset'"));
    }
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
