//! The whole public library: read-only access to a repository. All of it is promised to keep working.

use std::fmt;
use std::io::Write;
use std::path::Path;

use crate::base::error::{Error, error, output_error};
use crate::history::pathspec::Pathspec;
use crate::history::{changes, revision};
use crate::object::{Kind, ObjectId};
use crate::repo::opening;
use crate::repo::{Environment, Repo};

/// A repository, open for reading.
///
/// Other processes may commit and collect meanwhile. While one is open, `flog gc` drops no
/// unreachable objects, so do not keep it open for longer than it is needed.
pub struct Repository {
    repo: Repo,
}

impl fmt::Debug for Repository {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Repository")
            .field(&self.repo.disk().root())
            .finish()
    }
}

impl Repository {
    /// Opens the repository whose working tree holds `directory`.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self, Error> {
        let repo = opening::discover(directory.as_ref(), Environment::default())?;
        Ok(Self { repo })
    }

    /// The object that a revision names, such as `HEAD~2`, `v1.0` or `main:src/lib.rs`.
    pub fn resolve(&self, revision: impl AsRef<[u8]>) -> Result<ObjectId, Error> {
        revision::resolve(&self.repo, revision.as_ref())
    }

    /// The parents of a commit, the first parent first.
    pub fn parents(&self, commit: ObjectId) -> Result<Vec<ObjectId>, Error> {
        let commit = self.peel(commit, Kind::Commit)?;
        Ok(self.repo.store.commit(commit)?.parents)
    }

    /// The path and content id of every file and link in a commit or tree, sorted by path.
    pub fn files(&self, commit: ObjectId) -> Result<Vec<(Vec<u8>, ObjectId)>, Error> {
        let tree = self.peel(commit, Kind::Tree)?;
        let everything = Pathspec::default();
        let added = changes::between(&self.repo.store, ObjectId::EMPTY_TREE, tree, &everything)?;
        let mut files = Vec::new();
        for change in added {
            // A submodule links to nothing in this repository.
            if let Some(version) = change.new
                && let Some((_, id)) = version.link()
            {
                files.push((change.path.to_vec(), id));
            }
        }
        Ok(files)
    }

    /// Streams an object's content to `out`, and returns its size. If the content is damaged,
    /// this fails before all of it has been written.
    pub fn copy_to(&self, object: ObjectId, out: &mut dyn Write) -> Result<u64, Error> {
        let Some(content) = self.repo.store.find(object)? else {
            return Err(error!(NotFound, "there is no object {object}"));
        };
        content.stream(|piece| out.write_all(piece).map_err(output_error))?;
        Ok(content.size())
    }

    /// Follows tags, and a commit's tree, from `id` to an object of `kind`.
    fn peel(&self, id: ObjectId, kind: Kind) -> Result<ObjectId, Error> {
        // Resolving reports an id that names nothing as the caller's mistake, not as damage.
        let id = revision::resolve(&self.repo, &id.hex())?;
        let peeled = revision::peel_to(&self.repo.store, id, kind)?;
        Ok(peeled)
    }
}
