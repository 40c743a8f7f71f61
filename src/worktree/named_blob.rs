//! The path and mode that a blob is shown with, which only the way it was named can tell.

use crate::base::error::Result;
use crate::history::named::NamedObject;

use crate::history::revision;
use crate::history::syntax::Revision;
use crate::history::trees;
use crate::object::{Kind, Mode, RepoPath, Version};
use crate::repo::Repo;
use crate::worktree::Worktree;

/// A blob as a file.
pub struct NamedBlob {
    pub path: RepoPath,
    pub version: Version,
}

impl NamedBlob {
    /// A blob named as `TREE:path` or `:path` has that path and the mode found there. As in git,
    /// any other is a plain file that is called just what was typed.
    pub fn new(repo: &Repo, object: &NamedObject) -> Result<Self> {
        let mut blob = Self {
            path: RepoPath::new(object.name),
            version: Version {
                mode: Mode::File,
                id: object.id,
            },
        };
        let found = match Revision::parse(object.name) {
            Some(Revision::Named {
                path: Some(typed), ..
            }) => {
                blob.path = revision::path_after_colon(repo, typed)?;
                let before_colon = &object.name[..object.name.len() - typed.len() - 1];
                let tree = revision::resolve_as(repo, Kind::Tree, before_colon)?;
                trees::lookup(&repo.store, tree, &blob.path)?
            }
            Some(Revision::Staged { stage, path: typed }) => {
                blob.path = revision::path_after_colon(repo, typed)?;
                staged_version(repo, &blob.path, stage)?
            }
            _ => None,
        };
        if let Some(version) = found {
            blob.version.mode = version.mode;
        }
        Ok(blob)
    }
}

/// A path after a colon is from the top, unless it starts with `./` or `../`.
fn staged_version(repo: &Repo, path: &RepoPath, stage: usize) -> Result<Option<Version>> {
    let index = Worktree::of(repo)?.index()?;
    Ok(index.get(path).and_then(|entry| entry.slot.at_stage(stage)))
}
