//! A store as a remote of git's: what `git-remote-flog` does.
//!
//! History passes through a private flog repository inside git's own directory. A fetch is flog's
//! own fetch into that, and then a pack for git of what git lacks. A push converts what is new into
//! that, and then is flog's own push. The private repository is only a cache, and may be deleted.

mod fetch;
mod private;
mod push;

use std::path::Path;

pub use self::push::{GitPush, GitPushOptions};
use super::address::{Address, StoreAddress, as_store};
use super::advertisement::Tip;
use super::git::RemoteUse;
use super::place::{Holder, Lookout, Place};
use super::store::{RemoteStore, Snapshot};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::interop::git::GitRepo;
use crate::repo::refs::RefName;
use crate::repo::{Environment, opening};

/// A store, with its refs as git has last been told of them.
pub struct StoreForGit {
    store: RemoteStore,
    /// The address without any password.
    url: Vec<u8>,
    /// `None` until it is listed, and if a push is yet to make it.
    snapshot: Option<Snapshot>,
    env: Environment,
}

/// A store's refs, with git's ids.
#[derive(Default)]
pub struct GitListing {
    /// The default branch, if it exists.
    pub head: Option<RefName>,
    pub refs: Vec<(RefName, Tip)>,
}

impl StoreForGit {
    /// The store at `address`, which is what followed `flog::`. git may have a `git_directory`.
    pub fn open(address: &[u8], git_directory: Option<&Path>, env: &Environment) -> Result<Self> {
        let address = as_store(address);
        let mut env = env.clone();
        // git would heed its repository's own choice of ssh.
        if let (Address::Store(StoreAddress::Ssh(_)), Some(path)) =
            (Address::parse(&address)?, git_directory)
            && let Ok(git) = GitRepo::in_use(path)
            && let Some(command) = git.settings.get("core.sshcommand")
        {
            let command = String::from_utf8_lossy(command).into_owned();
            env.settings.push(("core.sshCommand".to_owned(), command));
        }
        let place = Place::find(&address, Lookout::from(Path::new("")), &env)?;
        let Holder::Store(store) = place.holder else {
            return Err(error!(Invalid, "'flog::' must be followed by a store"));
        };
        Ok(Self {
            store,
            url: place.url,
            snapshot: None,
            env,
        })
    }

    /// Has a clone remember a store on disk by its whole path, as git does for its own kind. git
    /// calls the store `remote`.
    pub fn settle_address(&self, git_directory: &Path, remote: &[u8]) -> Result<()> {
        match Address::parse(&self.url)? {
            Address::Store(StoreAddress::Directory(path)) if path.is_relative() => {
                let whole = path.canonicalize().doing("open", &path)?;
                GitRepo::in_use(git_directory)?.set_remote_url(remote, &as_store(os::bytes(&whole)))
            }
            _ => Ok(()),
        }
    }

    /// Reads the refs, in one request.
    pub fn list(&mut self, usage: RemoteUse) -> Result<GitListing> {
        if usage == RemoteUse::Pushing {
            self.store.storage.require_writable()?;
        }
        self.snapshot = if usage == RemoteUse::Pushing && self.store.is_made_by_push {
            self.store.snapshot_if_any()?
        } else {
            Some(self.store.snapshot()?)
        };
        let Some(Snapshot { manifest, .. }) = &self.snapshot else {
            return Ok(GitListing::default());
        };
        Ok(GitListing {
            head: manifest.advertised.default_branch().cloned(),
            refs: manifest.git_tips.clone().into_iter().collect(),
        })
    }

    /// The refs as they were listed. A store that is yet to be made has none, and starts on `head`.
    fn listed_or_new(&self, head: Option<RefName>) -> Result<Snapshot> {
        match (&self.snapshot, head) {
            (Some(snapshot), _) => Ok(snapshot.clone()),
            (None, Some(head)) => Ok(Snapshot::of_new_store(head)),
            (None, None) => Ok(Snapshot::of_new_store(opening::first_branch(
                None, &self.env,
            )?)),
        }
    }
}
