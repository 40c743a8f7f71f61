//! Frames of whole bodies and byte deltas. Instructions and literal bytes are separate streams.

use bytes::Bytes;

use super::delta::Delta;
use super::frame::Payload;
use crate::base::binary::{Put, Reader, malformed, unzigzag, zigzag};
use crate::base::error::Result;
use crate::base::limits::OBJECT_BYTES;
use crate::store::cache::Weigh;

/// Copy codes. Any other is the length plus one.
const END: u64 = 0;
const COPY_REST: u64 = 1;
/// The offset code for a copy that resumes after as many base bytes as were just inserted.
const IN_STEP: u64 = 0;

#[derive(Default)]
pub struct BodyFrameBuilder {
    /// Bases, insert lengths, copy codes, offset codes and literal bytes.
    streams: [Vec<u8>; 5],
    count: usize,
}

impl BodyFrameBuilder {
    pub fn len(&self) -> usize {
        self.streams.iter().map(Vec::len).sum()
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn push_whole(&mut self, body: &[u8]) {
        self.push_delta(
            0,
            0,
            &Delta {
                ops: Vec::new(),
                tail: body.len(),
            },
            body,
        );
    }

    /// Adds `body` as a delta against the object `distance` positions before it.
    pub fn push_delta(&mut self, distance: usize, base_len: usize, delta: &Delta, body: &[u8]) {
        let [bases, inserts, copies, offsets, literals] = &mut self.streams;
        self.count += 1;
        bases.put_varint(distance as u64);
        let (mut at, mut base_at) = (0, 0);
        for op in &delta.ops {
            inserts.put_varint(op.insert as u64);
            literals.extend_from_slice(&body[at..at + op.insert]);
            let jump = op.from as i64 - base_at as i64;
            offsets.put_varint(if jump == op.insert as i64 {
                IN_STEP
            } else {
                zigzag(jump) + 1
            });
            (at, base_at) = (at + op.insert + op.copy, op.from + op.copy);
            if (at, base_at) == (body.len(), base_len) {
                return copies.put_varint(COPY_REST);
            }
            copies.put_varint(op.copy as u64 + 1);
        }
        inserts.put_varint(delta.tail as u64);
        literals.extend_from_slice(&body[at..]);
        copies.put_varint(END);
    }

    /// The payload so far. The builder starts afresh.
    pub fn take(&mut self) -> Vec<u8> {
        Payload::join(&std::mem::take(self).streams)
    }
}

pub struct BodyFrame {
    streams: [Bytes; 4],
    records: Vec<Record>,
}

#[derive(Clone, Copy)]
struct Record {
    distance: u32,
    /// Where the record starts in each stream but the first.
    starts: [u32; 4],
}

/// One instruction as stored: literal bytes, a copy code and an offset code.
type Step<'a> = (&'a [u8], u64, u64);

fn step<'a>([inserts, copies, offsets, literals]: &mut [Reader<'a>; 4]) -> Result<Step<'a>> {
    let (literal, copy) = (literals.take(inserts.size()?)?, copies.size()? as u64);
    Ok((
        literal,
        copy,
        if copy == END { 0 } else { offsets.varint()? },
    ))
}

impl BodyFrame {
    pub fn parse(payload: &Payload, count: usize) -> Result<Self> {
        let [bases, streams @ ..] = payload.streams::<5>()?;
        let (mut bases, mut readers) = (
            Reader::new(&bases),
            streams.each_ref().map(|s| Reader::new(s)),
        );
        let mut records = Vec::with_capacity(count.min(bases.rest().len()));
        for _ in 0..count {
            let starts =
                std::array::from_fn(|at| (streams[at].len() - readers[at].rest().len()) as u32);
            records.push(Record {
                distance: bases.size()? as u32,
                starts,
            });
            while step(&mut readers)?.1 > COPY_REST {}
        }
        Ok(Self { streams, records })
    }

    fn readers(&self, slot: usize) -> Result<[Reader<'_>; 4]> {
        let starts = self.records.get(slot).ok_or_else(malformed)?.starts;
        Ok(std::array::from_fn(|at| {
            Reader::new(&self.streams[at][starts[at] as usize..])
        }))
    }

    /// How many positions back the record's base is. 0 for a whole body.
    pub fn distance(&self, slot: usize) -> Result<u32> {
        Ok(self.records.get(slot).ok_or_else(malformed)?.distance)
    }

    /// The bytes that the record takes before compression.
    pub fn record_len(&self, slot: usize) -> Result<usize> {
        let left = |readers: [Reader; 4]| {
            readers
                .iter()
                .map(|reader| reader.rest().len())
                .sum::<usize>()
        };
        Ok(1 + left(self.readers(slot)?) - self.readers(slot + 1).map_or(0, left))
    }

    /// The body of a record that has no base, without copying it.
    pub fn whole(&self, slot: usize) -> Result<Bytes> {
        match step(&mut self.readers(slot)?)? {
            (literal, END, _) => Ok(self.streams[3].slice_ref(literal)),
            _ => Err(malformed()),
        }
    }

    /// Replaces `out` with the result of applying the record to `base`.
    pub fn apply(&self, slot: usize, base: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        out.reserve(base.len() + self.record_len(slot)?);
        let (mut readers, mut base_at) = (self.readers(slot)?, 0usize);
        loop {
            let (literal, copy, offset) = step(&mut readers)?;
            out.extend_from_slice(literal);
            if copy == END {
                return Ok(());
            }
            let jump = if offset == IN_STEP {
                literal.len() as i64
            } else {
                unzigzag(offset - 1)
            };
            let from = base_at
                .checked_add_signed(jump as isize)
                .ok_or_else(malformed)?;
            base_at = if copy == COPY_REST {
                base.len()
            } else {
                from.saturating_add(copy as usize - 1)
            };
            let copied = base
                .get(from..base_at)
                .filter(|bytes| out.len() + bytes.len() <= OBJECT_BYTES);
            out.extend_from_slice(copied.ok_or_else(malformed)?);
            if copy == COPY_REST {
                return Ok(());
            }
        }
    }
}

impl Weigh for BodyFrame {
    fn weight(&self) -> usize {
        self.streams.iter().map(Bytes::len).sum::<usize>() + size_of_val(&self.records[..])
    }
}
