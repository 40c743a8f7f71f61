//! The lines of history that `log --graph` draws to the left of its commits.

use std::io;

use bstr::ByteSlice;
use renderdag::{Ancestor, GraphRowRenderer, Renderer};

use crate::cli::output::Out;
use crate::object::ObjectId;

/// The renderer takes only UTF-8, so it is given this for each line, and the real one is put in after.
const STAND_IN: char = '\u{1}';

/// A drawing under way. It must be given children before their parents.
pub struct Graph(Box<dyn Renderer<ObjectId, Output = String>>);

impl Graph {
    pub fn new() -> Self {
        let rows = GraphRowRenderer::new().output().with_min_row_height(1);
        Self(Box::new(rows.build_ascii()))
    }

    /// Draws a commit as `glyph`, and the lines to its `parents`, beside `text`, which is
    /// written as it is.
    pub fn write(
        &mut self,
        out: &mut Out,
        id: ObjectId,
        glyph: &str,
        parents: &[ObjectId],
        text: &[u8],
    ) -> io::Result<()> {
        let mut lines = text
            .lines_with_terminator()
            .map(|line| line.strip_suffix(b"\n").unwrap_or(line));
        let stand_ins = format!("{STAND_IN}\n").repeat(lines.clone().count());
        let parents = parents.iter().copied().map(Ancestor::Parent).collect();
        let drawn = self.0.next_row(id, parents, glyph.to_owned(), stand_ins);
        for row in drawn.lines() {
            match row.strip_suffix(STAND_IN) {
                Some(art) => {
                    let art = art.strip_suffix(' ').unwrap_or(art);
                    write_row(out, art, lines.next().unwrap_or_default())?;
                }
                None => write_row(out, row, b"")?,
            }
        }
        Ok(())
    }
}

fn write_row(out: &mut Out, art: &str, line: &[u8]) -> io::Result<()> {
    let art = if line.is_empty() {
        art.trim_ascii_end()
    } else {
        art
    };
    out.raw(art.as_bytes())?;
    out.raw(line)?;
    out.raw(b"\n")
}
