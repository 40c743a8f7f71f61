//! Bringing the working tree, the index and the refs to the state after an operation: the first
//! time, and again after a crash or a failure.
//!
//! Commands that change no file take their lock here too, since the command that was interrupted
//! before them may have.

use super::Worktree;
use super::apply::{self, PreparedFiles};
use super::plan::{self, OverwritePolicy};
use super::rename::{self, Standing};
use crate::base::error::{Result, unless_damaged};
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::index::{self, Index, IndexEdit, Stat};
use crate::repo::journal::{self, RefsOnly, Replay};
use crate::repo::lock::{self, WriteLock};
use crate::repo::operation::Operation;
use crate::repo::transaction::RefTransaction;

/// Waits for the write lock, and finishes any command that was interrupted.
pub fn write_lock(repo: &Repo) -> Result<WriteLock> {
    journal::lock(repo, &*replayer(repo))
}

/// Like [`write_lock`], for a command that changes only refs.
pub fn begin_refs(repo: &Repo) -> Result<RefTransaction<'_>> {
    RefTransaction::begin(repo, &*replayer(repo))
}

/// Lets a reader finish an interrupted command, so that it does not see it half done.
pub fn settle(repo: &Repo) {
    journal::settle(repo, &*replayer(repo));
}

/// What can finish any operation of this repository.
fn replayer(repo: &Repo) -> Box<dyn Replay + '_> {
    match &repo.work_dir {
        Some(dir) => Box::new(Worktree { repo, dir }),
        None => Box::new(RefsOnly(repo)),
    }
}

/// Changes the files, and then durably writes `index` and the refs of `operation`.
pub(super) fn publish(
    worktree: Worktree,
    operation: &Operation,
    files: PreparedFiles,
    index: Option<&mut Index>,
) -> Result<()> {
    let repo = worktree.repo;
    let applied = files.apply()?;
    let mut batch = repo.disk().batch();
    batch.also_sync(applied.unsynced);
    if let Some(index) = index {
        let since = lock::file_system_time(repo);
        for (file, info) in applied.written {
            index.set_stat(file.path, file.version, Stat::of(info, since));
        }
        batch.put(index::FILE, &index.encode())?;
    }
    journal::publish_refs(repo, operation, batch)
}

/// A file that has been edited since the operation began is left as it is.
impl Replay for Worktree<'_> {
    fn replay(&self, operation: &Operation) -> Result<()> {
        let worktree = *self;
        if operation.changes_files_elsewhere(worktree.repo) {
            worktree.repo.reporter().notice(
                "the interrupted command ran in another working tree, whose files stay as they are",
            );
            return self.replay(&Operation {
                files: Vec::new(),
                moves: Vec::new(),
                ..operation.clone()
            });
        }
        let mut index = unless_damaged(Index::read(worktree.repo.disk()))?;
        let mut requests = operation.files.clone();
        // What was too large to keep cannot be written again.
        requests.retain(|request| request.new.is_none_or(|new| new.id != ObjectId::ZERO));
        let possible = rename::triage(worktree, &operation.moves, &mut requests)?.possible;
        let no_index = Index::default();
        let known = index.as_ref().unwrap_or(&no_index);
        let plan = plan::plan(
            worktree,
            known,
            &requests,
            &possible,
            OverwritePolicy::Resume(&operation.moves),
        )?;

        let mut moves = Vec::new();
        for planned in possible {
            // A file in the way that has been edited since is not in the plan, and stays.
            let may_replace = rename::replaces_a_file(&planned, &plan.files);
            if may_replace || rename::standing(worktree, &planned)? == Standing::Ready {
                moves.push(planned);
            }
        }

        let mut index_changed = false;
        if let Some(index) = &mut index {
            let edits = operation
                .index
                .iter()
                .map(|change| IndexEdit::new(change.key.clone(), change.new.clone()));
            index.apply(edits.collect(), |_, _| index_changed = true);
        }
        let files = apply::prepare(
            worktree,
            &plan.files,
            &moves,
            &operation.permissions,
            plan.creation,
        )?;
        let index_to_write = if index_changed { index.as_mut() } else { None };
        publish(worktree, operation, files, index_to_write)
    }
}
