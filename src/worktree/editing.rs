//! Asking a person for a commit message, with no lock held while they write it.
//!
//! A transaction never waits for anybody. It is given up before the editor opens, and a new one
//! begins afterwards and makes all its checks again.

use std::collections::VecDeque;

use super::WorktreeTransaction;
use crate::base::error::{Error, Result, error};
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::index::IndexEdit;
use crate::repo::job::Job;
use crate::repo::lock;
use crate::repo::refs::Head;

/// Editors know the syntax by this name.
pub const MESSAGE_FILE: &str = "COMMIT_EDITMSG";

/// Shows a person a proposed message, and gives what they make of it.
pub trait Editor {
    fn edit(&self, proposal: &[u8]) -> Result<Vec<u8>>;
}

/// Fails for a message with nothing in it.
pub fn require_text(message: &[u8]) -> Result<()> {
    if message.is_empty() {
        return Err(error!(
            Refused,
            "the message is empty, so nothing was recorded"
        ));
    }
    Ok(())
}

/// A commit that needs a message.
#[derive(PartialEq, Eq)]
pub struct Question {
    tree: ObjectId,
    proposal: Vec<u8>,
}

/// Where the commits of a merge or replay get their messages.
pub enum Messages {
    AsProposed,
    /// The work is only being tried out, to learn what to ask.
    Rehearsing(Vec<Question>),
    /// The person has answered these, in this order.
    Answered(VecDeque<(Question, Vec<u8>)>),
}

impl Messages {
    /// The message for a commit of `tree`.
    pub fn settle(&mut self, tree: ObjectId, proposal: &[u8]) -> Result<Vec<u8>> {
        let question = Question {
            tree,
            proposal: proposal.to_vec(),
        };
        match self {
            Self::AsProposed => Ok(question.proposal),
            Self::Rehearsing(questions) => {
                questions.push(question);
                Ok(proposal.to_vec())
            }
            Self::Answered(answers) => match answers.pop_front() {
                Some((asked, answer)) if asked == question => Ok(answer),
                _ => Err(changed_meanwhile("what was to be committed")),
            },
        }
    }
}

/// The refusal to go on because `what` is no longer as it was.
pub fn changed_meanwhile(what: &str) -> Error {
    error!(
        Refused,
        "{what} changed while the editor was open, so nothing was recorded"
    )
    .with_hint("look at 'flog status', then run the command again")
}

/// What a transaction that was given up had built on.
#[derive(PartialEq, Eq)]
pub struct Footing {
    pub head: Head,
    job: Option<Job>,
}

impl Footing {
    pub fn of(repo: &Repo) -> Result<Self> {
        Ok(Self {
            head: repo.head()?,
            job: Job::in_progress(repo.disk())?,
        })
    }

    /// Begins a new transaction, unless another command has moved on meanwhile.
    fn resume<'r>(&self, repo: &'r Repo) -> Result<WorktreeTransaction<'r>> {
        let transaction = WorktreeTransaction::begin(repo)?;
        let now = Self::of(repo)?;
        if now.head != self.head {
            return Err(changed_meanwhile("HEAD"));
        }
        if now.job != self.job {
            return Err(changed_meanwhile("the job in progress"));
        }
        Ok(transaction)
    }
}

/// Runs `work` in a transaction, with `editor` opened on each message that it asks for. If it asks
/// for any, it runs twice: once to learn the proposals, and for real with the answers.
pub fn with_messages<'r, T>(
    repo: &'r Repo,
    editor: Option<&dyn Editor>,
    work: impl Fn(&mut WorktreeTransaction<'r>, &mut Messages) -> Result<T>,
) -> Result<(WorktreeTransaction<'r>, T)> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let mut messages = match editor {
        Some(_) => Messages::Rehearsing(Vec::new()),
        None => Messages::AsProposed,
    };
    let outcome = work(&mut transaction, &mut messages)?;
    let (editor, questions) = match (editor, messages) {
        (Some(editor), Messages::Rehearsing(questions)) if !questions.is_empty() => {
            (editor, questions)
        }
        _ => return Ok((transaction, outcome)),
    };

    let footing = Footing::of(repo)?;
    repo.store.discard();
    drop(transaction);
    let mut answers = VecDeque::new();
    for question in questions {
        let answer = editor.edit(&question.proposal)?;
        answers.push_back((question, answer));
    }

    let mut transaction = footing.resume(repo)?;
    let outcome = work(&mut transaction, &mut Messages::Answered(answers))?;
    Ok((transaction, outcome))
}

/// Opens `editor` for a commit whose tree is settled, and gives a new transaction to make it in.
/// What the old one staged is staged again, except where the person has staged something since.
pub fn ask_for_message<'r>(
    transaction: WorktreeTransaction<'r>,
    editor: &dyn Editor,
    proposal: &[u8],
) -> Result<(WorktreeTransaction<'r>, Vec<u8>)> {
    let repo = transaction.repo;
    let footing = Footing::of(repo)?;
    let staged = transaction.staged_transitions();
    repo.store.flush()?;
    lock::hold_off_pruning(repo);
    drop(transaction);
    let message = editor.edit(proposal)?;

    let mut transaction = footing.resume(repo)?;
    let mut edits = Vec::new();
    for change in staged {
        let now = transaction.index()?.get(&change.key);
        if now.map(|entry| &entry.slot) == change.old.as_ref() {
            edits.push(IndexEdit::new(change.key, change.new));
        }
    }
    transaction.stage(edits)?;
    Ok((transaction, message))
}
