//! Which two things `diff` compares, and the files that differ between them. A comparison of two
//! stored objects reads neither the index nor the working tree.

use super::file_pair::{ContentSource, FilePair};
use super::named_blob::NamedBlob;
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::changes::{self, Change, zip_sorted};
use crate::history::merge_changes::CombinedChange;
use crate::history::named::NamedObject;
use crate::history::pathspec::Pathspec;
use crate::history::revision::peel_to;
use crate::object::{Kind, ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::{Index, Slot};
use crate::worktree::Worktree;
use crate::worktree::files;
use crate::worktree::status;

/// An old side and a new side. "Files" are the tracked files in the working tree.
pub enum Comparison {
    IndexToFiles { index: Index },
    TreeToIndex { tree: ObjectId, index: Index },
    TreeToFiles { tree: ObjectId, index: Index },
    Trees { old: ObjectId, new: ObjectId },
    Blobs { old: NamedBlob, new: NamedBlob },
    BlobToFile { old: NamedBlob, new: NamedBlob },
}

/// How a path in conflict appears when the index is compared with the files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ConflictListing {
    /// As one change with no sides.
    Marked,
    /// As that, and then as the change from our side to the working file.
    MarkedAndCompared,
}

impl Comparison {
    /// The index against the one object given, or against HEAD. `None` if there are more.
    pub fn of_staged(repo: &Repo, objects: &[NamedObject]) -> Result<Option<Self>> {
        let tree = match objects {
            [] => repo.head_tree()?,
            [old] => tree_of(repo, old)?,
            _ => return Ok(None),
        };
        let index = Worktree::of(repo)?.index()?;
        Ok(Some(Self::TreeToIndex { tree, index }))
    }

    /// Two objects against each other, or the files against one object or else against the index.
    /// A lone blob is compared with the file that `paths` names. `None` if there are more than two.
    pub fn of(repo: &Repo, objects: &[NamedObject], paths: &Pathspec) -> Result<Option<Self>> {
        Ok(Some(match objects {
            [] => Self::IndexToFiles {
                index: Worktree::of(repo)?.index()?,
            },
            [old] if is_blob(repo, old)? => Self::BlobToFile {
                old: NamedBlob::new(repo, old)?,
                new: working_blob(repo, old, paths)?,
            },
            [old] => Self::TreeToFiles {
                tree: tree_of(repo, old)?,
                index: Worktree::of(repo)?.index()?,
            },
            [old, new] if is_blob(repo, old)? && is_blob(repo, new)? => Self::Blobs {
                old: NamedBlob::new(repo, old)?,
                new: NamedBlob::new(repo, new)?,
            },
            [old, new] => Self::Trees {
                old: tree_of(repo, old)?,
                new: tree_of(repo, new)?,
            },
            _ => return Ok(None),
        }))
    }

    /// Where the content of the new side is.
    pub fn new_source(&self) -> ContentSource {
        match self {
            Self::IndexToFiles { .. } | Self::TreeToFiles { .. } | Self::BlobToFile { .. } => {
                ContentSource::WorkingTree
            }
            Self::TreeToIndex { .. } | Self::Trees { .. } | Self::Blobs { .. } => {
                ContentSource::Store
            }
        }
    }

    /// The files within `paths` that differ, sorted by path. Renames are not looked for.
    pub fn changes(
        &self,
        repo: &Repo,
        paths: &Pathspec,
        conflicts: ConflictListing,
    ) -> Result<Vec<Change>> {
        match self {
            Self::IndexToFiles { index } => index_to_files(repo, index, paths, conflicts),
            Self::TreeToIndex { tree, index } => tree_to_index(repo, *tree, index, paths),
            Self::TreeToFiles { tree, index } => tree_to_files(repo, *tree, index, paths),
            Self::Trees { old, new } => changes::between(&repo.store, *old, *new, paths),
            Self::Blobs { old, new } | Self::BlobToFile { old, new } => {
                if old.version == new.version {
                    return Ok(Vec::new());
                }
                let change = Change::new(new.path.clone(), Some(old.version), Some(new.version));
                Ok(vec![change])
            }
        }
    }

    /// The two sides of one of this comparison's changes.
    pub fn pair<'a>(&'a self, change: &'a Change) -> FilePair<'a> {
        let mut pair = FilePair::new(change, self.new_source());
        // Two blobs can have two names without being a rename, which a change cannot say.
        if let Self::Blobs { old, .. } | Self::BlobToFile { old, .. } = self {
            pair.old.path = &old.path;
        }
        pair
    }

    /// The working file against our and their version, if it is in conflict and both have one.
    pub fn conflict_at<'a>(
        &self,
        repo: &Repo,
        path: &'a RepoPath,
    ) -> Result<Option<CombinedChange<'a>>> {
        let Self::IndexToFiles { index } = self else {
            return Ok(None);
        };
        if let Some(entry) = index.get(path)
            && let Slot::Conflict(stages) = &entry.slot
            && let [_base, Some(ours), Some(theirs)] = **stages
        {
            return Ok(Some(CombinedChange {
                path,
                parents: vec![Some(ours), Some(theirs)],
                new: working_version(repo, path)?,
            }));
        }
        Ok(None)
    }
}

/// The one working file that `paths` must name, to compare the blob `old` with.
fn working_blob(repo: &Repo, old: &NamedObject, paths: &Pathspec) -> Result<NamedBlob> {
    let [item] = paths.items() else {
        let error = error!(
            Invalid,
            "{} is a blob, and needs one file or blob to be compared with",
            shown(old.name)
        );
        return Err(error.with_hint("name both, as in 'flog diff HEAD:old.txt new.txt'"));
    };
    let path = item.path.clone();
    match working_version(repo, &path)? {
        Some(version) => Ok(NamedBlob { path, version }),
        None => Err(error!(
            NotFound,
            "there is no file {path} in the working tree"
        )),
    }
}

fn tree_of(repo: &Repo, object: &NamedObject) -> Result<ObjectId> {
    peel_to(&repo.store, object.id, Kind::Tree)
}

fn is_blob(repo: &Repo, object: &NamedObject) -> Result<bool> {
    Ok(repo.store.open(object.id)?.kind() == Kind::Blob)
}

/// What the working file at `path` is, or `None` if nothing or a directory is there.
fn working_version(repo: &Repo, path: &RepoPath) -> Result<Option<Version>> {
    let info = Worktree::of(repo)?.path(path).symlink_metadata();
    if !info.is_ok_and(|info| !info.is_dir()) {
        return Ok(None);
    }
    Ok(Some(files::hash(Worktree::of(repo)?, path)?.version))
}

fn index_to_files(
    repo: &Repo,
    index: &Index,
    paths: &Pathspec,
    conflicts: ConflictListing,
) -> Result<Vec<Change>> {
    let mut found = status::unstaged(Worktree::of(repo)?, index, paths)?;
    status::identify(Worktree::of(repo)?, &mut found)?;
    for entry in index.conflicts().filter(|entry| paths.matches(&entry.path)) {
        found.push(Change::new(entry.path.clone(), None, None));
        if conflicts == ConflictListing::MarkedAndCompared
            && let Slot::Conflict(stages) = &entry.slot
            && let [_base, ours @ Some(_), _theirs] = **stages
        {
            let working = working_version(repo, &entry.path)?;
            if working != ours {
                found.push(Change::new(entry.path.clone(), ours, working));
            }
        }
    }
    found.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(found)
}

fn tree_to_index(
    repo: &Repo,
    tree: ObjectId,
    index: &Index,
    paths: &Pathspec,
) -> Result<Vec<Change>> {
    let mut staged = changes::staged(&repo.store, tree, index, paths)?;
    for change in &mut staged {
        // A path in conflict has no staged version, but is not deleted.
        let is_in_conflict = change.new.is_none() && index.get(&change.path).is_some();
        if is_in_conflict {
            change.old = None;
        }
    }
    Ok(staged)
}

/// Joins the staged changes to the unstaged ones, so that unchanged files are not read.
fn tree_to_files(
    repo: &Repo,
    tree: ObjectId,
    index: &Index,
    paths: &Pathspec,
) -> Result<Vec<Change>> {
    let staged = changes::staged(&repo.store, tree, index, paths)?;
    let unstaged = index_to_files(repo, index, paths, ConflictListing::Marked)?;
    let mut found = Vec::new();
    for steps in zip_sorted(staged, unstaged, |a, b| a.path.cmp(&b.path)) {
        let change = match steps {
            (Some(staged), Some(unstaged)) if unstaged.status() == 'U' => Change {
                new: working_version(repo, &staged.path)?,
                ..staged
            },
            (Some(staged), Some(unstaged)) => Change {
                new: unstaged.new,
                ..staged
            },
            (Some(change), None) | (None, Some(change)) => change,
            (None, None) => continue,
        };
        if change.old != change.new {
            found.push(change);
        }
    }
    Ok(found)
}
