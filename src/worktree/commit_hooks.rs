//! The hooks around a commit. None runs while the write lock is held.

use std::fs;

use super::editing::{Editor, MESSAGE_FILE, require_text};
use super::{WorktreeTransaction, add};
use crate::base::error::{IoContext, Result};
use crate::base::{os, text};
use crate::history::pathspec::Pathspec;
use crate::object::message::{CommentLines, tidy_message};
use crate::repo::Repo;
use crate::repo::hooks::{Hook, Verify};
use crate::repo::index::IndexEdit;
use crate::repo::operation::IndexTransition;
use crate::worktree::add::AddScope;
use crate::worktree::commit::CommitScope;

/// What was staged so that the `pre-commit` hook could see it.
#[derive(Default)]
pub struct StagedForHook(Vec<IndexTransition>);

impl StagedForHook {
    /// Unstages it, since the commit has not come about. What has been staged since stays.
    pub fn take_back(self, repo: &Repo) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let mut transaction = WorktreeTransaction::begin(repo)?;
        let mut edits = Vec::new();
        for change in self.0 {
            let now = transaction
                .index()?
                .get(&change.key)
                .map(|entry| &entry.slot);
            if now == change.new.as_ref() {
                edits.push(IndexEdit::new(change.key, change.old));
            }
        }
        transaction.stage(edits)?;
        transaction
            .commit("commit: unstage after a failure")
            .map(drop)
    }
}

/// Runs the `pre-commit` hook, if there is one, with the files of `scope` staged.
pub fn before_commit(
    repo: &Repo,
    verify: Verify,
    scope: &mut CommitScope,
) -> Result<StagedForHook> {
    let Some(hook) = Hook::find_if(verify, repo, "pre-commit")? else {
        return Ok(StagedForHook::default());
    };
    let staged = match scope {
        CommitScope::Staged | CommitScope::Nothing => StagedForHook::default(),
        CommitScope::Only(spec) => stage(repo, spec)?,
        CommitScope::AllTracked => {
            // What the hook leaves staged is what is committed.
            *scope = CommitScope::Staged;
            stage(repo, &Pathspec::default())?
        }
    };
    match hook.run(&[], b"") {
        Ok(()) => Ok(staged),
        Err(refusal) => staged.take_back(repo).and(Err(refusal)),
    }
}

fn stage(repo: &Repo, spec: &Pathspec) -> Result<StagedForHook> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    add::stage(&mut transaction, spec, AddScope::Known)?;
    let staged = transaction.staged_transitions();
    transaction.commit("commit: stage for the hook")?;
    Ok(StagedForHook(staged))
}

/// Runs the `post-commit` hook, if there is one. The commit is made, so its status is no concern.
pub fn after_commit(repo: &Repo) -> Result<()> {
    if let Some(hook) = Hook::find(repo, "post-commit")?
        && let Err(error) = hook.run(&[], b"")
    {
        repo.reporter().notice(&error.to_string());
    }
    Ok(())
}

/// What a message passes through: the person's editor, and then the `commit-msg` hook.
pub struct MessageReview<'a> {
    pub editor: Option<&'a dyn Editor>,
    hook: Option<Hook>,
}

impl<'a> MessageReview<'a> {
    pub fn new(repo: &Repo, verify: Verify, editor: Option<&'a dyn Editor>) -> Result<Self> {
        Ok(Self {
            editor,
            hook: Hook::find_if(verify, repo, "commit-msg")?,
        })
    }

    /// Both as one editor. `None` if there is neither.
    pub fn if_any(&self) -> Option<&dyn Editor> {
        (self.editor.is_some() || self.hook.is_some()).then_some(self)
    }
}

impl Editor for MessageReview<'_> {
    fn edit(&self, proposal: &[u8]) -> Result<Vec<u8>> {
        let message = match self.editor {
            Some(editor) => editor.edit(proposal)?,
            None => proposal.to_vec(),
        };
        let Some(hook) = &self.hook else {
            return Ok(message);
        };
        let directory = tempfile::tempdir().doing("write in", &std::env::temp_dir())?;
        let file = directory.path().join(MESSAGE_FILE);
        fs::write(&file, &message).doing("write", &file)?;
        hook.run(&[os::bytes(&file)], b"")?;
        let checked = text::read_file(&file)?.unwrap_or_default();
        if checked == message {
            return Ok(message);
        }
        let checked = tidy_message(&checked, CommentLines::Keep);
        require_text(&checked)?;
        Ok(checked)
    }
}
