//! How the edits of trees are written to a frame's streams and read back.
//!
//! A record is its base's distance and at least one edit. A repointed child is stored as the
//! difference from the child it replaces, and an inserted one from the record's last insertion.

use super::delta::{TreeDelta, TreeLineChange};
use super::line::BlankedLine;
use super::outline::{EditScope, OutlineEditor, TreeOutline};
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::cache::Weigh;
use crate::store::pack::Position;
use crate::store::pack::builder::{FrameBuilder, RecordStreams};
use crate::store::pack::frame::{Encoding, Payload};
use crate::store::pack::streams::{ParallelStreams, StreamOffsets, add_difference, difference};

/// What an edit does after the lines that it keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    /// Nothing: the one edit of a tree that equals its base.
    Keep = 0,
    Repoint = 1,
    Delete = 2,
    Insert = 3,
}

/// An edit's entry in the stream of edits: `kept << 3 | action << 1 | is_last`.
#[derive(Clone, Copy)]
struct EditCode {
    kept: usize,
    action: Action,
    is_last: bool,
}

impl EditCode {
    fn encode(self) -> u64 {
        ((self.kept as u64) << 3) | ((self.action as u64) << 1) | u64::from(self.is_last)
    }

    fn decode(code: usize) -> Self {
        let action = match (code >> 1) & 3 {
            0 => Action::Keep,
            1 => Action::Repoint,
            2 => Action::Delete,
            _ => Action::Insert,
        };
        Self {
            kept: code >> 3,
            action,
            is_last: code & 1 == 1,
        }
    }
}

/// Bases, edits, children, and inserted lines without their ids.
#[derive(Default)]
pub struct TreeStreams([Vec<u8>; 4]);

impl RecordStreams for TreeStreams {
    const ENCODING: Encoding = Encoding::Trees;

    fn streams(&self) -> &[Vec<u8>] {
        &self.0
    }
}

/// A frame of trees that is being filled.
pub type TreeFrameBuilder = FrameBuilder<TreeStreams>;

impl TreeFrameBuilder {
    /// Adds a tree as `delta` against the tree `distance` positions back, or against nothing for 0.
    pub fn push(
        &mut self,
        distance: usize,
        delta: &TreeDelta,
        position_of: &mut impl FnMut(ObjectId) -> Position,
    ) {
        let [bases, edits, children, lines] = &mut self.next_record().0;
        bases.put_varint(distance as u64);
        if delta.edits.is_empty() {
            let unchanged = EditCode {
                kept: 0,
                action: Action::Keep,
                is_last: true,
            };
            edits.put_varint(unchanged.encode());
        }
        let mut last_inserted = 0;
        for (index, edit) in delta.edits.iter().enumerate() {
            let action = match edit.change {
                TreeLineChange::Delete => Action::Delete,
                TreeLineChange::Repoint { old, new } => {
                    let new_child = position_of(new);
                    children.put_signed(difference(position_of(old), new_child));
                    Action::Repoint
                }
                TreeLineChange::Insert { line, id } => {
                    let child = position_of(id);
                    children.put_signed(difference(last_inserted, child));
                    last_inserted = child;
                    lines.extend_from_slice(line.before_id);
                    lines.extend_from_slice(line.after_id);
                    Action::Insert
                }
            };
            let code = EditCode {
                kept: edit.kept,
                action,
                is_last: index + 1 == delta.edits.len(),
            };
            edits.put_varint(code.encode());
        }
    }
}

/// One edit as it is stored.
struct StoredEdit<'a> {
    code: EditCode,
    /// For a repointed or inserted line, the difference that leads to its child.
    child_difference: i64,
    /// An inserted line without its id.
    line: &'a [u8],
}

impl<'a> StoredEdit<'a> {
    #[inline]
    fn read(readers: &mut [Reader<'a>; 3]) -> Result<Self> {
        let [edits, children, lines] = readers;
        let mut edit = Self {
            code: EditCode::decode(edits.size()?),
            child_difference: 0,
            line: &[],
        };
        if matches!(edit.code.action, Action::Repoint | Action::Insert) {
            edit.child_difference = children.signed()?;
        }
        if edit.code.action == Action::Insert {
            let from_line = lines.rest();
            let line_end = lines.until(b'\n')?.len();
            edit.line = &from_line[..=line_end];
        }
        Ok(edit)
    }
}

/// A frame of trees that is ready to read. A *slot* is a record's index in it.
pub struct TreeFrame {
    /// Edits, children and inserted lines.
    streams: ParallelStreams<3>,
    records: Vec<TreeRecord>,
}

#[derive(Clone, Copy)]
struct TreeRecord {
    distance: u32,
    start: StreamOffsets<3>,
    scope: EditScope,
}

/// Reads past the edits of one record, and says how much they change.
fn skim_edits(readers: &mut [Reader; 3]) -> Result<EditScope> {
    let mut scope = EditScope::Ids;
    loop {
        let code = StoredEdit::read(readers)?.code;
        if code.action != Action::Repoint {
            scope = EditScope::Lines;
        }
        if code.is_last {
            return Ok(scope);
        }
    }
}

impl TreeFrame {
    /// Finds where each of `count` records starts.
    pub fn parse(payload: &Payload, count: usize) -> Result<Self> {
        let [bases, edits @ ..] = payload.streams::<4>()?;
        let streams = ParallelStreams(edits);
        let mut records = Vec::with_capacity(count.min(bases.len()));
        let mut bases = Reader::new(&bases);
        let mut readers = streams.readers();
        for _ in 0..count {
            let start = streams.offsets_of(&readers);
            let scope = skim_edits(&mut readers)?;
            records.push(TreeRecord {
                distance: bases.size()? as u32,
                start,
                scope,
            });
        }
        Ok(Self { streams, records })
    }

    fn record(&self, slot: usize) -> Result<&TreeRecord> {
        self.records.get(slot).ok_or_else(malformed)
    }

    /// How many positions back the record's base is. 0 if it has none.
    pub fn distance(&self, slot: usize) -> Result<u32> {
        Ok(self.record(slot)?.distance)
    }

    /// The tree that the record's edits make from `base`.
    pub fn apply(&self, slot: usize, base: &TreeOutline) -> Result<TreeOutline> {
        let record = self.record(slot)?;
        let mut readers = self.streams.readers_at(record.start);
        let mut editor = OutlineEditor::new(base, record.scope);
        let mut last_inserted = 0;
        loop {
            let edit = StoredEdit::read(&mut readers)?;
            editor.keep(edit.code.kept)?;
            match edit.code.action {
                Action::Keep => {}
                Action::Repoint => editor.repoint(edit.child_difference)?,
                Action::Delete => editor.delete(),
                Action::Insert => {
                    last_inserted = add_difference(last_inserted, edit.child_difference)?;
                    editor.insert(BlankedLine::from_stored(edit.line)?, last_inserted)?;
                }
            }
            if edit.code.is_last {
                return editor.finish();
            }
        }
    }
}

impl Weigh for TreeFrame {
    fn weight(&self) -> usize {
        self.streams.total_len() + size_of_val(&self.records[..])
    }
}
