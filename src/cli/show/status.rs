//! The state of the index and the working tree, for people, for scripts and as JSON.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::json::{self, WithText};
use crate::base::error::Result;
use crate::cli::output::{GREEN, Out, RED, relative};
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::history::renames::Renames;
use crate::object::RepoPath;
use crate::repo::Repo;
use crate::repo::index::Index;
use crate::repo::progress::{Activity, Progress};
use crate::repo::refs::Head;
use crate::worktree::status::Status;

/// By which of the base (1), ours (2) and theirs (4) are there, less one.
const CONFLICTS: [(&str, &str); 7] = [
    ("DD", "both deleted"),
    ("AU", "added by us"),
    ("UD", "deleted by them"),
    ("UA", "added by them"),
    ("DU", "deleted by us"),
    ("AA", "both added"),
    ("UU", "both modified"),
];

/// A tracked path that differs somewhere.
#[derive(Default)]
struct Row {
    staged: Option<char>,
    unstaged: Option<char>,
    from: Option<RepoPath>,
    conflict: Option<(&'static str, &'static str)>,
}

pub struct Report<'a> {
    repo: &'a Repo,
    head: Head,
    progress: Option<Progress>,
    rows: BTreeMap<RepoPath, Row>,
    untracked: Vec<RepoPath>,
    ignored: Vec<RepoPath>,
}

impl<'a> Report<'a> {
    pub fn new(repo: &'a Repo, index: &Index, spec: &Pathspec, status: &Status) -> Result<Self> {
        let (head, mut rows) = (repo.head()?, BTreeMap::<RepoPath, Row>::new());
        let mut staged = changes::staged(&repo.store, repo.tree_of(head.commit)?, index, spec)?;
        for entry in staged
            .iter()
            .filter_map(|change| index.get(&change.path))
            .filter(|entry| entry.slot.version().is_none())
        {
            let sides: usize = entry.slot.stages().map(|(stage, _)| 1 << (stage - 1)).sum();
            rows.entry(entry.path.clone()).or_default().conflict =
                Some(CONFLICTS[sides.max(1) - 1]);
        }
        staged.retain(|change| !rows.contains_key(&change.path));
        for change in Renames::new(&repo.store).detect(staged)? {
            rows.insert(
                change.path.clone(),
                Row {
                    staged: Some(change.status()),
                    from: change.renamed.map(|(from, _)| from),
                    ..Row::default()
                },
            );
        }
        status.unstaged.iter().for_each(|change| {
            rows.entry(change.path.clone()).or_default().unstaged = Some(change.status())
        });
        let others = |ignored: bool| {
            status
                .others
                .iter()
                .filter(|other| other.ignored == ignored)
                .map(|other| other.listed())
                .collect()
        };
        Ok(Self {
            repo,
            head,
            progress: repo.progress()?,
            rows,
            untracked: others(false),
            ignored: others(true),
        })
    }

    /// git's short format. For people, paths are from the current directory.
    pub fn write_short(
        &self,
        out: &mut Out,
        for_people: bool,
        nul: bool,
        with_branch: bool,
    ) -> io::Result<()> {
        let end: &[u8] = if nul { b"\0" } else { b"\n" };
        out.style.colour &= for_people;
        if with_branch {
            let name = self
                .head
                .branch
                .as_ref()
                .map_or(&b"HEAD (no branch)"[..], |branch| branch.short());
            out.put(
                [
                    if self.head.commit.is_none() {
                        &b"## No commits yet on "[..]
                    } else {
                        b"## "
                    },
                    name,
                    end,
                ]
                .concat(),
            )?;
        }
        let name = |out: &Out, path: &RepoPath| {
            let path = if for_people {
                relative(path, &self.repo.prefix)
            } else {
                path.to_vec()
            };
            let quoted = if nul { path } else { out.quoted(&path) };
            if !nul && quoted.contains(&b' ') && !quoted.starts_with(b"\"") {
                [b"\"", &quoted[..], b"\""].concat()
            } else {
                quoted
            }
        };
        for (path, row) in &self.rows {
            match row.conflict {
                Some((letters, _)) => out.styled(RED, letters)?,
                None => [(GREEN, row.staged), (RED, row.unstaged)]
                    .iter()
                    .try_for_each(|(style, letter)| {
                        out.styled(*style, [letter.unwrap_or(' ') as u8])
                    })?,
            }
            let names = match &row.from {
                Some(from) if nul => [name(out, path), name(out, from)].join(&0),
                Some(from) => [name(out, from), name(out, path)].join(&b" -> "[..]),
                None => name(out, path),
            };
            out.put([b" ", &names[..], end].concat())?;
        }
        for (letters, path) in self
            .untracked
            .iter()
            .map(|path| ("??", path))
            .chain(self.ignored.iter().map(|path| ("!!", path)))
        {
            out.styled(RED, letters)?;
            out.put([b" ", &name(out, path)[..], end].concat())?;
        }
        Ok(())
    }

    pub fn write_long(&self, out: &mut Out) -> io::Result<()> {
        match (&self.head.branch, self.head.commit) {
            (Some(branch), commit) => out.line(&[
                b"On branch ",
                branch.short(),
                if commit.is_none() {
                    b"\n\nNo commits yet\n"
                } else {
                    b""
                },
            ])?,
            (None, commit) => writeln!(
                out,
                "HEAD detached at {}",
                commit
                    .map(|id| self.repo.store.short(id))
                    .unwrap_or_default()
            )?,
        }
        self.write_next_step(out)?;
        let name = |out: &Out, path: &RepoPath| out.quoted(&relative(path, &self.repo.prefix));
        let word = |letter| {
            if letter == 'A' {
                "new file".to_owned()
            } else {
                json::status(letter).as_str().unwrap_or_default().to_owned()
            }
        };
        let rows =
            |out: &Out, width: usize, label: &dyn Fn(&Row) -> Option<String>| -> Vec<Vec<u8>> {
                let line = |(path, row): (&RepoPath, &Row)| {
                    let label = label(row)? + ":";
                    let from = row
                        .from
                        .iter()
                        .filter(|_| label == "renamed:")
                        .flat_map(|from| [name(out, from), b" -> ".to_vec()].concat());
                    Some(
                        format!("{label:width$}")
                            .bytes()
                            .chain(from)
                            .chain(name(out, path))
                            .collect(),
                    )
                };
                self.rows.iter().filter_map(line).collect()
            };
        let others =
            |out: &Out, paths: &[RepoPath]| paths.iter().map(|path| name(out, path)).collect();
        let sections = [
            (
                "Changes to be committed",
                "\"flog restore --staged <file>\" to unstage",
                GREEN,
                rows(out, 12, &|row| row.staged.map(word)),
            ),
            (
                "Unmerged paths",
                "\"flog add <file>\" or \"flog rm <file>\" to mark it resolved",
                RED,
                rows(out, 17, &|row| {
                    row.conflict.map(|(_, words)| words.to_owned())
                }),
            ),
            (
                "Changes not staged for commit",
                "\"flog add <file>\" to stage, or \"flog restore <file>\" to discard",
                RED,
                rows(out, 12, &|row| row.unstaged.map(word)),
            ),
            (
                "Untracked files",
                "\"flog add <file>\" to track",
                RED,
                others(out, &self.untracked),
            ),
            (
                "Ignored files",
                "\"flog add -f <file>\" to track",
                RED,
                others(out, &self.ignored),
            ),
        ];
        for (title, hint, style, lines) in sections.iter().filter(|section| !section.3.is_empty()) {
            writeln!(out, "{title}:\n  (use {hint})")?;
            lines.iter().try_for_each(|line| {
                out.put("\t")
                    .and_then(|()| out.styled_line(*style, &[line]))
            })?;
            out.put("\n")?;
        }
        match sections.each_ref().map(|section| !section.3.is_empty()) {
            [true, ..] => Ok(()),
            [_, true, ..] | [_, _, true, ..] => {
                out.put("no changes added to commit (use \"flog add\" or \"flog commit -a\")\n")
            }
            [_, _, _, true, _] => out.put(
                "nothing added to commit but untracked files present (use \"flog add\" to track)\n",
            ),
            _ => out.put("nothing to commit, working tree clean\n"),
        }
    }

    fn write_next_step(&self, out: &mut Out) -> io::Result<()> {
        let Some(progress) = &self.progress else {
            return Ok(());
        };
        let (command, conflicted) = (
            progress.activity.command(),
            self.rows.values().any(|row| row.conflict.is_some()),
        );
        let at = progress
            .current
            .map(|id| format!(" at {}", self.repo.store.short(id)))
            .unwrap_or_default();
        let left = if progress.todo.is_empty() {
            String::new()
        } else {
            format!(", with {} more to go", progress.todo.len())
        };
        writeln!(out, "A {command} has stopped{at}{left}.")?;
        writeln!(
            out,
            "  ({}run \"flog {command} --continue\")",
            if conflicted {
                "fix the conflicts, add the files, then "
            } else {
                ""
            }
        )?;
        if !matches!(progress.activity, Activity::Merge | Activity::Squash) {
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

    pub fn to_json(&self) -> Value {
        let word = |letter: Option<char>| letter.map(json::status);
        let row = |(path, row): (&RepoPath, &Row)| {
            json!({ "staged": word(row.staged), "unstaged": word(row.unstaged), "conflict": row.conflict.map(|(_, words)| words) })
                .with_text("path", &**path)
                .with_text("old_path", row.from.as_deref())
        };
        let others = |paths: &[RepoPath]| {
            paths
                .iter()
                .map(|path| json!({}).with_text("path", &**path))
                .collect::<Value>()
        };
        json!({
            "head": json::id(self.head.commit),
            "in_progress": self.progress.as_ref().map(|progress| progress.activity.command()),
            "clean": self.rows.is_empty() && self.untracked.is_empty(),
            "changes": self.rows.iter().map(row).collect::<Value>(),
            "untracked": others(&self.untracked),
            "ignored": others(&self.ignored),
        })
        .with_text(
            "branch",
            self.head.branch.as_ref().map(|branch| branch.short()),
        )
    }
}
