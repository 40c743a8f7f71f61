//! Putting unsaved changes aside for a merge or a rebase, and bringing them back when it ends.
//!
//! They are an ordinary stash, so whatever happens meanwhile they can be had with `stash pop`.
//! The job that they wait for has its id.

use super::Conflict;
use super::stash::{self, ApplyOptions, StashScope};
use crate::base::error::Result;
use crate::history::pathspec::Pathspec;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::worktree::status;

const MESSAGE: &[u8] = b"autostash";

/// A stash that is to come back by itself.
pub struct Autostash(ObjectId);

/// What became of it.
pub enum Return {
    /// The job has stopped, and the changes wait for its end.
    Waiting,
    Applied,
    /// The user has popped them already.
    Taken,
    /// They are in the working tree with conflict markers, and still in the stash.
    Conflicts(Vec<Conflict>),
}

impl Autostash {
    /// Stashes the changes to tracked files. `None` if there are none.
    pub fn put_aside(repo: &Repo) -> Result<Option<Self>> {
        if stash::push(
            repo,
            &Pathspec::default(),
            StashScope::Tracked,
            stash::StagedChanges::Go,
            Some(MESSAGE),
        )?
        .is_none()
        {
            return Ok(None);
        }
        Ok(repo
            .refs()
            .stashes()?
            .first()
            .map(|newest| Self::in_care_of(repo, newest.id)))
    }

    fn in_care_of(repo: &Repo, stash: ObjectId) -> Self {
        repo.answer_for_autostash(stash);
        Self(stash)
    }

    /// Like [`put_aside`](Self::put_aside), at the start of `command`. `undo` takes back both as one.
    pub fn put_aside_for(repo: &Repo, command: &str) -> Result<Option<Self>> {
        Job::require_idle(repo.disk(), command)?;
        if !status::is_dirty(repo)? {
            return Ok(None);
        }
        repo.group_operations(format!("{command} --autostash").as_bytes());
        Self::put_aside(repo)
    }

    /// The one that waits for the job in progress. The caller is to [bring it back](Self::bring_back).
    pub fn waiting(repo: &Repo) -> Option<Self> {
        Some(Self::in_care_of(repo, stash::awaited(repo)?))
    }

    /// Brings the changes back, unless a job is in progress. The write lock is not held.
    pub fn bring_back(self, repo: &Repo) -> Result<Return> {
        if Job::in_progress(repo.disk())?.is_some() {
            return Ok(Return::Waiting);
        }
        let stashes = repo.refs().stashes()?;
        let Some(index) = stashes.iter().position(|stash| stash.id == self.0) else {
            return Ok(Return::Taken);
        };
        let options = ApplyOptions {
            restore_index: false,
            then_drop: true,
        };
        let applied = stash::apply(repo, Some(format!("stash@{{{index}}}").as_bytes()), options)
            .map_err(|error| {
                error.with_hint(
                    "your changes are safe in the stash; 'flog stash pop' brings them back",
                )
            })?;
        Ok(if applied.conflicts.is_empty() {
            Return::Applied
        } else {
            Return::Conflicts(applied.conflicts)
        })
    }
}
