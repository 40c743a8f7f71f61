//! Fetching the content that a partial clone left out, when a command first needs it.
//!
//! Reading a repository that somebody else made must start no program and reach no host. So a
//! remote is asked only if this user has cloned or fetched from that address in this very
//! directory. The proof is a file that no copy of the repository can bring along.

use std::path::PathBuf;

use super::choice::top_of;
use super::peer::{Peer, Side};
use super::place::{Lookout, Place};
use super::receive::blobs;
use super::store::manifest::hash_of;
use super::store::reader::{Appetite, StoreReader};
use crate::base::error::{Error, IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::history::new_objects::NewObject;
use crate::object::ObjectId;
use crate::remote::source::ObjectSource;
use crate::repo::config::Config;
use crate::repo::lock::WriteLock;
use crate::repo::remotes::RemoteSettings;
use crate::repo::{Environment, Repo};
use crate::store::disk::Disk;
use crate::store::{Store, Supplier};

const TRUSTED: &str = "trusted";

/// Lets `repo` fetch absent content. Nothing is read or reached until some is needed.
pub fn attach(repo: &Repo) {
    repo.store.set_supplier(Box::new(Promisors {
        env: repo.env.clone(),
        top: top_of(repo),
        connections: Vec::new(),
    }));
}

/// Records that the user has chosen to fetch from `remote` here. The write lock is held.
pub fn trust(disk: &Disk, remote: &RemoteSettings) -> Result<()> {
    match proof_of_trust(disk, remote)? {
        Some(name) if !disk.path(&name).exists() => disk.write(name, b""),
        _ => Ok(()),
    }
}

/// The name of the file that proves trust. `None` in a repository that is another user's.
fn proof_of_trust(disk: &Disk, remote: &RemoteSettings) -> Result<Option<String>> {
    let mark = os::own_directory_mark(disk.root()).doing("examine", disk.root())?;
    Ok(mark.map(|mark| {
        format!(
            "{TRUSTED}/{}",
            hash_of(format!("{mark} {}", remote.url).as_bytes())
        )
    }))
}

/// The remotes that have promised content.
struct Promisors {
    env: Environment,
    /// Where a relative address starts.
    top: PathBuf,
    /// They stay open, since a command may ask many times.
    connections: Vec<Connection>,
}

struct Connection {
    name: String,
    peer: Peer,
    /// Of a store. It keeps what it has downloaded.
    reader: Option<StoreReader>,
}

impl Supplier for Promisors {
    fn supply(&mut self, disk: &Disk, ids: &[ObjectId]) -> Result<()> {
        let config = Config::load(&self.env, Some(disk))?;
        let mut lacking = ids.to_vec();
        let mut failure = None;
        for remote in RemoteSettings::all(&config)?
            .iter()
            .filter(|remote| remote.is_promisor)
        {
            match self.take_from(remote, disk, &config, &lacking) {
                Ok(rest) if rest.is_empty() => return Ok(()),
                Ok(rest) => {
                    failure = Some(dropped(remote, rest[0]));
                    lacking = rest;
                }
                Err(error) => {
                    let name = shown(&remote.name);
                    failure = Some(error.during(format_args!(
                        "cannot fetch content that this partial clone left with {name}"
                    )));
                }
            }
        }
        Err(failure.unwrap_or_else(|| {
            error!(
                NotFound,
                "this partial clone left some content with a remote that it no longer has"
            )
            .with_hint("add the remote again, and run 'flog fetch --unshallow NAME'")
        }))
    }
}

impl Promisors {
    /// Stores those of `ids` that `remote` has, and gives the others.
    fn take_from(
        &mut self,
        remote: &RemoteSettings,
        disk: &Disk,
        config: &Config,
        ids: &[ObjectId],
    ) -> Result<Vec<ObjectId>> {
        let env = self.env.clone();
        let connection = self.connection(remote, disk)?;
        let _lock = WriteLock::unless_held(disk, config, &*env.reporter)?;
        env.reporter.transfer("fetching content", 0);
        let store = Store::new(disk.clone());
        let lacking = connection.take(&store, ids)?;
        store.flush()?;
        Ok(lacking)
    }

    fn connection(&mut self, remote: &RemoteSettings, disk: &Disk) -> Result<&mut Connection> {
        if let Some(index) = self
            .connections
            .iter()
            .position(|open| open.name == remote.name)
        {
            return Ok(&mut self.connections[index]);
        }
        if !proof_of_trust(disk, remote)?.is_some_and(|name| disk.path(name).exists()) {
            return Err(error!(Invalid, "you have not fetched from that address in this copy of the repository")
                .with_hint(format!("if you trust the address that 'flog remote -v' shows, run 'flog fetch {}' once; in a repository of another user's, 'flog fetch --unshallow'", remote.name)));
        }
        let peer = Peer::read(Place::find(
            remote.url.as_bytes(),
            Lookout::from(&self.top),
            &self.env,
        )?)?;
        Ok(self.connections.push_mut(Connection {
            name: remote.name.clone(),
            peer,
            reader: None,
        }))
    }
}

impl Connection {
    fn take(&mut self, store: &Store, ids: &[ObjectId]) -> Result<Vec<ObjectId>> {
        let wanted: Vec<NewObject> = ids.iter().copied().map(NewObject::blob).collect();
        loop {
            let source: &dyn ObjectSource = match &self.peer.side {
                Side::Git(_) => return Err(self.peer.gives_no_parts()),
                Side::Repository(repo, _) => &repo.store,
                Side::Store(remote, snapshot) => self.reader.get_or_insert_with(|| {
                    remote.reader(&snapshot.manifest.files, Appetite::Sparing)
                }),
            };
            let error = match blobs::take(store, source, &wanted) {
                Ok(lacking) => return Ok(lacking),
                Err(error) => source.failure().unwrap_or(error),
            };
            self.reader = None;
            if !self.peer.catch_up(&error) {
                return Err(self.peer.blame(error));
            }
        }
    }
}

/// The error for content that `remote` promised and no longer has.
fn dropped(remote: &RemoteSettings, id: ObjectId) -> Error {
    error!(NotFound, "this partial clone left the content {id} with {}, which no longer has it", shown(&remote.name))
        .with_hint("a forced push or a deletion, and then a collection, dropped it there; a full clone from before then still has it")
}
