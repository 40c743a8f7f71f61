//! Brings the branches and tags of a git repository in.
//!
//! Objects stream from `git cat-file` into a scratch pack, and from there into a real one. Refs
//! are set last, so a failure leaves nothing half made.

mod destination;
mod history;
mod known;
mod objects;

use std::fs;
use std::path::Path;

pub use self::destination::default_directory;
use self::history::Checkout;
use super::git::GitRepo;
use crate::base::error::Result;
use crate::repo::refs::RefSpace;
use crate::repo::{self, Environment, Repo};
use crate::worktree::Transaction;
use crate::worktree::ref_updates::Updates;

/// How to import.
#[derive(Clone, Copy)]
pub struct ImportOptions {
    /// Move branches backwards and replace tags, to match the source.
    pub force: bool,
    /// Have the index and the working tree follow the current branch.
    pub checkout: bool,
}

/// What an import did.
pub struct Imported {
    pub repo: Repo,
    pub updates: Updates,
    /// The room that the source's objects take.
    pub source_bytes: u64,
}

/// Imports into `directory`: a repository, or an empty or new directory to make one in.
pub fn import(
    source: &Path,
    directory: &Path,
    options: ImportOptions,
    env: Environment,
) -> Result<Imported> {
    let git = GitRepo::open(source)?;
    if Repo::exists_at(directory) {
        return update_repository(&git, directory, options, env);
    }
    let checkout = if destination::is_worktree_of(directory, source) {
        Checkout::IndexOnly
    } else {
        destination::require_empty(directory)?;
        Checkout::Files
    };
    let new_directories: Vec<&Path> = directory
        .ancestors()
        .take_while(|path| !path.as_os_str().is_empty() && !path.exists())
        .collect();
    let imported = fill_new_repository(&git, directory, options, checkout, env);
    if imported.is_err() {
        // Others may be using the new directories meanwhile, so those go only if they are empty.
        let _ = fs::remove_dir_all(directory.join(repo::DIRECTORY));
        for path in new_directories {
            let _ = fs::remove_dir(path);
        }
    }
    imported
}

/// Brings what is new into the repository at `directory`.
fn update_repository(
    git: &GitRepo,
    directory: &Path,
    options: ImportOptions,
    env: Environment,
) -> Result<Imported> {
    let source_bytes = git.stored_bytes()?;
    let repo = Repo::discover(directory, env)?;
    let mut transaction = Transaction::begin(&repo)?;
    let checkout = options.allowed(Checkout::Files);
    let updates = history::bring_in(&mut transaction, git, checkout, options.force)?;
    transaction.commit("import")?;
    Ok(Imported {
        repo,
        updates,
        source_bytes,
    })
}

/// Makes a repository at `directory`, and brings everything into it.
fn fill_new_repository(
    git: &GitRepo,
    directory: &Path,
    options: ImportOptions,
    checkout: Checkout,
    env: Environment,
) -> Result<Imported> {
    let source_bytes = git.stored_bytes()?;
    let branch = match git.head_branch() {
        Some(branch) => branch,
        None => RefSpace::Branches.name(b"master")?,
    };
    let repo = Repo::init(directory, &branch, env)?;
    let mut transaction = Transaction::begin(&repo)?;
    let checkout = options.allowed(checkout);
    let updates = history::bring_in(&mut transaction, git, checkout, options.force)?;
    let _lock = transaction.commit("import")?;
    // As with a clone, there is no earlier state to go back to.
    repo.clear_operations()?;
    Ok(Imported {
        repo,
        updates,
        source_bytes,
    })
}

impl ImportOptions {
    /// `checkout`, unless the user asked for none.
    fn allowed(self, checkout: Checkout) -> Checkout {
        if self.checkout {
            checkout
        } else {
            Checkout::Nothing
        }
    }
}
