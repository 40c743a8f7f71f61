//! Puts commits together again from the eight streams of a frame.
//!
//! Each record depends on the one before, so all are decoded at once. Their text stays in the
//! payload until a commit is asked for.

use bytes::Bytes;

use super::armour::put_armour;
use super::codes::{AUTHOR, CommitShape, FIRST_LISTED, LAST_AUTHOR, NEW_PERSON, ROLES};
use crate::base::binary::{Reader, malformed};
use crate::base::error::Result;
use crate::base::text::Cut;
use crate::object::{ObjectId, commit, put_link};
use crate::store::cache::Weigh;
use crate::store::pack::Position;
use crate::store::pack::frame::Payload;
use crate::store::pack::streams::add_difference;

/// A frame of commits that is ready to read. A *slot* is a record's index in it.
pub struct CommitFrame {
    payload: Bytes,
    records: Vec<CommitRecord>,
    /// The parents of all commits, one after another.
    parents: Vec<Position>,
    /// Where each person's `<identity> <zone>` is in the payload.
    people: Vec<Span>,
}

/// Part of the payload, or of a list.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// Where `part` lies in `whole`, of which it is a slice.
    fn locate(part: &[u8], whole: &[u8]) -> Self {
        if part.is_empty() {
            return Self::default();
        }
        let start = part.as_ptr().addr().wrapping_sub(whole.as_ptr().addr()) as u32;
        Self {
            start,
            end: start + part.len() as u32,
        }
    }

    fn of<T>(self, items: &[T]) -> &[T] {
        &items[self.start as usize..self.end as usize]
    }
}

#[derive(Default)]
struct CommitRecord {
    tree: Position,
    parents: Span,
    /// How many of `people` and `times`, which go by role, are in use.
    people_count: u8,
    /// Indexes in the frame's list.
    people: [u32; ROLES.len()],
    times: [i64; ROLES.len()],
    text: Span,
    signature: Signature,
}

/// The decoded bytes of armour that was taken out of a commit's text.
#[derive(Clone, Copy, Default)]
struct Signature {
    /// Where it goes in the text.
    offset: u32,
    /// The digits on a line, or 0 if the commit has no signature.
    width: u32,
    bytes: Span,
}

/// Goes through a frame's streams, one record after another.
struct RecordParser<'a> {
    payload: &'a [u8],
    shapes: Reader<'a>,
    trees: Reader<'a>,
    parent_links: Reader<'a>,
    person_codes: Reader<'a>,
    times: Reader<'a>,
    new_people: Reader<'a>,
    texts: Reader<'a>,
    signatures: Reader<'a>,
    parents: Vec<Position>,
    people: Vec<Span>,
    last_tree: Position,
    last_time: i64,
    last_author: usize,
}

impl<'a> RecordParser<'a> {
    /// `streams` are slices of `payload`.
    fn new(payload: &'a [u8], streams: &'a [Bytes; 8]) -> Self {
        Self {
            payload,
            shapes: Reader::new(&streams[0]),
            trees: Reader::new(&streams[1]),
            parent_links: Reader::new(&streams[2]),
            person_codes: Reader::new(&streams[3]),
            times: Reader::new(&streams[4]),
            new_people: Reader::new(&streams[5]),
            texts: Reader::new(&streams[6]),
            signatures: Reader::new(&streams[7]),
            parents: Vec::new(),
            people: Vec::new(),
            last_tree: 0,
            last_time: 0,
            last_author: 0,
        }
    }

    /// The next record, which is that of the commit at position `at`.
    fn record(&mut self, at: Position) -> Result<CommitRecord> {
        let shape = CommitShape::decode(self.shapes.size()?);
        if shape.people > ROLES.len() {
            return Err(malformed());
        }
        self.last_tree = add_difference(self.last_tree, self.trees.signed()?)?;
        let mut record = CommitRecord {
            tree: self.last_tree,
            parents: self.read_parents(at, shape.parents)?,
            people_count: shape.people as u8,
            ..CommitRecord::default()
        };
        self.read_times(&mut record.times[..shape.people])?;
        for role in 0..shape.people {
            record.people[role] = self.read_person(role)? as u32;
        }
        if shape.is_signed {
            record.signature = self.read_signature()?;
        }
        let text = if shape.has_counted_text {
            self.texts.bytes()?
        } else {
            self.texts.until(0)?
        };
        record.text = Span::locate(text, self.payload);
        Ok(record)
    }

    /// Adds `count` parents to the frame's list, and says where they are in it.
    fn read_parents(&mut self, child: Position, count: usize) -> Result<Span> {
        let start = self.parents.len() as u32;
        for _ in 0..count {
            let parent = add_difference(child, self.parent_links.signed()?)?;
            self.parents.push(parent);
        }
        let end = self.parents.len() as u32;
        Ok(Span { start, end })
    }

    /// Fills in `times` from the last to the first, each as a difference from the one before.
    fn read_times(&mut self, times: &mut [i64]) -> Result<()> {
        let mut time = self.last_time;
        for slot in times.iter_mut().rev() {
            time = time.wrapping_sub(self.times.signed()?);
            *slot = time;
        }
        if let Some(&last) = times.last() {
            self.last_time = last;
        }
        Ok(())
    }

    /// The index in the frame's list of the person who has `role` in this commit.
    fn read_person(&mut self, role: usize) -> Result<usize> {
        let index = match self.person_codes.size()? {
            NEW_PERSON => {
                let person = self.new_people.until(b'\n')?;
                self.people.push(Span::locate(person, self.payload));
                self.people.len() - 1
            }
            LAST_AUTHOR => self.last_author,
            code => code - FIRST_LISTED,
        };
        if role == AUTHOR {
            self.last_author = index;
        }
        Ok(index)
    }

    fn read_signature(&mut self) -> Result<Signature> {
        let offset = self.shapes.size()? as u32;
        let width = self.shapes.size()? as u32;
        let bytes = self.signatures.take(self.shapes.size()?)?;
        Ok(Signature {
            offset,
            width,
            bytes: Span::locate(bytes, self.payload),
        })
    }
}

impl CommitFrame {
    /// Decodes the `count` records of a frame whose commits start at position `first`.
    pub fn parse(payload: &Payload, first: Position, count: usize) -> Result<Self> {
        let streams = payload.streams()?;
        let mut parser = RecordParser::new(&payload.raw, &streams);
        let mut records = Vec::with_capacity(count.min(parser.shapes.rest().len()));
        for at in (first..).take(count) {
            records.push(parser.record(at)?);
        }
        Ok(Self {
            payload: payload.raw.clone(),
            records,
            parents: parser.parents,
            people: parser.people,
        })
    }

    pub fn first_parent(&self, slot: usize) -> Option<Position> {
        let record = self.records.get(slot)?;
        record.parents.of(&self.parents).first().copied()
    }

    /// The commit's body.
    pub fn render(
        &self,
        slot: usize,
        id_at: impl Fn(Position) -> Result<ObjectId>,
    ) -> Result<Vec<u8>> {
        let record = self.records.get(slot).ok_or_else(malformed)?;
        let mut body = commit::links(id_at(record.tree)?, &[]);
        for &parent in record.parents.of(&self.parents) {
            put_link(&mut body, "parent", id_at(parent)?);
        }
        for role in 0..usize::from(record.people_count) {
            self.put_person_line(record, role, &mut body)?;
        }
        self.put_text(record, &mut body)?;
        Ok(body)
    }

    /// Appends `<role><identity> <seconds> <zone>`.
    fn put_person_line(&self, record: &CommitRecord, role: usize, out: &mut Vec<u8>) -> Result<()> {
        let listed = self.people.get(record.people[role] as usize);
        let person = listed.ok_or_else(malformed)?.of(&self.payload);
        let (identity, zone) = person.rcut(b' ').ok_or_else(malformed)?;
        out.extend_from_slice(ROLES[role].as_bytes());
        out.extend_from_slice(identity);
        out.push(b' ');
        out.extend_from_slice(itoa::Buffer::new().format(record.times[role]).as_bytes());
        out.push(b' ');
        out.extend_from_slice(zone);
        out.push(b'\n');
        Ok(())
    }

    /// Appends the other headers and the message, with the signature back in its place.
    fn put_text(&self, record: &CommitRecord, out: &mut Vec<u8>) -> Result<()> {
        let signature = record.signature;
        let text = record.text.of(&self.payload);
        let (before, after) = text
            .split_at_checked(signature.offset as usize)
            .ok_or_else(malformed)?;
        out.extend_from_slice(before);
        if signature.width > 0 {
            let bytes = signature.bytes.of(&self.payload);
            put_armour(bytes, signature.width as usize, out);
        }
        out.extend_from_slice(after);
        Ok(())
    }
}

impl Weigh for CommitFrame {
    fn weight(&self) -> usize {
        self.payload.len() + size_of_val(&self.records[..]) + size_of_val(&self.parents[..])
    }
}
