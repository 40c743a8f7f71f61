//! Writes a series of commits with their changes, for `log` and `show`, and puts between them
//! just the line ends that git does.

use std::io;

use super::commit_changes::CommitChanges;
use super::commit_style::CommitStyle;
use super::format_args::{Detail, FormatArgs, Layout};
use super::graph::Graph;
use super::{commit_header, format};
use crate::base::error::Result;
use crate::cli::output::Out;
use crate::history::changes::Change;
use crate::history::range_sides::RangeSides;
use crate::history::selection::SelectedCommit;
use crate::object::{Commit, ObjectId};

/// Writes commits one after another.
pub struct CommitPrinter<'a> {
    changes: &'a CommitChanges<'a>,
    style: CommitStyle<'a>,
    layout: Layout<'a>,
    graph: Option<Graph>,
    sides: Option<&'a RangeSides>,
    /// Whether anything has been written that the next entry must be set apart from.
    has_written: bool,
}

impl<'a> CommitPrinter<'a> {
    pub fn new(args: &'a FormatArgs, changes: &'a CommitChanges<'a>) -> Result<Self> {
        Ok(Self {
            changes,
            style: CommitStyle::new(changes.presenter.repo, args)?,
            layout: args.layout()?,
            graph: None,
            sides: None,
            has_written: false,
        })
    }

    /// Draws the lines of history beside the commits, which must then have their ancestors linked.
    pub fn draw_graph(&mut self) {
        self.graph = Some(Graph::new());
    }

    /// Marks each commit with its side: in the graph if there is one, and else before its id.
    pub fn mark_sides(&mut self, sides: &'a RangeSides) {
        self.sides = Some(sides);
    }

    pub fn write(&mut self, out: &mut Out, selected: &SelectedCommit) -> anyhow::Result<()> {
        let found = self.changes.of(selected)?;
        if self.graph.is_some() {
            return self.write_in_graph(out, selected, &found);
        }
        if self.has_written && !self.layout.ends_each_commit() {
            out.put(self.changes.presenter.args.record_end())?;
        }
        self.has_written = true;
        self.write_entry(out, selected, &found)
    }

    fn write_in_graph(
        &mut self,
        out: &mut Out,
        selected: &SelectedCommit,
        found: &[Change],
    ) -> anyhow::Result<()> {
        let mut entry = Out::memory(out.style);
        self.write_entry(&mut entry, selected, found)?;
        if matches!(self.layout, Layout::Block(_)) && !selected.linked.is_empty() {
            entry.put("\n")?;
        }
        if let Some(graph) = &mut self.graph {
            let glyph = self.sides.map_or("*", |sides| sides.of(selected.id).mark());
            graph.write(
                out,
                selected.id,
                glyph,
                &selected.linked,
                &entry.into_bytes(),
            )?;
        }
        Ok(())
    }

    /// The commit, and under it the changes that were `found` for it.
    fn write_entry(
        &self,
        out: &mut Out,
        selected: &SelectedCommit,
        found: &[Change],
    ) -> anyhow::Result<()> {
        let commit = &selected.commit;
        self.write_commit(out, selected.id, commit)?;
        let has_changes = !found.is_empty() || self.changes.is_combined(commit);
        if has_changes && self.changes.presenter.args.shows_anything() {
            out.put(self.gap_before_changes(commit))?;
            self.changes.write(out, commit, found)?;
        }
        Ok(())
    }

    /// Writes a commit whose changes the caller is about to write.
    pub fn write_heading(&self, out: &mut Out, id: ObjectId, commit: &Commit) -> io::Result<()> {
        self.write_commit(out, id, commit)?;
        if self.changes.presenter.args.shows_anything() {
            out.put(self.gap_before_changes(commit))?;
        }
        Ok(())
    }

    fn write_commit(&self, out: &mut Out, id: ObjectId, commit: &Commit) -> io::Result<()> {
        let style = &self.style;
        let side = match (self.sides, &self.graph) {
            (Some(sides), None) => Some(sides.of(id)),
            _ => None,
        };
        match self.layout {
            Layout::Terminated(text) | Layout::Separated(text) => {
                format::expand(style, out, text, id, commit)?
            }
            Layout::Oneline => commit_header::write_oneline(style, out, side, id, commit)?,
            Layout::Block(detail) => {
                commit_header::write_block(style, out, detail, side, id, commit)?
            }
        }
        if self.layout.ends_each_commit() && !self.layout.is_empty() {
            out.put(self.changes.presenter.args.record_end())?;
        }
        Ok(())
    }

    fn gap_before_changes(&self, commit: &Commit) -> &'static str {
        let args = self.changes.presenter.args;
        if self.layout.is_empty() {
            ""
        } else if self.changes.is_combined(commit) {
            "\n"
        } else if self.layout == Layout::Oneline {
            ""
        } else if args.stat && args.shows_patch() {
            "---\n"
        } else {
            "\n"
        }
    }

    /// Sets a tag or a tree, which the caller is about to write, apart from what is around it.
    pub(super) fn begin_other_entry(&mut self, out: &mut Out) -> io::Result<()> {
        if self.has_written {
            out.put("\n")?;
        }
        self.has_written = true;
        Ok(())
    }

    /// Names a tag's maker in as much detail as the layout gives an author.
    pub(super) fn write_tagger(&self, out: &mut Out, signature: &[u8]) -> io::Result<()> {
        let detail = match self.layout {
            Layout::Oneline => return Ok(()),
            Layout::Terminated(_) | Layout::Separated(_) => Detail::Short,
            Layout::Block(detail) => detail,
        };
        commit_header::write_person(&self.style, out, detail, b"Tagger", signature)
    }
}
