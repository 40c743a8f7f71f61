//! One command's changes to refs, index and working tree, made all together or not at all.
//!
//! A transaction holds the write lock and gathers changes in memory. Nothing on disk changes until
//! [`WorktreeTransaction::commit`], which hands them to the journal.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::Path;

use super::apply::{self, EmptiedDirectories};
use super::plan::{self, OverwritePolicy, Plan};
use super::{Worktree, recovery};
use crate::base::error::{Result, unless_damaged};
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::index::{self, Index, IndexEdit, Slot};
use crate::repo::lock::WriteLock;
use crate::repo::operation::{Direction, FileTransition, IndexTransition};
use crate::repo::transaction::RefTransaction;
use crate::repo::{Repo, journal};

pub struct WorktreeTransaction<'r> {
    pub repo: &'r Repo,
    pub worktree: Worktree<'r>,
    pub refs: RefTransaction<'r>,
    /// Read when it is first needed.
    index: OnceCell<Index>,
    index_changed: bool,
    /// What each path had staged before the transaction first changed it.
    staged_before: BTreeMap<RepoPath, Option<Slot>>,
    /// What will be done to the working files.
    pub(super) plan: Plan,
    pub(super) emptied_directories: EmptiedDirectories,
}

impl<'r> WorktreeTransaction<'r> {
    /// Waits for the write lock, and finishes any command that was interrupted.
    pub fn begin(repo: &'r Repo) -> Result<Self> {
        let worktree = Worktree::of(repo)?;
        Ok(Self {
            repo,
            worktree,
            refs: RefTransaction::begin(repo, &worktree)?,
            index: OnceCell::new(),
            index_changed: false,
            staged_before: BTreeMap::new(),
            plan: Plan::default(),
            emptied_directories: EmptiedDirectories::Go,
        })
    }

    /// The index, counting this transaction's changes.
    pub fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let index = self.worktree.index()?;
        Ok(self.index.get_or_init(|| index))
    }

    fn index_mut(&mut self) -> Result<&mut Index> {
        self.index()?;
        self.index_changed = true;
        Ok(self.index.get_mut().expect("it was loaded just above"))
    }

    /// Starts from HEAD's files if the index is damaged or missing.
    pub fn salvage_index(&mut self) -> Result<()> {
        let index = match unless_damaged(Index::read(self.repo.disk()))? {
            Some(index) => index,
            None => {
                self.index_changed = true;
                self.worktree.index_of_head()?
            }
        };
        self.index = OnceCell::from(index);
        Ok(())
    }

    /// Changes the index. The first edit of a path counts. A new file displaces entries that it
    /// would be inside of, or that are inside it.
    pub fn stage(&mut self, edits: impl IntoIterator<Item = IndexEdit>) -> Result<()> {
        let mut edits: Vec<IndexEdit> = edits.into_iter().collect();
        if edits.is_empty() {
            return Ok(());
        }
        let index = self.index()?;
        let mut displaced = Vec::new();
        for edit in &edits {
            if edit.slot.is_some() && index.get(&edit.path).is_none() {
                edit.path.check_safe()?;
                let clashing = index.clashing_with(&edit.path);
                displaced.extend(clashing.map(|entry| IndexEdit::new(entry.path.clone(), None)));
            }
        }
        edits.extend(displaced);
        edits.sort_by(|a, b| a.path.cmp(&b.path));
        edits.dedup_by(|a, b| a.path == b.path);

        let mut before = std::mem::take(&mut self.staged_before);
        self.index_mut()?.apply(edits, |path, old| {
            before.entry(path.clone()).or_insert(old);
        });
        self.staged_before = before;
        Ok(())
    }

    /// Stages versions whose files are not known to hold them.
    pub fn stage_versions(
        &mut self,
        versions: impl IntoIterator<Item = (RepoPath, Option<Version>)>,
    ) -> Result<()> {
        let edit =
            |(path, version): (_, Option<Version>)| IndexEdit::new(path, version.map(Slot::Staged));
        self.stage(versions.into_iter().map(edit))
    }

    /// What this transaction has changed in the index so far, sorted by path.
    pub(super) fn staged_transitions(&self) -> Vec<IndexTransition> {
        let Some(index) = self.index.get() else {
            return Vec::new();
        };
        let mut transitions = Vec::new();
        for (path, old) in &self.staged_before {
            let new = index.get(path).map(|entry| &entry.slot);
            if new != old.as_ref() {
                transitions.push(IndexTransition {
                    key: path.clone(),
                    old: old.clone(),
                    new: new.cloned(),
                });
            }
        }
        transitions
    }

    /// Stores the index as trees, and gives the top one.
    pub fn write_tree(&mut self) -> Result<ObjectId> {
        if let Some(id) = self.index()?.cached_tree(b"") {
            return Ok(id);
        }
        let store = &self.repo.store;
        self.index_mut()?.write_tree(store)
    }

    /// Stores again, at once, those trees of the index whose stored copies do not read back.
    pub(super) fn mend_trees(&mut self) -> Result<()> {
        let store = &self.repo.store;
        let damaged = self.index()?.damaged_trees(store)?;
        if damaged.is_empty() || self.index()?.conflicts().next().is_some() {
            return Ok(());
        }
        let index = self.index_mut()?;
        for directory in &damaged {
            index.forget_tree(directory);
        }
        index.write_tree(store)?;
        store.flush()
    }

    /// Plans new content for working files, where only what is staged may be lost. The first
    /// version given for a path counts. Call it before staging those paths.
    pub fn update_files(
        &mut self,
        files: impl IntoIterator<Item = (RepoPath, Option<Version>)>,
        policy: OverwritePolicy,
    ) -> Result<()> {
        let index = self.index()?;
        let request = |(key, new): (RepoPath, _)| FileTransition {
            old: index.version(&key),
            key,
            new,
        };
        let mut requests: Vec<FileTransition> = files.into_iter().map(request).collect();
        requests.sort_by(|a, b| a.key.cmp(&b.key));
        requests.dedup_by(|a, b| a.key == b.key);
        self.request_files(requests, policy)
    }

    /// Like [`update_files`](Self::update_files), where each of the sorted `requests` says what may
    /// be lost.
    pub fn request_files(
        &mut self,
        mut requests: Vec<FileTransition>,
        policy: OverwritePolicy,
    ) -> Result<()> {
        // Nothing is on disk yet, so a file that is planned already is only given another end.
        requests.retain(|request| !self.plan.redirect(request));
        let more = plan::plan(
            self.worktree,
            self.index()?,
            &requests,
            &self.plan.moves,
            policy,
        )?;
        self.plan.absorb(more);
        Ok(())
    }

    /// Makes the changes, as one entry of the operation log. Returns the lock, for what follows.
    pub fn commit(mut self, description: impl AsRef<[u8]>) -> Result<WriteLock> {
        let staged = self.staged_transitions();
        let (mut operation, lock) = self.refs.into_operation(description.as_ref())?;
        operation.index = staged;
        operation.files = self.plan.files;
        operation.permissions = self.plan.permissions;
        operation.moves = self.plan.moves;
        if !operation.files.is_empty() || !operation.moves.is_empty() {
            operation.other_work_tree = self.repo.other_work_tree().map(Path::to_owned);
        }
        self.repo.store.flush()?;

        // Files that are written leave their stat data in the index.
        let must_write_index = self.index_changed || !operation.files.is_empty();
        let index = if must_write_index {
            self.index.get_mut()
        } else {
            None
        };
        if operation.is_empty() && operation.direction == Direction::Do {
            if let Some(index) = index {
                self.repo.disk().write(index::FILE, &index.encode())?;
            }
            return Ok(lock);
        }

        let mut files = apply::prepare(
            self.worktree,
            &operation.files,
            &operation.moves,
            &operation.permissions,
            self.plan.creation,
        )?;
        files.emptied_directories = self.emptied_directories;
        files.watched = &self.plan.watched;
        plan::check_unchanged(self.worktree, &self.plan.watched)?;
        journal::run(self.repo, &operation, &self.worktree, || {
            recovery::publish(self.worktree, &operation, files, index)
        })?;
        Ok(lock)
    }
}
