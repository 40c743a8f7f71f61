//! What a merge could not settle, and the words that tell the user so.

use crate::object::{RepoPath, Version};

/// A path that the user must resolve.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    pub path: RepoPath,
    pub reason: Reason,
    /// The base, ours and theirs.
    pub stages: [Option<Version>; 3],
}

/// Why a path is in conflict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// Both sides changed the same lines, or the mode, in different ways.
    Content,
    /// Both sides changed a binary file, link or submodule, which cannot be merged by lines.
    Whole,
    /// Both sides added the file, and not alike.
    AddAdd,
    /// One side changed the file and the other deleted it.
    ModifyDelete,
    /// One side renamed the file from this path and the other deleted it.
    RenameDelete(RepoPath),
    /// The two sides gave the file at this path different new names.
    RenameRename(RepoPath),
    /// A directory pushed the file aside from this path.
    FileDirectory(RepoPath),
    /// The sides have files of different types, such as a link and a regular file.
    DistinctTypes,
    /// The file was added at this path, in a directory that the other side renamed.
    FileLocation(RepoPath),
    /// The file was added in a directory that the other side split up, or its new place is taken.
    DirectoryRename,
}

impl Conflict {
    /// git's name for this kind of conflict.
    pub fn kind(&self) -> &'static str {
        match self.reason {
            Reason::Content | Reason::Whole => "content",
            Reason::AddAdd => "add/add",
            Reason::ModifyDelete => "modify/delete",
            Reason::RenameDelete(_) => "rename/delete",
            Reason::RenameRename(_) => "rename/rename",
            Reason::FileDirectory(_) => "file/directory",
            Reason::DistinctTypes => "distinct types",
            Reason::FileLocation(_) => "file location",
            Reason::DirectoryRename => "directory rename",
        }
    }

    /// One line for the user.
    pub fn describe(&self) -> String {
        format!("CONFLICT ({}): {}", self.kind(), self.explanation())
    }

    /// What happened to the path, and what was left there.
    fn explanation(&self) -> String {
        let path = &self.path;
        // These matter only for conflicts in which one side has the file and the other lacks it.
        let [_, ours, _] = self.stages;
        let has = if ours.is_some() { "our" } else { "their" };
        let lacks = if ours.is_some() { "their" } else { "our" };
        match &self.reason {
            Reason::Content => format!("both sides changed the same lines of {path}"),
            Reason::Whole => format!(
                "both sides changed {path}, which cannot be merged by lines; our version is in place"
            ),
            Reason::AddAdd => format!("both sides added {path}"),
            Reason::ModifyDelete => format!(
                "{path} was changed on {has} side and deleted on {lacks} side; {has} version is in place"
            ),
            Reason::RenameDelete(from) => {
                format!("{from} was renamed to {path} on {has} side and deleted on {lacks} side")
            }
            Reason::RenameRename(from) if from == path => {
                format!("the two sides gave {from} different new names")
            }
            Reason::RenameRename(from) => format!("{from} was renamed to {path} on {has} side"),
            Reason::FileDirectory(from) => {
                format!("a directory is in the way of {from}, so the file is at {path}")
            }
            Reason::DistinctTypes => {
                format!("{path} is of a different type on the other side; both are kept")
            }
            Reason::FileLocation(from) => {
                format!("{from} was added in a directory that was renamed, so it is at {path}")
            }
            Reason::DirectoryRename => format!(
                "{path} was added in a directory that was renamed, and its new place is unclear"
            ),
        }
    }
}
