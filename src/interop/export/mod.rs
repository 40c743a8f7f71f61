//! Sends all branches and tags to a git repository. Objects go first, and then the refs in one step.

mod objects;
mod plan;

use std::fs;
use std::path::Path;

use self::plan::ExportPlan;
use super::git::GitRepo;
use crate::base::error::{IoContext, Result};
use crate::repo::Repo;
use crate::repo::refs::RefSpace;
use crate::worktree::ref_updates::Updates;

/// How to export.
#[derive(Clone, Copy)]
pub struct ExportOptions {
    /// Move branches backwards and replace tags, to match this repository.
    pub force: bool,
}

/// Exports to `target`. A new or empty directory becomes a bare repository.
pub fn export(repo: &Repo, target: &Path, options: ExportOptions) -> Result<Updates> {
    let existed = target.exists();
    let listing = fs::read_dir(target).if_present("list", target)?;
    if listing.is_some_and(|mut entries| entries.next().is_some()) || target.is_file() {
        return send(repo, &GitRepo::open(target)?, options);
    }
    fs::create_dir_all(target).doing("create", target)?;
    let updates = send_to_new(repo, target, options);
    if updates.is_err() && fs::remove_dir_all(target).is_ok() && existed {
        let _ = fs::create_dir(target);
    }
    updates
}

/// Makes a bare repository in the empty `directory`, with HEAD on the current branch or else the
/// first, and sends everything to it.
fn send_to_new(repo: &Repo, directory: &Path, options: ExportOptions) -> Result<Updates> {
    let git = GitRepo::init_bare(directory)?;
    let current_branch = repo.head()?.branch;
    let first_branch = repo.ref_names(RefSpace::Branches)?.into_iter().next();
    if let Some(branch) = current_branch.or(first_branch) {
        git.set_head_branch(&branch)?;
    }
    send(repo, &git, options)
}

fn send(repo: &Repo, git: &GitRepo, options: ExportOptions) -> Result<Updates> {
    let plan = ExportPlan::make(repo, git, options.force)?;
    if !plan.moves.is_empty() {
        objects::send(repo, git, &plan.tips, &plan.git_ids)?;
        if let Some(commit) = plan.first_checkout {
            git.check_out(commit)?;
        }
        git.update_refs(&plan.moves)?;
    }
    Ok(Updates {
        changed: plan.moves.into_iter().map(|update| update.name).collect(),
        refused: plan.refused,
    })
}
