//! Takes commits apart into the eight streams of a frame.

use std::collections::HashMap;

use super::armour::{Armour, find_armour};
use super::codes::{AUTHOR, CommitShape, FIRST_LISTED, LAST_AUTHOR, NEW_PERSON, ROLES};
use crate::base::binary::Put;
use crate::base::error::Result;
use crate::base::text::{Cut, number};
use crate::object::{ObjectId, commit};
use crate::store::pack::Position;
use crate::store::pack::builder::{FrameBuilder, RecordStreams};
use crate::store::pack::frame::Encoding;
use crate::store::pack::streams::difference;

/// The index of each stream.
const SHAPES: usize = 0;
const TREES: usize = 1;
const PARENTS: usize = 2;
const PERSON_CODES: usize = 3;
const TIMES: usize = 4;
const NEW_PEOPLE: usize = 5;
const TEXTS: usize = 6;
const SIGNATURES: usize = 7;

/// Signatures take no time to expand, so only one byte in this many counts toward a frame's size.
const SIGNATURE_DISCOUNT: usize = 8;

/// An author or committer line.
struct PersonLine {
    /// `<identity> <zone>`, which tends to repeat as a whole.
    person: Vec<u8>,
    seconds: i64,
}

/// Takes a line `<role><identity> <seconds> <zone>` from the front of `text`, if it has one that
/// could be put together again exactly.
fn take_person_line(text: &mut &[u8], role: &str) -> Option<PersonLine> {
    let (line, rest) = text.strip_prefix(role.as_bytes())?.cut(b'\n')?;
    let (line, zone) = line.rcut(b' ')?;
    let (identity, digits) = line.rcut(b' ')?;
    let seconds: i64 = number(digits)?;
    if seconds.to_string().as_bytes() != digits {
        return None;
    }
    *text = rest;
    Some(PersonLine {
        person: [identity, zone].join(&b' '),
        seconds,
    })
}

/// The streams of a frame of commits, and what the next commit is described against.
#[derive(Default)]
pub struct CommitStreams {
    streams: [Vec<u8>; 8],
    /// The index of each person in the frame's list.
    people: HashMap<Vec<u8>, usize>,
    last_author: usize,
    last_tree: Position,
    last_time: i64,
}

impl RecordStreams for CommitStreams {
    const ENCODING: Encoding = Encoding::Commits;

    fn streams(&self) -> &[Vec<u8>] {
        &self.streams
    }

    fn weight(&self) -> usize {
        let others: usize = self.streams[..SIGNATURES].iter().map(Vec::len).sum();
        others + self.streams[SIGNATURES].len() / SIGNATURE_DISCOUNT
    }
}

/// A frame of commits that is being filled.
pub type CommitFrameBuilder = FrameBuilder<CommitStreams>;

impl CommitFrameBuilder {
    /// Adds the commit at position `at`.
    pub fn push(
        &mut self,
        at: Position,
        body: &[u8],
        position_of: &mut impl FnMut(ObjectId) -> Position,
    ) -> Result<()> {
        let commit::SplitCommit {
            tree,
            parents,
            rest,
        } = commit::split_links(body)?;
        let mut text = rest;
        let people: Vec<PersonLine> = ROLES
            .iter()
            .map_while(|role| take_person_line(&mut text, role))
            .collect();
        let armour = find_armour(text);
        let text = match &armour {
            Some(Armour { span, .. }) => [&text[..span.start], &text[span.end..]].concat(),
            None => text.to_vec(),
        };
        let shape = CommitShape {
            parents: parents.len(),
            people: people.len(),
            is_signed: armour.is_some(),
            has_counted_text: text.contains(&0),
        };

        let record = self.next_record();
        record.streams[SHAPES].put_varint(shape.encode());
        record.put_tree(position_of(tree));
        for parent in parents {
            record.streams[PARENTS].put_signed(difference(at, position_of(parent)));
        }
        record.put_times(&people);
        record.put_people(people);
        if let Some(armour) = armour {
            record.put_signature(&armour);
        }
        record.put_text(&text, shape);
        Ok(())
    }
}

impl CommitStreams {
    fn put_tree(&mut self, tree: Position) {
        self.streams[TREES].put_signed(difference(self.last_tree, tree));
        self.last_tree = tree;
    }

    /// History is in committer order, so that time comes first and the author's follows from it.
    fn put_times(&mut self, people: &[PersonLine]) {
        let mut time = self.last_time;
        for line in people.iter().rev() {
            self.streams[TIMES].put_signed(time.wrapping_sub(line.seconds));
            time = line.seconds;
        }
        if let Some(last) = people.last() {
            self.last_time = last.seconds;
        }
    }

    /// Writes a code for each person, and adds those who are new to the frame's list.
    fn put_people(&mut self, people: Vec<PersonLine>) {
        for (role, PersonLine { person, .. }) in people.into_iter().enumerate() {
            let listed = self.people.get(&person).copied();
            let code = match listed {
                None => NEW_PERSON,
                Some(index) if index == self.last_author => LAST_AUTHOR,
                Some(index) => FIRST_LISTED + index,
            };
            self.streams[PERSON_CODES].put_varint(code as u64);
            let index = listed.unwrap_or_else(|| self.list_person(person));
            if role == AUTHOR {
                self.last_author = index;
            }
        }
    }

    /// Adds a person to the frame's list, and gives their index there.
    fn list_person(&mut self, person: Vec<u8>) -> usize {
        self.streams[NEW_PEOPLE].extend_from_slice(&person);
        self.streams[NEW_PEOPLE].push(b'\n');
        let index = self.people.len();
        self.people.insert(person, index);
        index
    }

    fn put_signature(&mut self, armour: &Armour) {
        for value in [armour.span.start, armour.width, armour.bytes.len()] {
            self.streams[SHAPES].put_varint(value as u64);
        }
        self.streams[SIGNATURES].extend_from_slice(&armour.bytes);
    }

    fn put_text(&mut self, text: &[u8], shape: CommitShape) {
        let texts = &mut self.streams[TEXTS];
        if shape.has_counted_text {
            texts.put_bytes(text);
        } else {
            texts.extend_from_slice(text);
            texts.push(0);
        }
    }
}
