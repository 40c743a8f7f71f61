//! Showing commits with their changes, for `log` and `show`.

use std::cell::{Cell, OnceCell, RefCell};
use std::io;

use bstr::ByteSlice;
use renderdag::{Ancestor, GraphRowRenderer, Renderer};
use serde_json::Value;

use super::changes::{DiffArgs, Presenter};
use super::{format, json};
use crate::base::error::Result;
use crate::base::text::Cut;
use crate::cli::arguments::Word;
use crate::cli::output::{CYAN, GREEN, Out, YELLOW};
use crate::cli::selection::Selected;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::history::revision::peel;
use crate::object::date::DateStyle;
use crate::object::signature::Signature;
use crate::object::{Commit, IdMap, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::RefSpace;

#[derive(clap::Args)]
#[command(next_help_heading = "Showing commits")]
pub struct FormatArgs {
    /// oneline, short, medium, full, fuller, or a text with placeholders such as '%h %an %s'
    #[arg(
        long,
        visible_alias = "pretty",
        value_name = "FORMAT",
        overrides_with = "oneline"
    )]
    format: Option<Word>,
    /// One line a commit, with a short id
    #[arg(long)]
    oneline: bool,
    /// Shorten the commit's id
    #[arg(long)]
    abbrev_commit: bool,
    /// The fewest digits in a short id
    #[arg(long, value_name = "N", default_value_t = 7)]
    abbrev: usize,
    /// default, iso, iso-strict, rfc, short, raw, unix, relative or format:PATTERN
    #[arg(long, value_name = "STYLE", default_value = "default", value_parser = str::parse::<DateStyle>)]
    pub(super) date: DateStyle,
    /// Name the branches and tags at each commit; the default on a terminal
    #[arg(long, overrides_with = "no_decorate")]
    decorate: bool,
    /// Do not name branches and tags
    #[arg(long)]
    no_decorate: bool,
    /// Show no changes
    #[arg(short, long, conflicts_with = "patch")]
    pub quiet: bool,
    /// Print JSON
    #[arg(long, conflicts_with_all = ["format", "oneline", "nul", "word_diff", "binary"])]
    pub json: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd)]
enum Layout {
    /// With placeholders, and whether a line end follows each commit or only stands between two.
    Custom(Vec<u8>, bool),
    Oneline,
    Short,
    Medium,
    Full,
    Fuller,
}

/// What is shown of a merge's changes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Merges {
    Nothing,
    FirstParent,
    Combined,
}

pub struct Printer<'a> {
    pub repo: &'a Repo,
    pub args: &'a FormatArgs,
    pub presenter: Presenter<'a>,
    pub merges: Merges,
    spec: &'a Pathspec,
    layout: Layout,
    names: OnceCell<IdMap<Vec<Vec<u8>>>>,
    graph: Option<RefCell<Box<dyn Renderer<ObjectId, Output = String>>>>,
    /// Whether anything has been printed that the next commit must be set apart from.
    pub started: Cell<bool>,
}

impl<'a> Printer<'a> {
    pub fn new(
        repo: &'a Repo,
        args: &'a FormatArgs,
        diff: &'a DiffArgs,
        spec: &'a Pathspec,
    ) -> Result<Self> {
        let layout = match args.format.as_deref().unwrap_or(if args.oneline {
            b"oneline"
        } else {
            b"medium"
        }) {
            b"oneline" => Layout::Oneline,
            b"reference" => Layout::Custom(b"%h (%s, %as)".to_vec(), true),
            b"short" => Layout::Short,
            b"medium" => Layout::Medium,
            b"full" => Layout::Full,
            b"fuller" => Layout::Fuller,
            text if text.starts_with(b"format:") => Layout::Custom(text[7..].to_vec(), false),
            text if text.starts_with(b"tformat:") => Layout::Custom(text[8..].to_vec(), true),
            text if text.is_empty() || text.contains(&b'%') => Layout::Custom(text.to_vec(), true),
            text => {
                return Err(crate::base::error::error!(
                    Invalid,
                    "unknown format {}",
                    crate::base::quote::shown(text)
                )
                .with_hint(
                    "use oneline, short, medium, full, fuller, or placeholders such as '%h %s'",
                ));
            }
        };
        let presenter = Presenter::new(repo, diff, false)?;
        Ok(Self {
            repo,
            args,
            presenter,
            merges: Merges::Nothing,
            spec,
            layout,
            names: OnceCell::new(),
            graph: None,
            started: Cell::new(false),
        })
    }

    pub fn draw_graph(&mut self) {
        self.graph = Some(RefCell::new(Box::new(
            GraphRowRenderer::new()
                .output()
                .with_min_row_height(1)
                .build_ascii(),
        )));
    }

    pub(super) fn short(&self, id: ObjectId) -> String {
        self.repo.store.abbreviate(id, self.args.abbrev)
    }

    /// The names at a commit. A ref that cannot be read is left to `fsck`.
    pub(super) fn decorations(&self, id: ObjectId) -> &[Vec<u8>] {
        let gather = || {
            let (mut names, head) = (IdMap::<Vec<Vec<u8>>>::default(), self.repo.head().ok());
            let (branch, commit) = head
                .map(|head| (head.branch, head.commit))
                .unwrap_or_default();
            names.extend(commit.map(|id| {
                (
                    id,
                    vec![branch.as_ref().map_or(b"HEAD".to_vec(), |branch| {
                        [b"HEAD -> ", branch.short()].concat()
                    })],
                )
            }));
            for (name, id) in self
                .repo
                .refs(&[RefSpace::Branches, RefSpace::Tags])
                .unwrap_or_default()
                .into_iter()
                .rev()
                .filter(|(name, _)| Some(name) != branch.as_ref())
            {
                let id = peel(&self.repo.store, id, None).map_or(id, |(_, id)| id);
                names.entry(id).or_default().push(
                    [
                        if name.is(RefSpace::Tags) {
                            &b"tag: "[..]
                        } else {
                            b""
                        },
                        name.short(),
                    ]
                    .concat(),
                );
            }
            names
        };
        self.names
            .get_or_init(gather)
            .get(&id)
            .map_or(&[], Vec::as_slice)
    }

    fn changes_from(&self, parent: Option<ObjectId>, commit: &Commit) -> Result<Vec<Change>> {
        self.presenter.prepare(changes::between(
            &self.repo.store,
            self.repo.tree_of(parent)?,
            commit.tree,
            self.spec,
        )?)
    }

    /// The commit's changes against its first parent.
    fn changes(
        &self,
        Selected {
            commit, followed, ..
        }: &Selected,
    ) -> Result<Vec<Change>> {
        let args = self.presenter.args;
        match followed {
            _ if !(args.shows_anything() || args.filters())
                || (commit.parents.len() > 1 && self.merges == Merges::Nothing) =>
            {
                Ok(Vec::new())
            }
            Some(change) => self.presenter.prepare(vec![change.clone()]),
            None => self.changes_from(commit.parents.first().copied(), commit),
        }
    }

    /// Whether any of the commit's changes pass the filter.
    pub fn keeps(&self, selected: &Selected) -> Result<bool> {
        self.changes(selected).map(|changes| !changes.is_empty())
    }

    pub fn to_json(&self, selected: &Selected) -> Result<Value> {
        let mut value = json::commit(selected.id, &selected.commit);
        if self.presenter.args.shows_anything() {
            value["changes"] = self.presenter.to_json(&self.changes(selected)?)?.into();
        }
        Ok(value)
    }

    /// Whether commits are set apart by a line end, and do not each end in one.
    fn separates(&self) -> bool {
        !matches!(self.layout, Layout::Oneline | Layout::Custom(_, true))
    }

    pub fn write(&self, out: &mut Out, selected: &Selected) -> anyhow::Result<()> {
        let changes = self.changes(selected)?;
        let Some(graph) = &self.graph else {
            if self.started.replace(true) && self.separates() {
                out.put(if self.presenter.args.nul { "\0" } else { "\n" })?;
            }
            return self.write_entry(out, selected, &changes);
        };
        let mut entry = Out::memory(out.style);
        self.write_entry(&mut entry, selected, &changes)?;
        entry.put(
            if self.layout > Layout::Oneline && !selected.linked.is_empty() {
                "\n"
            } else {
                ""
            },
        )?;
        // The renderer takes only UTF-8, so it draws beside marks and the real lines are put in after.
        let (entry, parents) = (
            entry.into_bytes(),
            selected
                .linked
                .iter()
                .copied()
                .map(Ancestor::Parent)
                .collect(),
        );
        let mut lines = entry
            .lines_with_terminator()
            .map(|line| line.strip_suffix(b"\n").unwrap_or(line));
        let marks = "\u{1}\n".repeat(lines.clone().count());
        let drawn = graph
            .borrow_mut()
            .next_row(selected.id, parents, "*".to_owned(), marks);
        for row in drawn.lines() {
            let (art, text) = row.strip_suffix('\u{1}').map_or((row, None), |art| {
                (art.strip_suffix(' ').unwrap_or(art), lines.next())
            });
            let line = [art.as_bytes(), text.unwrap_or_default()].concat();
            out.raw(if text.is_none_or(<[u8]>::is_empty) {
                line.trim_ascii_end()
            } else {
                &line
            })?;
            out.raw(b"\n")?;
        }
        Ok(())
    }

    fn write_entry(
        &self,
        out: &mut Out,
        Selected { id, commit, .. }: &Selected,
        changes: &[Change],
    ) -> anyhow::Result<()> {
        let args = self.presenter.args;
        let is_silent = matches!(&self.layout, Layout::Custom(format, _) if format.is_empty());
        match &self.layout {
            Layout::Custom(format, _) => format::expand(self, out, format, *id, commit)?,
            _ => self.write_header(out, *id, commit)?,
        }
        if !self.separates() && !is_silent {
            out.put(if args.nul { "\0" } else { "\n" })?;
        }
        let is_combined = commit.parents.len() > 1 && self.merges == Merges::Combined;
        if !args.shows_anything() || (changes.is_empty() && !is_combined) {
            return Ok(());
        }
        if !is_silent && (self.layout != Layout::Oneline || is_combined) {
            out.put(if args.shows_stat_and_patch() && !is_combined {
                "---\n"
            } else {
                "\n"
            })?;
        }
        if !is_combined {
            return self.presenter.write(out, changes);
        }
        let (counts, rest) = args.split();
        Presenter::new(self.repo, &counts, false)?.write(out, changes)?;
        if rest.shows_anything() {
            let others = commit.parents[1..]
                .iter()
                .map(|&parent| self.changes_from(Some(parent), commit))
                .collect::<Result<Vec<_>>>()?;
            for change in changes {
                let against = |changes: &Vec<Change>| {
                    changes
                        .iter()
                        .find(|other| other.path == change.path)
                        .map(|other| other.old)
                };
                if let Some(parents) = [Some(change.old)]
                    .into_iter()
                    .chain(others.iter().map(against))
                    .collect::<Option<Vec<_>>>()
                {
                    self.presenter
                        .write_combined(out, &change.path, &parents, change.new)?;
                }
            }
        }
        Ok(())
    }

    fn write_header(&self, out: &mut Out, id: ObjectId, commit: &Commit) -> io::Result<()> {
        let name = if self.args.abbrev_commit || self.args.oneline {
            self.short(id)
        } else {
            id.to_string()
        };
        out.styled(
            YELLOW,
            if self.layout == Layout::Oneline {
                name
            } else {
                format!("commit {name}")
            },
        )?;
        if self.args.decorate || (out.is_terminal() && !self.args.no_decorate) {
            let names = self.decorations(id);
            for (at, name) in names.iter().enumerate() {
                out.styled(YELLOW, if at == 0 { " (" } else { ", " })?;
                out.styled(
                    if name.starts_with(b"tag: ") {
                        YELLOW
                    } else if name.starts_with(b"HEAD") {
                        CYAN
                    } else {
                        GREEN
                    }
                    .bold(),
                    name,
                )?;
            }
            out.styled(YELLOW, if names.is_empty() { "" } else { ")" })?;
        }
        if self.layout == Layout::Oneline {
            return out.put([b" ", &commit.subject()[..]].concat());
        }
        out.put("\n")?;
        if commit.parents.len() > 1 {
            out.line(&[
                b"Merge: ",
                commit
                    .parents
                    .iter()
                    .map(|&parent| self.short(parent))
                    .collect::<Vec<_>>()
                    .join(" ")
                    .as_bytes(),
            ])?;
        }
        self.write_person(out, "Author", &commit.recode(commit.author_line()))?;
        if self.layout >= Layout::Full {
            self.write_person(out, "Commit", &commit.recode(commit.committer_line()))?;
        }
        let message = commit.message();
        let lines = message
            .trim_ascii_end()
            .lines()
            .map(<[u8]>::trim_ascii_end)
            .skip_while(|line| line.is_empty());
        for (at, line) in lines
            .take_while(|line| self.layout != Layout::Short || !line.is_empty())
            .enumerate()
        {
            let mut expanded = Vec::new();
            for (tabs, part) in line.parts(b'\t').enumerate() {
                let padding = if self.layout == Layout::Short {
                    b"\t".to_vec()
                } else {
                    b" ".repeat(8 - expanded.chars().count() % 8)
                };
                expanded.extend([if tabs > 0 { &padding[..] } else { b"" }, part].concat());
            }
            out.line(&[if at == 0 { b"\n    " } else { b"    " }, &expanded])?;
        }
        Ok(())
    }

    /// The lines that name an author, committer or tagger in this layout.
    pub fn write_person(&self, out: &mut Out, role: &str, line: &[u8]) -> io::Result<()> {
        let person = Signature::parse(line);
        let date = person.time.format(&self.args.date, self.repo.env.now);
        match self.layout {
            Layout::Oneline => Ok(()),
            Layout::Custom(..) | Layout::Short | Layout::Full => {
                out.line(&[role.as_bytes(), b": ", &person.identity()])
            }
            Layout::Medium => out.line(&[
                role.as_bytes(),
                b": ",
                &person.identity(),
                b"\nDate:   ",
                date.as_bytes(),
            ]),
            Layout::Fuller => out.line(&[
                role.as_bytes(),
                b":     ",
                &person.identity(),
                b"\n",
                role.as_bytes(),
                b"Date: ",
                date.as_bytes(),
            ]),
        }
    }
}
