//! Replaying commits on top of HEAD: cherry-pick, revert and rebase.

use std::collections::HashSet;

use bstr::ByteSlice;

use super::{Conflict, Outcome};
use crate::base::error::{Result, error};
use crate::diff::{hunks, is_binary, lines};
use crate::history::ancestry;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::history::renames::comparable;
use crate::history::walk::{self, Range, Step};
use crate::object::{Commit, Hasher, ObjectId};
use crate::repo::Repo;
use crate::repo::progress::{Activity, Progress};
use crate::repo::refs::{Head, RefName, Target};
use crate::worktree::Transaction;
use crate::worktree::commit::CommitScope;
use crate::worktree::editing::Messages;
use crate::worktree::plan::unsaved;

/// How far a replay got.
#[derive(Default)]
pub struct Replayed {
    /// The new commits.
    pub made: Vec<ObjectId>,
    /// The commit that it stopped at. Without conflicts, that commit would change nothing.
    pub stopped: Option<(ObjectId, Vec<Conflict>)>,
}

impl Repo {
    /// Applies the commit `id`, or its reverse, to `tree`, and gives the message for the result.
    fn pick(
        &self,
        progress: &Progress,
        id: ObjectId,
        commit: &Commit,
        tree: ObjectId,
    ) -> Result<(Outcome, Vec<u8>)> {
        let parent = match (progress.mainline, &commit.parents[..]) {
            (0, [_, _, ..]) => {
                return Err(error!(Invalid, "commit {id:.10} is a merge")
                    .with_hint("say which parent is the main line, as in -m 1"));
            }
            (0, parents) => parents.first(),
            (number, parents) => Some(
                parents
                    .get(number - 1)
                    .ok_or_else(|| error!(Invalid, "commit {id:.10} has no parent {number}"))?,
            ),
        };
        let (before, subject) = (self.tree_of(parent.copied())?, commit.subject());
        let own = [self.store.short(id).as_bytes(), b" (", &subject, b")"].concat();
        let parents = [b"parent of ", &own[..]].concat();
        if progress.activity == Activity::Revert {
            let reverted = subject
                .strip_prefix(b"Revert \"")
                .filter(|inner| !inner.starts_with(b"Revert \""));
            let title = reverted.map_or_else(
                || [b"Revert \"", &subject[..], b"\""].concat(),
                |inner| [b"Reapply \"", inner].concat(),
            );
            let merged = parent
                .filter(|_| commit.parents.len() > 1)
                .map(|parent| format!(", reversing\nchanges made to {parent}"));
            let message = [
                title,
                format!(
                    "\n\nThis reverts commit {id}{}.\n",
                    merged.unwrap_or_default()
                )
                .into(),
            ]
            .concat();
            return Ok((
                self.merger([&own, b"HEAD", &parents])?
                    .trees([commit.tree, tree, before])?,
                message,
            ));
        }
        let mut message = commit.message().into_owned();
        if progress.note_origin {
            message = [
                message.trim_ascii_end(),
                format!("\n\n(cherry picked from commit {id})\n").as_bytes(),
            ]
            .concat();
        }
        Ok((
            self.merger([&parents, b"HEAD", &own])?
                .trees([before, tree, commit.tree])?,
            message,
        ))
    }

    fn own_changes(&self, commit: &Commit) -> Result<Vec<Change>> {
        changes::between(
            &self.store,
            self.tree_of(commit.parents.first().copied())?,
            commit.tree,
            &Pathspec::default(),
        )
    }

    /// A hash that two commits share if they make the same change, wherever in the files it falls.
    fn patch_id(&self, changes: &[Change]) -> Result<ObjectId> {
        let mut hasher = Hasher::default();
        for change in changes {
            hasher
                .update(format!("{}{:?}", change.path, change.new.map(|new| new.mode)).as_bytes());
            let [old, new] = [change.old, change.new].map(|version| {
                version.map_or(Ok(Some(Default::default())), |version| {
                    comparable(&self.store, version)
                })
            });
            let Some((old, new)) = old?
                .zip(new?)
                .filter(|(old, new)| !is_binary(old) && !is_binary(new))
            else {
                hasher.update(format!("{change:?}").as_bytes());
                continue;
            };
            let (old, new) = (lines::split(&old), lines::split(&new));
            for (sign, line) in
                hunks::hunks(&old, &new, &lines::diff(&old, &new, Default::default()), 3)
                    .into_iter()
                    .flat_map(|hunk| hunk.lines)
            {
                hasher.update(&[&[sign as u8], line].concat());
            }
        }
        Ok(hasher.finish())
    }

    /// The commits of `tip` that `upstream` has neither as they are nor as the same change, oldest first.
    fn own_commits(&self, tip: ObjectId, upstream: ObjectId) -> Result<Vec<ObjectId>> {
        let side = |tip, other| -> Result<Vec<(ObjectId, Vec<Change>)>> {
            let steps = walk::parents_first(
                &self.store,
                &Range {
                    tips: vec![tip],
                    hidden: vec![other],
                },
            )?;
            let plain = steps
                .into_iter()
                .filter(|step| step.commit.parents.len() < 2);
            plain
                .map(|Step { id, commit, .. }| Ok((id, self.own_changes(&commit)?)))
                .collect()
        };
        let paths = |changes: &[Change]| {
            changes
                .iter()
                .map(|change| change.path.clone())
                .collect::<Vec<_>>()
        };
        let own = side(tip, upstream)?;
        let touched: HashSet<_> = own
            .iter()
            .map(|(_, changes)| paths(changes))
            .filter(|paths| !paths.is_empty())
            .collect();
        let alike = side(upstream, tip)?
            .into_iter()
            .filter(|(_, changes)| touched.contains(&paths(changes)));
        let applied = alike
            .map(|(_, changes)| self.patch_id(&changes))
            .collect::<Result<HashSet<_>>>()?;
        let mut commits = Vec::new();
        for (id, changes) in own {
            commits.extend(
                (applied.is_empty() || !applied.contains(&self.patch_id(&changes)?)).then_some(id),
            );
        }
        Ok(commits)
    }
}

impl Transaction<'_> {
    /// Starts a cherry-pick or revert of `progress.todo`.
    pub fn start_picking(
        &mut self,
        progress: Progress,
        messages: &mut Messages,
    ) -> Result<Replayed> {
        let (action, tree) = (progress.activity.command(), self.repo.head_tree()?);
        self.repo.require_idle(action)?;
        self.require_nothing_staged(tree, action)?;
        self.replay(progress.original, progress, tree, messages)
    }

    /// Applies `progress.todo` to the index and the working tree without committing.
    pub fn pick_without_committing(&mut self, progress: &Progress) -> Result<Replayed> {
        let (repo, action) = (self.repo, progress.activity.command());
        self.index()?.require_resolved(action)?;
        let start = self.write_tree()?;
        let (mut outcome, mut stopped) = (Outcome::clean(start), None);
        let mut message = Vec::new();
        for &id in &progress.todo {
            (outcome, message) = repo.pick(progress, id, &repo.store.commit(id)?, outcome.tree)?;
            if !outcome.conflicts.is_empty() {
                stopped = Some((id, outcome.conflicts.clone()));
                break;
            }
        }
        if repo.progress()?.is_none() {
            self.set_progress(Some(Progress {
                message,
                ..Progress::new(progress.activity, progress.original)
            }))?;
        }
        self.show_outcome(start, &outcome, action)
            .map(|()| Replayed {
                made: Vec::new(),
                stopped,
            })
    }

    /// Replays what `subject` has and `upstream` lacks on top of `onto`. `None` if it is there already.
    pub fn start_rebase(
        &mut self,
        subject: Head,
        upstream: ObjectId,
        onto: ObjectId,
    ) -> Result<Option<Replayed>> {
        let (repo, tip, tree) = (self.repo, subject.require_commit()?, self.repo.head_tree()?);
        repo.require_idle("rebase")?;
        self.require_nothing_staged(tree, "rebase")?;
        self.require_nothing_unstaged("rebase")?;
        let mut progress = Progress {
            branch: subject.branch,
            ..Progress::new(Activity::Rebase, tip)
        };
        let is_linear = || {
            walk::parents_first(
                &repo.store,
                &Range {
                    tips: vec![tip],
                    hidden: vec![onto],
                },
            )
            .map(|steps| steps.iter().all(|step| step.commit.parents.len() < 2))
        };
        let forks_at_onto = |other| {
            ancestry::merge_bases(&repo.store, &[tip], &[other]).map(|bases| bases == [onto])
        };
        if forks_at_onto(upstream)? && forks_at_onto(onto)? && is_linear()? {
            return self
                .replay(tip, progress, tree, &mut Messages::AsProposed)
                .map(|_| None);
        }
        progress.todo = repo.own_commits(tip, upstream)?;
        self.replay(onto, progress, tree, &mut Messages::AsProposed)
            .map(Some)
    }

    fn require_nothing_unstaged(&self, action: &str) -> Result<()> {
        let unstaged = self.repo.unstaged(self.index()?, &Pathspec::default())?;
        unstaged.first().map_or(Ok(()), |change| {
            Err(unsaved(action, &change.path)
                .with_hint("stage them with 'flog add', or put them aside with 'flog stash'"))
        })
    }

    /// Commits the resolved step and goes on.
    pub fn continue_replay(&mut self, progress: Progress) -> Result<Replayed> {
        let (command, mut made) = (progress.activity.command(), Vec::new());
        let mut draft = self.draft(&CommitScope::Staged, false)?;
        if let Some(id) = progress.set_aside {
            draft.model = Some(self.repo.store.commit(id)?);
        }
        let tree = draft.tree;
        if progress.activity == Activity::Rebase {
            self.require_nothing_unstaged("continue the rebase")?;
        }
        match progress.current.or(progress.set_aside) {
            None => self.require_nothing_staged(
                self.repo.head_tree()?,
                &format!("continue the {command}"),
            )?,
            Some(_) if !draft.is_empty => made.push(self.record(draft, None, &progress.message)?),
            Some(_) if progress.activity == Activity::Rebase => {}
            Some(id) => {
                return Ok(Replayed {
                    made,
                    stopped: Some((id, Vec::new())),
                });
            }
        }
        let rest = self.replay(
            self.head()?.require_commit()?,
            progress,
            tree,
            &mut Messages::AsProposed,
        )?;
        Ok(Replayed {
            made: [made, rest.made].concat(),
            ..rest
        })
    }

    /// Drops the step that it stopped at, and goes on.
    pub fn skip_step(&mut self, progress: Progress) -> Result<Replayed> {
        let tree = self.repo.head_tree()?;
        self.withdraw(&progress, tree)?;
        self.replay(
            self.head()?.require_commit()?,
            progress,
            tree,
            &mut Messages::AsProposed,
        )
    }

    /// Replays `progress.todo` onto `head`, in memory, until the end or a stop. `start` is the tree
    /// that the index holds.
    fn replay(
        &mut self,
        mut head: ObjectId,
        mut progress: Progress,
        start: ObjectId,
        messages: &mut Messages,
    ) -> Result<Replayed> {
        let (repo, is_rebase) = (self.repo, progress.activity == Activity::Rebase);
        let (mut outcome, mut replayed) = (
            Outcome::clean(repo.tree_of(Some(head))?),
            Replayed::default(),
        );
        let mut todo = std::mem::take(&mut progress.todo).into_iter();
        for id in todo.by_ref() {
            let (commit, before) = (repo.store.commit(id)?, outcome.tree);
            if is_rebase && commit.parents == [head] {
                (head, outcome) = (id, Outcome::clean(commit.tree));
                continue;
            }
            (outcome, progress.message) = repo.pick(&progress, id, &commit, before)?;
            if !outcome.conflicts.is_empty() || (outcome.tree == before && !is_rebase) {
                replayed.stopped = Some((id, outcome.conflicts.clone()));
                break;
            }
            // A rebase drops a commit that has become empty, and keeps one that always was.
            if outcome.tree != before || repo.own_changes(&commit)?.is_empty() {
                let author = (progress.activity != Activity::Revert)
                    .then(|| commit.recode(commit.author_line()));
                head = repo.write_commit(
                    outcome.tree,
                    &[head],
                    author.as_deref().filter(|line| line.contains_str("<")),
                    &messages.settle(outcome.tree, &progress.message)?,
                )?;
                replayed.made.push(head);
            }
        }
        self.show_outcome(start, &outcome, progress.activity.command())?;
        let current = replayed.stopped.as_ref().map(|(id, _)| *id);
        match progress.branch.as_ref().filter(|_| current.is_none()) {
            _ if !is_rebase => self.advance_head(head)?,
            Some(branch) => {
                self.set_ref(branch, Some(head))?;
                self.set_target(&RefName::head(), Some(Target::Branch(branch.clone())))?;
            }
            None => self.set_ref(&RefName::head(), Some(head))?,
        }
        self.set_progress(current.map(|_| Progress {
            current,
            result: outcome.tree,
            todo: todo.collect(),
            set_aside: None,
            ..progress
        }))?;
        Ok(replayed)
    }
}
