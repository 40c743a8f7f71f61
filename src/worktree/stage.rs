//! Staging working files, as `add` and `commit -a` do.

use super::checkout::Versions;
use super::ignore::Ignores;
use super::scan::{self, Ignored, OtherKind, Untracked};
use super::status::for_files;
use super::{Transaction, files};
use crate::base::error::{Result, error};
use crate::base::limits::{LARGE_FILE, MIB};
use crate::base::os::{self, FileKind};
use crate::base::quote::shown;
use crate::history::pathspec::Pathspec;
use crate::object::{RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::{Edit, Entry, Index, Slot, Stat};

/// A selection of no more files and bytes than this has its stored copies checked, and repaired.
const CHECKED_FILES: usize = 64;
const CHECKED_BYTES: u64 = 4 * MIB as u64;

/// Which files to stage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Adding {
    /// Tracked files, where the caller has checked that the pathspec makes sense.
    Known,
    Tracked,
    Untracked,
    /// Ignored ones too.
    Everything,
}

#[derive(Default)]
pub struct Added {
    /// The paths whose staged version changes.
    pub versions: Versions,
    /// Paths that were asked for by name and left out because they are ignored.
    pub ignored: Vec<RepoPath>,
}

impl Transaction<'_> {
    /// Stages the files of `spec`. With `dry_run` it only finds out what would change.
    pub fn add(&mut self, spec: &Pathspec, adding: Adding, dry_run: bool) -> Result<Added> {
        let (repo, index) = (self.repo, self.index()?);
        let untracked = if matches!(adding, Adding::Known | Adding::Tracked) {
            Untracked::No
        } else {
            Untracked::Files
        };
        let ignored = if adding == Adding::Everything {
            Ignored::Included
        } else {
            Ignored::Skipped
        };
        let found = scan::scan(repo, index, spec, untracked, ignored)?;
        if let Some(error) = found.unreadable.into_iter().next() {
            return Err(error.with_hint("nothing was staged"));
        }
        let mut paths: Vec<&RepoPath> = Vec::new();
        for other in &found.others {
            match other.kind {
                OtherKind::Repository => repo.reporter().notice(&format!(
                    "skipping {}, which is another repository",
                    other.path
                )),
                _ => paths.push(&other.path),
            }
        }
        let mut added = Added {
            ignored: unmatched(repo, index, spec, &paths, adding)?,
            ..Added::default()
        };
        let mut edits: Vec<Edit> = Vec::new();
        for (entry, info) in found.suspects {
            match info.map(files::mode_of) {
                Some(Some(_)) => paths.push(&entry.path),
                Some(None) => {
                    return Err(error!(
                        Invalid,
                        "cannot add {}: it is no longer a file or a link", entry.path
                    ));
                }
                None => edits.push((entry.path.clone(), None)),
            }
        }
        paths.extend(in_need_of_repair(repo, index, spec));
        paths.sort_unstable();
        paths.dedup();

        repo.reporter().stage("reading files", paths.len() as u64);
        let since = repo.file_system_time();
        let one_large_file = std::sync::Mutex::new(());
        edits.extend(for_files(&paths, |&path| {
            // A large file is worked on by all cores, and takes memory to match.
            let is_large =
                os::info(&repo.work_path(path)).is_ok_and(|info| info.size > LARGE_FILE as u64);
            let _turn = is_large.then(|| crate::base::parallel::lock(&one_large_file));
            let previous = index
                .get(path)
                .and_then(|entry| entry.slot.stages().last())
                .map(|(_, version)| version);
            let (version, info) = if dry_run {
                repo.hash_file(path)?
            } else {
                repo.store_file(path, previous)?
            };
            repo.reporter().advance(1);
            Ok((
                path.clone(),
                Some((Slot::Staged(version), Stat::of(info, since))),
            ))
        })?);
        edits.sort_by(|a, b| a.0.cmp(&b.0));
        let new_version = |(path, new): &Edit| -> Option<(RepoPath, Option<Version>)> {
            let new = new.as_ref().map(|(slot, _)| slot);
            (index.get(path).map(|entry| &entry.slot) != new)
                .then(|| (path.clone(), new.and_then(Slot::version)))
        };
        added.versions = edits.iter().filter_map(new_version).collect();
        self.stage(edits).map(|()| added)
    }
}

/// Unchanged files whose stored copies do not read back. Checking every file of a large tree
/// would make each `add` slow, so there only files given by name are checked.
fn in_need_of_repair<'a>(repo: &Repo, index: &'a Index, spec: &Pathspec) -> Vec<&'a RepoPath> {
    let size = |entry: &Entry| {
        os::info(&repo.work_path(&entry.path))
            .ok()
            .filter(|&info| files::is_known_clean(entry, info))
            .map(|info| info.size)
    };
    let mut entries: Vec<&Entry> = index
        .entries()
        .iter()
        .filter(|entry| spec.matches(&entry.path))
        .take(CHECKED_FILES + 1)
        .collect();
    if entries.len() > CHECKED_FILES
        || entries.iter().filter_map(|entry| size(entry)).sum::<u64>() > CHECKED_BYTES
    {
        entries = spec
            .items()
            .iter()
            .filter_map(|item| index.get(&item.path))
            .collect();
    }
    let is_lost = |entry: &&Entry| {
        size(entry)
            .and(entry.slot.version())
            .is_some_and(|version| !repo.store.holds_intact(version.id))
    };
    entries
        .into_iter()
        .filter(is_lost)
        .map(|entry| &entry.path)
        .collect()
}

/// Deals with the items of `spec` that selected nothing, and returns those that are ignored.
fn unmatched(
    repo: &Repo,
    index: &Index,
    spec: &Pathspec,
    untracked: &[&RepoPath],
    adding: Adding,
) -> Result<Vec<RepoPath>> {
    let (mut ignored, mut ignores) = (Vec::new(), Ignores::new(repo));
    for item in spec
        .items()
        .iter()
        .filter(|item| !item.path.is_empty() && adding != Adding::Known)
    {
        let named = index.get(&item.path).is_some() || untracked.binary_search(&&item.path).is_ok();
        if named
            || index
                .entries()
                .iter()
                .map(|entry| &entry.path)
                .chain(untracked.iter().copied())
                .any(|path| item.matches(path))
        {
            continue;
        }
        let (path, name) = (&item.path, shown(&item.typed));
        let is_repository = |above: &[u8]| {
            [".git", ".flog"]
                .iter()
                .any(|name| repo.work_path(above).join(name).exists())
        };
        if let Some(link) = path
            .ancestors()
            .find(|above| repo.work_path(above).is_symlink())
        {
            return Err(error!(
                Invalid,
                "cannot add {name}: {} is a link, and links are not followed",
                shown(link)
            ));
        } else if let Some(above) = path.ancestors().find(|above| is_repository(above)) {
            return Err(error!(
                Invalid,
                "cannot add {name}: it is in another repository, {}",
                shown(above)
            ));
        }
        match os::info(&repo.work_path(path)).map(|info| info.kind) {
            Ok(_) if path.check_safe().is_err() => {
                return Err(error!(
                    Invalid,
                    "cannot add {name}: '.flog' and '.git' are never tracked"
                ));
            }
            Ok(FileKind::Special) => {
                return Err(error!(
                    Invalid,
                    "cannot add {name}: it is not a file, a link or a directory"
                ));
            }
            Ok(kind)
                if adding == Adding::Untracked
                    && ignores.is_ignored(path, kind == FileKind::Directory)? =>
            {
                ignored.push(path.clone())
            }
            Ok(FileKind::Directory) if adding != Adding::Tracked => {}
            Ok(_) => {
                return Err(error!(NotFound, "the path {name} matches no tracked file")
                    .with_hint("start tracking it with 'flog add'"));
            }
            Err(_) => {
                return Err(error!(NotFound, "the path {name} matches no file")
                    .with_hint("'flog status' lists what there is to add"));
            }
        }
    }
    Ok(ignored)
}
