//! Searching a manifest: from an id to its likely positions, and from a position to its frame
//! and its stored id. Tables are read a page at a time, as they are needed.

use std::sync::Arc;

use super::header::PackHeader;
use super::layout::{
    FRAME_INFO_BYTES, FrameInfo, HEADER_BYTES, KEY_BITS, KEY_MASK, MARK_BYTES, POSITIONS_PER_MARK,
};
use crate::base::binary::{Reader, malformed};
use crate::base::error::{Result, error};
use crate::object::{IdPrefix, ObjectId};
use crate::store::pack::Position;
use crate::store::pack::table::{Table, partition_point};
use crate::store::source::ByteSource;

/// The header and tables of an open pack.
pub struct Manifest {
    pub header: PackHeader,
    frames: Table,
    /// Where each bucket starts among the keys.
    buckets: Table,
    /// A few bits of each id with its position, sorted by id.
    keys: Table,
    /// Which positions have a stored id.
    marks: Table,
    ids: Table,
}

impl Manifest {
    /// Reads the header of the pack in `source`.
    pub fn open(source: &Arc<dyn ByteSource>) -> Result<Self> {
        let header = PackHeader::decode(&source.read_range(0, HEADER_BYTES)?)?;
        let counts = header.counts;
        // This also ties the memory for the tables to the real size of the pack.
        if counts.manifest_size() > source.size()
            || Position::try_from(counts.objects + counts.foreign).is_err()
        {
            return Err(error!(Damaged, "it is cut short"));
        }
        let mut offset = HEADER_BYTES as u64;
        let [frames, buckets, keys, marks, ids] = counts.tables().map(|shape| {
            let table = Table::new(source.clone(), offset, shape);
            offset += shape.size();
            table
        });
        Ok(Self {
            header,
            frames,
            buckets,
            keys,
            marks,
            ids,
        })
    }

    pub fn frame(&self, index: usize) -> Result<FrameInfo> {
        FrameInfo::decode(self.frames.record(index)?)
    }

    /// The first position of a frame, or the number of objects for one past the last frame.
    pub fn frame_start(&self, index: usize) -> Result<Position> {
        if index == self.frames.len() {
            return Ok(self.header.counts.objects as Position);
        }
        Reader::new(self.frames.record::<FRAME_INFO_BYTES>(index)?).u32()
    }

    /// The index of the frame that holds `position`.
    pub fn frame_of(&self, position: Position) -> Result<usize> {
        let starts_before = |index| Ok(self.frame_start(index)? <= position);
        let next_frame = partition_point(0..self.frames.len(), starts_before)?;
        next_frame.checked_sub(1).ok_or_else(malformed)
    }

    /// Of the positions whose ids may start with `prefix`, the first that `accept` takes.
    pub fn find_candidate(
        &self,
        prefix: IdPrefix,
        mut accept: impl FnMut(Position) -> bool,
    ) -> Result<Option<Position>> {
        let lowest = self.header.counts.search_key(prefix.lowest);
        let highest = self.header.counts.search_key(prefix.highest);
        for bucket in (lowest >> KEY_BITS)..=(highest >> KEY_BITS) {
            let start = self.bucket_start(bucket)?;
            let end = self.bucket_start(bucket + 1)?.min(self.keys.len());
            let search_key = |record: u64| (bucket << KEY_BITS) | (record & KEY_MASK);
            let is_too_low = |index| Ok(search_key(self.keys.number(index)?) < lowest);
            for index in partition_point(start..end, is_too_low)?..end {
                let record = self.keys.number(index)?;
                if search_key(record) > highest {
                    return Ok(None);
                }
                let position = (record >> KEY_BITS) as Position;
                if accept(position) {
                    return Ok(Some(position));
                }
            }
        }
        Ok(None)
    }

    /// Every position whose id may start with `prefix`.
    pub fn candidates(&self, prefix: IdPrefix) -> Result<Vec<Position>> {
        let mut positions = Vec::new();
        self.find_candidate(prefix, |position| {
            positions.push(position);
            false
        })?;
        Ok(positions)
    }

    #[inline]
    fn bucket_start(&self, bucket: u64) -> Result<usize> {
        Ok(self.buckets.number(bucket as usize)? as usize)
    }

    /// The id at `position`, unless it must be derived.
    #[inline]
    pub fn stored_id(&self, position: Position) -> Result<Option<ObjectId>> {
        let group = position as usize / POSITIONS_PER_MARK;
        let mut mark = Reader::new(self.marks.record::<MARK_BYTES>(group)?);
        let stored_bits = mark.u64()?;
        let stored_before_group = mark.u32()? as usize;
        let own_bit = 1 << (position as usize % POSITIONS_PER_MARK);
        if stored_bits & own_bit == 0 {
            return Ok(None);
        }
        let stored_before_in_group = (stored_bits & (own_bit - 1)).count_ones() as usize;
        let index = stored_before_group + stored_before_in_group;
        Ok(Some(ObjectId(*self.ids.record(index)?)))
    }

    /// Checks the checksum of every page.
    pub fn check(&self) -> Result<()> {
        self.frames.check()?;
        self.buckets.check()?;
        self.keys.check()?;
        self.marks.check()?;
        self.ids.check()
    }
}
