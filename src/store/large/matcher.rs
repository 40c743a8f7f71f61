//! Finds the blocks of a new version that a reference already has, in one pass and bounded memory.
//!
//! The block that follows the last match is tried first. Failing that, the reference's blocks are
//! indexed by a hash of their first bytes and each stride-aligned offset is looked up. Every match
//! is confirmed by comparing bytes, so a damaged reference only means that less is shared.

use std::cell::Cell;

use super::blob::LargeBlob;
use super::block_index::BlockIndex;
use super::list::{Extent, ExtentJoiner};
use super::rolling::RollingHashes;
use super::segment::SEGMENT_BYTES;
use super::segment_writer::{NewSegments, SegmentWriter};
use super::window::SegmentName;
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::shared_ends::common_suffix;
use crate::object::ObjectId;

/// By default blocks are as small as these two bounds allow.
const SMALLEST_BLOCK: usize = 1024;
const DEFAULT_BLOCKS: u64 = 1 << 18;
/// Whatever the settings, the index and the list stay small enough for memory.
const MOST_BLOCKS: u64 = 1 << 21;
/// A match could start in this many blocks at the end of the input so far, and not show yet.
const UNDECIDED_BLOCKS: usize = 2;
/// Looking further off than this in a packed reference may expand a whole piece for one block. That
/// is allowed once for each mebibyte of the reference, and so many times more.
const FAR: u64 = 8 * MIB as u64;
const FEWEST_FAR_LOOKS: u64 = 64;

/// How to look for blocks that an earlier version has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sharing {
    /// The version that the path had before.
    pub previous: Option<ObjectId>,
    /// The unit of matching. By default it grows with the file.
    pub block_size: Option<usize>,
    /// Matches are sought at multiples of this. By default 1.
    pub stride: Option<usize>,
}

/// Whether the bytes at hand are the last of the new version.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    Continues,
    Ended,
}

/// Builds the extents of a version from its bytes.
pub struct Matcher<'r, 'a> {
    reference: Option<&'r LargeBlob>,
    block_size: usize,
    stride: u64,
    /// Whether a match may reach into the changed blocks at its ends. Once a file is in many
    /// pieces it may not, so that whole blocks replace the pieces and lists stop growing.
    may_split_blocks: bool,
    far_looks_left: Cell<u64>,
    /// Built when it is first needed.
    index: Option<BlockIndex>,
    /// The offset in the reference that lines up with the next byte of input.
    aligned: u64,
    /// Whether the last byte of input was part of a match.
    in_match: bool,
    /// How many bytes of input have been dealt with.
    consumed: u64,
    writer: SegmentWriter<'a>,
    /// Segments are numbered as in the reference, and then the new ones.
    extents: ExtentJoiner,
}

/// The segments and extents of a version's list, and the segments that must be published first.
pub struct Matched<'a> {
    pub segments: Vec<SegmentName>,
    pub extents: Vec<Extent>,
    pub new_segments: NewSegments<'a>,
}

/// Where a block of the reference turned up.
struct FoundBlock {
    in_input: usize,
    in_reference: u64,
}

impl<'r, 'a> Matcher<'r, 'a> {
    /// Bytes that `reference` lacks go to `writer`.
    pub fn new(
        reference: Option<&'r LargeBlob>,
        sharing: &Sharing,
        writer: SegmentWriter<'a>,
    ) -> Self {
        let size = reference.map_or(0, LargeBlob::size);
        let pieces = reference.map_or(0, |blob| blob.list().extents.len() as u64);
        let block_size = choose_block_size(size, sharing.block_size);
        let is_packed = reference.is_some_and(|blob| blob.list().lenders().next().is_some());
        let far_looks = if is_packed {
            FEWEST_FAR_LOOKS + size / MIB as u64
        } else {
            u64::MAX
        };
        Self {
            reference,
            block_size,
            far_looks_left: Cell::new(far_looks),
            stride: sharing.stride.unwrap_or(1) as u64,
            may_split_blocks: pieces < size / block_size as u64,
            index: None,
            aligned: 0,
            in_match: true,
            consumed: 0,
            writer,
            extents: ExtentJoiner::default(),
        }
    }

    /// Works through `buffer`, leaving in it only what needs more input to be decided.
    pub fn consume(&mut self, buffer: &mut Vec<u8>, input: Input) -> Result<()> {
        let left_over = match input {
            Input::Continues => (UNDECIDED_BLOCKS + 1) * self.block_size,
            Input::Ended => 0,
        };
        let mut done = 0;
        while buffer.len() - done > left_over {
            let used = self.step(&buffer[done..], input)?;
            self.consumed += used as u64;
            done += used;
        }
        buffer.drain(..done);
        Ok(())
    }

    pub fn finish(self) -> Result<Matched<'a>> {
        let old_names = self.reference_segments();
        let new_segments = self.writer.finish()?;
        let mut names = old_names.to_vec();
        names.extend(new_segments.names.iter().copied().map(SegmentName::File));
        let (segments, extents) = self.extents.finish(&names);
        Ok(Matched {
            segments,
            extents,
            new_segments,
        })
    }

    /// Stores or shares the first part of `bytes`, and says how long that is.
    fn step(&mut self, bytes: &[u8], input: Input) -> Result<usize> {
        let Some(reference) = self.reference else {
            self.add_new(bytes)?;
            return Ok(bytes.len());
        };
        if self.in_match {
            return self.continue_match(reference, bytes);
        }
        if let Some(found) = self.find_block(reference, bytes) {
            return self.start_match(reference, bytes, found);
        }
        let unmatched = match input {
            Input::Continues => bytes.len() - UNDECIDED_BLOCKS * self.block_size,
            Input::Ended => bytes.len(),
        };
        self.add_new(&bytes[..unmatched])?;
        Ok(unmatched)
    }

    /// Shares `bytes` for as long as they go on like the reference, and says how long that is.
    fn continue_match(&mut self, reference: &LargeBlob, bytes: &[u8]) -> Result<usize> {
        let mut len = reference.matching_len(self.aligned, bytes);
        self.in_match = len == bytes.len();
        if !self.in_match && !self.may_split_blocks {
            let into_block = (self.aligned + len as u64) % self.block_size as u64;
            len = len.saturating_sub(into_block as usize);
        }
        self.add_shared(reference, len)?;
        Ok(len)
    }

    /// Stores what lies before a block that was found and shares the block. Says how many of
    /// `bytes` that is in all.
    fn start_match(
        &mut self,
        reference: &LargeBlob,
        bytes: &[u8],
        found: FoundBlock,
    ) -> Result<usize> {
        let before = &bytes[..found.in_input];
        let lead = self.matching_lead(reference, before, found.in_reference);
        self.add_new(&before[..before.len() - lead])?;

        let block_len = block_len(reference, self.block_size, found.in_reference);
        self.aligned = found.in_reference - lead as u64;
        self.in_match = true;
        self.add_shared(reference, lead + block_len)?;
        Ok(before.len() + block_len)
    }

    /// How many bytes at the end of `before`, up to a block, the reference has just before `offset`.
    fn matching_lead(&self, reference: &LargeBlob, before: &[u8], offset: u64) -> usize {
        if !self.may_split_blocks {
            return 0;
        }
        let reach = before.len().min(self.block_size).min(offset as usize);
        match reference.try_read(offset - reach as u64, reach) {
            Some(earlier) => common_suffix(&earlier, before),
            None => 0,
        }
    }

    /// The first place in `bytes` at which a block of the reference starts.
    fn find_block(&mut self, reference: &LargeBlob, bytes: &[u8]) -> Option<FoundBlock> {
        let search = BlockSearch {
            reference,
            block_size: self.block_size,
            aligned: self.aligned,
            bytes,
            far_looks_left: &self.far_looks_left,
        };
        if let Some(found) = search.near_the_start() {
            return Some(found);
        }
        let index = self
            .index
            .get_or_insert_with(|| BlockIndex::new(reference, self.block_size));
        let first_on_stride = distance_to_multiple(self.consumed, self.stride);
        search.everywhere(index, first_on_stride, self.stride as usize)
    }

    /// Adds the next `len` bytes of the reference to the version.
    fn add_shared(&mut self, reference: &LargeBlob, len: usize) -> Result<()> {
        let end = self.aligned + len as u64;
        while self.aligned < end {
            let mut extent = reference.extent_from(self.aligned)?;
            extent.len = u64::from(extent.len).min(end - self.aligned) as u32;
            self.aligned += u64::from(extent.len);
            self.extents.push(extent);
        }
        Ok(())
    }

    /// Stores `bytes` and adds them to the version, as one extent for each segment they land in.
    fn add_new(&mut self, bytes: &[u8]) -> Result<()> {
        const SEGMENT: u64 = SEGMENT_BYTES as u64;
        let first_new_segment = self.reference_segments().len() as u64;
        let mut position = self.writer.written();
        self.writer.append(bytes)?;
        let end = self.writer.written();
        while position < end {
            let offset = position % SEGMENT;
            let len = (end - position).min(SEGMENT - offset);
            self.extents.push(Extent {
                segment: (first_new_segment + position / SEGMENT) as u32,
                offset: offset as u32,
                len: len as u32,
            });
            position += len;
        }
        self.aligned += bytes.len() as u64;
        Ok(())
    }

    fn reference_segments(&self) -> &'r [SegmentName] {
        match self.reference {
            Some(reference) => &reference.list().segments,
            None => &[],
        }
    }
}

/// One search of some input for a block of the reference.
struct BlockSearch<'a> {
    reference: &'a LargeBlob,
    block_size: usize,
    /// The offset in the reference that lines up with the start of `bytes`.
    aligned: u64,
    bytes: &'a [u8],
    far_looks_left: &'a Cell<u64>,
}

impl BlockSearch<'_> {
    /// An edit in place leaves the next block, or the one after, where it was. That needs no index.
    fn near_the_start(&self) -> Option<FoundBlock> {
        let next = self.first_boundary();
        self.in_place(next)
            .or_else(|| self.in_place(next + self.block_size))
    }

    /// Tries each block in its old place, and each offset on the stride against `index`.
    fn everywhere(
        &self,
        index: &BlockIndex,
        first_on_stride: usize,
        stride: usize,
    ) -> Option<FoundBlock> {
        let mut next_boundary = self.first_boundary();
        let mut next_on_stride = first_on_stride;
        let mut last_tried = None;
        for (at, hash) in RollingHashes::over(self.bytes, index.window()).enumerate() {
            if at == next_boundary {
                next_boundary += self.block_size;
                if let Some(found) = self.in_place(at) {
                    return Some(found);
                }
            }
            if at != next_on_stride {
                continue;
            }
            next_on_stride += stride;
            // A run of equal bytes gives the same hash, and the same answer, at every offset.
            if index.may_have(hash) && last_tried != Some(hash) {
                last_tried = Some(hash);
                let mut candidates = index.offsets(hash);
                if let Some(found) = candidates.find_map(|offset| self.confirm(at, offset)) {
                    return Some(found);
                }
            }
        }
        None
    }

    /// The first offset in the input that lines up with the start of a block.
    fn first_boundary(&self) -> usize {
        distance_to_multiple(self.aligned, self.block_size as u64)
    }

    /// The block that lines up with `in_input`, if it is still there.
    fn in_place(&self, in_input: usize) -> Option<FoundBlock> {
        self.confirm(in_input, self.aligned + in_input as u64)
    }

    /// The block at `in_reference`, if the input has all of it at `in_input`.
    fn confirm(&self, in_input: usize, in_reference: u64) -> Option<FoundBlock> {
        let len = block_len(self.reference, self.block_size, in_reference);
        let candidate = self.bytes.get(in_input..in_input + len)?;
        if in_reference.abs_diff(self.aligned + in_input as u64) > FAR {
            self.far_looks_left
                .set(self.far_looks_left.get().checked_sub(1)?);
        }
        if len == 0 || self.reference.matching_len(in_reference, candidate) < len {
            return None;
        }
        Some(FoundBlock {
            in_input,
            in_reference,
        })
    }
}

/// The `configured` size or else the default, doubled until the reference has few enough blocks.
fn choose_block_size(reference_size: u64, configured: Option<usize>) -> usize {
    let size_for = |blocks: u64| reference_size.div_ceil(blocks).next_power_of_two() as usize;
    let default = size_for(DEFAULT_BLOCKS).max(SMALLEST_BLOCK);
    let mut block_size = configured.unwrap_or(default);
    while block_size < size_for(MOST_BLOCKS) {
        block_size *= 2;
    }
    block_size
}

/// The length of the block at `offset`, which is short at the blob's end and zero past it.
fn block_len(blob: &LargeBlob, block_size: usize, offset: u64) -> usize {
    blob.size().saturating_sub(offset).min(block_size as u64) as usize
}

/// How far it is from `offset` up to a multiple of `unit`.
fn distance_to_multiple(offset: u64, unit: u64) -> usize {
    (offset.next_multiple_of(unit) - offset) as usize
}
