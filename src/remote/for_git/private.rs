//! The flog repository inside a git repository, through which its history passes to and from stores.

use std::fs;
use std::path::Path;

use crate::base::error::{ErrorKind, IoContext, Result};
use crate::base::report::Silent;
use crate::interop::git::GitRepo;
use crate::remote::store::manifest::hash_of;
use crate::repo::config::Config;
use crate::repo::lock::WriteLock;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::{Environment, Repo, format, opening};
use crate::store::disk::Disk;

/// Its name in git's directory.
const DIRECTORY: &str = "flog";

/// A git repository, and its private flog repository.
pub struct Pair {
    pub git: GitRepo,
    pub repo: Repo,
}

impl Pair {
    /// Runs `work` on the git repository at `git_directory` and its private one. If that meets
    /// damage, the private one is made afresh and it runs once more.
    pub fn with<T>(
        git_directory: &Path,
        env: &Environment,
        work: impl Fn(&Self) -> Result<T>,
    ) -> Result<T> {
        let git = GitRepo::in_use(git_directory)?;
        let directory = git.common_directory()?.join(DIRECTORY);
        let was_there = directory.exists();
        let disk = Disk::new(directory.clone());
        let _janitor = disk.janitor();
        match Self::open(git, &directory, env).and_then(|pair| work(&pair)) {
            Err(error) if was_there && error.kind() == ErrorKind::Damaged => {}
            outcome => return outcome,
        }
        let lock = WriteLock::wait(&disk, &Config::load(env, None)?, &*env.reporter)?;
        fs::remove_dir_all(&directory).doing("remove", &directory)?;
        drop(lock);
        work(&Self::open(
            GitRepo::in_use(git_directory)?,
            &directory,
            env,
        )?)
    }

    /// Makes the private repository if it is not there.
    fn open(git: GitRepo, directory: &Path, env: &Environment) -> Result<Self> {
        if !directory.join(format::FILE).exists() {
            let unused_branch = RefSpace::BRANCHES.name(b"none")?;
            opening::create(directory, &unused_branch, &[], env)?;
        }
        let repo = opening::open(directory, env.clone())?;
        format::raise(repo.disk(), &Silent)?;
        Ok(Self { git, repo })
    }
}

/// The private ref that stands for the ref `name` of the store at `url`. Its name is made of hashes,
/// so that no two can clash and no address is written down.
pub fn ref_for(url: &[u8], name: &RefName) -> Result<RefName> {
    let private = format!("{}/{}", folder_for(url), hash_of(name.as_bytes()));
    RefSpace::REMOTES.name(private.as_bytes())
}

/// The private refs that stand for those of the store at `url`.
pub fn refs_for(repo: &Repo, url: &[u8]) -> Result<Vec<RefName>> {
    let folder = RefSpace::REMOTES.name(folder_for(url).as_bytes())?;
    repo.refs().names_under(folder.file_name())
}

fn folder_for(url: &[u8]) -> String {
    format!("{:.16}", hash_of(url))
}
