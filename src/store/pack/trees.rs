//! Frames of trees. A tree is its changed lines against another tree, and names each child by
//! position, so no id is repeated.

use std::cmp::Ordering;
use std::sync::{Arc, Mutex};

use bstr::ByteSlice;
use bytes::Bytes;

use super::Position;
use super::frame::Payload;
use crate::base::binary::{Put, Reader, common_lines, malformed};
use crate::base::error::Result;
use crate::base::limits::TREE_BYTES;
use crate::base::parallel::lock;
use crate::object::ObjectId;
use crate::object::tree::Entry;
use crate::store::cache::Weigh;

/// An edit is `kept lines << 3 | action << 1 | is last`.
const KEEP: u64 = 0;
const REPOINT: u64 = 1;
const DELETE: u64 = 2;
const INSERT: u64 = 3;
const HEX: usize = 40;

/// Where the id starts in a line: after its second space.
fn id_offset(line: &[u8]) -> Result<usize> {
    memchr::memchr_iter(b' ', line)
        .nth(1)
        .map(|at| at + 1)
        .ok_or_else(malformed)
}

/// The edits that turn one tree into another.
pub struct TreeDelta<'a> {
    edits: Vec<(usize, Edit<'a>)>,
}

enum Edit<'a> {
    Repoint { old: ObjectId, new: ObjectId },
    Delete,
    Insert { line: &'a [u8], id: ObjectId },
}

impl<'a> TreeDelta<'a> {
    /// The cost of one changed or deleted entry.
    pub const ONE_CHANGE: usize = 3;

    pub fn between(base: &[u8], tree: &'a [u8]) -> Result<Self> {
        fn parse(line: &[u8]) -> Result<Entry<'_>> {
            line.strip_suffix(b"\n")
                .and_then(Entry::parse)
                .ok_or_else(malformed)
        }
        let (head, tail) = common_lines(base, tree);
        let mut old = base[head..base.len() - tail]
            .lines_with_terminator()
            .peekable();
        let mut new = tree[head..tree.len() - tail]
            .lines_with_terminator()
            .peekable();
        let (mut edits, mut kept) = (
            Vec::new(),
            memchr::memchr_iter(b'\n', &base[..head]).count(),
        );
        loop {
            let edit = match (old.peek().copied(), new.peek().copied()) {
                (None, None) => return Ok(Self { edits }),
                (Some(a), Some(b)) if a == b => {
                    kept += 1;
                    (_, _) = (old.next(), new.next());
                    continue;
                }
                (Some(_), None) => Edit::Delete,
                (None, Some(line)) => Edit::Insert {
                    line,
                    id: parse(line)?.version.id,
                },
                (Some(before), Some(line)) => {
                    let (a, b, at) = (parse(before)?, parse(line)?, id_offset(line)?);
                    if before.starts_with(&line[..at]) && before[at + HEX..] == line[at + HEX..] {
                        Edit::Repoint {
                            old: a.version.id,
                            new: b.version.id,
                        }
                    } else if a.order(&b) == Ordering::Greater {
                        Edit::Insert {
                            line,
                            id: b.version.id,
                        }
                    } else {
                        Edit::Delete
                    }
                }
            };
            old.next_if(|_| !matches!(edit, Edit::Insert { .. }));
            new.next_if(|_| !matches!(edit, Edit::Delete));
            edits.push((std::mem::take(&mut kept), edit));
        }
    }

    /// Roughly the bytes it takes.
    pub fn cost(&self) -> usize {
        let cost = |(_, edit): &(usize, Edit)| match edit {
            Edit::Insert { line, .. } => line.len() - HEX - 8,
            _ => Self::ONE_CHANGE,
        };
        self.edits.iter().map(cost).sum()
    }
}

#[derive(Default)]
pub struct TreeFrameBuilder {
    /// Bases, edits, children, and inserted lines without their ids.
    streams: [Vec<u8>; 4],
    count: usize,
}

impl TreeFrameBuilder {
    pub fn len(&self) -> usize {
        self.streams.iter().map(Vec::len).sum()
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Adds a tree as `delta` against the tree `distance` positions back, or against nothing for 0.
    pub fn push(
        &mut self,
        distance: usize,
        delta: &TreeDelta,
        position: &mut impl FnMut(ObjectId) -> Position,
    ) -> Result<()> {
        let [bases, edits, children, lines] = &mut self.streams;
        self.count += 1;
        bases.put_varint(distance as u64);
        if delta.edits.is_empty() {
            edits.put_varint(KEEP << 1 | 1);
        }
        let mut inserted = 0;
        for (index, (kept, edit)) in delta.edits.iter().enumerate() {
            let action = match *edit {
                Edit::Delete => DELETE,
                Edit::Repoint { old, new } => {
                    children.put_signed(i64::from(position(new)) - i64::from(position(old)));
                    REPOINT
                }
                Edit::Insert { line, id } => {
                    let (child, at) = (i64::from(position(id)), id_offset(line)?);
                    children.put_signed(child - std::mem::replace(&mut inserted, child));
                    lines.extend_from_slice(&line[..at]);
                    lines.extend_from_slice(&line[at + HEX..]);
                    INSERT
                }
            };
            edits.put_varint(
                (*kept as u64) << 3 | action << 1 | u64::from(index + 1 == delta.edits.len()),
            );
        }
        Ok(())
    }

    /// The payload so far. The builder starts afresh.
    pub fn take(&mut self) -> Vec<u8> {
        Payload::join(&std::mem::take(self).streams)
    }
}

/// A tree whose children are still positions.
#[derive(Clone, Default)]
pub struct Outline {
    /// Shared with the base when only ids differ, which is the usual case.
    form: Arc<Form>,
    children: Arc<[Position]>,
}

/// A tree's text with blanks for the ids.
#[derive(Default)]
struct Form {
    text: Vec<u8>,
    /// Where each line and its blank start.
    lines: Vec<(u32, u32)>,
    /// The children and body that were last rendered. The next has nearly the same.
    last: Mutex<(Arc<[Position]>, Bytes)>,
}

impl Form {
    fn push(&mut self, before_id: &[u8], after_id: &[u8]) -> Result<()> {
        let start = self.text.len();
        self.lines
            .push((start as u32, (start + before_id.len()) as u32));
        [before_id, &[0; HEX], after_id]
            .iter()
            .for_each(|part| self.text.extend_from_slice(part));
        if self.text.len() > TREE_BYTES {
            Err(malformed())
        } else {
            Ok(())
        }
    }

    fn copy_line(&mut self, other: &Self, index: usize) -> Result<()> {
        let &(start, blank) = other.lines.get(index).ok_or_else(malformed)?;
        let end = other
            .lines
            .get(index + 1)
            .map_or(other.text.len(), |next| next.0 as usize);
        self.push(
            &other.text[start as usize..blank as usize],
            &other.text[blank as usize + HEX..end],
        )
    }
}

impl Outline {
    /// The tree's body.
    pub fn render(&self, id_at: impl Fn(Position) -> Result<ObjectId>) -> Result<Bytes> {
        let (before, body) = lock(&self.form.last).clone();
        if before == self.children {
            return Ok(body);
        }
        let mut body = if before.is_empty() {
            self.form.text.clone()
        } else {
            body.to_vec()
        };
        for (at, &child) in self
            .children
            .iter()
            .enumerate()
            .filter(|&(at, child)| before.get(at) != Some(child))
        {
            body[self.form.lines[at].1 as usize..][..HEX].copy_from_slice(&id_at(child)?.hex());
        }
        let body = Bytes::from(body);
        *lock(&self.form.last) = (self.children.clone(), body.clone());
        Ok(body)
    }
}

impl Weigh for Outline {
    fn weight(&self) -> usize {
        size_of_val(&self.children[..])
            + if Arc::strong_count(&self.form) == 1 {
                2 * self.form.text.len()
            } else {
                0
            }
    }
}

pub struct TreeFrame {
    streams: [Bytes; 3],
    records: Vec<Record>,
}

#[derive(Clone, Copy)]
struct Record {
    distance: u32,
    starts: [u32; 3],
    /// Whether lines come or go.
    reshapes: bool,
}

/// Calls `visit` with each edit of one record: kept lines, action, child difference and line.
fn read_edits<'a>(
    [edits, children, lines]: &mut [Reader<'a>; 3],
    mut visit: impl FnMut(usize, u64, i64, &'a [u8]) -> Result<()>,
) -> Result<()> {
    loop {
        let code = edits.size()? as u64;
        let action = code >> 1 & 3;
        let child = if matches!(action, REPOINT | INSERT) {
            children.signed()?
        } else {
            0
        };
        let rest = lines.rest();
        let line = if action == INSERT {
            &rest[..=lines.until(b'\n')?.len()]
        } else {
            &[]
        };
        visit((code >> 3) as usize, action, child, line)?;
        if code & 1 == 1 {
            return Ok(());
        }
    }
}

/// `position` moved by a stored difference.
pub fn moved(position: Position, by: i64) -> Result<Position> {
    i64::from(position)
        .checked_add(by)
        .and_then(|sum| sum.try_into().ok())
        .ok_or_else(malformed)
}

impl TreeFrame {
    pub fn parse(payload: &Payload, count: usize) -> Result<Self> {
        let [bases, streams @ ..] = payload.streams::<4>()?;
        let (mut bases, mut readers) = (
            Reader::new(&bases),
            streams.each_ref().map(|s| Reader::new(s)),
        );
        let mut records = Vec::with_capacity(count.min(bases.rest().len()));
        for _ in 0..count {
            let starts =
                std::array::from_fn(|at| (streams[at].len() - readers[at].rest().len()) as u32);
            let mut reshapes = false;
            read_edits(&mut readers, |_, action, _, _| {
                reshapes |= action != REPOINT;
                Ok(())
            })?;
            records.push(Record {
                distance: bases.size()? as u32,
                starts,
                reshapes,
            });
        }
        Ok(Self { streams, records })
    }

    /// How many positions back the record's base is. 0 if it has none.
    pub fn distance(&self, slot: usize) -> Result<u32> {
        Ok(self.records.get(slot).ok_or_else(malformed)?.distance)
    }

    pub fn apply(&self, slot: usize, base: &Outline) -> Result<Outline> {
        let record = self.records.get(slot).ok_or_else(malformed)?;
        let mut readers =
            std::array::from_fn(|at| Reader::new(&self.streams[at][record.starts[at] as usize..]));
        let mut form = record.reshapes.then(Form::default);
        let mut children = Vec::with_capacity(base.children.len());
        let carry =
            |lines: std::ops::Range<usize>, form: &mut Option<Form>, children: &mut Vec<_>| {
                children.extend_from_slice(base.children.get(lines.clone()).ok_or_else(malformed)?);
                form.iter_mut().try_for_each(|form| {
                    lines
                        .clone()
                        .try_for_each(|line| form.copy_line(&base.form, line))
                })
            };
        let (mut next, mut inserted) = (0, 0);
        read_edits(&mut readers, |kept, action, difference, line| {
            let end = next + kept + usize::from(action == REPOINT);
            carry(next..end, &mut form, &mut children)?;
            next = end + usize::from(action == DELETE);
            match (action, children.last_mut(), &mut form) {
                (REPOINT, Some(child), _) => *child = moved(*child, difference)?,
                (INSERT, _, Some(form)) => {
                    let (before_id, after_id) = line.split_at(id_offset(line)?);
                    form.push(before_id, after_id)?;
                    inserted = moved(inserted, difference)?;
                    children.push(inserted);
                }
                _ => {}
            }
            Ok(())
        })?;
        carry(next..base.children.len(), &mut form, &mut children)?;
        Ok(Outline {
            form: form.map_or_else(|| base.form.clone(), Arc::new),
            children: children.into(),
        })
    }
}

impl Weigh for TreeFrame {
    fn weight(&self) -> usize {
        self.streams.iter().map(Bytes::len).sum::<usize>() + size_of_val(&self.records[..])
    }
}
