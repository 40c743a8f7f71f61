//! Sends all branches and tags to a git repository. Objects go first, and then the refs in one step.
//! A failure removes only what this run created. What a killed export left is removed by the next.

mod objects;
mod plan;
mod staging;

use std::path::Path;

use self::plan::ExportPlan;
use self::staging::StagingDirectory;
use super::git::{GitRepo, not_a_repository};
use super::left_behind;
use super::new_directories::NewDirectories;
use crate::base::error::Result;
use crate::maintenance::absent;
use crate::naming::Force;
use crate::naming::offers::Updates;
use crate::repo::Repo;
use crate::repo::refs::RefSpace;

/// How to export.
#[derive(Clone, Copy)]
pub struct ExportOptions {
    /// Move branches backwards and replace tags, to match this repository.
    pub force: bool,
}

/// Exports to `target`. A new or empty directory becomes a bare repository.
pub fn export(repo: &Repo, target: &Path, options: ExportOptions) -> Result<Updates> {
    if target.is_file() {
        return Err(not_a_repository(target));
    }
    left_behind::report(repo)?;
    // Only once the whole path exists does it show where it leads.
    let new_directories = NewDirectories::create(target)?;
    staging::remove_abandoned(target)?;
    let updates = if staging::is_vacant(target)? {
        send_to_new(repo, target, options)?
    } else {
        send(repo, &GitRepo::open(target)?, options)?
    };
    new_directories.keep();
    Ok(updates)
}

/// Makes a bare repository in the empty `directory`, with HEAD on the current branch or else the
/// first, and sends everything to it.
fn send_to_new(repo: &Repo, directory: &Path, options: ExportOptions) -> Result<Updates> {
    let staging = StagingDirectory::create_in(directory)?;
    let git = GitRepo::init_bare(staging.path())?;
    let current_branch = repo.head()?.branch;
    let first_branch = repo.refs().names(RefSpace::BRANCHES)?.into_iter().next();
    if let Some(branch) = current_branch.or(first_branch) {
        git.set_head_branch(&branch)?;
    }
    let updates = send(repo, &git, options)?;
    staging.publish()?;
    Ok(updates)
}

fn send(repo: &Repo, git: &GitRepo, options: ExportOptions) -> Result<Updates> {
    let plan = ExportPlan::make(repo, git, Force::when(options.force))?;
    if !plan.moves.is_empty() {
        absent::fetch_reachable(repo)?;
        objects::send(repo, git, &plan.tips, &plan.git_ids)?;
        // The refs are locked first, so that no files are written for a move that git refuses.
        let locked = git.lock_refs(&plan.moves)?;
        if let Some(commit) = plan.first_checkout {
            git.check_out(commit)?;
        }
        locked.commit()?;
    }
    Ok(Updates {
        changed: plan.moves.into_iter().map(|update| update.name).collect(),
        refused: plan.refused,
    })
}
