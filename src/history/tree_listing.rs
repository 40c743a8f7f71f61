//! The entries of a tree that `ls-tree` lists. They are handed over as they are read, in the
//! tree's own order, and only the directories on the way to them are opened.

use super::changes;
use super::pathspec::locate;
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version, tree};
use crate::repo::Repo;
use crate::store::Store;

/// A path that is asked for. It is never a pattern.
pub struct WantedPath {
    path: RepoPath,
    /// Whether it stands for what is inside the directory, and not for the directory.
    means_contents: bool,
}

impl WantedPath {
    /// Reads a path typed in the directory `prefix`. One that ends in `/`, `.` or `..` means the
    /// directory's contents.
    pub fn parse(repo: &Repo, prefix: &[u8], typed: &[u8]) -> Result<Self> {
        let last_name = typed.rsplit(|&byte| byte == b'/').next();
        Ok(Self {
            path: locate(repo, prefix, typed)?,
            means_contents: matches!(last_name, Some(b"" | b"." | b"..")),
        })
    }

    fn covers(&self, path: &RepoPath) -> bool {
        path.beneath(&self.path).is_some() || (!self.means_contents && self.path == *path)
    }

    fn is_inside(&self, directory: &RepoPath) -> bool {
        self.path.beneath(directory).is_some() || (self.means_contents && self.path == *directory)
    }
}

/// Which entries of a tree to list.
pub struct TreeListing<'a> {
    pub store: &'a Store,
    pub wanted: Vec<WantedPath>,
    /// Go into the directories that are wanted.
    pub recursive: bool,
    /// List a directory even if it is gone into.
    pub with_entered: bool,
    pub only_directories: bool,
}

impl TreeListing<'_> {
    /// Calls `visit` with each entry of the tree `root` that is listed.
    pub fn for_each<E: From<Error>>(
        &self,
        root: ObjectId,
        mut visit: impl FnMut(&RepoPath, Version) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.recursive {
            changes::check_path_count(self.store, root)?;
        }
        self.list_directory(&RepoPath::default(), root, 0, &mut visit)
    }

    fn list_directory<E: From<Error>>(
        &self,
        directory: &RepoPath,
        id: ObjectId,
        depth: usize,
        visit: &mut impl FnMut(&RepoPath, Version) -> Result<(), E>,
    ) -> Result<(), E> {
        limits::check_depth(depth)?;
        for entry in tree::entries(&self.store.read(Kind::Tree, id)?) {
            let entry = entry?;
            let path = directory.join(&entry.name);
            let version = entry.version;
            if version.mode.is_directory() && self.enters(&path) {
                if self.with_entered || (self.only_directories && self.recursive) {
                    visit(&path, version)?;
                }
                self.list_directory(&path, version.id, depth + 1, visit)?;
            } else if self.is_wanted(&path) && self.lists_kind(version.mode) {
                visit(&path, version)?;
            }
        }
        Ok(())
    }

    fn is_wanted(&self, path: &RepoPath) -> bool {
        self.wanted.iter().any(|wanted| wanted.covers(path))
    }

    fn enters(&self, directory: &RepoPath) -> bool {
        self.wanted.iter().any(|wanted| wanted.is_inside(directory))
            || (self.recursive && self.is_wanted(directory))
    }

    /// A submodule counts as a directory.
    fn lists_kind(&self, mode: Mode) -> bool {
        !self.only_directories || mode.kind() != Kind::Blob
    }
}
