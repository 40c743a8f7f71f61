//! What a merge could not settle.

use crate::object::{RepoPath, Version};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    pub path: RepoPath,
    pub reason: Reason,
    /// The base, ours and theirs.
    pub stages: [Option<Version>; 3],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    Content,
    /// Binary files, links or submodules, which cannot be merged by lines.
    Whole,
    AddAdd,
    ModifyDelete,
    RenameDelete(RepoPath),
    /// The file that both sides renamed.
    RenameRename(RepoPath),
    /// Where the file was, before a directory pushed it aside.
    FileDirectory(RepoPath),
    DistinctTypes,
    /// Where the file was added, in a directory that the other side renamed.
    FileLocation(RepoPath),
    /// It was added in a directory that the other side split up, or whose new place is taken.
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
        let (path, (has, lacks)) = (
            &self.path,
            if self.stages[1].is_some() {
                ("our", "their")
            } else {
                ("their", "our")
            },
        );
        let what = match &self.reason {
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
        };
        format!("CONFLICT ({}): {what}", self.kind())
    }
}
