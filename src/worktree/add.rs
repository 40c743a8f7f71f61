//! Staging working files, as `add` and `commit -a` do.

use std::sync::Mutex;

use super::files::{self, HashedFile, map_in_parallel};
use super::ignore::Ignores;
use super::scan::{self, Ignored, Untracked, UntrackedKind};
use super::{Versions, Worktree, WorktreeTransaction, describe};
use crate::base::error::{Result, error};
use crate::base::limits::{LARGE_FILE, MIB};
use crate::base::os::FileKind;
use crate::base::parallel;
use crate::base::quote::shown;
use crate::history::pathspec::{Pathspec, PathspecItem};
use crate::object::RepoPath;
use crate::repo::index::{Entry, Index, IndexEdit, Slot, Stat};
use crate::repo::{Repo, lock};

/// A selection of no more files and bytes than this has its stored copies checked, and repaired.
const CHECKED_FILES: usize = 64;
const CHECKED_BYTES: u64 = 4 * MIB as u64;

/// Which files to stage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AddScope {
    /// Tracked files, where the caller has checked that the pathspec makes sense.
    Known,
    Tracked,
    /// Untracked ones too.
    Untracked,
    /// Ignored ones too.
    Everything,
}

/// What `add` did, or would do.
pub struct Added {
    /// The paths whose staged version changes.
    pub versions: Versions,
    /// Paths that were asked for by name and left out because they are ignored.
    pub ignored: Vec<RepoPath>,
}

/// Stages the files of `spec`, as one entry of the operation log.
pub fn add(repo: &Repo, spec: &Pathspec, scope: AddScope) -> Result<Added> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let added = stage(&mut transaction, spec, scope)?;
    transaction.commit(describe("add", added.versions.iter().map(|(path, _)| path)))?;
    Ok(added)
}

/// What [`add`] would do. Nothing is stored.
pub fn preview(repo: &Repo, spec: &Pathspec, scope: AddScope) -> Result<Added> {
    let transaction = WorktreeTransaction::begin(repo)?;
    let worktree = transaction.worktree;
    let (added, _) = read_changes(&transaction, spec, scope, |path| {
        files::hash(worktree, path)
    })?;
    Ok(added)
}

/// Stores and stages the files of `spec`.
pub(super) fn stage(
    transaction: &mut WorktreeTransaction,
    spec: &Pathspec,
    scope: AddScope,
) -> Result<Added> {
    let worktree = transaction.worktree;
    let index = transaction.index()?;
    let store = |path: &RepoPath| {
        let last_stage = index.get(path).and_then(|entry| entry.slot.stages().last());
        files::store(worktree, path, last_stage.map(|(_, version)| version))
    };
    let (added, edits) = read_changes(transaction, spec, scope, store)?;
    transaction.stage(edits)?;
    Ok(added)
}

/// Calls `read` on each file of `spec` that may have changed, and gives the edits for the index.
fn read_changes(
    transaction: &WorktreeTransaction,
    spec: &Pathspec,
    scope: AddScope,
    read: impl Fn(&RepoPath) -> Result<HashedFile> + Sync,
) -> Result<(Added, Vec<IndexEdit>)> {
    let worktree = transaction.worktree;
    let index = transaction.index()?;
    let Selection {
        to_read,
        gone,
        ignored,
    } = select(worktree, index, spec, scope)?;
    let mut edits = read_files(worktree, &to_read, read)?;
    edits.extend(gone.into_iter().map(|path| IndexEdit::new(path, None)));
    edits.sort_by(|a, b| a.path.cmp(&b.path));

    let mut versions = Versions::new();
    for IndexEdit { path, slot, .. } in &edits {
        if index.get(path).map(|entry| &entry.slot) != slot.as_ref() {
            versions.push((path.clone(), slot.as_ref().and_then(Slot::version)));
        }
    }
    Ok((Added { versions, ignored }, edits))
}

/// What a pathspec comes to.
struct Selection {
    /// Sorted.
    to_read: Vec<RepoPath>,
    /// Tracked paths whose files are gone.
    gone: Vec<RepoPath>,
    ignored: Vec<RepoPath>,
}

fn select(
    worktree: Worktree,
    index: &Index,
    spec: &Pathspec,
    scope: AddScope,
) -> Result<Selection> {
    let (untracked, ignored) = match scope {
        AddScope::Known | AddScope::Tracked => (Untracked::No, Ignored::Skipped),
        AddScope::Untracked => (Untracked::Files, Ignored::Skipped),
        AddScope::Everything => (Untracked::Files, Ignored::Included),
    };
    let found = scan::scan(worktree, index, spec, untracked, ignored)?;
    if let Some(error) = found.unreadable.into_iter().next() {
        return Err(error.with_hint("nothing was staged"));
    }
    let mut to_read = Vec::new();
    for other in found.others {
        if other.kind == UntrackedKind::Repository {
            worktree.repo.reporter().notice(&format!(
                "skipping {}, which is another repository",
                other.path
            ));
        } else {
            to_read.push(other.path);
        }
    }
    let ignored = match scope {
        AddScope::Known => Vec::new(),
        _ => check_unmatched_items(worktree, index, spec, &to_read, scope)?,
    };
    let mut gone = Vec::new();
    for suspect in found.suspects {
        let path = suspect.entry.path.clone();
        match suspect.file {
            Some(info) if files::mode_of(info).is_some() => to_read.push(path),
            Some(_) => {
                return Err(error!(
                    Invalid,
                    "cannot add {path}: it is no longer a file or a link"
                ));
            }
            None => gone.push(path),
        }
    }
    to_read.extend(in_need_of_repair(worktree, index, spec));
    to_read.sort_unstable();
    to_read.dedup();
    Ok(Selection {
        to_read,
        gone,
        ignored,
    })
}

/// Calls `read` on each of `paths`, on all cores, and gives the edits that stage what it found.
fn read_files(
    worktree: Worktree,
    paths: &[RepoPath],
    read: impl Fn(&RepoPath) -> Result<HashedFile> + Sync,
) -> Result<Vec<IndexEdit>> {
    let reporter = worktree.repo.reporter();
    reporter.stage("reading files", paths.len() as u64);
    let since = lock::file_system_time(worktree.repo);
    let one_large_file = Mutex::new(());
    map_in_parallel(paths, |path| {
        // A large file is worked on by all cores, and takes memory to match.
        let is_large =
            matches!(worktree.look(path), Ok(Some(info)) if info.size > LARGE_FILE as u64);
        let _turn = is_large.then(|| parallel::lock(&one_large_file));
        let file = read(path)?;
        reporter.advance(1);
        Ok(IndexEdit {
            path: path.clone(),
            slot: Some(Slot::Staged(file.version)),
            stat: Stat::of(file.info, since),
        })
    })
}

/// Unchanged files whose stored copies do not read back. Checking every file of a large tree
/// would make each `add` slow, so there only files given by name are checked.
fn in_need_of_repair(worktree: Worktree, index: &Index, spec: &Pathspec) -> Vec<RepoPath> {
    let size_if_clean = |entry: &Entry| match worktree.look(&entry.path) {
        Ok(Some(info)) if files::is_known_clean(entry, info) => Some(info.size),
        _ => None,
    };
    let selected = index
        .entries()
        .iter()
        .filter(|entry| spec.matches(&entry.path));
    let mut entries: Vec<&Entry> = selected.take(CHECKED_FILES + 1).collect();
    let is_small = entries.len() <= CHECKED_FILES
        && entries
            .iter()
            .filter_map(|entry| size_if_clean(entry))
            .sum::<u64>()
            <= CHECKED_BYTES;
    if !is_small {
        entries = spec
            .items()
            .iter()
            .filter_map(|item| index.get(&item.path))
            .collect();
    }
    let mut lost = Vec::new();
    for entry in entries {
        if let Some(version) = entry.slot.version()
            && size_if_clean(entry).is_some()
            && !worktree.repo.store.holds_intact(version.id)
        {
            lost.push(entry.path.clone());
        }
    }
    lost
}

/// Fails for an item of `spec` that selects nothing by mistake, and returns those that select
/// nothing because they are ignored. `untracked` are the sorted files that were found.
fn check_unmatched_items(
    worktree: Worktree,
    index: &Index,
    spec: &Pathspec,
    untracked: &[RepoPath],
    scope: AddScope,
) -> Result<Vec<RepoPath>> {
    let mut ignores = Ignores::new(worktree);
    let mut ignored = Vec::new();
    for item in spec.items() {
        let path = &item.path;
        let is_named = index.get(path).is_some() || untracked.binary_search(path).is_ok();
        if path.is_empty()
            || is_named
            || index
                .paths()
                .chain(untracked)
                .any(|other| item.matches(other))
        {
            continue;
        }
        let kind = addable_kind(worktree, item)?;
        if scope == AddScope::Untracked && ignores.is_ignored(path, kind)? {
            ignored.push(path.clone());
        } else if kind != FileKind::Directory || scope == AddScope::Tracked {
            return Err(error!(
                NotFound,
                "the path {} matches no tracked file",
                shown(&item.typed)
            )
            .with_hint("start tracking it with 'flog add'"));
        }
    }
    Ok(ignored)
}

/// What is at the path of `item`. Fails if nothing is, or if it could never be added.
fn addable_kind(worktree: Worktree, item: &PathspecItem) -> Result<FileKind> {
    let path = &item.path;
    let name = shown(&item.typed);
    let cannot = |cause: &str| Err(error!(Invalid, "cannot add {name}: {cause}"));
    let is_repository = |directory: &&[u8]| {
        [".git", ".flog"]
            .iter()
            .any(|own| worktree.path(directory).join(own).exists())
    };
    if let Some(link) = worktree.link_above(path) {
        return cannot(&format!(
            "{} is a link, and links are not followed",
            shown(link)
        ));
    }
    if let Some(above) = path.ancestors().find(is_repository) {
        return cannot(&format!("it is in another repository, {}", shown(above)));
    }
    let Ok(Some(info)) = worktree.look(path) else {
        return Err(error!(NotFound, "the path {name} matches no file")
            .with_hint("'flog status' lists what there is to add"));
    };
    if path.check_safe().is_err() {
        return cannot("'.flog' and '.git' are never tracked");
    }
    if info.kind == FileKind::Special {
        return cannot("it is not a file, a link or a directory");
    }
    Ok(info.kind)
}
