//! The other side of a transfer: a store, or a working repository on this machine.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::address::{Address, StoreAddress, without_password};
use super::advertisement::Advertisement;
use super::source::ObjectSource;
use super::store::reader::Appetite;
use super::store::{RemoteStore, Snapshot, is_store};
use super::traffic::Traffic;
use super::{on_demand, storage};
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::repo::{self, Environment, Repo, opening};
use crate::worktree::recovery;

/// How often a transfer starts again because a compaction took away what it was reading.
const RESTARTS: usize = 20;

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
}

/// A place whose refs have been read.
pub struct Peer {
    /// The address without any password.
    pub url: Vec<u8>,
    pub traffic: Arc<Traffic>,
    pub(super) side: Side,
}

pub(super) enum Side {
    Store(RemoteStore, Box<Snapshot>),
    Repository(Box<Repo>, Advertisement),
}

impl Place {
    /// Finds out what is at `address`. A relative path starts at `base`.
    pub fn find(address: &[u8], base: &Path, env: &Environment) -> Result<Self> {
        let url = without_password(address);
        let traffic = Traffic::new(env.reporter.clone());
        let open_store =
            |address: &StoreAddress| RemoteStore::open(address, &url, env, traffic.clone());
        let holder = match Address::parse(address)? {
            Address::Git => return Err(is_gits(&url)),
            Address::Store(StoreAddress::Directory(path)) => {
                Holder::Store(open_store(&StoreAddress::Directory(base.join(path)))?)
            }
            Address::Store(address) => Holder::Store(open_store(&address)?),
            Address::Path(path) => match on_disk(&base.join(path), &url)? {
                OnDisk::Store(path) => Holder::Store(open_store(&StoreAddress::Directory(path))?),
                OnDisk::WorkingTree(root) => {
                    Holder::Repository(Box::new(open_repository(&root, env)?))
                }
            },
        };
        Ok(Self {
            url,
            traffic,
            holder,
        })
    }
}

enum OnDisk {
    Store(PathBuf),
    WorkingTree(PathBuf),
}

/// What is at `path`, or at that path with `.flog` added.
fn on_disk(path: &Path, url: &[u8]) -> Result<OnDisk> {
    if opening::exists_at(path) && is_store(path) {
        return Err(error!(
            Invalid,
            "there is both a store and a repository at {}",
            shown(url)
        )
        .with_hint("put 'flog::' before the address to mean the store"));
    }
    if opening::exists_at(path) {
        return Ok(OnDisk::WorkingTree(path.to_owned()));
    }
    let with_ending = os::path(&[os::bytes(path), repo::DIRECTORY.as_bytes()].concat()).to_owned();
    if let Some(store) = [path.to_owned(), with_ending]
        .into_iter()
        .find(|path| is_store(path))
    {
        return Ok(OnDisk::Store(store));
    }
    if path.ends_with(repo::DIRECTORY) && opening::exists_at(&path.join("..")) {
        return Ok(OnDisk::WorkingTree(path.join("..")));
    }
    if path.join(".git").exists() || (path.join("HEAD").exists() && path.join("objects").exists()) {
        return Err(is_gits(url));
    }
    if let Err(cause) = std::fs::metadata(path.join(storage::MANIFEST))
        && cause.kind() == std::io::ErrorKind::PermissionDenied
    {
        return Err(Error::io(&format!("cannot read {}", shown(url)), &cause));
    }
    Err(error!(
        NotFound,
        "there is no flog store or repository at {}",
        shown(url)
    )
    .with_hint("check the address; 'flog init --bare ADDRESS' makes a store"))
}

fn open_repository(root: &Path, env: &Environment) -> Result<Repo> {
    let repo = opening::discover(root, env.clone())?;
    recovery::settle(&repo);
    on_demand::attach(&repo);
    Ok(repo)
}

fn is_gits(url: &[u8]) -> Error {
    error!(Invalid, "{} is a git remote, and flog reaches only its own", shown(url)).with_hint(
        "a store's URL ends in '.flog' or follows 'flog::'; 'flog import' and 'flog export' exchange history with git",
    )
}

impl Peer {
    /// Reads the refs of `place`. From a store that takes one request.
    pub fn read(place: Place) -> Result<Self> {
        let side = match place.holder {
            Holder::Store(store) => {
                let snapshot = store.snapshot()?;
                Side::Store(store, Box::new(snapshot))
            }
            Holder::Repository(repo) => {
                let advertised = Advertisement::of_repository(&repo)?;
                Side::Repository(repo, advertised)
            }
        };
        Ok(Self {
            url: place.url,
            traffic: place.traffic,
            side,
        })
    }

    pub fn advertised(&self) -> &Advertisement {
        match &self.side {
            Side::Store(_, snapshot) => &snapshot.manifest.advertised,
            Side::Repository(_, advertised) => advertised,
        }
    }

    /// Runs `transfer` on the peer's objects. If a compaction gets in its way, the refs are read
    /// again and it runs again.
    pub(super) fn with_objects<T>(
        &mut self,
        appetite: Appetite,
        mut transfer: impl FnMut(&Self, &dyn ObjectSource) -> Result<T>,
    ) -> Result<T> {
        let mut restarts = 0;
        loop {
            let error = match &self.side {
                Side::Repository(repo, _) => {
                    return transfer(self, &repo.store).map_err(|error| self.blame(error));
                }
                Side::Store(store, snapshot) => {
                    let reader = store.reader(&snapshot.manifest.files, appetite);
                    match transfer(self, &reader) {
                        Ok(done) => return Ok(done),
                        Err(error) => reader.failure().unwrap_or(error),
                    }
                }
            };
            restarts += 1;
            if restarts > RESTARTS || !self.catch_up(&error) {
                return Err(self.blame(error));
            }
        }
    }

    /// After a file was not found, reads the manifest again. True if the store was compacted since.
    pub(super) fn catch_up(&mut self, error: &Error) -> bool {
        if error.kind() == ErrorKind::NotFound
            && let Side::Store(store, snapshot) = &mut self.side
            && let Ok(now) = store.snapshot()
            && now.manifest.epoch != snapshot.manifest.epoch
        {
            **snapshot = now;
            return true;
        }
        false
    }

    /// Says whose data is at fault, since the usual hint would have the user check their own.
    pub(super) fn blame(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Damaged {
            return error;
        }
        error
            .during(format_args!(
                "cannot take history from {}",
                shown(&self.url)
            ))
            .with_hint(
                "no ref here has moved; 'flog fsck', there and here, shows which side is damaged",
            )
    }
}
