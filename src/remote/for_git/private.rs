//! The flog repository inside a git repository, through which its history passes to and from stores.

use std::path::Path;

use crate::base::error::Result;
use crate::base::report::Silent;
use crate::interop::git::GitRepo;
use crate::remote::store::manifest::hash_of;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::{Environment, Repo, format, opening};

/// Its name in git's directory.
const DIRECTORY: &str = "flog";

/// A git repository, and its private flog repository.
pub struct Pair {
    pub git: GitRepo,
    pub repo: Repo,
}

impl Pair {
    /// Opens both, and makes the private one if it is not there.
    pub fn open(git_directory: &Path, env: &Environment) -> Result<Self> {
        let git = GitRepo::of_directory(git_directory)?;
        let directory = git.common_directory()?.join(DIRECTORY);
        if !directory.join(format::FILE).exists() {
            let unused_branch = RefSpace::BRANCHES.name(b"none")?;
            opening::create(&directory, &unused_branch, &[], env)?;
        }
        let repo = opening::open(&directory, env.clone())?;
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
