//! `flog blame`

use std::io::Write;

use bstr::ByteSlice;
use serde_json::json;

use crate::base::error::{Result, error};
use crate::base::limits::{DIFF_BYTES, MIB};
use crate::base::quote::shown;
use crate::base::report::counted;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::{Out, YELLOW};
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome, Usage};
use crate::diff::lines::{self, Options};
use crate::history::blame::{self, Blamed};
use crate::history::pathspec::from_top;
use crate::history::trees;
use crate::object::commit::NewCommit;
use crate::object::date::{DateStyle, Time};
use crate::object::signature::Signature;
use crate::object::{Commit, IdMap, IdSet};
use crate::object::{Kind, ObjectId, RepoPath};
use crate::repo::Repo;

/// Show which commit brought in each line of a file
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog blame src/main.rs\n  flog blame -L 10,20 v1.0 -- notes.md"
)]
pub struct Args {
    /// Only these lines, as in 10,20 or 10,+5
    #[arg(short = 'L', value_name = "START,END", value_parser = line_range)]
    lines: Option<std::ops::Range<usize>>,
    /// Ignore white space when comparing lines
    #[arg(short = 'w')]
    ignore_whitespace: bool,
    /// Show whole ids
    #[arg(short = 'l')]
    long: bool,
    /// Leave out the author and date
    #[arg(short = 's')]
    bare: bool,
    /// Show addresses in place of names
    #[arg(short = 'e', long)]
    show_email: bool,
    /// git's format for programs
    #[arg(short, long, conflicts_with = "json")]
    porcelain: bool,
    /// Like --porcelain, with the commit's details on every line
    #[arg(long, conflicts_with = "json")]
    line_porcelain: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The file, after the revision to start from if that is not the working tree
    #[arg(value_name = "[REVISION] PATH", required = true, num_args = 1..=2)]
    words: Vec<Word>,
}

fn line_range(text: &str) -> Result<std::ops::Range<usize>, String> {
    let (start, end) = text.split_once(',').unwrap_or((text, ""));
    let parse = || {
        let start: usize = if start.is_empty() {
            1
        } else {
            start.parse().ok()?
        };
        let end = match end.strip_prefix('+') {
            _ if end.is_empty() => usize::MAX,
            Some(count) => start.checked_add(count.parse().ok()?)?.checked_sub(1)?,
            None => end.parse().ok()?,
        };
        Some(start.min(end).checked_sub(1)?..start.max(end))
    };
    parse().ok_or_else(|| "use line numbers from 1, as in 10,20 or 10,+5".to_owned())
}

struct Annotated<'a> {
    repo: &'a Repo,
    lines: Vec<&'a [u8]>,
    parts: Vec<Blamed>,
    commits: IdMap<Commit>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let (file, revision) = args.words.split_last().ok_or(Usage("blame needs a file"))?;
    let (path, name) = (
        from_top(&repo, &repo.prefix, file)?,
        revision.first().map_or(&b"HEAD"[..], |name| name),
    );
    let start = repo.resolve_as(Kind::Commit, name)?;
    let stored = trees::lookup(&repo.store, repo.tree_of(Some(start))?, &path)?
        .filter(|version| version.mode.kind() == Kind::Blob);
    let text = match stored {
        _ if revision.is_empty() && (stored.is_some() || repo.index()?.get(&path).is_some()) => {
            repo.read_file(&path)?.ok_or_else(|| {
                error!(
                    Limit,
                    "cannot blame {path}: it is over the limit of {} MiB",
                    DIFF_BYTES / MIB
                )
            })?
        }
        Some(version) => blame::content(&repo.store, &path, version)?,
        None => return Err(error!(NotFound, "there is no file {path} in {}", shown(name)).into()),
    };
    let lines = lines::split(&text);
    let wanted = args.lines.clone().map_or(0..lines.len(), |range| {
        range.start..range.end.min(lines.len())
    });
    if args.lines.is_some() && wanted.is_empty() {
        return Err(error!(Invalid, "{path} has only {}", counted(lines.len(), "line")).into());
    }
    let options = Options {
        ignore_whitespace: args.ignore_whitespace,
        ..Options::default()
    };
    let (parts, mut commits) = (
        blame::blame(&repo.store, start, &path, &text, wanted, options)?,
        IdMap::default(),
    );
    for id in parts
        .iter()
        .map(|part| part.commit)
        .collect::<std::collections::HashSet<_>>()
    {
        commits.insert(
            id.unwrap_or(ObjectId::ZERO),
            id.map_or_else(|| uncommitted(&repo, start), |id| repo.store.commit(id))?,
        );
    }
    let annotated = Annotated {
        repo: &repo,
        lines,
        parts,
        commits,
    };
    match () {
        () if args.json => annotated.write_json(&mut context.out)?,
        () if args.porcelain || args.line_porcelain => {
            annotated.write_porcelain(&mut context.out, args.line_porcelain)?
        }
        () => annotated.write(&mut context.out, &args, &path)?,
    }
    Ok(Exit::Done)
}

/// Stands for the commit that lines of the working file do not have yet.
fn uncommitted(repo: &Repo, head: ObjectId) -> Result<Commit> {
    let who = &Signature {
        name: b"Not Committed Yet",
        email: b"not.committed.yet",
        time: Time::from(&repo.env.zoned_now()),
    }
    .to_line();
    Commit::parse(
        NewCommit {
            tree: ObjectId::EMPTY_TREE,
            parents: &[head],
            author: who,
            committer: who,
            message: b"",
        }
        .serialize()
        .into(),
    )
}

impl Annotated<'_> {
    fn commit(&self, part: &Blamed) -> (ObjectId, &Commit) {
        let id = part.commit.unwrap_or(ObjectId::ZERO);
        (id, &self.commits[&id])
    }

    fn write_line(&self, out: &mut Out, number: usize) -> std::io::Result<()> {
        out.line(&[self.lines[number]
            .strip_suffix(b"\n")
            .unwrap_or(self.lines[number])])
    }

    fn write(&self, out: &mut Out, args: &Args, path: &RepoPath) -> std::io::Result<()> {
        let who = |commit: &Commit| {
            if args.show_email {
                [b"<", commit.author().email, b">"].concat()
            } else {
                commit.recode(commit.author().name).into_owned()
            }
        };
        let digits = if args.long {
            40
        } else {
            self.commits
                .keys()
                .map(|&id| self.repo.store.short(id).len() + 1)
                .max()
                .unwrap_or(0)
        };
        let name_width = self
            .commits
            .values()
            .map(|commit| who(commit).chars().count())
            .max()
            .unwrap_or(0);
        let path_width = self
            .parts
            .iter()
            .any(|part| part.path != *path)
            .then(|| self.parts.iter().map(|part| part.path.len()).max())
            .flatten();
        let number_width = self
            .parts
            .last()
            .map_or(0, |part| part.lines.end.to_string().len());
        for part in &self.parts {
            let (id, commit) = self.commit(part);
            let id = format!("{}{id}", if commit.parents.is_empty() { "^" } else { "" });
            let mut label = path_width.map_or_else(Vec::new, |width| {
                [b" ", &part.path[..], &b" ".repeat(width - part.path.len())].concat()
            });
            if !args.bare {
                let (who, date) = (who(commit), commit.author().time.format(&DateStyle::Iso, 0));
                label.extend(
                    [
                        b" (",
                        &who[..],
                        &b" ".repeat(name_width - who.chars().count() + 1),
                        date.as_bytes(),
                    ]
                    .concat(),
                );
            }
            for number in part.lines.clone() {
                out.styled(YELLOW, &id[..digits.min(40)])?;
                out.put(&label)?;
                write!(out, " {:number_width$}) ", number + 1)?;
                self.write_line(out, number)?;
            }
        }
        Ok(())
    }

    fn write_porcelain(&self, out: &mut Out, every_line: bool) -> std::io::Result<()> {
        let mut described = IdSet::default();
        for part in &self.parts {
            let (id, commit) = self.commit(part);
            for (offset, number) in part.lines.clone().enumerate() {
                let count = if offset == 0 {
                    format!(" {}", part.lines.len())
                } else {
                    String::new()
                };
                writeln!(
                    out,
                    "{id} {} {}{count}",
                    part.first_line + offset + 1,
                    number + 1
                )?;
                if described.insert(id) || every_line {
                    for (role, person) in [
                        ("author", commit.author()),
                        ("committer", commit.committer()),
                    ] {
                        out.line(&[
                            role.as_bytes(),
                            b" ",
                            &commit.recode(person.name),
                            b"\n",
                            role.as_bytes(),
                            b"-mail <",
                            person.email,
                            b">",
                        ])?;
                        writeln!(
                            out,
                            "{role}-time {}\n{role}-tz {:+05}",
                            person.time.seconds, person.time.zone
                        )?;
                    }
                    out.line(&[
                        b"summary ",
                        commit.message().lines().next().unwrap_or_default(),
                        if commit.parents.is_empty() {
                            b"\nboundary"
                        } else {
                            b""
                        },
                    ])?;
                    part.previous.iter().try_for_each(|(id, path)| {
                        out.line(&[b"previous ", &id.hex(), b" ", &out.quoted(path)])
                    })?;
                    out.line(&[b"filename ", &out.quoted(&part.path)])?;
                }
                out.put("\t").and_then(|()| self.write_line(out, number))?;
            }
        }
        Ok(())
    }

    fn write_json(&self, out: &mut Out) -> anyhow::Result<()> {
        let line = |(part, number): (&Blamed, usize)| {
            let author = part
                .commit
                .map(|id| json::person(&self.commits[&id].recode(self.commits[&id].author_line())));
            let value = json!({ "line": number + 1, "commit": json::id(part.commit), "author": author, "original_line": part.first_line + number - part.lines.start + 1 });
            Ok(value
                .with_text("original_path", &*part.path)
                .with_text("text", self.lines[number]))
        };
        json::print_all(
            out,
            self.parts
                .iter()
                .flat_map(|part| part.lines.clone().map(move |number| (part, number)))
                .map(line),
        )
    }
}
