//! Copies objects from git into the store: trees, commits and tags first, and then the blobs that
//! they name. Every object is checked against its git id.

use std::collections::HashMap;
use std::io::Read;

use crate::base::error::Result;
use crate::base::limits;
use crate::history::trees;
use crate::interop::convert::{self, Link};
use crate::interop::git::GitRepo;
use crate::interop::git::objects::{GitObjectReader, wrong_content};
use crate::interop::git_ids::{Conversion, translated};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId, RepoPath};
use crate::repo::{Repo, block_settings};
use crate::store::read_exactly;

/// Git LFS keeps its pointer files below this size.
const LFS_POINTER_BYTES: u64 = 1024;
const LFS_POINTER_START: &[u8] = b"version https://git-lfs.github.com/spec/";

/// Stores git's trees, commits and tags in flog's form, and lists the blobs that they name.
pub struct FromGit<'a> {
    repo: &'a Repo,
    reader: GitObjectReader,
    /// The directory that each tree on its way in was met at.
    directories: IdMap<RepoPath>,
    /// The blobs to copy, each with its path, older ones first.
    blobs: Vec<(RepoPath, ObjectId)>,
    /// The trees and blobs that have been given a path.
    placed: IdSet,
}

impl<'a> FromGit<'a> {
    pub fn start(repo: &'a Repo, git: &GitRepo) -> Result<Self> {
        Ok(Self {
            repo,
            reader: GitObjectReader::start(git)?,
            directories: IdMap::default(),
            blobs: Vec::new(),
            placed: IdSet::default(),
        })
    }

    /// The blobs that the converted objects name, each with a path that it was met at.
    pub fn into_blobs(self) -> Vec<(RepoPath, ObjectId)> {
        self.blobs
    }

    /// Notes where each subtree of the git tree `id` lies.
    fn place_subtrees(&mut self, id: ObjectId, body: &[u8]) -> Result<()> {
        let directory = self.directories.get(&id).cloned().unwrap_or_default();
        limits::check_depth(directory.ancestors().count())?;
        for entry in convert::git_entries(body).map_while(Result::ok) {
            let version = entry.version;
            if version.mode.is_directory() && self.placed.insert(version.id) {
                self.directories
                    .insert(version.id, directory.join(&entry.name));
            }
        }
        Ok(())
    }

    /// Lists a blob to be copied, unless it is listed already.
    fn want_blob(&mut self, directory: &RepoPath, name: &[u8], id: ObjectId) {
        if self.placed.insert(id) {
            self.blobs.push((directory.join(name), id));
        }
    }
}

impl Conversion for FromGit<'_> {
    fn read(&mut self, id: ObjectId) -> Result<Object> {
        let object = self.reader.read(id)?;
        if object.kind == Kind::Tree {
            self.place_subtrees(id, &object.body)?;
        }
        Ok(object)
    }

    fn links(object: &Object) -> Result<Vec<Link>> {
        match object.kind {
            Kind::Blob => Ok(Vec::new()),
            kind => convert::git_links(kind, &object.body),
        }
    }

    fn convert(&mut self, id: ObjectId, object: Object, ids: &IdMap<ObjectId>) -> Result<ObjectId> {
        let Object { kind, body } = object;
        let directory = self.directories.remove(&id).unwrap_or_default();
        match kind {
            // Only a tag leads straight to a blob, and the copy comes with the others.
            Kind::Blob => {
                self.want_blob(&directory, b"", id);
                return Ok(id);
            }
            Kind::Tree => {
                for entry in convert::git_entries(&body).map_while(Result::ok) {
                    if entry.version.mode.kind() == Kind::Blob {
                        self.want_blob(&directory, &entry.name, entry.version.id);
                    }
                }
            }
            Kind::Tag => {
                if let [(Kind::Blob, target)] = convert::git_links(kind, &body)?[..] {
                    self.want_blob(&directory, b"", target);
                }
            }
            Kind::Commit => self.repo.reporter().advance(1),
        }
        let converted = convert::to_flog(kind, &body, &|id| translated(ids, id))?;
        self.repo.store.write(kind, converted)
    }
}

/// Copies those of `blobs` that the store lacks. Each path's versions must be listed oldest first.
/// Returns the path of each one that is a Git LFS pointer.
pub fn copy_blobs(
    repo: &Repo,
    git: &GitRepo,
    mut blobs: Vec<(RepoPath, ObjectId)>,
) -> Result<Vec<RepoPath>> {
    blobs.retain(|(_, id)| !repo.store.holds_intact(*id));
    // The versions of a file then lie together, here and in git's delta chains.
    blobs.sort_by(|(a, _), (b, _)| a.cmp(b));
    repo.reporter().stage("copying files", blobs.len() as u64);
    let mut copier = BlobCopier {
        repo,
        head_tree: repo.head_tree().unwrap_or(ObjectId::EMPTY_TREE),
        latest_large: HashMap::new(),
        lfs_pointers: Vec::new(),
    };
    git.stream_blobs(&blobs, |path, id, content, size| {
        let stored = copier.store(path, id, content, size);
        if stored.map_err(|error| error.during(path))? != id {
            return Err(wrong_content(id));
        }
        repo.reporter().advance(1);
        Ok(())
    })?;
    Ok(copier.lfs_pointers)
}

/// Stores blobs as they stream by.
struct BlobCopier<'a> {
    repo: &'a Repo,
    head_tree: ObjectId,
    /// The large version of each path that was stored last.
    latest_large: HashMap<&'a RepoPath, ObjectId>,
    lfs_pointers: Vec<RepoPath>,
}

impl<'a> BlobCopier<'a> {
    /// Stores `size` bytes of `content`, which git calls `id`, and returns their true id.
    fn store(
        &mut self,
        path: &'a RepoPath,
        id: ObjectId,
        content: &mut dyn Read,
        size: u64,
    ) -> Result<ObjectId> {
        let repo = self.repo;
        if size < LFS_POINTER_BYTES {
            let mut body = Vec::new();
            read_exactly(content, size as usize, &mut body)?;
            if body.starts_with(LFS_POINTER_START) {
                self.lfs_pointers.push(path.clone());
            }
            return repo.store.write(Kind::Blob, body);
        }
        // A large file shares blocks with its version before, or else with the one checked out.
        let sharing = || {
            let previous = self.latest_large.insert(path, id);
            let previous = previous.or_else(|| id_at(repo, self.head_tree, path));
            block_settings::sharing(&repo.config, path, previous)
        };
        repo.store.write_blob(content, size, sharing)
    }
}

/// What `tree` has at `path`, if that can be read.
fn id_at(repo: &Repo, tree: ObjectId, path: &RepoPath) -> Option<ObjectId> {
    let version = trees::lookup(&repo.store, tree, path).ok()??;
    Some(version.id)
}
