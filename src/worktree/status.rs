//! How the working tree differs from the index.

use super::files;
use super::scan::{self, Ignored, Other, Untracked};
use crate::base::error::{Error, Result};
use crate::base::os::FileInfo;
use crate::base::parallel;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::{self, Edit, Entry, Index, Slot, Stat};

/// Refreshing the index pays once it saves reading this much next time.
const WORTH_REFRESHING: u64 = 256 << 10;
const COST_OF_OPENING: u64 = 16 << 10;

#[derive(Default)]
pub struct Status {
    /// From the index to the files, without paths in conflict. A new id is zero where the size or
    /// mode alone showed the change; [`Repo::identify`] fills those in.
    pub unstaged: Vec<Change>,
    pub others: Vec<Other>,
    pub unreadable: Vec<Error>,
    /// Files that had to be read to find that they are unchanged.
    refreshed: Vec<(RepoPath, Version, Stat)>,
    reread_bytes: u64,
}

/// Calls `work` on each item, on all cores if there are enough to go round.
pub fn for_files<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    // Each thread may hold a file and a frame, so their number bounds memory.
    const WORKERS: usize = 8;
    let batches: Vec<&[T]> = items.chunks((items.len() / 64).clamp(4, 256)).collect();
    let done = parallel::map(&batches, WORKERS, |batch| {
        batch.iter().map(&work).collect::<Result<Vec<R>>>()
    })?;
    Ok(done.into_iter().flatten().collect())
}

impl Repo {
    /// The index. One that is missing is made afresh from HEAD.
    pub fn index(&self) -> Result<Index> {
        Index::read(self.disk())?.map_or_else(
            || {
                self.reporter()
                    .notice("the index is missing; taking it to be the same as HEAD");
                self.index_of(self.head_tree()?)
            },
            Ok,
        )
    }

    /// An index that stages `tree`.
    pub fn index_of(&self, tree: ObjectId) -> Result<Index> {
        let staged =
            |(path, version)| -> Edit { (path, Some((Slot::Staged(version), Stat::default()))) };
        let mut index = Index::default();
        index.apply(
            changes::files(&self.store, tree, &Pathspec::default())?
                .into_iter()
                .map(staged)
                .collect(),
            |_, _| {},
        );
        Ok(index)
    }

    pub fn status(
        &self,
        index: &Index,
        spec: &Pathspec,
        untracked: Untracked,
        ignored: Ignored,
    ) -> Result<Status> {
        let found = scan::scan(self, index, spec, untracked, ignored)?;
        let since = found.suspects.first().and_then(|_| self.file_system_time());
        let look = |&(entry, info): &(&Entry, Option<FileInfo>)| -> Result<Option<(Version, Option<FileInfo>)>> {
            let Some((info, mode)) = info.and_then(|info| Some((info, files::mode_of(info)?))) else { return Ok(None) };
            if entry.stat.rules_out(info) || entry.slot.version().is_none_or(|staged| staged.mode != mode) {
                return Ok(Some((Version { mode, id: ObjectId::ZERO }, None)));
            }
            self.hash_file(&entry.path).map(|(version, info)| Some((version, Some(info))))
        };
        let mut status = Status {
            others: found.others,
            unreadable: found.unreadable,
            ..Status::default()
        };
        for ((entry, _), looked) in found
            .suspects
            .iter()
            .zip(for_files(&found.suspects, |suspect| Ok(look(suspect)))?)
        {
            let Some(staged) = entry.slot.version() else {
                continue;
            };
            match looked {
                Ok(Some((version, Some(info)))) if version == staged => {
                    status
                        .refreshed
                        .push((entry.path.clone(), version, Stat::of(info, since)));
                    status.reread_bytes += info.size + COST_OF_OPENING;
                }
                Ok(new) => status.unstaged.push(Change::new(
                    entry.path.clone(),
                    Some(staged),
                    new.map(|(version, _)| version),
                )),
                Err(error) => status.unreadable.push(error),
            }
        }
        Ok(status)
    }

    /// The tracked files that differ from the index. Fails if one cannot be read.
    pub fn unstaged(&self, index: &Index, spec: &Pathspec) -> Result<Vec<Change>> {
        let status = self.status(index, spec, Untracked::No, Ignored::Skipped)?;
        status
            .unreadable
            .into_iter()
            .next()
            .map_or(Ok(status.unstaged), Err)
    }

    /// Hashes the files whose new ids are still zero.
    pub fn identify(&self, changes: &mut [Change]) -> Result<()> {
        let unknown = |change: &Change| {
            change
                .new
                .is_some_and(|version| version.id == ObjectId::ZERO)
        };
        let hashed = for_files(changes, |change| {
            if unknown(change) {
                Ok(Some(self.hash_file(&change.path)?.0))
            } else {
                Ok(change.new)
            }
        })?;
        changes
            .iter_mut()
            .zip(hashed)
            .for_each(|(change, new)| change.new = new);
        Ok(())
    }

    /// Saves what `status` learned about unchanged files, if nobody else is writing. It is only a
    /// saving of time, so a failure is of no concern.
    pub fn refresh_index(&self, status: &Status) {
        let refresh = || {
            let _lock = self.try_lock()?;
            let mut index = Index::read(self.disk()).ok()??;
            status
                .refreshed
                .iter()
                .for_each(|(path, version, stat)| index.set_stat(path, *version, *stat));
            self.disk().write(index::FILE, &index.encode()).ok()
        };
        if status.reread_bytes >= WORTH_REFRESHING {
            refresh();
        }
    }
}
