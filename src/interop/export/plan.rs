//! Decides which refs of a git repository an export moves. It changes nothing.

use std::collections::HashMap;

use crate::base::error::Result;
use crate::history::ancestry;
use crate::interop::git::GitRepo;
use crate::interop::git::refs::GitRefUpdate;
use crate::naming::Force;
use crate::naming::offers::Refusal;
use crate::object::{IdMap, ObjectId};
use crate::packing::survey::PackRoot;
use crate::repo::Repo;
use crate::repo::git_ids::conversion::{self, ToGit, translated};
use crate::repo::refs::{Ref, RefName, RefSpace};

/// What an export will do.
#[derive(Default)]
pub struct ExportPlan {
    /// git's id for each tree, commit and tag of the history.
    pub git_ids: IdMap<ObjectId>,
    pub moves: Vec<GitRefUpdate>,
    /// Where the refs of `moves` go, in flog's ids.
    pub tips: Vec<PackRoot>,
    /// The refs that differ but are left alone, each with the reason.
    pub refused: Vec<(RefName, Refusal)>,
    /// The git commit whose files go into the target's empty working tree.
    pub first_checkout: Option<ObjectId>,
}

impl ExportPlan {
    /// Without `force` a branch only moves forward and a tag never moves. A branch that the target
    /// is using stays even with it.
    pub fn make(repo: &Repo, git: &GitRepo, force: Force) -> Result<Self> {
        let mut plan = Self::default();
        let ours = repo.refs().list(&RefSpace::exchanged_with_git())?;
        let mut conversion = ToGit::new(&repo.store);
        for Ref { id: tip, .. } in &ours {
            conversion::convert_history(&mut conversion, *tip, &mut plan.git_ids)?;
        }
        let flog_ids = conversion::reversed(&plan.git_ids);
        let theirs: HashMap<RefName, ObjectId> = git
            .branches_and_tags()?
            .into_iter()
            .map(|found| (found.name, found.id))
            .collect();
        let in_use = git.branches_in_use()?;

        for Ref { name, id: tip } in ours {
            let old = theirs.get(&name).copied();
            let new = translated(&plan.git_ids, tip)?;
            if old == Some(new) {
                continue;
            }
            let mut refusal = None;
            if in_use.contains(&name) {
                if old.is_none() && awaits_first_commit(git, &name) {
                    plan.first_checkout = Some(new);
                } else {
                    refusal = Some(Refusal::InUse);
                }
            } else if let Some(old) = old
                && force == Force::No
            {
                refusal = what_would_be_lost(repo, &name, flog_ids.get(&old).copied(), tip)?;
            }
            match refusal {
                Some(reason) => plan.refused.push((name, reason)),
                None => {
                    plan.moves.push(GitRefUpdate { name, old, new });
                    plan.tips.push(PackRoot::from(tip));
                }
            }
        }
        Ok(plan)
    }
}

/// Whether `git` was only just created with HEAD on `branch`, and so should get its files too.
fn awaits_first_commit(git: &GitRepo, branch: &RefName) -> bool {
    git.head_branch().as_ref() == Some(branch) && git.has_empty_worktree()
}

/// The reason not to move an existing ref from `old` to `new`, if there is one. `old` is `None`
/// when the ref holds something that is not in this history.
fn what_would_be_lost(
    repo: &Repo,
    name: &RefName,
    old: Option<ObjectId>,
    new: ObjectId,
) -> Result<Option<Refusal>> {
    if name.is(RefSpace::TAGS) {
        return Ok(Some(Refusal::TagExists));
    }
    match old {
        Some(old) if ancestry::is_ancestor(&repo.store, old, &[new])? => Ok(None),
        _ => Ok(Some(Refusal::NotForward)),
    }
}
