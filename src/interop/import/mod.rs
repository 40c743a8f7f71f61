//! Brings the branches and tags of a git repository in.
//!
//! Objects stream from `git cat-file` into a scratch pack, and from there into a real one. Refs
//! are set last, so a failure leaves nothing half made. It removes only what this run created.

mod destination;
mod history;
mod known;
mod line_ends;

mod omissions;

use std::path::Path;

pub use self::destination::default_directory;
use self::history::Checkout;
pub use self::omissions::lfs_notice;
use super::git::GitRepo;
use super::new_directories::NewDirectories;
use super::new_repository::NewRepository;
use crate::base::error::Result;
use crate::naming::Force;
use crate::naming::offers::Updates;
use crate::repo::opening;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::{Environment, Repo};
use crate::store::disk;
use crate::worktree::WorktreeTransaction;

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
    let source_bytes = git.stored_bytes()?;
    let first_branch = match git.head_branch() {
        Some(branch) => branch,
        None => RefSpace::BRANCHES.name(b"master")?,
    };
    let job = ImportJob {
        git,
        source,
        source_bytes,
        first_branch,
        directory,
        options,
        env,
    };

    // Only once the whole path exists does it show where it leads.
    let new_directories = NewDirectories::create(directory)?;
    let imported = if opening::exists_at(directory) {
        job.update_repository()?
    } else {
        job.create_repository()?
    };
    new_directories.keep();
    Ok(imported)
}

/// An import whose source has been opened.
struct ImportJob<'a> {
    git: GitRepo,
    source: &'a Path,
    source_bytes: u64,
    /// What HEAD names in a new repository, until the history is in.
    first_branch: RefName,
    directory: &'a Path,
    options: ImportOptions,
    env: Environment,
}

impl ImportJob<'_> {
    /// Brings what is new into the repository that is there.
    fn update_repository(&self) -> Result<Imported> {
        let repo = opening::discover(self.directory, self.env.clone())?;
        self.run(repo, Checkout::Files, None)
    }

    /// Makes a repository and brings everything into it. A failure takes it away again.
    fn create_repository(&self) -> Result<Imported> {
        let checkout = if destination::is_worktree_of(self.directory, self.source) {
            Checkout::IndexOnly
        } else {
            destination::require_empty(self.directory)?;
            Checkout::Files
        };
        let created = NewRepository::create(self.directory)?;
        let imported = self
            .init()
            .and_then(|repo| self.run(repo, checkout, created.as_ref()));
        if imported.is_err()
            && let Some(created) = created
        {
            created.remove_if_unused(&self.env);
        }
        imported
    }

    /// Turns the `.flog` directory into a repository.
    fn init(&self) -> Result<Repo> {
        // `Repo::init` makes durable only the directories that it creates itself.
        disk::sync_all(&[self.directory])?;
        opening::init(self.directory, &self.first_branch, self.env.clone())
    }

    /// Imports into `repo` in one transaction. `created` is given if this run made `repo`.
    fn run(
        &self,
        repo: Repo,
        checkout: Checkout,
        created: Option<&NewRepository>,
    ) -> Result<Imported> {
        let mut transaction = WorktreeTransaction::begin(&repo)?;
        let is_like_clone = match created {
            Some(created) => created.is_unused(&repo.env, transaction.refs.lock())?,
            None => false,
        };
        let checkout = if self.options.checkout {
            checkout
        } else {
            Checkout::Nothing
        };
        let updates = history::bring_in(
            &mut transaction,
            &self.git,
            checkout,
            Force::when(self.options.force),
        )?;
        let _lock = transaction.commit("import")?;
        if is_like_clone {
            // There is no earlier state to go back to. The history is in, whatever happens here.
            if let Err(error) = repo.clear_log() {
                repo.reporter().notice(&error.to_string());
            }
        }
        Ok(Imported {
            repo,
            updates,
            source_bytes: self.source_bytes,
        })
    }
}
