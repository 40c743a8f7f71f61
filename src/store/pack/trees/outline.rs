//! A tree between its record and its body: text with blanks for the ids, and a position for each.
//!
//! Deltas are applied to outlines, so the ids of the trees on the way are never needed.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;

use super::line::{BlankedLine, ID_DIGITS};
use crate::base::binary::malformed;
use crate::base::error::Result;
use crate::base::limits::TREE_BYTES;
use crate::base::parallel::lock;
use crate::object::ObjectId;
use crate::store::cache::Weigh;
use crate::store::pack::Position;
use crate::store::pack::streams::add_difference;

/// A tree whose children are still positions.
#[derive(Clone, Default)]
pub struct TreeOutline {
    /// Shared with the base when only ids differ, which is the usual case.
    template: Arc<Template>,
    children: Arc<[Position]>,
}

/// A tree's text with blanks for the ids.
#[derive(Default)]
struct Template {
    text: Vec<u8>,
    lines: Vec<LineOffsets>,
    /// The next tree rendered from this template has nearly the same ids.
    last_rendered: Mutex<Rendered>,
}

/// Where a line and the blank in it start in a template's text.
#[derive(Clone, Copy)]
struct LineOffsets {
    start: u32,
    blank: u32,
}

/// A template filled in with the ids of `children`.
#[derive(Clone, Default)]
struct Rendered {
    children: Arc<[Position]>,
    body: Bytes,
}

impl Template {
    fn push(&mut self, line: BlankedLine) -> Result<()> {
        let start = self.text.len();
        self.lines.push(LineOffsets {
            start: start as u32,
            blank: (start + line.before_id.len()) as u32,
        });
        self.text.extend_from_slice(line.before_id);
        self.text.extend_from_slice(&[0; ID_DIGITS]);
        self.text.extend_from_slice(line.after_id);
        if self.text.len() > TREE_BYTES {
            return Err(malformed());
        }
        Ok(())
    }

    fn line(&self, index: usize) -> Result<BlankedLine<'_>> {
        let LineOffsets { start, blank } = *self.lines.get(index).ok_or_else(malformed)?;
        let end = match self.lines.get(index + 1) {
            Some(next) => next.start as usize,
            None => self.text.len(),
        };
        Ok(BlankedLine {
            before_id: &self.text[start as usize..blank as usize],
            after_id: &self.text[blank as usize + ID_DIGITS..end],
        })
    }
}

impl TreeOutline {
    /// The tree's body. `id_at` is asked only for the children that the last rendering lacked.
    pub fn render(&self, id_at: impl Fn(Position) -> Result<ObjectId>) -> Result<Bytes> {
        let last = lock(&self.template.last_rendered).clone();
        if last.children == self.children {
            return Ok(last.body);
        }
        let mut body = if last.children.is_empty() {
            self.template.text.clone()
        } else {
            last.body.to_vec()
        };
        for (line, &child) in self.children.iter().enumerate() {
            if last.children.get(line) != Some(&child) {
                let blank = self.template.lines[line].blank as usize;
                body[blank..blank + ID_DIGITS].copy_from_slice(&id_at(child)?.hex());
            }
        }
        let body = Bytes::from(body);
        *lock(&self.template.last_rendered) = Rendered {
            children: self.children.clone(),
            body: body.clone(),
        };
        Ok(body)
    }
}

impl Weigh for TreeOutline {
    fn weight(&self) -> usize {
        let children = size_of_val(&self.children[..]);
        if Arc::strong_count(&self.template) > 1 {
            return children;
        }
        // The template's text, and the body last rendered from it.
        children + 2 * self.template.text.len()
    }
}

/// How much of a base a record changes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EditScope {
    /// Only ids, so the result shares the base's template.
    Ids,
    /// Lines may come and go.
    Lines,
}

/// Makes one outline from another, going through the base's lines from first to last.
pub(super) struct OutlineEditor<'a> {
    base: &'a TreeOutline,
    /// The first line of the base that is neither kept nor deleted yet.
    next_line: usize,
    /// `None` while the base's template serves.
    template: Option<Template>,
    children: Vec<Position>,
}

impl<'a> OutlineEditor<'a> {
    pub fn new(base: &'a TreeOutline, scope: EditScope) -> Self {
        let template = match scope {
            EditScope::Ids => None,
            EditScope::Lines => Some(Template::default()),
        };
        Self {
            base,
            next_line: 0,
            template,
            children: Vec::with_capacity(base.children.len()),
        }
    }

    /// Keeps the base's next `count` lines.
    pub fn keep(&mut self, count: usize) -> Result<()> {
        self.keep_lines(self.next_line..self.next_line + count)
    }

    fn keep_lines(&mut self, lines: Range<usize>) -> Result<()> {
        self.next_line = lines.end;
        let children = self.base.children.get(lines.clone());
        self.children
            .extend_from_slice(children.ok_or_else(malformed)?);
        if let Some(template) = &mut self.template {
            for line in lines {
                template.push(self.base.template.line(line)?)?;
            }
        }
        Ok(())
    }

    /// Keeps the base's next line, with its child's position moved by `difference`.
    pub fn repoint(&mut self, difference: i64) -> Result<()> {
        self.keep(1)?;
        let child = self.children.last_mut().ok_or_else(malformed)?;
        *child = add_difference(*child, difference)?;
        Ok(())
    }

    /// Leaves out the base's next line.
    pub fn delete(&mut self) {
        self.next_line += 1;
    }

    /// Adds a line that names `child`.
    pub fn insert(&mut self, line: BlankedLine, child: Position) -> Result<()> {
        self.template.as_mut().ok_or_else(malformed)?.push(line)?;
        self.children.push(child);
        Ok(())
    }

    /// Keeps the rest of the base, and gives the result.
    pub fn finish(mut self) -> Result<TreeOutline> {
        self.keep_lines(self.next_line..self.base.children.len())?;
        let template = match self.template {
            Some(template) => Arc::new(template),
            None => self.base.template.clone(),
        };
        Ok(TreeOutline {
            template,
            children: self.children.into(),
        })
    }
}
