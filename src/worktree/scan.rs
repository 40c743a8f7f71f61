//! Compares the working tree with the index by stat data, on all cores.
//!
//! Links are never followed and ignored directories are not entered. A file that cannot be
//! examined is reported as such, never as deleted.

use std::io::ErrorKind::{NotADirectory, NotFound};

use rayon::prelude::*;

use super::files;
use super::ignore::{self, Rules};
use crate::base::error::{Error, IoContext, Result};
use crate::base::os::{Directory, FileInfo, FileKind};
use crate::base::{limits, parallel};
use crate::history::pathspec::Pathspec;
use crate::object::{RepoPath, is_safe_name};
use crate::repo::Repo;
use crate::repo::index::{self, Child, Entry, Index};

/// A directory with more tracked files than this has them examined on several threads.
const SHARED_FROM: usize = 2048;

/// How untracked files are listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Untracked {
    #[default]
    No,
    /// A directory with nothing tracked in it stands for its files.
    Directories,
    Files,
    /// A directory stands for its files if all of them can be removed, or if it has none.
    Removable,
}

/// What becomes of ignored files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ignored {
    #[default]
    Skipped,
    Listed,
    /// The rules are not applied at all.
    Included,
}

/// Something that is not tracked.
#[derive(Clone, Debug)]
pub struct Other {
    pub path: RepoPath,
    pub kind: OtherKind,
    pub ignored: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OtherKind {
    File,
    Directory,
    /// A directory with a `.git` or `.flog` of its own.
    Repository,
}

impl Other {
    /// The path as git lists it, with a slash after a directory.
    pub fn listed(&self) -> RepoPath {
        if self.kind == OtherKind::File {
            self.path.clone()
        } else {
            self.path.join(b"")
        }
    }
}

/// Each list is sorted by path.
#[derive(Default)]
pub struct Findings<'a> {
    /// Tracked paths that may have changed, with their files. `None` if the file is gone.
    pub suspects: Vec<(&'a Entry, Option<FileInfo>)>,
    pub others: Vec<Other>,
    pub unreadable: Vec<Error>,
}

impl Findings<'_> {
    fn absorb(&mut self, other: Self) {
        self.suspects.extend(other.suspects);
        self.others.extend(other.others);
        self.unreadable.extend(other.unreadable);
    }
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    repo: &'a Repo,
    spec: &'a Pathspec,
    untracked: Untracked,
    ignored: Ignored,
}

/// A directory to look into.
struct Visit<'a> {
    path: RepoPath,
    tracked: &'a [Entry],
    ignored: bool,
    /// Whether a tracked file has this very path.
    replaces_file: bool,
    depth: usize,
}

pub fn scan<'a>(
    repo: &Repo,
    index: &'a Index,
    spec: &Pathspec,
    untracked: Untracked,
    ignored: Ignored,
) -> Result<Findings<'a>> {
    let uses_rules = untracked != Untracked::No && ignored != Ignored::Included;
    let rules = if uses_rules {
        Rules::outermost(repo)?
    } else {
        Rules::default()
    };
    let top = Visit {
        path: RepoPath::default(),
        tracked: index.entries(),
        ignored: false,
        replaces_file: false,
        depth: 0,
    };
    let mut findings = Scanner {
        repo,
        spec,
        untracked,
        ignored,
    }
    .directory(top, &rules)?;
    findings
        .suspects
        .sort_unstable_by_key(|(entry, _)| &entry.path);
    findings.others.sort_by_cached_key(Other::listed);
    Ok(findings)
}

/// The entries of a directory that are not tracked files.
#[derive(Default)]
struct Listing {
    files: Vec<RepoPath>,
    directories: Vec<RepoPath>,
    has_rules: bool,
    is_repository: bool,
}

impl Scanner<'_> {
    fn directory<'a>(self, visit: Visit<'a>, rules: &Rules) -> Result<Findings<'a>> {
        limits::check_depth(visit.depth)?;
        let (mut found, on_disk) = (Findings::default(), self.repo.work_path(&visit.path));
        let handle = match Directory::open(&on_disk) {
            Ok(handle) => handle,
            Err(cause)
                if matches!(cause.kind(), NotFound | NotADirectory) || on_disk.is_symlink() =>
            {
                found.suspects.extend(
                    visit
                        .tracked
                        .iter()
                        .filter(|entry| self.spec.matches(&entry.path))
                        .map(|entry| (entry, None)),
                );
                return Ok(found);
            }
            Err(cause) => {
                found
                    .unreadable
                    .extend(Err::<(), _>(cause).doing("read", &on_disk).err());
                return Ok(found);
            }
        };
        let (directories, files): (Vec<Child>, Vec<Child>) =
            index::children(&visit.path, visit.tracked).partition(|child| child.is_directory);
        if let Some(child) = directories
            .iter()
            .chain(&files)
            .find(|child| !is_safe_name(child.name))
        {
            child.entries[0].path.check_safe()?;
        }
        match files.len() {
            ..SHARED_FROM => found.absorb(self.examine(&handle, &files)),
            _ => {
                let parts: Vec<_> = parallel::pooled(|| {
                    files
                        .par_chunks(SHARED_FROM / 4)
                        .map(|files| self.examine(&handle, files))
                        .collect()
                });
                parts.into_iter().for_each(|part| found.absorb(part));
            }
        }

        let wants_others =
            self.untracked != Untracked::No && (!visit.ignored || self.ignored == Ignored::Listed);
        let listing = if wants_others {
            self.list(&handle, &visit.path, &files, &directories)
                .doing("list", &on_disk)
        } else {
            Ok(Listing::default())
        };
        let listing = listing
            .map_err(|error| found.unreadable.push(error))
            .unwrap_or_default();
        drop(handle);
        let is_new = visit.tracked.is_empty() && visit.depth > 0;
        if is_new && listing.is_repository {
            let other = Other {
                path: visit.path,
                kind: OtherKind::Repository,
                ignored: visit.ignored,
            };
            found
                .others
                .extend(self.spec.covers(&other.path).then_some(other));
            return Ok(found);
        }
        let has_own = listing.has_rules && self.ignored != Ignored::Included && !visit.ignored;
        let rules = &if has_own {
            rules.entering(self.repo, &visit.path)?
        } else {
            rules.clone()
        };
        let is_ignored =
            |path: &[u8], is_directory| visit.ignored || rules.ignores(path, is_directory);

        for path in listing
            .files
            .into_iter()
            .filter(|path| self.spec.matches(path))
        {
            let ignored = is_ignored(&path, false);
            found.others.extend(
                (!ignored || self.ignored == Ignored::Listed).then_some(Other {
                    path,
                    kind: OtherKind::File,
                    ignored,
                }),
            );
        }
        let stands_for_all =
            is_new && self.untracked != Untracked::Files && self.spec.covers(&visit.path);
        // One file is enough to list a new directory, so there is no need to walk the rest.
        if !(stands_for_all
            && self.ignored == Ignored::Skipped
            && self.untracked == Untracked::Directories
            && !found.others.is_empty())
        {
            let tracked = directories
                .iter()
                .map(|child| (visit.path.join(child.name), child.entries));
            let inside = tracked.chain(listing.directories.into_iter().map(|path| (path, &[][..])));
            let visits = inside
                .filter(|(path, _)| self.spec.may_match_inside(path))
                .map(|(path, tracked)| {
                    let replaces_file = files
                        .binary_search_by_key(&path.name(), |file| file.name)
                        .is_ok();
                    Visit {
                        ignored: is_ignored(&path, true),
                        path,
                        tracked,
                        replaces_file,
                        depth: visit.depth + 1,
                    }
                });
            found.absorb(self.directories(visits.collect(), rules)?);
        }
        if stands_for_all {
            self.collapse(&visit, &mut found);
        }
        Ok(found)
    }

    fn directories<'a>(self, mut visits: Vec<Visit<'a>>, rules: &Rules) -> Result<Findings<'a>> {
        let mut found = Findings::default();
        // An ignored directory is walked only to name the files in it.
        let unopened = |visit: &mut Visit| {
            let named_whole =
                self.untracked == Untracked::Removable && self.spec.covers(&visit.path);
            visit.ignored
                && visit.tracked.is_empty()
                && (self.ignored == Ignored::Skipped || named_whole)
        };
        for visit in visits
            .extract_if(.., unopened)
            .filter(|_| self.ignored == Ignored::Listed)
        {
            found.others.push(Other {
                path: visit.path,
                kind: OtherKind::Directory,
                ignored: true,
            });
        }
        // Starting threads costs more than a small tree takes.
        let is_small = visits.len() < 8
            && visits
                .iter()
                .map(|visit| visit.tracked.len())
                .sum::<usize>()
                < 256;
        let scan = |visit| self.directory(visit, rules);
        let parts: Result<Vec<_>> = if is_small {
            visits.into_iter().map(scan).collect()
        } else {
            parallel::pooled(|| visits.into_par_iter().map(scan).collect())
        };
        parts?.into_iter().for_each(|part| found.absorb(part));
        Ok(found)
    }

    /// Lets a directory with nothing tracked stand for what was found in it.
    fn collapse(self, visit: &Visit, found: &mut Findings) {
        let whole = |ignored| Other {
            path: visit.path.clone(),
            kind: OtherKind::Directory,
            ignored,
        };
        let others = &mut found.others;
        if self.untracked == Untracked::Removable {
            if found.unreadable.is_empty()
                && others
                    .iter()
                    .all(|other| !other.ignored && other.kind != OtherKind::Repository)
            {
                *others = vec![whole(false)];
            }
        } else if others.iter().any(|other| !other.ignored) {
            others.retain(|other| other.ignored);
            others.push(whole(false));
        } else if !others.is_empty() {
            *others = vec![whole(true)];
        }
        // As in git, a directory that took a tracked file's place shows only as that file's deletion.
        others.retain(|other| !(visit.replaces_file && other.path == visit.path));
    }

    fn examine<'a>(self, handle: &Directory, files: &[Child<'a>]) -> Findings<'a> {
        let mut found = Findings::default();
        for (name, entry) in files
            .iter()
            .map(|file| (file.name, &file.entries[0]))
            .filter(|(_, entry)| self.spec.matches(&entry.path))
        {
            match handle.info(name) {
                Ok(info) if files::is_known_clean(entry, info) => {}
                Ok(info) if info.kind == FileKind::Directory && entry.is_submodule() => {}
                Ok(info) => found.suspects.push((
                    entry,
                    Some(info).filter(|info| info.kind != FileKind::Directory),
                )),
                Err(cause) => match Err::<(), _>(cause)
                    .if_present("examine", &self.repo.work_path(&entry.path))
                {
                    Ok(_) => found.suspects.push((entry, None)),
                    Err(error) => found.unreadable.push(error),
                },
            }
        }
        found
    }

    fn list(
        self,
        handle: &Directory,
        directory: &RepoPath,
        files: &[Child],
        directories: &[Child],
    ) -> std::io::Result<Listing> {
        let mut listing = Listing::default();
        let mut tracked_directories: Vec<&[u8]> =
            directories.iter().map(|child| child.name).collect();
        tracked_directories.sort_unstable();
        handle.list(|name, kind| {
            listing.has_rules |= ignore::FILES.iter().any(|file| file.as_bytes() == name);
            listing.is_repository |= name == b".git" || name == b".flog";
            let tracked = files
                .binary_search_by_key(&name, |file| file.name)
                .ok()
                .map(|at| &files[at].entries[0]);
            match kind.or_else(|| handle.info(name).ok().map(|info| info.kind)) {
                Some(FileKind::File | FileKind::Link)
                    if tracked.is_none() && is_safe_name(name) =>
                {
                    listing.files.push(directory.join(name))
                }
                Some(FileKind::Directory)
                    if tracked.is_some_and(Entry::is_submodule)
                        || tracked_directories.binary_search(&name).is_ok() => {}
                Some(FileKind::Directory) if is_safe_name(name) => {
                    listing.directories.push(directory.join(name))
                }
                _ => {}
            }
        })?;
        Ok(listing)
    }
}
