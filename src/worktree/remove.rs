//! Removing files: `rm` and `clean`.

use super::Transaction;
use super::apply::EmptiedDirectories;
use super::checkout::Versions;
use super::plan::{Policy, files_beneath};
use super::scan::{self, Ignored, Other, OtherKind, Untracked};
use crate::base::error::{IoContext, Result, error};
use crate::base::os::{self, FileKind};
use crate::base::quote::shown;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::RepoPath;

use crate::repo::operation::Transition;

#[derive(Clone, Copy)]
pub struct Removal {
    /// Stop tracking, and leave the files.
    pub cached: bool,
    pub recursive: bool,
    pub force: bool,
}

/// Which untracked files `clean` takes.
#[derive(Clone, Copy)]
pub struct Cleaning {
    pub directories: bool,
    pub ignored: bool,
}

impl Transaction<'_> {
    /// The tracked paths of `spec`, once it is settled that they may be removed.
    pub fn removable(&self, spec: &Pathspec, removal: Removal) -> Result<Vec<RepoPath>> {
        let (repo, index) = (self.repo, self.index()?);
        let paths: Vec<RepoPath> = index
            .entries()
            .iter()
            .map(|entry| &entry.path)
            .filter(|path| spec.matches(path))
            .cloned()
            .collect();
        if let Some(item) = spec
            .items()
            .iter()
            .find(|item| !removal.recursive && !index.beneath(&item.path).is_empty())
        {
            return Err(error!(
                Invalid,
                "cannot remove the directory {} without -r",
                shown(&item.typed)
            ));
        }
        if removal.force {
            return Ok(paths);
        }
        let (staged, unstaged) = (
            changes::staged(&repo.store, repo.head_tree()?, index, spec)?,
            repo.unstaged(index, spec)?,
        );
        for path in paths.iter().filter(|path| index.version(path).is_some()) {
            let [staged, edited] = [&staged, &unstaged].map(|changes| {
                changes
                    .binary_search_by(|change| change.path.cmp(path))
                    .ok()
                    .map(|at| &changes[at])
            });
            let (problem, hint) = match (staged, edited) {
                (_, Some(change)) if change.new.is_none() => continue,
                (Some(_), Some(_)) => (
                    "staged content that is in neither the file nor HEAD",
                    "use -f to remove it anyway",
                ),
                (None, None) => continue,
                _ if removal.cached => continue,
                (Some(_), None) => (
                    "staged changes",
                    "use --cached to keep the file, or -f to remove it anyway",
                ),
                (None, Some(_)) => (
                    "unsaved changes",
                    "use --cached to keep the file, or -f to remove it anyway",
                ),
            };
            return Err(error!(Refused, "cannot remove {path}: it has {problem}").with_hint(hint));
        }
        Ok(paths)
    }

    pub fn remove(&mut self, paths: &[RepoPath], cached: bool) -> Result<()> {
        let gone = || paths.iter().map(|path| (path.clone(), None));
        if !cached {
            self.update_files(gone(), Policy::Force)?;
        }
        self.stage_versions(gone())
    }

    /// What `clean` would remove. Nested repositories are among it, but are never removed.
    pub fn cleanable(&self, spec: &Pathspec, cleaning: Cleaning) -> Result<Vec<Other>> {
        let (repo, index) = (self.repo, self.index()?);
        let ignored = if cleaning.ignored {
            Ignored::Included
        } else {
            Ignored::Listed
        };
        let found = scan::scan(repo, index, spec, Untracked::Removable, ignored)?;
        found
            .unreadable
            .iter()
            .for_each(|error| repo.reporter().notice(&error.to_string()));
        let is_here = |directory: &[u8]| {
            *repo.prefix == *directory
                || directory.is_empty()
                || !index.beneath(directory).is_empty()
        };
        let wanted = |other: &Other| {
            cleaning.directories || (other.kind == OtherKind::File && is_here(other.path.split().0))
        };
        Ok(found
            .others
            .into_iter()
            .filter(|other| !other.ignored && wanted(other))
            .collect())
    }

    /// Removes what [`cleanable`](Self::cleanable) found, and commits the transaction.
    pub fn clean(mut self, others: &[Other]) -> Result<()> {
        let repo = self.repo;
        let (mut files, mut directories) = (Versions::new(), Vec::new());
        for other in others
            .iter()
            .filter(|other| other.kind != OtherKind::Repository)
        {
            if other.kind == OtherKind::File {
                files.push((other.path.clone(), None));
                continue;
            }
            directories.push(other.path.clone());
            for (path, info) in files_beneath(repo, &other.path)? {
                if info.kind == FileKind::Directory {
                    directories.push(path)
                } else {
                    files.push((path, None))
                }
            }
        }
        // As in git, a directory that only loses files stays, even if that empties it.
        self.emptied_directories = EmptiedDirectories::Stay;
        for directory in &directories {
            let on_disk = repo.work_path(directory);
            let bits = os::info(&on_disk).doing("examine", &on_disk)?.permissions;
            self.permissions.push(Transition {
                key: directory.clone(),
                old: Some(bits),
                new: None,
            });
        }
        self.update_files(files, Policy::Force)?;
        let _lock = self.commit("clean")?;
        for directory in directories
            .iter()
            .rev()
            .filter(|directory| **directory != repo.prefix)
            .map(|path| repo.work_path(path))
        {
            std::fs::remove_dir(&directory).if_present("remove", &directory)?;
        }
        Ok(())
    }
}
