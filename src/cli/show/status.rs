//! The forms of `status` with one entry a path: git's short and porcelain formats, and JSON.

use std::io;

use serde_json::{Value, json};

use super::json::{self, WithText};
use super::upstream::{self, CountColours};
use crate::cli::output::{GREEN, Out, RED, relative};
use crate::object::RepoPath;
use crate::worktree::overview::{PathState, StatusOverview, UnmergedState};

/// git's short format, in one of its variants.
pub struct ShortFormat<'a> {
    /// The directory that paths are given from. `None` is the porcelain format, which gives them
    /// from the top and has no colour.
    pub relative_to: Option<&'a [u8]>,
    /// End entries with NUL, and do not quote.
    pub nul: bool,
    pub with_branch: bool,
}

impl ShortFormat<'_> {
    pub fn write(&self, out: &mut Out, overview: &StatusOverview) -> io::Result<()> {
        if self.relative_to.is_none() {
            out.style.colour = false;
        }
        if self.with_branch {
            self.write_branch(out, overview)?;
        }
        for (path, state) in &overview.changed {
            self.write_changed(out, path, state)?;
        }
        for (letters, paths) in [("??", &overview.untracked), ("!!", &overview.ignored)] {
            for path in paths {
                out.styled(RED, letters)?;
                self.end_entry(out, &self.name(out, path))?;
            }
        }
        Ok(())
    }

    fn write_branch(&self, out: &mut Out, overview: &StatusOverview) -> io::Result<()> {
        out.put("##")?;
        if overview.head.commit.is_none() {
            out.put(" No commits yet on")?;
        }
        let Some(branch) = &overview.head.branch else {
            return self.end_entry(out, b"HEAD (no branch)");
        };
        let Some(standing) = &overview.standing else {
            return self.end_entry(out, branch.short());
        };
        out.put(" ")?;
        out.styled(GREEN, branch.short())?;
        out.put("...")?;
        out.styled(RED, &standing.upstream)?;
        if !standing.is_level() {
            out.put(" [")?;
            upstream::write_counts(out, standing, CountColours::GreenAndRed)?;
            out.put("]")?;
        }
        out.put(self.terminator())
    }

    fn write_changed(&self, out: &mut Out, path: &RepoPath, state: &PathState) -> io::Result<()> {
        match state.conflict {
            Some(conflict) => out.styled(RED, conflict_letters(conflict))?,
            None => {
                out.styled(GREEN, [state.staged.unwrap_or(' ') as u8])?;
                out.styled(RED, [state.unstaged.unwrap_or(' ') as u8])?;
            }
        }
        let name = self.name(out, path);
        let names = match &state.renamed_from {
            Some(from) if self.nul => [name, self.name(out, from)].join(&b'\0'),
            Some(from) => [self.name(out, from), name].join(&b" -> "[..]),
            None => name,
        };
        self.end_entry(out, &names)
    }

    /// Writes what follows an entry's two letters.
    fn end_entry(&self, out: &mut Out, text: &[u8]) -> io::Result<()> {
        out.put(" ")?;
        out.put(text)?;
        out.put(self.terminator())
    }

    fn terminator(&self) -> &'static str {
        if self.nul { "\0" } else { "\n" }
    }

    /// A path as this format spells it. Here, unlike elsewhere, a space is reason enough for quotes.
    fn name(&self, out: &Out, path: &RepoPath) -> Vec<u8> {
        let path = match self.relative_to {
            Some(directory) => relative(path, directory),
            None => path.to_vec(),
        };
        if self.nul {
            return path;
        }
        let quoted = out.quoted(&path);
        if quoted.contains(&b' ') && !quoted.starts_with(b"\"") {
            return [b"\"", &quoted[..], b"\""].concat();
        }
        quoted
    }
}

pub(super) fn conflict_letters(conflict: UnmergedState) -> &'static str {
    match conflict {
        UnmergedState::BothDeleted => "DD",
        UnmergedState::AddedByUs => "AU",
        UnmergedState::DeletedByThem => "UD",
        UnmergedState::AddedByThem => "UA",
        UnmergedState::DeletedByUs => "DU",
        UnmergedState::BothAdded => "AA",
        UnmergedState::BothModified => "UU",
    }
}

/// git's words for a conflict. JSON has them too, so they may not change.
pub fn conflict_words(conflict: UnmergedState) -> &'static str {
    match conflict {
        UnmergedState::BothDeleted => "both deleted",
        UnmergedState::AddedByUs => "added by us",
        UnmergedState::DeletedByThem => "deleted by them",
        UnmergedState::AddedByThem => "added by them",
        UnmergedState::DeletedByUs => "deleted by us",
        UnmergedState::BothAdded => "both added",
        UnmergedState::BothModified => "both modified",
    }
}

pub fn to_json(overview: &StatusOverview) -> Value {
    let changes: Value = overview
        .changed
        .iter()
        .map(|(path, state)| path_json(path, state))
        .collect();
    let branch = overview.head.branch.as_ref().map(|branch| branch.short());
    let status = json!({
        "head": json::id(overview.head.commit),
        "in_progress": overview.progress.as_ref().map(|progress| progress.kind.command()),
        "clean": overview.is_clean(),
        "changes": changes,
        "untracked": json::paths(&overview.untracked),
        "ignored": json::paths(&overview.ignored),
    })
    .with_text("branch", branch);
    upstream::with_standing(status, overview.standing.as_ref())
}

fn path_json(path: &RepoPath, state: &PathState) -> Value {
    json!({
        "staged": state.staged.and_then(json::status),
        "unstaged": state.unstaged.and_then(json::status),
        "conflict": state.conflict.map(conflict_words),
    })
    .with_text("path", &path[..])
    .with_text("old_path", state.renamed_from.as_deref())
}
