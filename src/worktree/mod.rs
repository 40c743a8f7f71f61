//! The working tree: reading it, and changing it together with the index and the refs.
//!
//! A change goes through a [`WorktreeTransaction`]: `plan` finds what would be overwritten, `apply`
//! writes, and `recovery` finishes what a crash cut short. The other files are one command each.

pub mod add;
mod apply;
pub mod bisect;
pub mod blame;
pub mod checkout;
pub mod clean;
pub mod commit;
pub mod commit_hooks;
pub mod comparison;
mod content;
pub mod editing;
pub mod file_listing;
pub mod file_pair;
pub mod files;
pub mod grep;
pub mod ignore;
pub mod member_changes;
mod moving_back;
pub mod mv;
pub mod named_blob;
pub mod orphan;
pub mod overview;
pub mod partial_add;
pub mod patching;
pub mod plan;
pub mod plumbing;
pub mod recovery;
mod rename;
pub mod reset;
pub mod respelling;
pub mod restore;
pub mod rm;
pub mod scan;
pub mod status;
pub mod switch;
#[cfg(test)]
pub mod tests;
mod transaction;
pub mod undo;
mod writing;

use std::path::PathBuf;

pub use self::transaction::WorktreeTransaction;
use crate::base::error::{IoContext, Result, error};
use crate::base::os::{self, FileInfo};
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::{RepoPath, Version};
use crate::repo::index::{Index, IndexEdit, Slot};
use crate::repo::{Repo, WorkDir};

/// New versions for some paths. `None` removes the path.
pub type Versions = Vec<(RepoPath, Option<Version>)>;

/// A repository that has a working tree.
#[derive(Clone, Copy)]
pub struct Worktree<'r> {
    pub repo: &'r Repo,
    pub dir: &'r WorkDir,
}

impl<'r> Worktree<'r> {
    pub fn of(repo: &'r Repo) -> Result<Self> {
        match &repo.work_dir {
            Some(dir) => Ok(Self { repo, dir }),
            None => Err(error!(
                Invalid,
                "this needs a working tree, and the repository has none"
            )),
        }
    }

    /// Where `path` is on disk.
    pub fn path(self, path: &[u8]) -> PathBuf {
        self.dir.path(path)
    }

    /// What is at `path`, if anything. A link there is not followed.
    pub fn look(self, path: &[u8]) -> Result<Option<FileInfo>> {
        let on_disk = self.path(path);
        os::info(&on_disk).if_present("examine", &on_disk)
    }

    /// The outermost directory above `path` that is really a link, if any is.
    pub fn link_above(self, path: &RepoPath) -> Option<&[u8]> {
        path.ancestors()
            .find(|directory| self.path(directory).is_symlink())
    }

    /// The index. One that is missing is made afresh from HEAD.
    pub fn index(self) -> Result<Index> {
        if let Some(index) = Index::read(self.repo.disk())? {
            return Ok(index);
        }
        self.repo
            .reporter()
            .notice("the index is missing; taking it to be the same as HEAD");
        self.index_of_head()
    }

    /// An index that stages exactly what HEAD has.
    fn index_of_head(self) -> Result<Index> {
        let files = changes::files(
            &self.repo.store,
            self.repo.head_tree()?,
            &Pathspec::default(),
        )?;
        let edits = files
            .into_iter()
            .map(|(path, version)| IndexEdit::new(path, Some(Slot::Staged(version))));
        let mut index = Index::default();
        index.apply(edits.collect(), |_, _| {});
        Ok(index)
    }
}

/// Describes a command on some paths, for the operation log: `add: a.txt and 2 more`.
fn describe<'a>(command: &str, mut paths: impl Iterator<Item = &'a RepoPath>) -> Vec<u8> {
    let mut description = format!("{command}: ").into_bytes();
    if let Some(first) = paths.next() {
        description.extend_from_slice(first);
    }
    match paths.count() {
        0 => {}
        more => description.extend(format!(" and {more} more").bytes()),
    }
    description
}
