//! A repository or a working tree that the caller names, in place of those around them.

use std::path::{Path, PathBuf};

use super::{DIRECTORY, Repo, WorkDir, opening};
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::object::RepoPath;

/// What `--git-dir` and `--work-tree` say.
pub struct ChosenPlace {
    /// A `.flog`, or a store. A `.git` stands for the `.flog` beside it.
    pub repository: Option<PathBuf>,
    pub work_tree: Option<PathBuf>,
}

impl ChosenPlace {
    /// The directory from which to search for the repository.
    pub fn start(&self) -> Result<PathBuf> {
        let Some(named) = &self.repository else {
            return Ok(".".into());
        };
        let named = std::path::absolute(named).doing("open", named)?;
        let top = match named.parent() {
            Some(top) if named.ends_with(DIRECTORY) || named.ends_with(".git") => top,
            _ => &named,
        };
        // The search must not go on to a repository further up.
        let would_go_on = top
            .canonicalize()
            .doing("open", top)?
            .ancestors()
            .any(opening::exists_at);
        if would_go_on && !opening::exists_at(top) {
            return Err(error!(
                NotARepository,
                "not a flog repository: {}",
                shown(os::bytes(&named))
            ));
        }
        Ok(top.to_owned())
    }

    /// Gives `repo` the working tree that was named. As in git, naming only the repository makes
    /// the current directory the top.
    pub fn apply(&self, repo: &mut Repo) -> Result<()> {
        let here = Path::new(".");
        let root = match &self.work_tree {
            Some(root) => root,
            None if self.repository.is_some() && repo.work_dir.is_some() => here,
            None => return Ok(()),
        };
        let root = root.canonicalize().doing("open", root)?;
        let here = here.canonicalize().doing("open", here)?;
        let prefix = RepoPath::new(os::bytes(here.strip_prefix(&root).unwrap_or(Path::new(""))));
        repo.work_dir = Some(WorkDir { root, prefix });
        Ok(())
    }
}
