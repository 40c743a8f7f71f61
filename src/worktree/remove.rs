//! Removing and moving files: `rm`, `mv` and `clean`.

use super::checkout::Versions;
use super::plan::{Policy, files_beneath};
use super::scan::{self, Ignored, Other, OtherKind, Untracked};
use super::{Transaction, files};
use crate::base::error::{IoContext, Result, error};
use crate::base::os::{self, FileKind};
use crate::base::quote::shown;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::RepoPath;
use crate::repo::index::Slot;
use crate::repo::operation::{FileTransition, Transition};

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

    /// Moves tracked files or directories, each to its own destination, with any edits they have.
    pub fn rename(&mut self, moves: &[(RepoPath, RepoPath)], force: bool) -> Result<()> {
        let (repo, index) = (self.repo, self.index()?);
        let (mut requests, mut versions, mut permissions) =
            (Vec::new(), Versions::new(), Vec::new());
        for (from, to) in moves {
            let cannot = |cause: &str| error!(Invalid, "cannot move {from} to {to}: {cause}");
            let kind = |path: &[u8]| os::info(&repo.work_path(path)).ok().map(|info| info.kind);
            let is_directory = kind(from) == Some(FileKind::Directory);
            let tracked = if is_directory {
                index.beneath(from)
            } else {
                index.get(from).map_or(&[][..], std::slice::from_ref)
            };
            to.check_safe()?;
            match kind(to) {
                _ if kind(from).is_none()
                    || from
                        .ancestors()
                        .any(|above| kind(above) != Some(FileKind::Directory)) =>
                {
                    return Err(cannot("there is no such file"));
                }
                _ if tracked.is_empty() => return Err(cannot("it is not tracked")),
                _ if from == to || to.beneath(from).is_some() => {
                    return Err(cannot("that is inside itself"));
                }
                _ if to
                    .ancestors()
                    .any(|above| kind(above) != Some(FileKind::Directory)) =>
                {
                    return Err(cannot("there is no such directory"));
                }
                Some(existing) if is_directory || existing == FileKind::Directory => {
                    return Err(cannot("the destination exists"));
                }
                Some(_) if !force => {
                    return Err(
                        cannot("the destination exists").with_hint("use -f to overwrite it")
                    );
                }
                _ => {}
            }
            let moved = |path: &RepoPath| {
                path.beneath(from)
                    .map_or_else(|| to.clone(), |rest| to.join(rest))
            };
            for entry in tracked {
                let Slot::Staged(version) = entry.slot else {
                    return Err(cannot("it has an unresolved conflict"));
                };
                versions.extend([
                    (entry.path.clone(), None),
                    (moved(&entry.path), Some(version)),
                ]);
            }
            let itself = || {
                os::info(&repo.work_path(from))
                    .doing("examine", &repo.work_path(from))
                    .map(|info| vec![(from.clone(), info)])
            };
            for (path, info) in if is_directory {
                files_beneath(repo, from)?
            } else {
                itself()?
            } {
                path.check_safe()
                    .map_err(|_| cannot("it holds another repository"))?;
                let version = match index
                    .get(&path)
                    .filter(|entry| files::is_known_clean(entry, info))
                {
                    _ if info.kind == FileKind::Directory => continue,
                    Some(entry) => entry.slot.version(),
                    None => Some(repo.store_file(&path, index.version(&path))?.0),
                };
                let (key, bits) = (moved(&path), Some(info.permissions));
                permissions.extend([
                    Transition {
                        key: key.clone(),
                        old: None,
                        new: bits,
                    },
                    Transition {
                        key: path.clone(),
                        old: bits,
                        new: None,
                    },
                ]);
                requests.extend([
                    FileTransition {
                        old: index.version(&key),
                        key,
                        new: version,
                    },
                    FileTransition {
                        key: path,
                        old: version,
                        new: None,
                    },
                ]);
            }
        }
        requests.sort_by(|a, b| a.key.cmp(&b.key));
        if let Some(pair) = requests.windows(2).find(|pair| pair[0].key == pair[1].key) {
            return Err(error!(
                Invalid,
                "cannot move: {} is involved twice", pair[0].key
            ));
        }
        self.permissions = permissions;
        self.request_files(&requests, Policy::Force)?;
        self.stage_versions(versions)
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
        let staying: Vec<_> = others
            .iter()
            .map(|other| repo.work_path(other.path.split().0))
            .collect();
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
        staying
            .iter()
            .try_for_each(|directory| std::fs::create_dir_all(directory).doing("create", directory))
    }
}
