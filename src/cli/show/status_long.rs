//! `status` for people: sections of paths, each with the command that deals with them.

use std::io::{self, Write};

use anstyle::Style;

use super::status::conflict_words;
use super::{json, upstream};
use crate::cli::output::{GREEN, Out, RED, relative};
use crate::object::RepoPath;
use crate::repo::job::{Job, JobKind};
use crate::store::Store;
use crate::worktree::overview::StatusOverview;

/// Paths line up after the longest label that their section can have.
const CHANGE_LABEL_WIDTH: usize = "typechange: ".len();
const CONFLICT_LABEL_WIDTH: usize = "deleted by them: ".len();

/// A heading, and the look of the paths under it.
struct Section {
    title: &'static str,
    hint: &'static str,
    style: Style,
}

const STAGED: Section = Section {
    title: "Changes to be committed",
    hint: "\"flog restore --staged <file>\" to unstage",
    style: GREEN,
};
const UNMERGED: Section = Section {
    title: "Unmerged paths",
    hint: "\"flog add <file>\" or \"flog rm <file>\" to mark it resolved",
    style: RED,
};
const UNSTAGED: Section = Section {
    title: "Changes not staged for commit",
    hint: "\"flog add <file>\" to stage, or \"flog restore <file>\" to discard",
    style: RED,
};
const UNTRACKED: Section = Section {
    title: "Untracked files",
    hint: "\"flog add <file>\" to track",
    style: RED,
};
const IGNORED: Section = Section {
    title: "Ignored files",
    hint: "\"flog add -f <file>\" to track",
    style: RED,
};

impl Section {
    /// Writes nothing if there are no `lines`.
    fn write(&self, out: &mut Out, lines: &[Vec<u8>]) -> io::Result<()> {
        if lines.is_empty() {
            return Ok(());
        }
        writeln!(out, "{}:\n  (use {})", self.title, self.hint)?;
        for line in lines {
            out.put("\t")?;
            out.styled_line(self.style, &[line])?;
        }
        out.put("\n")
    }
}

/// git's long format.
pub struct LongFormat<'a> {
    pub store: &'a Store,
    pub overview: &'a StatusOverview,
    /// The directory that paths are given from.
    pub relative_to: &'a [u8],
    pub is_bisecting: bool,
}

impl LongFormat<'_> {
    pub fn write(&self, out: &mut Out) -> io::Result<()> {
        self.write_head(out)?;
        if let Some(progress) = &self.overview.progress {
            self.write_stop(out, progress)?;
            self.write_ways_on(out, progress.kind)?;
        }
        if self.is_bisecting {
            out.put("A bisection is in progress.\n  (use \"flog bisect reset\" to end it)\n\n")?;
        }
        self.write_changed(out)?;
        UNTRACKED.write(out, &self.names(out, &self.overview.untracked))?;
        IGNORED.write(out, &self.names(out, &self.overview.ignored))?;
        out.put(self.closing_line())
    }

    fn write_head(&self, out: &mut Out) -> io::Result<()> {
        let head = &self.overview.head;
        let Some(branch) = &head.branch else {
            let id = head.commit.map(|id| self.store.short(id));
            return writeln!(out, "HEAD detached at {}", id.unwrap_or_default());
        };
        out.line(&[b"On branch ", branch.short()])?;
        if head.commit.is_none() {
            out.put("\nNo commits yet\n\n")?;
        } else if let Some(standing) = &self.overview.standing {
            upstream::write_sentence(out, standing)?;
            out.put("\n")?;
        }
        Ok(())
    }

    /// Says which job has stopped, and where.
    fn write_stop(&self, out: &mut Out, progress: &Job) -> io::Result<()> {
        write!(out, "A {} has stopped", progress.kind.command())?;
        if let Some(id) = progress.current {
            write!(out, " at {}", self.store.short(id))?;
        }
        if progress.steps_left() > 0 {
            write!(out, ", with {} more to go", progress.steps_left())?;
        }
        out.put(".\n")
    }

    /// Lists the commands that continue or end a stopped job.
    fn write_ways_on(&self, out: &mut Out, activity: JobKind) -> io::Result<()> {
        let command = activity.command();
        out.put("  (")?;
        if self.overview.has_conflicts() {
            out.put("fix the conflicts, add the files, then ")?;
        }
        writeln!(out, "run \"flog {command} --continue\")")?;
        if !matches!(activity, JobKind::Merge | JobKind::Squash) {
            writeln!(
                out,
                "  (use \"flog {command} --skip\" to leave this commit out)"
            )?;
        }
        writeln!(
            out,
            "  (use \"flog {command} --abort\" to go back to the start)\n"
        )
    }

    /// The sections for tracked paths. One path can be in two of them.
    fn write_changed(&self, out: &mut Out) -> io::Result<()> {
        let mut staged = Vec::new();
        let mut unmerged = Vec::new();
        let mut unstaged = Vec::new();
        for (path, state) in &self.overview.changed {
            let name = self.name(out, path);
            if let Some(letter) = state.staged {
                let names = match &state.renamed_from {
                    Some(from) => [&self.name(out, from)[..], b" -> ", &name].concat(),
                    None => name.clone(),
                };
                staged.push(labelled(change_words(letter), CHANGE_LABEL_WIDTH, &names));
            }
            if let Some(conflict) = state.conflict {
                unmerged.push(labelled(
                    conflict_words(conflict),
                    CONFLICT_LABEL_WIDTH,
                    &name,
                ));
            }
            if let Some(letter) = state.unstaged {
                unstaged.push(labelled(change_words(letter), CHANGE_LABEL_WIDTH, &name));
            }
        }
        STAGED.write(out, &staged)?;
        UNMERGED.write(out, &unmerged)?;
        UNSTAGED.write(out, &unstaged)
    }

    /// Why a commit would be empty, if it would.
    fn closing_line(&self) -> &'static str {
        let changed = &self.overview.changed;
        if changed.values().any(|state| state.staged.is_some()) {
            ""
        } else if !changed.is_empty() {
            "no changes added to commit (use \"flog add\" or \"flog commit -a\")\n"
        } else if !self.overview.untracked.is_empty() {
            "nothing added to commit but untracked files present (use \"flog add\" to track)\n"
        } else {
            "nothing to commit, working tree clean\n"
        }
    }

    fn name(&self, out: &Out, path: &RepoPath) -> Vec<u8> {
        out.quoted(&relative(path, self.relative_to))
    }

    fn names(&self, out: &Out, paths: &[RepoPath]) -> Vec<Vec<u8>> {
        paths.iter().map(|path| self.name(out, path)).collect()
    }
}

fn change_words(letter: char) -> &'static str {
    match letter {
        'A' => "new file",
        _ => json::status(letter).unwrap_or_default(),
    }
}

/// `label:`, padded to `width`, and then `name`.
fn labelled(label: &str, width: usize, name: &[u8]) -> Vec<u8> {
    let mut line = format!("{label}:").into_bytes();
    line.resize(width.max(line.len()), b' ');
    line.extend_from_slice(name);
    line
}
