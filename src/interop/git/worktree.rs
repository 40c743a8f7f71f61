//! The working trees of a git repository: which branches they use, and filling an empty one.

use std::fs;

use bstr::ByteSlice;

use super::process::GitProcess;
use super::repository::GitRepo;
use crate::base::error::Result;
use crate::base::os;
use crate::object::ObjectId;
use crate::repo::refs::RefName;

/// The files in which git notes the branch that is being rebased, one for each way to rebase.
const REBASED_BRANCH_FILES: [&str; 2] = ["rebase-merge/head-name", "rebase-apply/head-name"];

/// A variable that is set to nothing, for settings to take their value from.
const EMPTY_VARIABLE: &str = "FLOG_EMPTY";

impl GitRepo {
    /// The branches that must not move: those in a working tree or a rebase, and symbolic ones.
    pub fn branches_in_use(&self) -> Result<Vec<RefName>> {
        let worktrees = self.run(&["worktree", "list", "--porcelain"])?;
        let checked_out = worktrees
            .lines()
            .filter_map(|line| line.strip_prefix(b"branch "));
        let only_symbolic = "--format=%(if)%(symref)%(then)%(refname)%(end)";
        let symbolic = self.run(&["for-each-ref", only_symbolic, "refs/heads"])?;
        let rebased = self.branches_being_rebased()?;
        let names = checked_out.chain(symbolic.lines()).chain(rebased.lines());
        Ok(names
            .filter_map(|name| RefName::from_git(name)?.ok())
            .collect())
    }

    /// The full name of each branch that some working tree is rebasing, one a line.
    fn branches_being_rebased(&self) -> Result<Vec<u8>> {
        let common = self.common_directory()?;
        let mut state_directories = vec![common.clone()];
        if let Ok(linked) = fs::read_dir(common.join("worktrees")) {
            state_directories.extend(linked.filter_map(|entry| Some(entry.ok()?.path())));
        }
        let mut names = Vec::new();
        for directory in state_directories {
            for file in REBASED_BRANCH_FILES {
                names.extend(fs::read(directory.join(file)).unwrap_or_default());
            }
        }
        Ok(names)
    }

    /// Whether there is a working tree, and both it and the index are empty.
    pub fn has_empty_worktree(&self) -> bool {
        let files = self.run(&["ls-files", "--cached", "--others"]);
        files.is_ok_and(|files| files.is_empty())
    }

    /// Puts the files of `commit` in the index and the working tree, and runs no filter on them.
    pub fn check_out(&self, commit: ObjectId) -> Result<()> {
        let mut command = self.command();
        // Attributes that name a filter can come from files that git has no switch for, so each
        // filter is emptied. Unlike `-c`, `--config-env` takes a key that has a `=` in it.
        command.env(EMPTY_VARIABLE, "");
        for key in self.settings.keys_under("filter.") {
            let argument = [b"--config-env=", key, b"=", EMPTY_VARIABLE.as_bytes()].concat();
            command.arg(os::path(&argument));
        }
        command.args(["-c", &format!("attr.tree={}", ObjectId::EMPTY_TREE)]);
        command.args(["read-tree", "-m", "-u", "--no-recurse-submodules"]);
        command.arg(commit.to_string());
        GitProcess::start(&mut command)?.complete(b"")?;
        Ok(())
    }
}
