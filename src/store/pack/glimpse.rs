//! Expands a zstd frame of bodies only as far as one record, which halves the work of a command
//! that wants a single version.

use bytes::Bytes;
use zstd::zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer};

use super::bodies::{BodyFrame, RecordStarts};
use super::frame::{self, LENGTHS_ROOM, StreamRanges};
use crate::base::binary::malformed;
use crate::base::error::Result;

/// The first `count` records of a frame that expands to `raw_len` bytes.
pub fn first_records(
    stored: &[u8],
    prefix: &[u8],
    raw_len: usize,
    count: usize,
) -> Result<BodyFrame> {
    frame::check_bounds(stored, raw_len)?;
    let mut raw = Vec::with_capacity(raw_len);
    let mut expansion = Expansion::new(stored, prefix, &mut raw)?;
    let StreamRanges(ranges) = StreamRanges::parse(expansion.reach(LENGTHS_ROOM.min(raw_len))?)?;
    let [bases, inserts, copies, offsets, literals] = ranges.try_into().map_err(|_| malformed())?;

    let start = expansion.reach(literals.start)?;
    let instructions = [&bases, &inserts, &copies, &offsets].map(|range| &start[range.clone()]);
    let starts = RecordStarts::find(instructions, count)?;
    let end = literals.start + starts.literal_bytes();
    if end > literals.end {
        return Err(malformed());
    }
    expansion.reach(end)?;

    drop(expansion);
    let raw = Bytes::from(raw);
    let streams = [inserts, copies, offsets, literals.start..end];
    BodyFrame::new(starts, streams.map(|range| raw.slice(range)))
}

/// A zstd frame that is being expanded block by block.
struct Expansion<'a> {
    context: DCtx<'a>,
    /// The stored bytes that zstd has not been given yet.
    unread: &'a [u8],
    /// How many of them it asks for next.
    wanted: usize,
    output: OutBuffer<'a, Vec<u8>>,
}

impl<'a> Expansion<'a> {
    /// The frame must fit in the capacity of `raw`.
    fn new(stored: &'a [u8], prefix: &'a [u8], raw: &'a mut Vec<u8>) -> Result<Self> {
        let mut context = DCtx::create();
        // Otherwise zstd expands into a window of its own, and copies from there.
        let in_place = DParameter::StableOutBuffer(true);
        context.set_parameter(in_place).map_err(|_| malformed())?;
        context.ref_prefix(prefix).map_err(|_| malformed())?;
        Ok(Self {
            context,
            unread: stored,
            wanted: 1,
            output: OutBuffer::around(raw),
        })
    }

    /// Goes on until there are at least `len` bytes, and gives all that there are.
    fn reach(&mut self, len: usize) -> Result<&[u8]> {
        while self.output.pos() < len {
            let next = self.unread.get(..self.wanted).ok_or_else(malformed)?;
            let mut input = InBuffer::around(next);
            let step = self.context.decompress_stream(&mut self.output, &mut input);
            self.wanted = step.map_err(|_| malformed())?;
            if input.pos() == 0 {
                return Err(malformed());
            }
            self.unread = &self.unread[input.pos()..];
        }
        Ok(self.output.as_slice())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::pack::bodies::BodyFrameBuilder;
    use crate::store::pack::delta::DeltaBase;
    use crate::store::pack::frame::Payload;
    use crate::testing::noise;

    const RECORDS: usize = 12;

    /// Versions that each add 50 KB to the first, so that the frame has several blocks.
    fn version(slot: usize) -> Vec<u8> {
        [noise(0, 1000), noise(slot as u64 + 1, 50_000)].concat()
    }

    fn payload() -> Payload {
        let first = DeltaBase::new(version(0).into());
        let mut builder = BodyFrameBuilder::default();
        builder.push_whole(&first.bytes);
        for slot in 1..RECORDS {
            let delta = first.delta_to(&version(slot), usize::MAX).unwrap();
            builder.push_delta(slot, first.bytes.len(), &delta, &version(slot));
        }
        Payload::parse(builder.take().into()).unwrap()
    }

    #[test]
    fn every_start_of_a_frame_ends_with_the_record_that_the_whole_has_there() {
        let payload = payload();
        let whole = BodyFrame::parse(&payload, RECORDS).unwrap();
        let prefix = version(5);
        let stored = payload.compress(&prefix, 3).unwrap();
        for slot in 0..RECORDS {
            let start = first_records(&stored, &prefix, payload.raw.len(), slot + 1).unwrap();
            let mut body = Vec::new();
            start.apply(slot, &version(0), &mut body).unwrap();
            assert!(body == version(slot));
            assert_eq!(start.record_len(slot).ok(), whole.record_len(slot).ok());
            assert!(start.distance(slot + 1).is_err());
        }
    }

    #[test]
    fn later_blocks_are_left_alone() {
        let payload = payload();
        let stored = payload.compress(b"", 3).unwrap();
        let mut raw = Vec::with_capacity(payload.raw.len());
        let mut expansion = Expansion::new(&stored, b"", &mut raw).unwrap();
        let reached = expansion.reach(10_000).unwrap().len();
        assert!((10_000..payload.raw.len() / 3).contains(&reached));
    }

    #[test]
    fn a_frame_that_is_not_what_its_table_says_is_an_error() {
        let payload = payload();
        let stored = payload.compress(b"", 3).unwrap();
        let len = payload.raw.len();
        assert!(first_records(&stored, b"", len, RECORDS + 1).is_err());
        assert!(first_records(&stored, b"", len / 2, RECORDS).is_err());
        assert!(first_records(&stored[..stored.len() / 2], b"", len, 1).is_err());
    }
}
