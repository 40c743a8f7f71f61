//! A blamed file as a table, in git's porcelain format, or as JSON. Lines are numbered from 1 here.

use std::io::{self, Write};

use bstr::ByteSlice;
use serde_json::{Value, json};

use super::json::{self, WithText};
use crate::cli::output::{Out, YELLOW};
use crate::history::annotation::Annotation;
use crate::history::blame::BlamedLines;
use crate::history::mailmap::Mailmap;
use crate::object::date::DateStyle;
use crate::object::signature::Signature;
use crate::object::{Commit, IdSet};
use crate::repo::Repo;

const WHOLE_ID_DIGITS: usize = 40;

/// The table for people: each line after its commit, author, date and number.
pub struct BlameTable {
    pub whole_ids: bool,
    pub with_author_and_date: bool,
    /// Give addresses in place of names.
    pub with_email: bool,
    pub date: DateStyle,
    /// Give the path even if it never changed.
    pub with_path: bool,
    pub with_old_number: bool,
}

/// The widths of the table's columns.
struct Widths {
    id: usize,
    /// `None` if no line comes from a file of another name, and the column is left out.
    path: Option<usize>,
    author: usize,
    date: usize,
    old_number: usize,
    number: usize,
}

impl BlameTable {
    pub fn write(&self, out: &mut Out, repo: &Repo, annotation: &Annotation) -> io::Result<()> {
        let widths = self.measure(repo, annotation);
        for part in &annotation.parts {
            let (id, _) = annotation.commit_of(part);
            let root_mark = if part.is_at_boundary { "^" } else { "" };
            let id = format!("{root_mark}{id}");
            let origin = self.origin_columns(repo, annotation, &widths, part);
            for line in part.lines.clone() {
                out.styled(YELLOW, &id[..widths.id])?;
                if let Some(width) = widths.path {
                    out.put(
                        [b" ", &part.path[..], &b" ".repeat(width - part.path.len())].concat(),
                    )?;
                }
                if self.with_old_number {
                    write!(
                        out,
                        " {:width$}",
                        original_number(part, line),
                        width = widths.old_number
                    )?;
                }
                out.put(&origin)?;
                write!(out, " {:width$}) ", line + 1, width = widths.number)?;
                write_text(out, annotation.lines[line])?;
            }
        }
        Ok(())
    }

    fn measure(&self, repo: &Repo, annotation: &Annotation) -> Widths {
        let store = &repo.store;
        let Annotation { parts, commits, .. } = annotation;
        let id = if self.whole_ids {
            WHOLE_ID_DIGITS
        } else {
            // One more, so that the mark of a root commit still leaves enough digits.
            widest(commits.keys().map(|&id| store.short(id).len() + 1)).min(WHOLE_ID_DIGITS)
        };
        let path = if self.with_path || parts.iter().any(|part| part.path != *annotation.path) {
            Some(widest(parts.iter().map(|part| part.path.len())))
        } else {
            None
        };
        Widths {
            id,
            path,
            old_number: widest(
                parts
                    .iter()
                    .map(|part| (part.first_line + part.lines.len()).to_string().len()),
            ),
            date: widest(
                commits
                    .values()
                    .map(|commit| repo.env.format_time(commit.author().time, &self.date).len()),
            ),
            author: widest(
                commits
                    .values()
                    .map(|commit| self.author(annotation, commit).chars().count()),
            ),
            number: parts
                .last()
                .map_or(0, |part| part.lines.end.to_string().len()),
        }
    }

    fn author(&self, annotation: &Annotation, commit: &Commit) -> Vec<u8> {
        let author = annotation.mailmap.resolve(commit.author());
        if self.with_email {
            [b"<", author.email, b">"].concat()
        } else {
            commit.recode(author.name).into_owned()
        }
    }

    /// The author and the date, if they are wanted.
    fn origin_columns(
        &self,
        repo: &Repo,
        annotation: &Annotation,
        widths: &Widths,
        part: &BlamedLines,
    ) -> Vec<u8> {
        let (_, commit) = annotation.commit_of(part);
        let mut text = Vec::new();
        if self.with_author_and_date {
            let author = self.author(annotation, commit);
            let padding = b" ".repeat(widths.author - author.chars().count());
            let date = repo.env.format_time(commit.author().time, &self.date);
            let date = format!("{date:width$}", width = widths.date);
            text.extend([b" (", &author[..], &padding, b" ", date.as_bytes()].concat());
        }
        text
    }
}

fn widest(widths: impl Iterator<Item = usize>) -> usize {
    widths.max().unwrap_or(0)
}

/// A line of the file, with a line end even if it has none.
fn write_text(out: &mut Out, line: &[u8]) -> io::Result<()> {
    out.line(&[line.strip_suffix(b"\n").unwrap_or(line)])
}

/// The number, from 1, that the file's `line` had in the commit that brought it in.
fn original_number(part: &BlamedLines, line: usize) -> usize {
    part.first_line + (line - part.lines.start) + 1
}

/// When the porcelain format gives a commit's details.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Details {
    OncePerCommit,
    OnEveryLine,
}

pub fn write_porcelain(out: &mut Out, annotation: &Annotation, details: Details) -> io::Result<()> {
    let mut described = IdSet::default();
    for part in &annotation.parts {
        let (id, commit) = annotation.commit_of(part);
        for line in part.lines.clone() {
            write!(out, "{id} {} {}", original_number(part, line), line + 1)?;
            if line == part.lines.start {
                write!(out, " {}", part.lines.len())?;
            }
            out.put("\n")?;
            if details == Details::OnEveryLine || described.insert(id) {
                write_details(out, &annotation.mailmap, part, commit)?;
            }
            out.put("\t")?;
            write_text(out, annotation.lines[line])?;
        }
    }
    Ok(())
}

fn write_details(
    out: &mut Out,
    mailmap: &Mailmap,
    part: &BlamedLines,
    commit: &Commit,
) -> io::Result<()> {
    write_person(out, "author", commit, mailmap.resolve(commit.author()))?;
    write_person(
        out,
        "committer",
        commit,
        mailmap.resolve(commit.committer()),
    )?;
    let message = commit.message();
    out.line(&[b"summary ", message.lines().next().unwrap_or_default()])?;
    if part.is_at_boundary {
        out.put("boundary\n")?;
    }
    if let Some(previous) = &part.previous {
        let path = out.quoted(&previous.path);
        out.line(&[b"previous ", &previous.commit.hex(), b" ", &path])?;
    }
    out.line(&[b"filename ", &out.quoted(&part.path)])
}

fn write_person(out: &mut Out, role: &str, commit: &Commit, person: Signature) -> io::Result<()> {
    out.line(&[role.as_bytes(), b" ", &commit.recode(person.name)])?;
    out.line(&[role.as_bytes(), b"-mail <", person.email, b">"])?;
    writeln!(out, "{role}-time {}", person.time.seconds)?;
    writeln!(out, "{role}-tz {:+05}", person.time.zone)
}

/// An array with an object for each line.
pub fn write_json(out: &mut Out, annotation: &Annotation) -> anyhow::Result<()> {
    let lines = annotation.parts.iter().flat_map(|part| {
        part.lines
            .clone()
            .map(move |line| Ok(line_json(annotation, part, line)))
    });
    json::print_all(out, lines)
}

fn line_json(annotation: &Annotation, part: &BlamedLines, line: usize) -> Value {
    let (_, commit) = annotation.commit_of(part);
    let author = match part.commit {
        Some(_) => json::person(&commit.recode(commit.author_line())),
        None => Value::Null,
    };
    json!({
        "line": line + 1,
        "commit": json::id(part.commit),
        "author": author,
        "original_line": original_number(part, line),
    })
    .with_text("original_path", &*part.path)
    .with_text("text", annotation.lines[line])
}
