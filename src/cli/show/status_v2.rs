//! The second of git's porcelain formats for `status`, which also gives modes and ids.

use std::io::{self, Write};

use super::status::conflict_letters;
use crate::cli::output::{Out, PathForm, relative};
use crate::cli::show::patch::NO_MODE;
use crate::history::ancestry::Divergence;
use crate::object::{Mode, ObjectId, RepoPath, Version};
use crate::repo::index::Index;
use crate::repo::refs::RefName;
use crate::worktree::overview::{PathState, StatusOverview, UnmergedState};
use crate::worktree::{Worktree, files};

pub struct DetailedFormat<'a> {
    pub worktree: Worktree<'a>,
    pub index: &'a Index,
    pub form: PathForm,
    pub with_branch: bool,
    pub with_stashes: bool,
}

impl DetailedFormat<'_> {
    pub fn write(&self, out: &mut Out, overview: &StatusOverview) -> anyhow::Result<()> {
        if self.with_branch {
            self.write_branch(out, overview)?;
        }
        if self.with_stashes
            && let count @ 1.. = self.worktree.repo.refs().stashes()?.len()
        {
            self.write_header(out, "stash", count.to_string())?;
        }
        for (path, state) in overview
            .changed
            .iter()
            .filter(|(_, state)| state.conflict.is_none())
        {
            self.write_changed(out, path, state)?;
        }
        for (path, state) in &overview.changed {
            if let Some(conflict) = state.conflict {
                self.write_conflict(out, path, conflict)?;
            }
        }
        for (mark, paths) in [("? ", &overview.untracked), ("! ", &overview.ignored)] {
            for path in paths {
                out.put(mark)?;
                self.write_path(out, path, b'\n')?;
            }
        }
        Ok(())
    }

    fn write_branch(&self, out: &mut Out, overview: &StatusOverview) -> io::Result<()> {
        let head = &overview.head;
        self.write_header(
            out,
            "branch.oid",
            head.commit
                .map_or("(initial)".to_owned(), |id| id.to_string()),
        )?;
        self.write_header(
            out,
            "branch.head",
            head.branch
                .as_ref()
                .map_or(&b"(detached)"[..], RefName::short),
        )?;
        let Some(standing) = &overview.standing else {
            return Ok(());
        };
        self.write_header(out, "branch.upstream", &standing.upstream)?;
        match standing.divergence {
            Some(Divergence { ahead, behind }) => {
                self.write_header(out, "branch.ab", format!("+{ahead} -{behind}"))
            }
            None => Ok(()),
        }
    }

    fn write_header(&self, out: &mut Out, name: &str, value: impl AsRef<[u8]>) -> io::Result<()> {
        write!(out, "# {name} ")?;
        out.put(value)?;
        out.put(if self.form == PathForm::Quoted {
            "\n"
        } else {
            "\0"
        })
    }

    fn write_changed(&self, out: &mut Out, path: &RepoPath, state: &PathState) -> io::Result<()> {
        let staged = self.index.version(path);
        let in_head = if state.staged.is_some() {
            state.replaced
        } else {
            staged
        };
        let file_mode = if state.unstaged.is_some() {
            state.file_mode
        } else {
            staged.map(|version| version.mode)
        };
        let kind = if state.renamed_from.is_some() { 2 } else { 1 };
        write!(
            out,
            "{kind} {}{} ",
            state.staged.unwrap_or('.'),
            state.unstaged.unwrap_or('.')
        )?;
        write_versions(out, &[in_head, staged], file_mode)?;
        let Some(from) = &state.renamed_from else {
            return self.write_path(out, path, b'\n');
        };
        write!(out, "R{} ", state.similarity)?;
        self.write_path(out, path, b'\t')?;
        self.write_path(out, from, b'\n')
    }

    fn write_conflict(
        &self,
        out: &mut Out,
        path: &RepoPath,
        conflict: UnmergedState,
    ) -> anyhow::Result<()> {
        let stages = [1, 2, 3].map(|stage| self.index.get(path)?.slot.at_stage(stage));
        write!(out, "u {} ", conflict_letters(conflict))?;
        write_versions(
            out,
            &stages,
            self.worktree.look(path)?.and_then(files::mode_of),
        )?;
        Ok(self.write_path(out, path, b'\n')?)
    }

    /// As in git, only a quoted path is given from the current directory.
    fn write_path(&self, out: &mut Out, path: &RepoPath, end: u8) -> io::Result<()> {
        match self.form {
            PathForm::Quoted => {
                out.path(&relative(path, &self.worktree.dir.prefix), self.form, end)
            }
            PathForm::NulTerminated => out.path(path, self.form, end),
        }
    }
}

/// Whether it is a submodule, the modes of `versions` and of the file, and then the ids.
fn write_versions(
    out: &mut Out,
    versions: &[Option<Version>],
    file_mode: Option<Mode>,
) -> io::Result<()> {
    let modes: Vec<Option<Mode>> = versions
        .iter()
        .map(|version| version.map(|version| version.mode))
        .chain([file_mode])
        .collect();
    out.put(if modes.contains(&Some(Mode::Submodule)) {
        "S... "
    } else {
        "N... "
    })?;
    for mode in modes {
        write!(out, "{} ", mode.map_or(NO_MODE, Mode::octal))?;
    }
    for version in versions {
        write!(
            out,
            "{} ",
            version.map_or(ObjectId::ZERO, |version| version.id)
        )?;
    }
    Ok(())
}
