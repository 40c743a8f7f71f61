//! The library's public face.

use std::io::Write;
use std::path::Path;

use crate::base::error::{Error, error, output_error};
use crate::history::pathspec::Pathspec;
use crate::history::{changes, revision};
use crate::object::{Kind, ObjectId};
use crate::repo::{Environment, Repo};

/// A repository, open for reading.
///
/// Other processes may commit and collect meanwhile. While one is open, `flog gc` drops no
/// unreachable objects, so do not keep it open for longer than it is needed.
pub struct Repository(Repo);

impl std::fmt::Debug for Repository {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Repository").field(&self.0.root).finish()
    }
}

impl Repository {
    /// Opens the repository whose working tree holds `directory`.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self, Error> {
        Repo::discover(directory.as_ref(), Environment::default()).map(Self)
    }

    /// The object that a revision names, such as `HEAD~2`, `v1.0` or `main:src/lib.rs`.
    pub fn resolve(&self, revision: impl AsRef<[u8]>) -> Result<ObjectId, Error> {
        self.0.resolve(revision.as_ref())
    }

    /// The parents of a commit, the first parent first.
    pub fn parents(&self, commit: ObjectId) -> Result<Vec<ObjectId>, Error> {
        Ok(self
            .0
            .store
            .commit(self.peel(commit, Kind::Commit)?)?
            .parents)
    }

    /// The path and content id of every file and link in a commit or tree, sorted by path.
    pub fn files(&self, commit: ObjectId) -> Result<Vec<(Vec<u8>, ObjectId)>, Error> {
        let added = changes::between(
            &self.0.store,
            ObjectId::EMPTY_TREE,
            self.peel(commit, Kind::Tree)?,
            &Pathspec::default(),
        )?;
        Ok(added
            .into_iter()
            .filter_map(|change| Some((change.path.to_vec(), change.new?.link()?.1)))
            .collect())
    }

    /// Streams an object's content to `out`, and returns its size.
    pub fn copy_to(&self, object: ObjectId, out: &mut dyn Write) -> Result<u64, Error> {
        let content = self
            .0
            .store
            .find(object)?
            .ok_or_else(|| error!(NotFound, "there is no object {object}"))?;
        content
            .stream(|piece| out.write_all(piece).map_err(output_error))
            .map(|()| content.size())
    }

    fn peel(&self, id: ObjectId, kind: Kind) -> Result<ObjectId, Error> {
        Ok(revision::peel(&self.0.store, self.0.resolve(&id.hex())?, Some(kind))?.1)
    }
}
