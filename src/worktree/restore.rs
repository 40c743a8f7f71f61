//! Setting chosen paths from a tree or from the index. What this overwrites is kept for `undo`.

use super::checkout::differences_from;
use super::plan::OverwritePolicy;
use super::{Versions, WorktreeTransaction, status};
use crate::base::error::{Result, error};
use crate::history::pathspec::Pathspec;
use crate::history::revision;
use crate::object::{Kind, ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::{Entry, Index};

/// Where the versions come from.
#[derive(Clone, Copy)]
pub(super) enum RestoreSource {
    /// The index. A path in conflict needs a side.
    Index(Option<ConflictSide>),
    Tree(ObjectId),
}

#[derive(Clone, Copy)]
pub enum ConflictSide {
    Ours,
    Theirs,
}

/// What is restored.
#[derive(Clone, Copy)]
pub(super) struct RestoreTargets {
    pub index: bool,
    pub files: bool,
    /// Whether tracked paths that the source lacks are removed.
    pub remove_others: bool,
}

/// What to restore, as the user typed it.
pub struct RestoreRequest<'a> {
    pub paths: Vec<&'a [u8]>,
    /// The revision to take them from.
    pub revision: Option<&'a [u8]>,
    /// Which version of a path in conflict to take from the index.
    pub side: Option<ConflictSide>,
}

/// The flags of `restore`. With neither, the working tree is restored.
#[derive(Clone, Copy)]
pub struct RestorePlaces {
    pub staged: bool,
    pub worktree: bool,
}

impl RestoreRequest<'_> {
    /// `restore`. Without a revision the index comes from HEAD, and files alone from the index.
    pub fn restore(&self, repo: &Repo, places: RestorePlaces) -> Result<()> {
        let targets = RestoreTargets {
            index: places.staged,
            files: places.worktree || !places.staged,
            remove_others: true,
        };
        self.carry_out(repo, targets, b"restore: ")?;
        Ok(())
    }

    /// `checkout` of paths, which stages what it takes from a revision and removes nothing.
    /// Returns how many files it rewrites.
    pub fn check_out(&self, repo: &Repo) -> Result<usize> {
        let targets = RestoreTargets {
            index: self.revision.is_some(),
            files: true,
            remove_others: false,
        };
        self.carry_out(repo, targets, b"checkout -- ")
    }

    /// Restores as one entry of the operation log, which `label` and the first path describe.
    fn carry_out(&self, repo: &Repo, targets: RestoreTargets, label: &[u8]) -> Result<usize> {
        let mut transaction = WorktreeTransaction::begin(repo)?;
        let source = match self.revision {
            Some(name) => RestoreSource::Tree(revision::resolve_as(repo, Kind::Tree, name)?),
            None if targets.index => RestoreSource::Tree(repo.head_tree()?),
            None => RestoreSource::Index(self.side),
        };
        let spec = Pathspec::parse(repo, self.paths.iter().copied())?;
        let rewritten = restore(&mut transaction, source, &spec, targets)?;
        let first_path = self.paths.first().copied().unwrap_or_default();
        transaction.commit([label, first_path].concat())?;
        Ok(rewritten)
    }
}

/// Sets the paths of `spec` from `source`, and returns how many files that rewrites.
pub(super) fn restore(
    transaction: &mut WorktreeTransaction,
    source: RestoreSource,
    spec: &Pathspec,
    targets: RestoreTargets,
) -> Result<usize> {
    let index = transaction.index()?;
    let mut versions = match source {
        RestoreSource::Tree(tree) => differences_from(transaction, tree, spec)?,
        RestoreSource::Index(side) => sides_of_conflicts(index, spec, side)?,
    };
    // Tracked paths that the source lacks, and that stay as they are.
    let left_alone: Vec<RepoPath> = versions
        .extract_if(.., |(_, new)| new.is_none() && !targets.remove_others)
        .map(|(path, _)| path)
        .collect();
    let is_restored = |path: &RepoPath| left_alone.binary_search(path).is_err();
    let tracked = index.paths().filter(|path| is_restored(path));
    spec.require_matches(tracked.chain(versions.iter().map(|(path, _)| path)))?;

    let mut rewritten = 0;
    if targets.files {
        let mut files = versions.clone();
        for edited in status::unstaged(transaction.worktree, index, spec)? {
            if is_restored(&edited.path) {
                files.push((edited.path, edited.old));
            }
        }
        // The source's version comes first, and so beats the staged one.
        files.sort_by(|(a, _), (b, _)| a.cmp(b));
        files.dedup_by(|(a, _), (b, _)| a == b);
        rewritten = files.len();
        transaction.update_files(files, OverwritePolicy::Force)?;
    }
    if targets.index {
        transaction.stage_versions(versions)?;
    }
    Ok(rewritten)
}

/// The version on `side` of each path of `spec` that is in conflict.
fn sides_of_conflicts(
    index: &Index,
    spec: &Pathspec,
    side: Option<ConflictSide>,
) -> Result<Versions> {
    let mut versions = Versions::new();
    for entry in index.conflicts().filter(|entry| spec.matches(&entry.path)) {
        versions.push((entry.path.clone(), Some(side_of(entry, side)?)));
    }
    Ok(versions)
}

fn side_of(Entry { path, slot, .. }: &Entry, side: Option<ConflictSide>) -> Result<Version> {
    let (stage, whose) = match side {
        Some(ConflictSide::Ours) => (2, "our"),
        Some(ConflictSide::Theirs) => (3, "their"),
        None => {
            return Err(error!(Refused, "{path} has an unresolved conflict")
                .with_hint("choose a side with --ours or --theirs"));
        }
    };
    slot.at_stage(stage)
        .ok_or_else(|| error!(Refused, "{path} has no {whose} version"))
}
