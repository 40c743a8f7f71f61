//! Copies objects from git into the store: trees, commits and tags first, and then the blobs that
//! they name. Every object is checked against its git id.

use std::collections::HashMap;
use std::io::Read;

use crate::base::error::Result;
use crate::base::limits;
use crate::history::trees;
use crate::interop::git::objects::{GitObjects, PlacedBlob, wrong_content};
use crate::object::git_form::{self, Link};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId, RepoPath};
use crate::repo::git_ids::conversion::{Conversion, translated};
use crate::repo::{Repo, block_settings};
use crate::store::read_exactly;

/// Git LFS keeps its pointer files below this size.
const LFS_POINTER_BYTES: u64 = 1024;
const LFS_POINTER_START: &[u8] = b"version https://git-lfs.github.com/spec/";

/// Stores git's trees, commits and tags in flog's form, and lists the blobs that they name.
pub struct FromGit<'a> {
    repo: &'a Repo,
    pub source: &'a mut dyn GitObjects,
    /// The directory that each tree on its way in was met at.
    directories: IdMap<RepoPath>,
    /// The blobs to copy, older ones first.
    blobs: Vec<PlacedBlob>,
    /// The trees and blobs that have been given a path.
    placed: IdSet,
}

impl<'a> FromGit<'a> {
    pub fn new(repo: &'a Repo, source: &'a mut dyn GitObjects) -> Self {
        Self {
            repo,
            source,
            directories: IdMap::default(),
            blobs: Vec::new(),
            placed: IdSet::default(),
        }
    }

    /// The blobs that the converted objects name.
    pub fn into_blobs(self) -> Vec<PlacedBlob> {
        self.blobs
    }

    /// Notes where each subtree of the git tree `id` lies.
    fn place_subtrees(&mut self, id: ObjectId, body: &[u8]) -> Result<()> {
        let directory = self.directories.get(&id).cloned().unwrap_or_default();
        limits::check_depth(directory.ancestors().count())?;
        for entry in git_form::git_entries(body).map_while(Result::ok) {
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
            let path = directory.join(name);
            self.blobs.push(PlacedBlob { path, id });
        }
    }
}

impl Conversion for FromGit<'_> {
    fn read(&mut self, id: ObjectId) -> Result<Object> {
        let object = self.source.read(id)?;
        if object.kind == Kind::Tree {
            self.place_subtrees(id, &object.body)?;
        }
        Ok(object)
    }

    fn links(object: &Object) -> Result<Vec<Link>> {
        match object.kind {
            Kind::Blob => Ok(Vec::new()),
            kind => git_form::git_links(kind, &object.body),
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
                for entry in git_form::git_entries(&body).map_while(Result::ok) {
                    if entry.version.mode.kind() == Kind::Blob {
                        self.want_blob(&directory, &entry.name, entry.version.id);
                    }
                }
            }
            Kind::Tag => {
                if let [(Kind::Blob, target)] = git_form::git_links(kind, &body)?[..] {
                    self.want_blob(&directory, b"", target);
                }
            }
            Kind::Commit => self.repo.reporter().advance(1),
        }
        let converted = git_form::to_flog(kind, &body, &|id| translated(ids, id))?;
        self.repo.store.write(kind, converted)
    }
}

/// Copies those of `blobs` that the store lacks. Each path's versions must be listed oldest first.
/// Returns the path of each one that is a Git LFS pointer.
pub fn copy_blobs(
    repo: &Repo,
    source: &mut dyn GitObjects,
    mut blobs: Vec<PlacedBlob>,
) -> Result<Vec<RepoPath>> {
    blobs.retain(|blob| !repo.store.holds_intact(blob.id));
    // The versions of a file then lie together, here and in git's delta chains.
    blobs.sort_by(|a, b| a.path.cmp(&b.path));
    repo.reporter().stage("copying files", blobs.len() as u64);
    let mut copier = BlobCopier {
        repo,
        head_tree: repo.head_tree().unwrap_or(ObjectId::EMPTY_TREE),
        latest_large: HashMap::new(),
        lfs_pointers: Vec::new(),
    };
    source.stream_blobs(&blobs, &mut |blob, content, size| {
        let stored = copier.store(&blob.path, blob.id, content, size);
        if stored.map_err(|error| error.during(&blob.path))? != blob.id {
            return Err(wrong_content(blob.id));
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
    latest_large: HashMap<RepoPath, ObjectId>,
    lfs_pointers: Vec<RepoPath>,
}

impl BlobCopier<'_> {
    /// Stores `size` bytes of `content`, which git calls `id`, and returns their true id.
    fn store(
        &mut self,
        path: &RepoPath,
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
            let previous = self.latest_large.insert(path.clone(), id);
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
