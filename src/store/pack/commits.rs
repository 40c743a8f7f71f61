//! Frames of commits: links as positions, people from a list, times as differences, and armoured
//! signatures decoded. Whatever does not fit those shapes stays text, so every commit comes back
//! byte for byte.

use std::collections::HashMap;
use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use bstr::ByteSlice;
use bytes::Bytes;

use super::Position;
use super::frame::Payload;
use super::trees::moved;
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::base::text::{Cut, number};
use crate::object::{ObjectId, commit, put_link};
use crate::store::cache::Weigh;

/// A record starts with `parents << 4 | flags`. The low two bits count its people.
const PEOPLE: u64 = 3;
const SIGNED: u64 = 4;
/// The text holds a NUL, so it has a length in place of a NUL at its end.
const COUNTED_TEXT: u64 = 8;
const ROLES: [&str; 2] = ["author ", "committer "];
/// Person codes. Any other is an index in the frame's list plus two.
const NEW_PERSON: usize = 0;
const LAST_AUTHOR: usize = 1;

/// Takes a line `<role><identity> <seconds> <zone>`, giving the person as `<identity> <zone>`.
fn take_person(text: &mut &[u8], role: &str) -> Option<(Vec<u8>, i64)> {
    let (line, rest) = text.strip_prefix(role.as_bytes())?.cut(b'\n')?;
    let (line, zone) = line.rcut(b' ')?;
    let (identity, digits) = line.rcut(b' ')?;
    let seconds =
        number::<i64>(digits).filter(|seconds| seconds.to_string().as_bytes() == digits)?;
    *text = rest;
    Some(([identity, zone].join(&b' '), seconds))
}

/// Base64 on the continuation lines of a header.
struct Armour {
    span: Range<usize>,
    width: usize,
    bytes: Vec<u8>,
}

fn put_armour(bytes: &[u8], width: usize, out: &mut Vec<u8>) {
    for line in BASE64.encode(bytes).as_bytes().chunks(width) {
        out.push(b' ');
        out.extend_from_slice(line);
        out.push(b'\n');
    }
}

fn find_armour(text: &[u8]) -> Option<Armour> {
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
    let (mut span, mut width, mut digits) = (0..0, 0, Vec::new());
    for line in text
        .lines_with_terminator()
        .take_while(|line| *line != b"\n")
    {
        let content = line
            .strip_prefix(b" ")
            .and_then(|line| line.strip_suffix(b"\n"));
        let content = content
            .filter(|content| content.first() != Some(&b'=') && content.iter().all(is_digit));
        match content {
            Some(content) if content.len() >= 60 || (width > 0 && !content.is_empty()) => {
                width = width.max(content.len());
                digits.extend_from_slice(content);
                span.end += line.len();
            }
            _ if width > 0 => break,
            _ => span = span.end + line.len()..span.end + line.len(),
        }
    }
    let bytes = BASE64.decode(digits).ok().filter(|_| width > 0)?;
    let mut again = Vec::new();
    put_armour(&bytes, width, &mut again);
    (again == text[span.clone()]).then_some(Armour { span, width, bytes })
}

#[derive(Default)]
pub struct CommitFrameBuilder {
    /// Shapes, trees, parents, person codes, times, new people, text and signatures.
    streams: [Vec<u8>; 8],
    people: HashMap<Vec<u8>, usize>,
    last_author: usize,
    last_tree: Position,
    last_time: i64,
    count: usize,
}

impl CommitFrameBuilder {
    /// The bytes so far, but for signatures, which take no time to expand.
    pub fn len(&self) -> usize {
        self.streams[..7].iter().map(Vec::len).sum::<usize>() + self.streams[7].len() / 8
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Adds the commit at position `at`.
    pub fn push(
        &mut self,
        at: Position,
        body: &[u8],
        position: &mut impl FnMut(ObjectId) -> Position,
    ) -> Result<()> {
        let [
            shapes,
            trees,
            links,
            codes,
            times,
            new_people,
            texts,
            signatures,
        ] = &mut self.streams;
        let (tree, parents, mut text) = commit::split_links(body)?;
        self.count += 1;
        let tree = position(tree);
        trees.put_signed(i64::from(tree) - i64::from(std::mem::replace(&mut self.last_tree, tree)));
        parents
            .iter()
            .for_each(|&parent| links.put_signed(i64::from(position(parent)) - i64::from(at)));

        let people: Vec<_> = ROLES
            .iter()
            .map_while(|role| take_person(&mut text, role))
            .collect();
        // History is in committer order, so that time comes first and the author's follows from it.
        let mut time = self.last_time;
        for (_, seconds) in people.iter().rev() {
            times.put_signed(std::mem::replace(&mut time, *seconds).wrapping_sub(*seconds));
        }
        self.last_time = people.last().map_or(time, |(_, seconds)| *seconds);
        for (role, (person, _)) in people.iter().enumerate() {
            let listed = self.people.len();
            let index = *self.people.entry(person.clone()).or_insert(listed);
            if index == listed {
                new_people.extend_from_slice(person);
                new_people.push(b'\n');
            }
            codes.put_varint(match index {
                _ if index == listed => NEW_PERSON,
                _ if index == self.last_author => LAST_AUTHOR,
                _ => index + 2,
            } as u64);
            self.last_author = if role == 0 { index } else { self.last_author };
        }

        let armour = find_armour(text);
        let span = armour.as_ref().map_or(0..0, |armour| armour.span.clone());
        let text = [&text[..span.start], &text[span.end..]].concat();
        let counted = text.contains(&0);
        let flags = SIGNED * u64::from(armour.is_some()) + COUNTED_TEXT * u64::from(counted);
        shapes.put_varint((parents.len() as u64) << 4 | flags | people.len() as u64);
        if let Some(Armour { width, bytes, .. }) = armour {
            [span.start, width, bytes.len()]
                .iter()
                .for_each(|&value| shapes.put_varint(value as u64));
            signatures.extend(bytes);
        }
        if counted {
            texts.put_bytes(&text);
        } else {
            texts.extend(text);
            texts.push(0);
        }
        Ok(())
    }

    /// The payload so far. The builder starts afresh.
    pub fn take(&mut self) -> Vec<u8> {
        Payload::join(&std::mem::take(self).streams)
    }
}

pub struct CommitFrame {
    raw: Bytes,
    records: Vec<Record>,
    parents: Vec<Position>,
    people: Vec<Span>,
}

/// Part of the payload, or of a list.
#[derive(Clone, Copy, Default)]
struct Span(u32, u32);

impl Span {
    fn of<T>(self, items: &[T]) -> &[T] {
        &items[self.0 as usize..self.1 as usize]
    }
}

#[derive(Default)]
struct Record {
    tree: Position,
    parents: Span,
    people_count: u8,
    people: [u32; 2],
    times: [i64; 2],
    text: Span,
    /// Where the signature goes in the text, its line width and its bytes.
    signature: (u32, u32, Span),
}

impl CommitFrame {
    pub fn parse(payload: &Payload, first: Position, count: usize) -> Result<Self> {
        let streams = payload.streams::<8>()?;
        let [
            mut shapes,
            mut trees,
            mut links,
            mut codes,
            mut times,
            mut new_people,
            mut texts,
            mut signatures,
        ] = streams.each_ref().map(|stream| Reader::new(stream));
        let span = |part: &[u8]| {
            let start = part
                .as_ptr()
                .addr()
                .wrapping_sub(payload.raw.as_ptr().addr()) as u32;
            if part.is_empty() {
                Span::default()
            } else {
                Span(start, start + part.len() as u32)
            }
        };
        let mut records = Vec::with_capacity(count.min(shapes.rest().len()));
        let (mut parents, mut people) = (Vec::new(), Vec::new());
        let (mut tree, mut last_time, mut last_author) = (0, 0i64, 0);
        for at in (first..).take(count) {
            let shape = shapes.size()? as u64;
            tree = moved(tree, trees.signed()?)?;
            let parents_start = parents.len() as u32;
            for _ in 0..shape >> 4 {
                parents.push(moved(at, links.signed()?)?);
            }
            let parents = Span(parents_start, parents.len() as u32);
            let mut record = Record {
                tree,
                parents,
                people_count: (shape & PEOPLE) as u8,
                ..Record::default()
            };
            let roles = usize::from(record.people_count);
            let mut time = last_time;
            for slot in record
                .times
                .get_mut(..roles)
                .ok_or_else(malformed)?
                .iter_mut()
                .rev()
            {
                time = time.wrapping_sub(times.signed()?);
                *slot = time;
            }
            last_time = record.times[..roles].last().copied().unwrap_or(last_time);
            for role in 0..roles {
                let index = match codes.size()? {
                    NEW_PERSON => {
                        people.push(span(new_people.until(b'\n')?));
                        people.len() - 1
                    }
                    LAST_AUTHOR => last_author,
                    code => code - 2,
                };
                last_author = if role == 0 { index } else { last_author };
                record.people[role] = index as u32;
            }
            if shape & SIGNED != 0 {
                let (offset, width) = (shapes.size()? as u32, shapes.size()? as u32);
                record.signature = (offset, width, span(signatures.take(shapes.size()?)?));
            }
            record.text = span(if shape & COUNTED_TEXT != 0 {
                texts.bytes()?
            } else {
                texts.until(0)?
            });
            records.push(record);
        }
        Ok(Self {
            raw: payload.raw.clone(),
            records,
            parents,
            people,
        })
    }

    pub fn first_parent(&self, slot: usize) -> Option<Position> {
        self.records
            .get(slot)?
            .parents
            .of(&self.parents)
            .first()
            .copied()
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
        for (role, name) in ROLES.iter().enumerate().take(record.people_count.into()) {
            let person = self
                .people
                .get(record.people[role] as usize)
                .ok_or_else(malformed)?;
            let (identity, zone) = person.of(&self.raw).rcut(b' ').ok_or_else(malformed)?;
            body.extend_from_slice(name.as_bytes());
            body.extend_from_slice(identity);
            [" ", itoa::Buffer::new().format(record.times[role]), " "]
                .iter()
                .for_each(|part| body.extend_from_slice(part.as_bytes()));
            body.extend_from_slice(zone);
            body.push(b'\n');
        }
        let (offset, width, signature) = record.signature;
        let (before, after) = record
            .text
            .of(&self.raw)
            .split_at_checked(offset as usize)
            .ok_or_else(malformed)?;
        body.extend_from_slice(before);
        if width > 0 {
            put_armour(signature.of(&self.raw), width as usize, &mut body);
        }
        body.extend_from_slice(after);
        Ok(body)
    }
}

impl Weigh for CommitFrame {
    fn weight(&self) -> usize {
        self.raw.len() + size_of_val(&self.records[..]) + size_of_val(&self.parents[..])
    }
}
