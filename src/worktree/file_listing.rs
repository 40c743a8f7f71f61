//! The files that `ls-files` lists. The working tree is scanned only if the answer depends on it.

use std::iter::repeat_n;

use super::scan::{Ignored, Untracked};
use super::status::Status;
use crate::base::error::Result;
use crate::base::os::FileKind;
use crate::history::changes::Change;
use crate::history::pathspec::Pathspec;
use crate::object::RepoPath;
use crate::repo::Repo;
use crate::repo::index::{Entry, Index};
use crate::worktree::Worktree;
use crate::worktree::ignore::Ignores;

/// Which kinds of file to list. With none chosen, every tracked file is.
pub struct FileListing {
    /// Every tracked file.
    pub tracked: bool,
    /// Files in conflict. This takes the place of `tracked`.
    pub unmerged: bool,
    /// Tracked files that have changed, are gone or are in conflict.
    pub modified: bool,
    pub deleted: bool,
    pub untracked: bool,
    /// Leave ignored files out of the untracked ones.
    pub skip_ignored: bool,
    /// List only ignored files, tracked or not.
    pub only_ignored: bool,
    /// How untracked files are listed, if they are.
    pub detail: Untracked,
}

impl FileListing {
    fn needs_scan(&self) -> bool {
        self.untracked || self.modified || self.deleted
    }

    /// What the listing needs to know of the working tree, with the untracked files to list.
    pub fn scan(&self, repo: &Repo, index: &Index, paths: &Pathspec) -> Result<Status> {
        if !self.needs_scan() {
            return Ok(Status::default());
        }
        let untracked = if self.untracked {
            self.detail
        } else {
            Untracked::No
        };
        let ignored = if self.only_ignored {
            Ignored::Listed
        } else if self.skip_ignored {
            Ignored::Skipped
        } else {
            Ignored::Included
        };
        let mut status = Status::of(Worktree::of(repo)?, index, paths, untracked, ignored)?;
        status
            .others
            .retain(|other| other.ignored == self.only_ignored);
        Ok(status)
    }

    /// Whether the rules let the tracked `path` be listed.
    pub fn admits(&self, ignores: &mut Ignores, path: &RepoPath) -> Result<bool> {
        Ok(!self.only_ignored || ignores.is_ignored(path, FileKind::File)?)
    }

    /// The entries to list. As in git, each comes once for every chosen kind that it is of.
    pub fn entries<'a>(
        &self,
        index: &'a Index,
        paths: &Pathspec,
        scanned: &Status,
    ) -> impl Iterator<Item = &'a Entry> {
        index
            .entries()
            .iter()
            .filter(|entry| paths.matches(&entry.path))
            .flat_map(|entry| repeat_n(entry, self.times_listed(entry, &scanned.unstaged)))
    }

    fn times_listed(&self, entry: &Entry, unstaged: &[Change]) -> usize {
        let place = unstaged.binary_search_by(|change| change.path.cmp(&entry.path));
        let is_changed = place.is_ok();
        let is_deleted = place.is_ok_and(|at| unstaged[at].new.is_none());
        let is_in_conflict = entry.slot.version().is_none();

        let as_tracked = if self.unmerged {
            is_in_conflict
        } else {
            self.tracked || !self.needs_scan()
        };
        let as_deleted = self.deleted && is_deleted;
        let as_modified = self.modified && (is_changed || is_in_conflict);
        usize::from(as_tracked) + usize::from(as_deleted) + usize::from(as_modified)
    }
}
