//! The other side of a fetch, once its refs have been read.

use std::sync::Arc;

use super::advertisement::Advertisement;
use super::git::fetch::GitSource;
use super::place::{Holder, Place};
use super::source::ObjectSource;
use super::store::reader::Appetite;
use super::store::{RemoteStore, Snapshot};
use super::traffic::Traffic;
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::base::quote::shown;
use crate::repo::Repo;

/// How often a transfer starts again because a compaction took away what it was reading.
const RESTARTS: usize = 20;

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
    Git(Box<GitSource>),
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
            Holder::Git(remote) => Side::Git(Box::new(GitSource::connect(*remote)?)),
        };
        Ok(Self {
            url: place.url,
            traffic: place.traffic,
            side,
        })
    }

    /// A store whose refs have been read already.
    pub(super) fn of_store(store: RemoteStore, snapshot: Snapshot, url: Vec<u8>) -> Self {
        Self {
            url,
            traffic: store.traffic.clone(),
            side: Side::Store(store, Box::new(snapshot)),
        }
    }

    /// Has the refs that are neither branches nor tags listed too. Only a git remote has any.
    pub fn list_other_refs(&mut self) -> Result<()> {
        match &mut self.side {
            Side::Git(source) => source.list_other_refs(),
            Side::Store(..) | Side::Repository(..) => Ok(()),
        }
    }

    pub(super) fn is_git(&self) -> bool {
        matches!(self.side, Side::Git(_))
    }

    pub fn advertised(&self) -> &Advertisement {
        match &self.side {
            Side::Store(_, snapshot) => &snapshot.manifest.advertised,
            Side::Repository(_, advertised) => advertised,
            Side::Git(source) => &source.advertised,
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
                Side::Git(_) => return Err(self.gives_no_parts()),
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

    /// The error for asking a git remote for single objects.
    pub(super) fn gives_no_parts(&self) -> Error {
        let url = shown(&self.url);
        error!(
            Invalid,
            "{url} is a git remote, which cannot supply what a partial clone left out"
        )
        .with_hint("fetch with --unshallow from the store that the clone was made from")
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
