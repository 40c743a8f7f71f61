//! Applying one commit, or its reverse, to a tree in memory.

use std::num::NonZeroUsize;

use super::sides::ThreeWay;
use super::{MergedTree, merger};
use crate::base::error::{Result, error};
use crate::object::{Commit, ObjectId};
use crate::repo::job::{Job, JobKind};
use crate::repo::{Repo, settings};

/// The result of a pick, and the message for its commit.
pub struct Picked {
    pub outcome: MergedTree,
    pub message: Vec<u8>,
}

/// Applies `commit`, whose id is `id`, to `tree`. For a job that reverts, it takes it out.
pub fn pick(
    repo: &Repo,
    job: &Job,
    id: ObjectId,
    commit: &Commit,
    tree: ObjectId,
) -> Result<Picked> {
    let parent = chosen_parent(id, commit, job.mainline)?;
    let parent_tree = repo.tree_of(parent)?;
    let label = [
        repo.store.short(id).as_bytes(),
        b" (",
        &commit.subject(),
        b")",
    ]
    .concat();
    let parent_label = [b"parent of ", &label[..]].concat();
    if job.kind == JobKind::Revert {
        let labels = ThreeWay {
            base: &label[..],
            ours: b"HEAD",
            theirs: &parent_label,
        };
        let trees = ThreeWay {
            base: commit.tree,
            ours: tree,
            theirs: parent_tree,
        };
        let outcome = merger(repo, labels, job.favour)?.trees(trees)?;
        return Ok(Picked {
            outcome,
            message: revert_message(repo, id, commit, parent)?,
        });
    }
    let labels = ThreeWay {
        base: &parent_label[..],
        ours: b"HEAD",
        theirs: &label,
    };
    let trees = ThreeWay {
        base: parent_tree,
        ours: tree,
        theirs: commit.tree,
    };
    let outcome = merger(repo, labels, job.favour)?.trees(trees)?;
    let mut message = commit.message().into_owned();
    if job.note_origin {
        message.truncate(message.trim_ascii_end().len());
        let id = cited(repo, id)?;
        message.extend(format!("\n\n(cherry picked from commit {id})\n").bytes());
    }
    Ok(Picked { outcome, message })
}

/// The parent that the commit is compared with. A merge needs to be told which.
fn chosen_parent(
    id: ObjectId,
    commit: &Commit,
    mainline: Option<NonZeroUsize>,
) -> Result<Option<ObjectId>> {
    let Some(number) = mainline else {
        if commit.parents.len() > 1 {
            return Err(error!(Invalid, "commit {id:.10} is a merge")
                .with_hint("say which parent is the main line, as in -m 1"));
        }
        return Ok(commit.parents.first().copied());
    };
    match commit.parents.get(number.get() - 1) {
        Some(&parent) => Ok(Some(parent)),
        None => Err(error!(Invalid, "commit {id:.10} has no parent {number}")),
    }
}

/// git's message for a revert. Reverting a revert is called reapplying.
fn revert_message(
    repo: &Repo,
    id: ObjectId,
    commit: &Commit,
    parent: Option<ObjectId>,
) -> Result<Vec<u8>> {
    const REVERT: &[u8] = b"Revert \"";
    let subject = commit.subject();
    let mut message = match subject.strip_prefix(REVERT) {
        Some(original) if !original.starts_with(REVERT) => [b"Reapply \"", original].concat(),
        _ => [REVERT, &subject, b"\""].concat(),
    };
    let id = cited(repo, id)?;
    message.extend(format!("\n\nThis reverts commit {id}").bytes());
    if let Some(parent) = parent
        && commit.parents.len() > 1
    {
        let parent = cited(repo, parent)?;
        message.extend(format!(", reversing\nchanges made to {parent}").bytes());
    }
    message.extend(b".\n");
    Ok(message)
}

/// The id by which a message names a commit. Readers who use git know only git's.
fn cited(repo: &Repo, id: ObjectId) -> Result<ObjectId> {
    if settings::CITE_GIT_IDS.get(&repo.config)? {
        return repo.git_ids().git_id(&repo.store, id);
    }
    Ok(id)
}
