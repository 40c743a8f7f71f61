//! What happened to one file between two states.

use crate::object::{Mode, RepoPath, Version};

/// A file that differs. It has no version on a side that lacks it, or has it in conflict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub path: RepoPath,
    pub old: Option<Version>,
    pub new: Option<Version>,
    pub renamed: Option<RenameSource>,
}

/// The file that a renamed one was.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RenameSource {
    pub from: RepoPath,
    /// How many percent of the content are the same.
    pub similarity: u32,
}

impl Change {
    /// A change that is no rename.
    pub fn new(path: RepoPath, old: Option<Version>, new: Option<Version>) -> Self {
        Self {
            path,
            old,
            new,
            renamed: None,
        }
    }

    /// Whether it adds, removes or moves on a submodule, and no file takes part.
    pub fn is_of_submodule(&self) -> bool {
        let mut versions = self.old.iter().chain(&self.new).peekable();
        versions.peek().is_some() && versions.all(|version| version.mode == Mode::Submodule)
    }

    /// Where the old version was, which is another path only for a rename.
    pub fn old_path(&self) -> &RepoPath {
        match &self.renamed {
            Some(source) => &source.from,
            None => &self.path,
        }
    }

    /// git's letter for the change: renamed, unmerged, added, deleted, modified or of another type.
    pub fn status(&self) -> char {
        if self.renamed.is_some() {
            return 'R';
        }
        match (self.old, self.new) {
            (None, None) => 'U',
            (None, Some(_)) => 'A',
            (Some(_), None) => 'D',
            (Some(old), Some(new)) if old.mode.same_type(new.mode) => 'M',
            (Some(_), Some(_)) => 'T',
        }
    }
}
