//! Putting unsaved work aside. As in git, a stash is a commit of the working files whose parents
//! are HEAD, a commit of the index and, perhaps, a commit of untracked files.

use super::{Conflict, Outcome};
use crate::base::error::{Result, error};
use crate::base::text::number;
use crate::history::pathspec::Pathspec;
use crate::history::{changes, trees};
use crate::object::{ObjectId, RepoPath};
use crate::repo::index::{Slot, Stat};
use crate::repo::refs::RefSpace;
use crate::worktree::Transaction;
use crate::worktree::checkout::Versions;
use crate::worktree::plan::{Policy, unsaved};
use crate::worktree::scan::{Ignored, OtherKind, Untracked};
use crate::worktree::status::for_files;

impl Transaction<'_> {
    /// Stashes the changes within `spec`, and returns the stash's title. `None` if there are none.
    pub fn stash(
        &mut self,
        spec: &Pathspec,
        with_untracked: bool,
        message: Option<&[u8]>,
    ) -> Result<Option<Vec<u8>>> {
        let (repo, head) = (self.repo, self.head()?);
        let (base, index) = (head.require_commit()?, self.index()?);
        index.require_resolved("stash")?;
        let base_commit = repo.store.commit(base)?;
        let status = repo.status(
            index,
            spec,
            if with_untracked {
                Untracked::Files
            } else {
                Untracked::No
            },
            Ignored::Skipped,
        )?;
        status.unreadable.into_iter().next().map_or(Ok(()), Err)?;
        let untracked: Vec<&RepoPath> = status
            .others
            .iter()
            .filter(|other| other.kind == OtherKind::File)
            .map(|other| &other.path)
            .collect();
        let staged = self.differences_from(base_commit.tree, spec)?;
        spec.require_matches(
            index
                .entries()
                .iter()
                .map(|entry| &entry.path)
                .chain(untracked.iter().copied())
                .chain(staged.iter().map(|(path, _)| path)),
        )?;
        if staged.is_empty() && status.unstaged.is_empty() && untracked.is_empty() {
            return Ok(None);
        }
        let store = |path: &RepoPath| {
            Ok((
                path.clone(),
                Some(repo.store_file(path, index.version(path))?.0),
            ))
        };
        let mut edited = for_files(&status.unstaged, |change| {
            if change.new.is_some() {
                store(&change.path)
            } else {
                Ok((change.path.clone(), None))
            }
        })?;
        // A file that is no longer tracked, but that HEAD has, is about to be overwritten.
        let is_file = |path: &RepoPath| {
            repo.work_path(path)
                .symlink_metadata()
                .is_ok_and(|info| !info.is_dir())
                && !path
                    .ancestors()
                    .any(|above| repo.work_path(above).is_symlink())
        };
        let dropped = staged
            .iter()
            .filter(|(path, _)| index.get(path).is_none() && is_file(path));
        edited.extend(
            dropped
                .map(|(path, _)| store(path))
                .collect::<Result<Versions>>()?,
        );
        let others = for_files(&untracked, |path| store(path))?;

        let branch = head
            .branch
            .as_ref()
            .map_or(&b"(no branch)"[..], |branch| branch.short());
        let origin = [
            branch,
            b": ",
            repo.store.short(base).as_bytes(),
            b" ",
            &base_commit.subject(),
        ]
        .concat();
        let commit = |tree, parents: &[ObjectId], title: &[&[u8]]| {
            repo.write_commit(tree, parents, None, &[&title.concat()[..], b"\n"].concat())
        };
        let index_tree = self.write_tree()?;
        let mut parents = vec![base, commit(index_tree, &[base], &[b"index on ", &origin])?];
        if !others.is_empty() {
            parents.push(commit(
                trees::edited(&repo.store, ObjectId::EMPTY_TREE, &others)?,
                &[],
                &[b"untracked files on ", &origin],
            )?);
        }
        let title = message.map_or_else(
            || [b"WIP on ", &origin[..]].concat(),
            |message| [b"On ", branch, b": ", message].concat(),
        );
        let id = commit(
            trees::edited(&repo.store, index_tree, &edited)?,
            &parents,
            &[&title],
        )?;
        let latest = repo
            .stashes()?
            .first()
            .and_then(|(name, _)| number::<u64>(name.short()))
            .unwrap_or(0);
        self.set_ref(
            &RefSpace::Stash.name(latest.saturating_add(1).to_string().as_bytes())?,
            Some(id),
        )?;

        // The first version given for a path counts, and HEAD's comes first.
        let unstaged = status
            .unstaged
            .into_iter()
            .map(|change| (change.path, change.old));
        self.update_files(
            staged
                .iter()
                .cloned()
                .chain(unstaged)
                .chain(others.into_iter().map(|(path, _)| (path, None))),
            Policy::Stash,
        )?;
        if spec.is_everything() {
            if let Ok(Some(job)) = repo.progress()
                && job.current.is_some()
                && job.clone().without_current().is_none()
            {
                let command = job.activity.command();
                repo.reporter().notice(&format!(
                    "the {command} is no longer in progress; 'flog undo' brings it back"
                ));
            }
            self.drop_stopped_step()?;
        }
        self.stage_versions(staged).map(|()| Some(title))
    }

    /// Merges a stash into the working tree. New files are staged; with `restore_index`, so is
    /// all that was staged when it was made.
    pub fn apply_stash(&mut self, id: ObjectId, restore_index: bool) -> Result<Vec<Conflict>> {
        let (repo, action, everything) = (self.repo, "apply the stash", Pathspec::default());
        let stash = repo.store.commit(id)?;
        let [base, staged, ref others @ ..] = stash.parents[..] else {
            return Err(error!(Invalid, "commit {id:.10} is not a stash"));
        };
        self.index()?.require_resolved(action)?;
        let (base, start) = (repo.tree_of(Some(base))?, self.write_tree()?);
        let merger = repo.merger([b"Stash base", b"Updated upstream", b"Stashed changes"])?;
        let Outcome { tree, conflicts } = merger.trees([base, start, stash.tree])?;
        let changed = changes::towards(&repo.store, start, tree, &everything)?;
        let others = changes::files(
            &repo.store,
            repo.tree_of(others.first().copied())?,
            &everything,
        )?;
        let index = self.index()?;
        if let Some((path, _)) = others.iter().find(|(path, _)| {
            index.get(path).is_some() && !changed.iter().any(|change| change.path == *path)
        }) {
            return Err(unsaved(action, path));
        }
        let in_conflict = conflicts.iter().filter_map(|conflict| {
            Some((conflict.path.clone(), Some(index.version(&conflict.path)?)))
        });
        let files = others
            .into_iter()
            .map(|(path, version)| (path, Some(version)))
            .chain(
                changed
                    .iter()
                    .map(|change| (change.path.clone(), change.new)),
            );
        self.update_files(
            files.chain(in_conflict).collect::<Versions>(),
            Policy::Refuse(action),
        )?;

        let to_stage = if restore_index && conflicts.is_empty() {
            let outcome = merger.trees([base, start, repo.tree_of(Some(staged))?])?;
            if let Some(conflict) = outcome.conflicts.first() {
                return Err(error!(
                    Refused,
                    "cannot restore what was staged of {}", conflict.path
                )
                .with_hint("try without --index"));
            }
            changes::towards(&repo.store, start, outcome.tree, &everything)?
        } else {
            changed
                .into_iter()
                .filter(|change| change.old.is_none() || !conflicts.is_empty())
                .collect()
        };
        self.stage_versions(to_stage.into_iter().map(|change| (change.path, change.new)))?;
        self.stage(conflicts.iter().map(|conflict| {
            (
                conflict.path.clone(),
                Some((Slot::Conflict(Box::new(conflict.stages)), Stat::default())),
            )
        }))?;
        Ok(conflicts)
    }
}
