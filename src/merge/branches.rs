//! Merging another line of history into HEAD, and giving up whatever is in progress.

use super::Conflict;
use super::tree::Merger;
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::pathspec::Pathspec;
use crate::history::{ancestry, changes};
use crate::object::{ObjectId, RepoPath};
use crate::repo::progress::{Activity, Progress};
use crate::repo::refs::{RefName, Target};
use crate::repo::{Repo, settings};
use crate::worktree::Transaction;
use crate::worktree::checkout::Versions;
use crate::worktree::editing::Messages;
use crate::worktree::plan::Policy;

/// When HEAD may simply move forward.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FastForward {
    Allowed,
    Never,
    Only,
}

pub struct Request<'a> {
    pub theirs: ObjectId,
    /// What the user called it.
    pub name: &'a [u8],
    pub message: Vec<u8>,
    pub fast_forward: FastForward,
    pub squash: bool,
    pub commit: bool,
    pub allow_unrelated: bool,
}

pub enum Merged {
    UpToDate,
    FastForward,
    Committed,
    /// The result is staged and not committed. Without conflicts, that was asked for.
    Stopped(Vec<Conflict>),
}

impl Repo {
    /// A merger that labels conflicts with the base, ours and theirs.
    pub fn merger(&self, labels: [&[u8]; 3]) -> Result<Merger<'_>> {
        Ok(Merger {
            store: &self.store,
            style: settings::CONFLICT_STYLE.get(&self.config)?,
            labels: labels.map(Vec::from),
            nesting: 0,
        })
    }

    /// The best common ancestors of two commits. Having none is refused unless it is allowed.
    pub fn related(
        &self,
        ours: ObjectId,
        theirs: ObjectId,
        allow_unrelated: bool,
    ) -> Result<Vec<ObjectId>> {
        let bases = ancestry::merge_bases(&self.store, &[ours], &[theirs])?;
        if bases.is_empty() && !allow_unrelated {
            return Err(error!(
                Invalid,
                "cannot merge: the two histories have no commit in common"
            )
            .with_hint("use --allow-unrelated-histories if you mean it"));
        }
        Ok(bases)
    }
}

impl Transaction<'_> {
    pub fn merge(&mut self, request: Request, messages: &mut Messages) -> Result<Merged> {
        let (repo, theirs, action) = (
            self.repo,
            request.theirs,
            &format!("merge {}", shown(request.name)),
        );
        repo.require_idle(action)?;
        self.index()?.require_resolved(action)?;
        let head = self.head()?.commit;
        let bases = head
            .map(|ours| repo.related(ours, theirs, request.allow_unrelated))
            .transpose()?
            .unwrap_or_default();
        let (tree, is_behind) = (repo.tree_of(head)?, bases == head.as_slice());
        if bases == [theirs] {
            return Ok(Merged::UpToDate);
        } else if !is_behind && request.fast_forward == FastForward::Only {
            return Err(error!(
                Invalid,
                "cannot fast-forward to {}: the branches have diverged",
                shown(request.name)
            )
            .with_hint("merge without --ff-only, or rebase"));
        } else if is_behind && request.fast_forward != FastForward::Never && !request.squash {
            self.switch_tree(tree, repo.tree_of(Some(theirs))?, action)?;
            return self.advance_head(theirs).map(|()| Merged::FastForward);
        }
        let ours = self.head()?.require_commit()?;
        self.require_nothing_staged(tree, action)?;
        let outcome = repo
            .merger([b"", b"HEAD", request.name])?
            .commits(ours, theirs)?;
        self.show_outcome(tree, &outcome, action)?;
        if outcome.conflicts.is_empty() && request.commit && !request.squash {
            let id = repo.write_commit(
                outcome.tree,
                &[ours, theirs],
                None,
                &messages.settle(outcome.tree, &request.message)?,
            )?;
            return self.advance_head(id).map(|()| Merged::Committed);
        }
        if !(request.squash && outcome.conflicts.is_empty() && outcome.tree == tree) {
            let progress = Progress::new(
                if request.squash {
                    Activity::Squash
                } else {
                    Activity::Merge
                },
                ours,
            );
            self.set_progress(Some(Progress {
                current: Some(theirs),
                result: outcome.tree,
                message: request.message,
                ..progress
            }))?;
        }
        Ok(Merged::Stopped(outcome.conflicts))
    }

    /// What `command` left in progress.
    pub fn stopped(&self, command: &str) -> Result<Progress> {
        let progress = self
            .repo
            .progress()?
            .filter(|progress| progress.activity.command() == command);
        progress.ok_or_else(|| error!(Invalid, "there is no {command} in progress"))
    }

    /// Forgets a merge or pick whose result is being thrown away, so that the next commit is not
    /// taken for it. A longer job can still go on from its next step.
    pub fn drop_stopped_step(&mut self) -> Result<()> {
        let Ok(Some(job)) = self.repo.job_record() else {
            return self.set_progress(None);
        };
        let set_aside = match job.activity {
            Activity::Rebase => job.current.or(job.set_aside),
            _ => None,
        };
        let rest = job
            .without_current()
            .map(|rest| Progress { set_aside, ..rest });
        self.set_progress(rest)
    }

    /// Puts everything back as it was before the job began.
    pub fn abort(&mut self, progress: Progress) -> Result<()> {
        if progress.current.is_none() && progress.activity != Activity::Rebase {
            self.repo.reporter().notice(
                "you have committed or reset since it stopped, so the branch stays where it is",
            );
            return self.set_progress(None);
        }
        let tree = self.repo.tree_of(Some(progress.original))?;
        self.withdraw(&progress, tree)?;
        match (progress.activity, progress.branch) {
            (Activity::Rebase, branch) => self.set_target(
                &RefName::head(),
                Some(branch.map_or(Target::Id(progress.original), Target::Branch)),
            )?,
            _ => self.advance_head(progress.original)?,
        }
        self.set_progress(None)
    }

    /// Sets the index, and the files that the job wrote, to `tree`. Other files stay as they are,
    /// so edits from before the job survive even if they have been staged since.
    pub(super) fn withdraw(&mut self, progress: &Progress, tree: ObjectId) -> Result<()> {
        let (repo, everything) = (self.repo, Pathspec::default());
        if progress.activity == Activity::Rebase {
            return self.reset_hard(tree);
        }
        let mut paths: Vec<RepoPath> = self
            .index()?
            .conflicts()
            .map(|entry| entry.path.clone())
            .collect();
        for written in [progress.result, repo.head_tree()?] {
            paths.extend(
                changes::between(&repo.store, tree, written, &everything)?
                    .into_iter()
                    .map(|change| change.path),
            );
        }
        let original = |path: RepoPath| {
            let version = crate::history::trees::lookup(&repo.store, tree, &path)?;
            Ok((path, version.filter(|version| !version.mode.is_directory())))
        };
        self.update_files(
            paths
                .into_iter()
                .map(original)
                .collect::<Result<Versions>>()?,
            Policy::Force,
        )?;
        self.reset_index(tree, &everything)
    }
}
