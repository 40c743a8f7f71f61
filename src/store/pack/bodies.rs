//! Frames of whole bodies and byte deltas. Instructions and literal bytes are separate streams.
//!
//! A record is its base's distance and a list of steps. Each step inserts literal bytes and then
//! copies from the base. A whole body is one step that copies nothing.

use std::ops::Range;

use bytes::Bytes;

use super::builder::{FrameBuilder, RecordStreams};
use super::compose::{Source, Spans};
use super::delta::Delta;
use super::frame::{Encoding, Payload};
use super::streams::{ParallelStreams, StreamOffsets};
use crate::base::binary::{Put, Reader, malformed, unzigzag, zigzag};
use crate::base::error::Result;
use crate::base::limits::OBJECT_BYTES;
use crate::store::cache::Weigh;

/// The two copy codes that end a record: copy nothing, or the rest of the base. Any other is the
/// length plus one.
pub(super) const END: u64 = 0;
pub(super) const COPY_REST: u64 = 1;
/// The offset code for a copy that resumes after as many base bytes as were just inserted. Any
/// other is the zigzagged jump from the end of the last copy, plus one.
const IN_STEP: u64 = 0;
/// More records than fit in a frame that is closed at its usual size.
const MOST_UNCOUNTED: usize = 1 << 20;

/// Bases, insert lengths, copy codes, offset codes and literal bytes.
#[derive(Default)]
pub struct BodyStreams([Vec<u8>; 5]);

impl RecordStreams for BodyStreams {
    const ENCODING: Encoding = Encoding::Bodies;

    fn streams(&self) -> &[Vec<u8>] {
        &self.0
    }
}

/// A frame of bodies that is being filled.
pub type BodyFrameBuilder = FrameBuilder<BodyStreams>;

impl BodyFrameBuilder {
    /// Adds `body` with no base.
    pub fn push_whole(&mut self, body: &[u8]) {
        let all_literal = Delta {
            ops: Vec::new(),
            tail: body.len(),
        };
        self.push_delta(0, 0, &all_literal, body);
    }

    /// Adds `body` as a delta against the object `distance` positions before it.
    pub fn push_delta(&mut self, distance: usize, base_len: usize, delta: &Delta, body: &[u8]) {
        let [bases, inserts, copies, offsets, literals] = &mut self.next_record().0;
        bases.put_varint(distance as u64);
        let mut body_at = 0;
        let mut base_at = 0;
        for op in &delta.ops {
            inserts.put_varint(op.insert as u64);
            literals.extend_from_slice(&body[body_at..body_at + op.insert]);
            let jump = op.from as i64 - base_at as i64;
            if jump == op.insert as i64 {
                offsets.put_varint(IN_STEP);
            } else {
                offsets.put_varint(zigzag(jump) + 1);
            }
            body_at += op.insert + op.copy;
            base_at = op.from + op.copy;
            if body_at == body.len() && base_at == base_len {
                copies.put_varint(COPY_REST);
                return;
            }
            copies.put_varint(op.copy as u64 + 1);
        }
        inserts.put_varint(delta.tail as u64);
        literals.extend_from_slice(&body[body_at..]);
        copies.put_varint(END);
    }
}

/// A frame of bodies that is ready to read. A *slot* is a record's index in it.
pub struct BodyFrame {
    /// Insert lengths, copy codes, offset codes and literal bytes.
    streams: ParallelStreams<4>,
    records: Vec<BodyRecord>,
}

#[derive(Clone, Copy)]
struct BodyRecord {
    distance: u32,
    start: StreamOffsets<4>,
}

/// One instruction as it is stored.
struct StoredInstruction<'a> {
    literal: &'a [u8],
    copy_code: u64,
    offset_code: u64,
}

impl<'a> StoredInstruction<'a> {
    #[inline]
    fn read(readers: &mut [Reader<'a>; 4]) -> Result<Self> {
        let [inserts, copies, offsets, literals] = readers;
        let literal = literals.take(inserts.size()?)?;
        let copy_code = copies.size()? as u64;
        let offset_code = match copy_code {
            END => IN_STEP,
            _ => offsets.varint()?,
        };
        Ok(Self {
            literal,
            copy_code,
            offset_code,
        })
    }

    fn is_last(&self) -> bool {
        matches!(self.copy_code, END | COPY_REST)
    }

    /// What it copies of a base of `base_len` bytes, given where the last copy ended.
    #[inline]
    fn copied(&self, last_end: usize, base_len: usize) -> Result<Range<usize>> {
        if self.copy_code == END {
            return Ok(0..0);
        }
        let jump = match self.offset_code {
            IN_STEP => self.literal.len() as isize,
            code => unzigzag(code - 1) as isize,
        };
        let start = last_end.checked_add_signed(jump).ok_or_else(malformed)?;
        let end = match self.copy_code {
            COPY_REST => base_len,
            code => start.saturating_add(code as usize - 1),
        };
        if start > end || end > base_len {
            return Err(malformed());
        }
        Ok(start..end)
    }
}

/// Where the first records of a frame start. Its instructions tell that without its literal bytes.
pub(super) struct RecordStarts {
    records: Vec<BodyRecord>,
    /// Where the last of them ends in each stream.
    ends: [usize; 4],
}

impl RecordStarts {
    /// Goes through `count` records in the streams of bases, insert lengths, copy codes and offset codes.
    pub fn find(streams: [&[u8]; 4], count: usize) -> Result<Self> {
        let [mut bases, mut inserts, mut copies, mut offsets] = streams.map(Reader::new);
        let mut records = Vec::with_capacity(count.min(bases.rest().len()));
        let mut ends = [0; 4];
        let mut literal_bytes = 0;
        for _ in 0..count {
            records.push(BodyRecord {
                distance: bases.size()? as u32,
                start: StreamOffsets::new(ends),
            });
            loop {
                literal_bytes += inserts.size()?;
                let copy_code = copies.size()? as u64;
                if copy_code != END {
                    offsets.varint()?;
                }
                if matches!(copy_code, END | COPY_REST) {
                    break;
                }
            }
            let taken = |stream: usize, reader: Reader| streams[stream].len() - reader.rest().len();
            ends = [
                taken(1, inserts),
                taken(2, copies),
                taken(3, offsets),
                literal_bytes,
            ];
        }
        Ok(Self { records, ends })
    }

    /// How many literal bytes the records take.
    pub fn literal_bytes(&self) -> usize {
        let [.., literal_bytes] = self.ends;
        literal_bytes
    }
}

impl BodyFrame {
    /// Finds where each of `count` records starts.
    pub fn parse(payload: &Payload, count: usize) -> Result<Self> {
        let [bases, inserts, copies, offsets, literals] = payload.streams()?;
        let starts = RecordStarts::find([&bases, &inserts, &copies, &offsets], count)?;
        Self::new(starts, [inserts, copies, offsets, literals])
    }

    /// The records of `starts`, in the streams that follow that of the bases.
    pub(super) fn new(starts: RecordStarts, mut streams: [Bytes; 4]) -> Result<Self> {
        for (stream, end) in streams.iter_mut().zip(starts.ends) {
            if end > stream.len() {
                return Err(malformed());
            }
            stream.truncate(end);
        }
        Ok(Self {
            streams: ParallelStreams(streams),
            records: starts.records,
        })
    }

    /// The number of records.
    pub(super) fn count(&self) -> usize {
        self.records.len()
    }

    /// Finds all the records of a frame that has only a few, and no count of them.
    pub fn parse_all(payload: &Payload) -> Result<Self> {
        let [bases, ..] = payload.streams::<5>()?;
        let mut bases = Reader::new(&bases);
        let mut count = 0;
        while !bases.is_empty() {
            bases.varint()?;
            count += 1;
        }
        if count > MOST_UNCOUNTED {
            return Err(malformed());
        }
        Self::parse(payload, count)
    }

    fn record(&self, slot: usize) -> Result<&BodyRecord> {
        self.records.get(slot).ok_or_else(malformed)
    }

    /// How many positions back the record's base is. 0 for a whole body.
    pub fn distance(&self, slot: usize) -> Result<u32> {
        Ok(self.record(slot)?.distance)
    }

    /// The bytes that the record takes before compression, counting one for its base.
    pub fn record_len(&self, slot: usize) -> Result<usize> {
        let start = self.record(slot)?.start.total();
        let end = match self.records.get(slot + 1) {
            Some(next) => next.start.total(),
            None => self.streams.total_len(),
        };
        Ok(1 + end - start)
    }

    /// The body of a record that has no base, without copying it.
    pub fn whole(&self, slot: usize) -> Result<Bytes> {
        let mut readers = self.streams.readers_at(self.record(slot)?.start);
        let step = StoredInstruction::read(&mut readers)?;
        if step.copy_code != END {
            return Err(malformed());
        }
        let [.., literals] = &self.streams.0;
        Ok(literals.slice_ref(step.literal))
    }

    /// The record as spans, given the size of its base.
    pub(super) fn spans(&self, slot: usize, base_len: usize) -> Result<Spans<'_>> {
        let mut spans = Spans::with_capacity(2 * self.instructions(slot)?);
        let mut readers = self.streams.readers_at(self.record(slot)?.start);
        let mut copy_end = 0;
        loop {
            let step = StoredInstruction::read(&mut readers)?;
            spans.push(Source::Literal(step.literal), step.literal.len());
            let copied = step.copied(copy_end, base_len)?;
            spans.push(Source::Base(copied.start), copied.len());
            copy_end = copied.end;
            if spans.len() > OBJECT_BYTES {
                return Err(malformed());
            }
            if step.is_last() {
                return Ok(spans);
            }
        }
    }

    /// About how many instructions the record has: its bytes of insert lengths.
    pub(super) fn instructions(&self, slot: usize) -> Result<usize> {
        let end = match self.records.get(slot + 1) {
            Some(next) => next.start.first(),
            None => self.streams.0[0].len(),
        };
        Ok(end - self.record(slot)?.start.first())
    }

    /// Replaces `out` with the result of applying the record to `base`.
    pub fn apply(&self, slot: usize, base: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        out.reserve(base.len() + self.record_len(slot)?);
        let mut readers = self.streams.readers_at(self.record(slot)?.start);
        let mut copy_end = 0;
        loop {
            let step = StoredInstruction::read(&mut readers)?;
            out.extend_from_slice(step.literal);
            let copied = step.copied(copy_end, base.len())?;
            copy_end = copied.end;
            if out.len() + copied.len() > OBJECT_BYTES {
                return Err(malformed());
            }
            out.extend_from_slice(&base[copied]);
            if step.is_last() {
                return Ok(());
            }
        }
    }
}

impl Weigh for BodyFrame {
    fn weight(&self) -> usize {
        self.streams.total_len() + size_of_val(&self.records[..])
    }
}
