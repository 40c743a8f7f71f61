//! Moving the index and the working tree from one state to another.

use super::Transaction;
use super::plan::{Policy, unsaved};
use crate::base::error::{Result, error};
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::index::{Slot, Stat};

/// New versions for some paths. `None` removes the path.
pub type Versions = Vec<(RepoPath, Option<Version>)>;

/// Where `restore` takes files from.
#[derive(Clone, Copy)]
pub enum Source {
    /// The index. For a path in conflict, the given stage.
    Index(Option<usize>),
    Tree(ObjectId),
}

/// What `restore` changes.
#[derive(Clone, Copy)]
pub struct Restore {
    pub index: bool,
    pub files: bool,
    /// Whether tracked paths that the source lacks are removed.
    pub remove_others: bool,
}

impl Transaction<'_> {
    /// Goes from the tree `from` to the tree `to`, carrying along changes to paths in which the two
    /// agree. Refuses `action` if anything unsaved or untracked is in the way.
    pub fn switch_tree(&mut self, from: ObjectId, to: ObjectId, action: &str) -> Result<()> {
        self.switch_with_conflicts(from, to, Vec::new(), action)
    }

    /// Like [`switch_tree`](Self::switch_tree), leaving `conflicts` in the index.
    pub fn switch_with_conflicts(
        &mut self,
        from: ObjectId,
        to: ObjectId,
        conflicts: Vec<(RepoPath, Slot)>,
        action: &str,
    ) -> Result<()> {
        let (repo, index) = (self.repo, self.index()?);
        index.require_resolved(action)?;
        let mut versions = Versions::new();
        for change in changes::towards(&repo.store, from, to, &Pathspec::default())? {
            match index.version(&change.path) {
                staged if staged == change.old => versions.push((change.path, change.new)),
                staged if staged == change.new && staged.is_some() => {}
                // Its removal is staged already, but an untracked file may have come in its place.
                None if change.new.is_none() => versions.push((change.path, None)),
                _ => return Err(unsaved(action, &change.path)),
            }
        }
        let is_moving = |path: &RepoPath| {
            versions
                .binary_search_by(|(other, _)| other.cmp(path))
                .is_ok()
        };
        for (path, _) in versions
            .iter()
            .filter(|(path, new)| new.is_some() && index.get(path).is_none())
        {
            let mut clashing = path
                .ancestors()
                .filter_map(|above| index.get(above))
                .chain(index.beneath(path));
            if let Some(entry) = clashing.find(|entry| !is_moving(&entry.path)) {
                return Err(unsaved(action, &entry.path));
            }
        }
        // A file in conflict may keep its content, but edits to it would pass for the resolution.
        let kept = conflicts
            .iter()
            .filter(|(path, _)| !is_moving(path))
            .filter_map(|(path, _)| Some((path.clone(), Some(index.version(path)?))));
        let files: Versions = versions.iter().cloned().chain(kept).collect();
        self.update_files(files, Policy::Refuse(action))?;
        self.stage_versions(versions)?;
        if conflicts.is_empty() {
            return self.cache_trees();
        }
        self.stage(
            conflicts
                .into_iter()
                .map(|(path, slot)| (path, Some((slot, Stat::default())))),
        )
    }

    /// Notes the trees of the index, which lets the next `status` and `commit` skip them.
    fn cache_trees(&mut self) -> Result<()> {
        if self.index()?.conflicts().next().is_none() {
            self.write_tree()?;
        }
        Ok(())
    }

    /// What to stage for the index to equal `tree` within `spec`.
    pub fn differences_from(&self, tree: ObjectId, spec: &Pathspec) -> Result<Versions> {
        let staged = changes::staged_towards(&self.repo.store, tree, self.index()?, spec)?;
        Ok(staged
            .into_iter()
            .map(|change| (change.path, change.old))
            .collect())
    }

    /// Sets the index to `tree` within `spec`, and leaves the files alone.
    pub fn reset_index(&mut self, tree: ObjectId, spec: &Pathspec) -> Result<()> {
        self.stage_versions(self.differences_from(tree, spec)?)?;
        if spec.is_everything() {
            self.cache_trees()
        } else {
            Ok(())
        }
    }

    /// Sets the index and every tracked file to `tree`. What this overwrites is kept for `undo`.
    pub fn reset_hard(&mut self, tree: ObjectId) -> Result<()> {
        self.restore(
            Source::Tree(tree),
            &Pathspec::default(),
            Restore {
                index: true,
                files: true,
                remove_others: true,
            },
        )?;
        self.cache_trees()
    }

    /// Sets the paths of `spec` from `source`, and returns how many files that rewrites.
    pub fn restore(&mut self, source: Source, spec: &Pathspec, restore: Restore) -> Result<usize> {
        let index = self.index()?;
        let mut versions = match source {
            Source::Tree(tree) => self.differences_from(tree, spec)?,
            Source::Index(stage) => {
                let side = |entry: &crate::repo::index::Entry| {
                    let found = entry
                        .slot
                        .stages()
                        .find(|(at, _)| Some(*at) == stage)
                        .map(|(_, version)| (entry.path.clone(), Some(version)));
                    found.ok_or_else(|| match stage {
                        Some(stage) => error!(
                            Refused,
                            "{} has no {} version",
                            entry.path,
                            ["our", "their"][stage % 2]
                        ),
                        None => error!(Refused, "{} has an unresolved conflict", entry.path)
                            .with_hint("choose a side with --ours or --theirs"),
                    })
                };
                index
                    .conflicts()
                    .filter(|entry| spec.matches(&entry.path))
                    .map(side)
                    .collect::<Result<_>>()?
            }
        };
        let lacking: Vec<RepoPath> = versions
            .extract_if(.., |(_, new)| new.is_none() && !restore.remove_others)
            .map(|(path, _)| path)
            .collect();
        let in_source = |path: &&RepoPath| lacking.binary_search(path).is_err();
        spec.require_matches(
            index
                .entries()
                .iter()
                .map(|entry| &entry.path)
                .filter(in_source)
                .chain(versions.iter().map(|(path, _)| path)),
        )?;
        let mut count = 0;
        if restore.files {
            let edited = self
                .repo
                .unstaged(index, spec)?
                .into_iter()
                .filter(|change| in_source(&&change.path));
            let mut files = versions.clone();
            files.extend(edited.map(|change| (change.path, change.old)));
            files.sort_by(|a, b| a.0.cmp(&b.0));
            files.dedup_by(|a, b| a.0 == b.0);
            count = files.len();
            self.update_files(files, Policy::Force)?;
        }
        if restore.index {
            self.stage_versions(versions)?;
        }
        Ok(count)
    }
}
