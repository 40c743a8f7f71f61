//! What an address leads to: a store, a working repository on this machine, or a git remote.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::address::{Address, StoreAddress, without_password};
use super::git::{self, GitRemote, RemoteUse, UserSettings};
use super::store::{RemoteStore, is_store};
use super::traffic::Traffic;
use super::{on_demand, storage};
use crate::base::error::{Error, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::repo::{self, Environment, Repo, opening};
use crate::worktree::recovery;

/// What an address has been found to lead to.
pub struct Place {
    /// The address without any password.
    pub url: Vec<u8>,
    pub traffic: Arc<Traffic>,
    pub holder: Holder,
}

pub enum Holder {
    Store(RemoteStore),
    Repository(Box<Repo>),
    Git(Box<GitRemote>),
}

/// Where an address is looked for, and what for.
#[derive(Clone, Copy)]
pub struct Lookout<'a> {
    /// Where a relative path starts.
    pub base: &'a Path,
    /// The top of the working tree that the remote is for, which git's settings may ask about.
    pub top: &'a Path,
    pub usage: RemoteUse,
}

impl<'a> Lookout<'a> {
    /// For reading, from the directory `base`.
    pub fn from(base: &'a Path) -> Self {
        Self {
            base,
            top: base,
            usage: RemoteUse::Reading,
        }
    }
}

impl Place {
    /// Finds out what is at `address`. The user's `insteadOf` rules apply unless it is flog's own.
    pub fn find(address: &[u8], lookout: Lookout, env: &Environment) -> Result<Self> {
        if let Some(place) = Self::of_flog(address, lookout.base, env)? {
            return Ok(place);
        }
        let settings = UserSettings::read(env, lookout.top)?;
        let Some(rewritten) = settings.rewritten(address, lookout.usage) else {
            return Self::of_git(address, lookout.base, settings, env);
        };
        match Self::of_flog(&rewritten, lookout.base, env)? {
            Some(place) => Ok(place),
            None => Self::of_git(&rewritten, lookout.base, settings, env),
        }
    }

    /// The store or the flog repository at `address`, if it leads to one.
    fn of_flog(address: &[u8], base: &Path, env: &Environment) -> Result<Option<Self>> {
        let url = without_password(address);
        let traffic = Traffic::new(env.reporter.clone());
        let open_store =
            |address: &StoreAddress| RemoteStore::open(address, &url, env, traffic.clone());
        let holder = match Address::parse(address)? {
            Address::Git => return Ok(None),
            Address::Store(StoreAddress::Directory(path)) => {
                Holder::Store(open_store(&StoreAddress::Directory(base.join(path)))?)
            }
            Address::Store(address) => Holder::Store(open_store(&address)?),
            Address::Path(path) => match on_disk(&base.join(path), &url)? {
                Some(OnDisk::Store(path)) => {
                    Holder::Store(open_store(&StoreAddress::Directory(path))?)
                }
                Some(OnDisk::WorkingTree(root)) => {
                    Holder::Repository(Box::new(open_repository(&root, env)?))
                }
                None => return Ok(None),
            },
        };
        Ok(Some(Self {
            url,
            traffic,
            holder,
        }))
    }

    fn of_git(
        address: &[u8],
        base: &Path,
        settings: UserSettings,
        env: &Environment,
    ) -> Result<Self> {
        let url = without_password(address);
        let traffic = Traffic::new(env.reporter.clone());
        let remote = match Address::parse(address)? {
            Address::Path(path) => {
                let path = git_repository(&base.join(path), &url)?;
                GitRemote::at_path(&path, &url, settings, env, traffic.clone())
            }
            _ => GitRemote::at_url(address, &url, settings, env, traffic.clone())?,
        };
        Ok(Self {
            url,
            traffic,
            holder: Holder::Git(Box::new(remote)),
        })
    }
}

enum OnDisk {
    Store(PathBuf),
    WorkingTree(PathBuf),
}

/// What of flog's is at `path`, or at that path with `.flog` added.
fn on_disk(path: &Path, url: &[u8]) -> Result<Option<OnDisk>> {
    if opening::exists_at(path) && is_store(path) {
        return Err(error!(
            Invalid,
            "there is both a store and a repository at {}",
            shown(url)
        )
        .with_hint("put 'flog::' before the address to mean the store"));
    }
    if opening::exists_at(path) {
        return Ok(Some(OnDisk::WorkingTree(path.to_owned())));
    }
    if is_store(path) {
        return Ok(Some(OnDisk::Store(path.to_owned())));
    }
    if path.ends_with(repo::DIRECTORY) && opening::exists_at(&path.join("..")) {
        return Ok(Some(OnDisk::WorkingTree(path.join(".."))));
    }
    // What is at the very path beats what has an ending added.
    let store = with_ending(path, repo::DIRECTORY);
    Ok((is_store(&store) && !git::is_repository(path)).then_some(OnDisk::Store(store)))
}

/// The git repository at `path`, or at that path with `.git` added. It is the last thing looked for.
fn git_repository(path: &Path, url: &[u8]) -> Result<PathBuf> {
    let mut candidates = [path.to_owned(), with_ending(path, ".git")].into_iter();
    if let Some(found) = candidates.find(|path| git::is_repository(path)) {
        return Ok(found);
    }
    if let Err(cause) = std::fs::metadata(path.join(storage::MANIFEST))
        && cause.kind() == std::io::ErrorKind::PermissionDenied
    {
        return Err(Error::io(&format!("cannot read {}", shown(url)), &cause));
    }
    let hint = if path.is_file() {
        "if it is a bundle, 'git clone --bare' it first"
    } else {
        "check the address; 'flog init --bare ADDRESS' makes a store"
    };
    Err(error!(
        NotFound,
        "there is no flog store or repository at {}, nor a git repository",
        shown(url)
    )
    .with_hint(hint))
}

/// Whether `path` leads anywhere by itself, and not only through an `insteadOf` rule.
pub fn is_on_disk(path: &Path) -> bool {
    let endings = ["", repo::DIRECTORY, ".git"];
    endings
        .iter()
        .any(|ending| with_ending(path, ending).exists())
}

fn with_ending(path: &Path, ending: &str) -> PathBuf {
    os::path(&[os::bytes(path), ending.as_bytes()].concat()).to_owned()
}

fn open_repository(root: &Path, env: &Environment) -> Result<Repo> {
    let repo = opening::discover(root, env.clone())?;
    recovery::settle(&repo);
    on_demand::attach(&repo);
    Ok(repo)
}
