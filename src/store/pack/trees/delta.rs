//! Compares two trees line by line, to find the edits that turn one into the other.

use std::cmp::Ordering;

use bstr::ByteSlice;

use super::line::BlankedLine;
use crate::base::binary::malformed;
use crate::base::error::Result;
use crate::base::shared_ends::common_lines;
use crate::object::ObjectId;
use crate::object::tree::Entry;

/// The bytes of an inserted line, its mode and kind mostly, that compress to nothing.
const FREE_LINE_BYTES: usize = 8;

/// The edits that turn one tree into another. Lines after the last edit are kept.
pub struct TreeDelta<'a> {
    pub(super) edits: Vec<TreeEdit<'a>>,
}

/// Keeps some lines of the base, and then makes one change.
pub(super) struct TreeEdit<'a> {
    pub kept: usize,
    pub change: TreeLineChange<'a>,
}

pub(super) enum TreeLineChange<'a> {
    /// The base's next line stays, with another id.
    Repoint {
        old: ObjectId,
        new: ObjectId,
    },
    /// The base's next line goes.
    Delete,
    Insert {
        line: BlankedLine<'a>,
        id: ObjectId,
    },
}

fn parse_entry(line: &[u8]) -> Result<Entry<'_>> {
    line.strip_suffix(b"\n")
        .and_then(Entry::parse)
        .ok_or_else(malformed)
}

impl<'a> TreeLineChange<'a> {
    fn insertion_of(line: &'a [u8]) -> Result<Self> {
        Ok(Self::Insert {
            id: parse_entry(line)?.version.id,
            line: BlankedLine::from_whole(line)?,
        })
    }

    /// The change to make where the next lines of the two trees differ.
    fn between(old_line: &[u8], new_line: &'a [u8]) -> Result<Self> {
        let old = parse_entry(old_line)?;
        let new = parse_entry(new_line)?;
        let line = BlankedLine::from_whole(new_line)?;
        let id = new.version.id;
        if BlankedLine::from_whole(old_line)? == line {
            Ok(Self::Repoint {
                old: old.version.id,
                new: id,
            })
        } else if old.order(&new) == Ordering::Greater {
            Ok(Self::Insert { line, id })
        } else {
            Ok(Self::Delete)
        }
    }
}

impl<'a> TreeDelta<'a> {
    /// The cost of one changed or deleted entry.
    pub const ONE_CHANGE: usize = 3;

    /// The edits that make `tree` from `base`.
    pub fn between(base: &[u8], tree: &'a [u8]) -> Result<Self> {
        let (head, tail) = common_lines(base, tree);
        let mut old_lines = base[head..base.len() - tail].lines_with_terminator();
        let mut new_lines = tree[head..tree.len() - tail].lines_with_terminator();
        let mut old = old_lines.next();
        let mut new = new_lines.next();
        let mut kept = memchr::memchr_iter(b'\n', &base[..head]).count();
        let mut edits = Vec::new();
        loop {
            let change = match (old, new) {
                (None, None) => return Ok(Self { edits }),
                (Some(old_line), Some(new_line)) if old_line == new_line => {
                    kept += 1;
                    old = old_lines.next();
                    new = new_lines.next();
                    continue;
                }
                (Some(old_line), Some(new_line)) => TreeLineChange::between(old_line, new_line)?,
                (Some(_), None) => TreeLineChange::Delete,
                (None, Some(new_line)) => TreeLineChange::insertion_of(new_line)?,
            };
            if !matches!(change, TreeLineChange::Insert { .. }) {
                old = old_lines.next();
            }
            if !matches!(change, TreeLineChange::Delete) {
                new = new_lines.next();
            }
            edits.push(TreeEdit { kept, change });
            kept = 0;
        }
    }

    /// Roughly the bytes it takes.
    pub fn cost(&self) -> usize {
        let cost = |edit: &TreeEdit| match edit.change {
            TreeLineChange::Insert { line, .. } => line.len() - FREE_LINE_BYTES,
            _ => Self::ONE_CHANGE,
        };
        self.edits.iter().map(cost).sum()
    }
}
