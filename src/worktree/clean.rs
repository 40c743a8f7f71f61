//! `clean`: removing untracked files. They are kept for `undo`, and a nested repository stays.

use super::apply::EmptiedDirectories;
use super::plan::OverwritePolicy;
use super::scan::{self, Ignored, Untracked, UntrackedEntry, UntrackedKind};
use super::{Versions, Worktree, WorktreeTransaction, files};
use crate::base::error::{IoContext, Result};
use crate::base::os::FileKind;
use crate::history::pathspec::Pathspec;
use crate::object::{RepoPath, is_safe_name};
use crate::repo::Repo;
use crate::repo::operation::PermissionTransition;
use crate::worktree::ignore::Rules;

/// The flags of `clean`.
#[derive(Clone, Copy)]
pub struct CleanOptions<'a> {
    /// Take untracked directories too.
    pub directories: bool,
    pub ignored: IgnoredFiles,
    /// More ignore rules, which hold even if the others do not.
    pub patterns: &'a [&'a [u8]],
    /// Only find out what would be removed.
    pub dry_run: bool,
}

/// What becomes of the files that the usual rules ignore.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IgnoredFiles {
    Stay,
    GoToo,
    GoAlone,
}

/// Removes what is untracked in `spec`, which by default is where the caller stands. Returns what
/// it found, nested repositories included.
pub fn clean(repo: &Repo, spec: Pathspec, options: CleanOptions) -> Result<Vec<UntrackedEntry>> {
    let transaction = WorktreeTransaction::begin(repo)?;
    let found = find(&transaction, &spec.or_within(repo.prefix()), options)?;
    if !options.dry_run {
        remove(transaction, &found)?;
    }
    Ok(found)
}

fn find(
    transaction: &WorktreeTransaction,
    spec: &Pathspec,
    options: CleanOptions,
) -> Result<Vec<UntrackedEntry>> {
    let repo = transaction.repo;
    let index = transaction.index()?;
    let rules = match options.ignored {
        IgnoredFiles::GoToo => Rules::none(),
        _ => Rules::outermost(transaction.worktree)?,
    };
    let takes_ignored = options.ignored == IgnoredFiles::GoAlone;
    let listing = if takes_ignored {
        Untracked::Directories
    } else {
        Untracked::Removable
    };
    let rules = rules.with_given(options.patterns);
    let found = scan::scan_with(
        transaction.worktree,
        index,
        spec,
        listing,
        Ignored::Listed,
        &rules,
    )?;
    for error in &found.unreadable {
        repo.reporter().notice(&error.to_string());
    }
    // Without `directories`, a file goes only from a directory that is tracked, or is the caller's.
    let is_loose_file = |other: &UntrackedEntry| {
        let directory = other.path.directory();
        let is_known = directory.is_empty()
            || directory == repo.prefix()
            || !index.beneath(directory).is_empty();
        other.kind == UntrackedKind::File && (is_known || takes_ignored)
    };
    let mut others = found.others;
    others.retain(|other| {
        other.ignored == takes_ignored && (options.directories || is_loose_file(other))
    });
    for other in &mut others {
        if other.ignored
            && other.kind == UntrackedKind::Directory
            && holds_a_repository(transaction.worktree, &other.path)?
        {
            other.kind = UntrackedKind::Repository;
        }
    }
    Ok(others)
}

fn holds_a_repository(worktree: Worktree, directory: &RepoPath) -> Result<bool> {
    Ok(files::beneath(worktree, directory)?
        .iter()
        .any(|(path, _)| !is_safe_name(path.name())))
}

/// Removes the files through `transaction`, and then the directories that held them.
fn remove(mut transaction: WorktreeTransaction, others: &[UntrackedEntry]) -> Result<()> {
    let worktree = transaction.worktree;
    let mut removals = Versions::new();
    // Each before what it holds.
    let mut directories = Vec::new();
    for other in others {
        match other.kind {
            UntrackedKind::Repository => {}
            UntrackedKind::File => removals.push((other.path.clone(), None)),
            UntrackedKind::Directory => {
                directories.push(other.path.clone());
                for (path, info) in files::beneath(worktree, &other.path)? {
                    match info.kind {
                        FileKind::Directory => directories.push(path),
                        _ => removals.push((path, None)),
                    }
                }
            }
        }
    }
    // A private directory must be private again after `undo`.
    for directory in &directories {
        let old = worktree.look(directory)?.map(|info| info.permissions);
        transaction.plan.permissions.push(PermissionTransition {
            key: directory.clone(),
            old,
            new: None,
        });
    }
    // As in git, a directory that only loses files stays, even if that empties it.
    transaction.emptied_directories = EmptiedDirectories::Stay;
    transaction.update_files(removals, OverwritePolicy::Force)?;
    let _lock = transaction.commit("clean")?;

    for directory in directories.iter().rev() {
        if *directory != worktree.dir.prefix {
            let on_disk = worktree.path(directory);
            std::fs::remove_dir(&on_disk).if_present("remove", &on_disk)?;
        }
    }
    Ok(())
}
