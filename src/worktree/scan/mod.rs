//! Compares the working tree with the index by stat data, on all cores.
//!
//! Links are never followed and ignored directories are not entered. A file that cannot be
//! examined is reported as such, never as deleted.

mod findings;
mod listing;

use std::io::ErrorKind::{NotADirectory, NotFound};

use rayon::prelude::*;

pub use self::findings::{Findings, Ignored, Suspect, Untracked, UntrackedEntry, UntrackedKind};
use self::listing::{Listing, TrackedChildren};
use super::ignore::Rules;
use super::{Worktree, files};
use crate::base::error::{IoContext, Result};
use crate::base::os::{Directory, FileKind};
use crate::base::{limits, parallel};
use crate::history::pathspec::Pathspec;
use crate::object::{RepoPath, is_safe_name};
use crate::repo::index::{Child, Entry, Index};

/// A directory with this many tracked files has them examined on several threads.
const MANY_FILES: usize = 2048;
/// Starting threads pays for this many directories side by side, or this many files in them.
const THREADS_FROM_DIRECTORIES: usize = 8;
const THREADS_FROM_FILES: usize = 256;

/// Finds the tracked paths of `spec` that may have changed, and lists the others as asked.
pub fn scan<'a>(
    worktree: Worktree,
    index: &'a Index,
    spec: &Pathspec,
    untracked: Untracked,
    ignored: Ignored,
) -> Result<Findings<'a>> {
    let uses_rules = untracked != Untracked::No && ignored != Ignored::Included;
    let rules = if uses_rules {
        Rules::outermost(worktree)?
    } else {
        Rules::default()
    };
    scan_with(worktree, index, spec, untracked, ignored, &rules)
}

/// Like [`scan`], starting from these ignore `rules`.
pub fn scan_with<'a>(
    worktree: Worktree,
    index: &'a Index,
    spec: &Pathspec,
    untracked: Untracked,
    ignored: Ignored,
    rules: &Rules,
) -> Result<Findings<'a>> {
    let top = Visit {
        path: RepoPath::default(),
        tracked: index.entries(),
        ignored: false,
        replaces_file: false,
        depth: 0,
    };
    let scanner = Scanner {
        worktree,
        spec,
        untracked,
        ignored,
    };
    let mut findings = scanner.directory(top, rules)?;
    if findings.has_twin_directories {
        findings.drop_tracked(index);
    }
    findings
        .suspects
        .sort_unstable_by_key(|suspect| &suspect.entry.path);
    findings.others.sort_by_cached_key(UntrackedEntry::listed);
    Ok(findings)
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    worktree: Worktree<'a>,
    spec: &'a Pathspec,
    untracked: Untracked,
    ignored: Ignored,
}

/// A directory to look into.
struct Visit<'a> {
    path: RepoPath,
    /// The entries inside it, at any depth.
    tracked: &'a [Entry],
    ignored: bool,
    /// Whether a tracked file has this very path.
    replaces_file: bool,
    depth: usize,
}

impl Visit<'_> {
    /// Whether nothing in it is tracked. The top never counts as new.
    fn is_new(&self) -> bool {
        self.tracked.is_empty() && self.depth > 0
    }

    /// The directory itself, as a finding.
    fn as_untracked(&self, kind: UntrackedKind, ignored: bool) -> UntrackedEntry {
        UntrackedEntry {
            path: self.path.clone(),
            kind,
            ignored,
        }
    }
}

impl Scanner<'_> {
    /// Scans one directory and all beneath it. `rules` are those of the directory above.
    fn directory<'a>(self, visit: Visit<'a>, rules: &Rules) -> Result<Findings<'a>> {
        limits::check_depth(visit.depth)?;
        let mut found = Findings::default();
        let Some(handle) = self.open(&visit, &mut found) else {
            return Ok(found);
        };
        let tracked = TrackedChildren::of(&visit.path, visit.tracked);
        check_names_are_safe(&tracked)?;
        self.examine_all(&handle, &tracked.files, &mut found);
        let listing = self.list(&handle, &visit, &tracked, &mut found);
        // Or a deep tree would hold a descriptor for each level.
        drop(handle);
        found.has_twin_directories |= listing.has_twin_directories;

        if visit.is_new() && listing.is_repository {
            if self.spec.covers(&visit.path) {
                found
                    .others
                    .push(visit.as_untracked(UntrackedKind::Repository, visit.ignored));
            }
            return Ok(found);
        }
        let has_own_rules =
            listing.has_rules && self.ignored != Ignored::Included && !visit.ignored;
        let rules = if has_own_rules {
            rules.entering(self.worktree, &visit.path)?
        } else {
            rules.clone()
        };
        self.note_untracked_files(listing.files, &visit, &rules, &mut found);

        let stands_for_all =
            visit.is_new() && self.untracked != Untracked::Files && self.spec.covers(&visit.path);
        // One file is enough to list a new directory, so there is no need to walk the rest.
        let has_seen_enough = stands_for_all
            && self.untracked == Untracked::Directories
            && self.ignored == Ignored::Skipped
            && !found.others.is_empty();
        if !has_seen_enough {
            let visits = self.visits_inside(&visit, &tracked, listing.directories, &rules);
            found.absorb(self.directories(visits, &rules)?);
        }
        if stands_for_all {
            self.collapse(&visit, &mut found);
        }
        Ok(found)
    }

    /// Opens the directory. If it is gone, so are its tracked files; any other failure is noted.
    fn open<'a>(self, visit: &Visit<'a>, found: &mut Findings<'a>) -> Option<Directory> {
        let on_disk = self.worktree.path(&visit.path);
        let opened = Directory::open(&on_disk);
        if let Err(cause) = &opened
            && (matches!(cause.kind(), NotFound | NotADirectory) || on_disk.is_symlink())
        {
            let selected = visit
                .tracked
                .iter()
                .filter(|entry| self.spec.matches(&entry.path));
            found
                .suspects
                .extend(selected.map(|entry| Suspect { entry, file: None }));
            return None;
        }
        match opened.doing("read", &on_disk) {
            Ok(handle) => Some(handle),
            Err(error) => {
                found.unreadable.push(error);
                None
            }
        }
    }

    fn examine_all<'a>(self, handle: &Directory, files: &[Child<'a>], found: &mut Findings<'a>) {
        if files.len() < MANY_FILES {
            return found.absorb(self.examine(handle, files));
        }
        let examine_part = |part| self.examine(handle, part);
        let parts: Vec<_> =
            parallel::pooled(|| files.par_chunks(MANY_FILES / 4).map(examine_part).collect());
        for part in parts {
            found.absorb(part);
        }
    }

    /// Finds those of a directory's tracked files that stat data does not show to be unchanged.
    fn examine<'a>(self, handle: &Directory, files: &[Child<'a>]) -> Findings<'a> {
        let mut found = Findings::default();
        for child in files {
            let entry = &child.entries[0];
            if !self.spec.matches(&entry.path) {
                continue;
            }
            let file = match handle.info(child.name) {
                Ok(info) if files::is_known_clean(entry, info) => continue,
                Ok(info) if info.kind != FileKind::Directory => Some(info),
                Ok(_) if entry.is_submodule() => continue,
                Ok(_) => None,
                failed => match failed.if_present("examine", &self.worktree.path(&entry.path)) {
                    Ok(_) => None,
                    Err(error) => {
                        found.unreadable.push(error);
                        continue;
                    }
                },
            };
            found.suspects.push(Suspect { entry, file });
        }
        found
    }

    /// What is untracked in the directory. Nothing if that is not wanted, or cannot be read.
    fn list(
        self,
        handle: &Directory,
        visit: &Visit,
        tracked: &TrackedChildren,
        found: &mut Findings,
    ) -> Listing {
        let is_wanted =
            self.untracked != Untracked::No && (!visit.ignored || self.ignored == Ignored::Listed);
        if !is_wanted {
            return Listing::default();
        }
        match Listing::read(handle, &visit.path, tracked) {
            Ok(listing) => listing,
            failed => {
                let on_disk = self.worktree.path(&visit.path);
                found
                    .unreadable
                    .extend(failed.doing("list", &on_disk).err());
                Listing::default()
            }
        }
    }

    fn note_untracked_files(
        self,
        files: Vec<RepoPath>,
        visit: &Visit,
        rules: &Rules,
        found: &mut Findings,
    ) {
        for path in files.into_iter().filter(|path| self.spec.matches(path)) {
            let ignored = visit.ignored || rules.ignores(&path, FileKind::File);
            if !ignored || self.ignored == Ignored::Listed {
                found.others.push(UntrackedEntry {
                    path,
                    kind: UntrackedKind::File,
                    ignored,
                });
            }
        }
    }

    /// The directories inside `parent`, tracked or `untracked`, in which the pathspec may match.
    fn visits_inside<'a>(
        self,
        parent: &Visit,
        tracked: &TrackedChildren<'a>,
        untracked: Vec<RepoPath>,
        rules: &Rules,
    ) -> Vec<Visit<'a>> {
        let with_entries = tracked
            .directories
            .iter()
            .map(|child| (parent.path.join(child.name), child.entries));
        let without_entries = untracked.into_iter().map(|path| (path, &[][..]));
        let mut visits = Vec::new();
        for (path, entries) in with_entries.chain(without_entries) {
            if self.spec.may_match_inside(&path) {
                visits.push(Visit {
                    tracked: entries,
                    ignored: parent.ignored || rules.ignores(&path, FileKind::Directory),
                    replaces_file: tracked.file(path.name()).is_some(),
                    depth: parent.depth + 1,
                    path,
                });
            }
        }
        visits
    }

    /// Scans directories that lie side by side, on several threads if that pays.
    fn directories<'a>(self, mut visits: Vec<Visit<'a>>, rules: &Rules) -> Result<Findings<'a>> {
        let mut found = Findings::default();
        for visit in visits.extract_if(.., |visit| self.stays_closed(visit)) {
            if self.ignored == Ignored::Listed {
                found
                    .others
                    .push(visit.as_untracked(UntrackedKind::Directory, true));
            }
        }
        let tracked_files: usize = visits.iter().map(|visit| visit.tracked.len()).sum();
        let scan = |visit| self.directory(visit, rules);
        let parts: Result<Vec<_>> =
            if visits.len() < THREADS_FROM_DIRECTORIES && tracked_files < THREADS_FROM_FILES {
                visits.into_iter().map(scan).collect()
            } else {
                parallel::pooled(|| visits.into_par_iter().map(scan).collect())
            };
        for part in parts? {
            found.absorb(part);
        }
        Ok(found)
    }

    /// An ignored directory with nothing tracked is walked only to name the files in it.
    fn stays_closed(self, visit: &Visit) -> bool {
        let is_listed_whole =
            || self.untracked == Untracked::Removable && self.spec.covers(&visit.path);
        visit.ignored
            && visit.tracked.is_empty()
            && (self.ignored == Ignored::Skipped || is_listed_whole())
    }

    /// Lets a directory with nothing tracked stand for what was found in it.
    fn collapse(self, visit: &Visit, found: &mut Findings) {
        let untracked_whole = visit.as_untracked(UntrackedKind::Directory, false);
        let others = &mut found.others;
        let lists_anyway = self.untracked == Untracked::EvenEmptyDirectories && !visit.ignored;
        if self.untracked == Untracked::Removable {
            let can_go =
                |other: &UntrackedEntry| !other.ignored && other.kind != UntrackedKind::Repository;
            if found.unreadable.is_empty() && others.iter().all(can_go) {
                *others = vec![untracked_whole];
            }
        } else if lists_anyway || others.iter().any(|other| !other.ignored) {
            others.retain(|other| other.ignored);
            others.push(untracked_whole);
        } else if !others.is_empty() {
            *others = vec![visit.as_untracked(UntrackedKind::Directory, true)];
        }
        // As in git, a directory that took a tracked file's place shows only as that file's deletion.
        if visit.replaces_file {
            others.retain(|other| other.path != visit.path);
        }
    }
}

/// Fails if the index has a name that would lead out of the working tree.
fn check_names_are_safe(tracked: &TrackedChildren) -> Result<()> {
    let mut children = tracked.directories.iter().chain(&tracked.files);
    match children.find(|child| !is_safe_name(child.name)) {
        Some(child) => child.entries[0].path.check_safe(),
        None => Ok(()),
    }
}
