//! How the working tree differs from the index.

use super::Worktree;
use super::files::{self, HashedFile, map_in_parallel};
use super::scan::{self, Ignored, Suspect, Untracked, UntrackedEntry};
use crate::base::error::{Error, Result};
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::{self, Index, Stat};
use crate::repo::lock::{self, WriteLock};

/// Refreshing the index pays once it saves reading this much next time.
const WORTH_REFRESHING: u64 = 256 << 10;
/// What opening a file costs, counted in bytes read.
const COST_OF_OPENING: u64 = 16 << 10;

#[derive(Default)]
pub struct Status {
    /// From the index to the files, without paths in conflict. A new id is zero where the size or
    /// mode alone showed the change; [`identify`] fills those in.
    pub unstaged: Vec<Change>,
    /// What is not tracked.
    pub others: Vec<UntrackedEntry>,
    pub unreadable: Vec<Error>,
    /// Files that had to be read to find that they are unchanged.
    confirmed: Vec<ConfirmedFile>,
    /// What reading those cost.
    reread_bytes: u64,
}

struct ConfirmedFile {
    path: RepoPath,
    version: Version,
    stat: Stat,
}

/// What a closer look at a tracked file shows.
enum Verdict {
    /// It is gone, or is nothing that can be tracked.
    Gone,
    /// Its size or mode shows that it has changed. The id is zero.
    Changed(Version),
    Read(HashedFile),
}

impl Status {
    /// Compares the files of `spec` with `index`, reading only those that stat data cannot settle.
    pub fn of(
        worktree: Worktree,
        index: &Index,
        spec: &Pathspec,
        untracked: Untracked,
        ignored: Ignored,
    ) -> Result<Self> {
        let found = scan::scan(worktree, index, spec, untracked, ignored)?;
        let since = if found.suspects.is_empty() {
            None
        } else {
            lock::file_system_time(worktree.repo)
        };
        let verdicts = map_in_parallel(&found.suspects, |suspect| Ok(judge(worktree, suspect)))?;
        let mut status = Self {
            others: found.others,
            unreadable: found.unreadable,
            ..Self::default()
        };
        for (Suspect { entry, .. }, verdict) in found.suspects.iter().zip(verdicts) {
            let Some(staged) = entry.slot.version() else {
                continue;
            };
            let path = entry.path.clone();
            let new = match verdict {
                Ok(Verdict::Read(HashedFile { version, info })) if version == staged => {
                    status.confirmed.push(ConfirmedFile {
                        path,
                        version,
                        stat: Stat::of(info, since),
                    });
                    status.reread_bytes += info.size + COST_OF_OPENING;
                    continue;
                }
                Ok(Verdict::Read(HashedFile { version, .. }) | Verdict::Changed(version)) => {
                    Some(version)
                }
                Ok(Verdict::Gone) => None,
                Err(error) => {
                    status.unreadable.push(error);
                    continue;
                }
            };
            status.unstaged.push(Change::new(path, Some(staged), new));
        }
        Ok(status)
    }

    /// Fails if any file could not be read.
    pub fn require_complete(&self) -> Result<()> {
        match self.unreadable.first() {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }

    /// Like [`save_in_index`](Self::save_in_index), if that saves enough reading to pay.
    pub fn refresh_index(&self, repo: &Repo) {
        if self.reread_bytes >= WORTH_REFRESHING {
            self.save_in_index(repo);
        }
    }

    /// Saves in the index what was learned about unchanged files, if nobody else is writing. It is
    /// only a saving of time, so a failure is of no concern.
    pub fn save_in_index(&self, repo: &Repo) {
        if !self.confirmed.is_empty()
            && let Some(_lock) = WriteLock::try_acquire(repo)
            && let Ok(Some(mut index)) = Index::read(repo.disk())
        {
            for file in &self.confirmed {
                index.set_stat(&file.path, file.version, file.stat);
            }
            let _ = repo.disk().write(index::FILE, &index.encode());
        }
    }
}

fn judge(worktree: Worktree, Suspect { entry, file }: &Suspect) -> Result<Verdict> {
    let Some(info) = *file else {
        return Ok(Verdict::Gone);
    };
    let Some(mode) = files::mode_of(info) else {
        return Ok(Verdict::Gone);
    };
    let has_other_mode = entry
        .slot
        .version()
        .is_none_or(|staged| staged.mode != mode);
    if has_other_mode || entry.stat.rules_out(info) {
        return Ok(Verdict::Changed(Version {
            mode,
            id: ObjectId::ZERO,
        }));
    }
    Ok(Verdict::Read(files::hash(worktree, &entry.path)?))
}

/// The tracked files that differ from the index. Fails if one cannot be read.
pub fn unstaged(worktree: Worktree, index: &Index, spec: &Pathspec) -> Result<Vec<Change>> {
    let status = Status::of(worktree, index, spec, Untracked::No, Ignored::Skipped)?;
    status.require_complete()?;
    Ok(status.unstaged)
}

/// Hashes the files whose new ids are still zero.
pub fn identify(worktree: Worktree, changes: &mut [Change]) -> Result<()> {
    let versions = map_in_parallel(changes, |change| match change.new {
        Some(new) if new.id == ObjectId::ZERO => {
            Ok(Some(files::hash(worktree, &change.path)?.version))
        }
        known => Ok(known),
    })?;
    for (change, version) in changes.iter_mut().zip(versions) {
        change.new = version;
    }
    Ok(())
}

/// Whether anything is staged or in conflict, or any tracked file differs from the index.
pub fn is_dirty(repo: &Repo) -> Result<bool> {
    let worktree = Worktree::of(repo)?;
    let index = worktree.index()?;
    let everything = Pathspec::default();
    let staged = changes::staged(&repo.store, repo.head_tree()?, &index, &everything)?;
    Ok(!staged.is_empty() || !unstaged(worktree, &index, &everything)?.is_empty())
}
