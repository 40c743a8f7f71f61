//! Making a commit from the index.

use super::Transaction;
use super::stage::Adding;
use crate::base::error::{Result, error};
use crate::history::pathspec::Pathspec;
use crate::history::{changes, trees};
use crate::object::commit::NewCommit;
use crate::object::{Commit, Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::progress::{Activity, Progress};

/// What goes into a commit.
pub enum CommitScope {
    Staged,
    /// Every tracked file as it is now.
    AllTracked,
    /// These files as they are now, and nothing else that is staged.
    Only(Pathspec),
}

/// A commit that lacks only its message.
pub struct CommitDraft {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
    /// The commit that is being amended or replayed, whose author is kept.
    pub model: Option<Commit>,
    /// The message to start from.
    pub message: Vec<u8>,
    /// Whether it has nothing that its parent lacks. A merge always has.
    pub is_empty: bool,
    progress: Option<Progress>,
}

impl Repo {
    /// Stores a commit by the present committer. `author` is a whole signature line.
    pub fn write_commit(
        &self,
        tree: ObjectId,
        parents: &[ObjectId],
        author: Option<&[u8]>,
        message: &[u8],
    ) -> Result<ObjectId> {
        let (author, committer) = (
            author.map_or_else(|| self.author(), |line| Ok(line.to_vec()))?,
            self.committer()?,
        );
        if str::from_utf8(message).is_err() {
            self.reporter().notice("the commit message is not UTF-8; it is stored as it is, and may show wrongly elsewhere");
        }
        self.store.write(
            Kind::Commit,
            NewCommit {
                tree,
                parents,
                author: &author,
                committer: &committer,
                message,
            }
            .serialize(),
        )
    }
}

impl Transaction<'_> {
    /// Stages what `content` asks for, and works out the commit.
    pub fn draft(&mut self, content: &CommitScope, amend: bool) -> Result<CommitDraft> {
        let (repo, head, progress) = (self.repo, self.head()?, self.repo.job_record()?);
        let stopped = progress
            .as_ref()
            .and_then(|progress| Some((progress.activity, progress.current?)));
        if let Some((activity, _)) = stopped.filter(|(activity, _)| *activity != Activity::Squash) {
            let command = activity.command();
            if amend || matches!(content, CommitScope::Only(_)) {
                let what = if amend {
                    "amend"
                } else {
                    "commit only some paths"
                };
                return Err(
                    error!(Invalid, "cannot {what} during a {command}").with_hint(format!(
                        "'flog {command} --continue' commits all that is staged"
                    )),
                );
            }
        }
        let tree = match content {
            CommitScope::Only(spec) => {
                let base = repo.tree_of(head.commit)?;
                // A path whose removal is staged is known only to HEAD, so `add` must not judge the spec.
                let staged = changes::staged(&repo.store, base, self.index()?, spec)?;
                spec.require_matches(
                    self.index()?
                        .entries()
                        .iter()
                        .map(|entry| &entry.path)
                        .chain(staged.iter().map(|change| &change.path)),
                )?;
                self.add(spec, Adding::Known, false)?;
                let staged = changes::staged(&repo.store, base, self.index()?, spec)?;
                trees::edited(
                    &repo.store,
                    base,
                    &Vec::from_iter(staged.into_iter().map(|change| (change.path, change.new))),
                )?
            }
            _ => {
                if matches!(content, CommitScope::AllTracked) {
                    self.add(&Pathspec::default(), Adding::Known, false)?;
                }
                self.index()?.require_resolved("commit")?;
                self.write_tree()?
            }
        };
        let (mut parents, mut model) = (Vec::from_iter(head.commit), None);
        let mut message = progress
            .as_ref()
            .filter(|progress| stopped.is_some() || progress.is_only_a_message())
            .map(|progress| progress.message.clone())
            .unwrap_or_default();
        match stopped {
            _ if amend => {
                let amended = model.insert(repo.store.commit(head.require_commit()?)?);
                (parents, message) = (amended.parents.clone(), amended.message().into_owned());
            }
            Some((Activity::Merge, theirs)) => parents.push(theirs),
            Some((Activity::CherryPick | Activity::Rebase, picked)) => {
                model = Some(repo.store.commit(picked)?)
            }
            _ => {}
        }
        let is_empty = parents.len() < 2
            && !changes::differ(
                &repo.store,
                repo.tree_of(parents.first().copied())?,
                tree,
                &Pathspec::default(),
            )?;
        Ok(CommitDraft {
            tree,
            parents,
            model,
            message,
            is_empty,
            progress,
        })
    }

    /// Makes the commit and moves HEAD to it. That ends a merge, or one step of a longer job.
    pub fn record(
        &mut self,
        draft: CommitDraft,
        author: Option<Vec<u8>>,
        message: &[u8],
    ) -> Result<ObjectId> {
        let author = author.or_else(|| {
            draft
                .model
                .map(|model| model.recode(model.author_line()).into_owned())
        });
        let id = self
            .repo
            .write_commit(draft.tree, &draft.parents, author.as_deref(), message)?;
        self.advance_head(id)?;
        self.set_progress(draft.progress.and_then(Progress::without_current))
            .map(|()| id)
    }
}
