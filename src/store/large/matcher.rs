//! Finds the blocks of a new version that a reference already has, in one pass and bounded memory.
//!
//! The block that follows the last match is tried first. Failing that, the reference's blocks are
//! indexed by a hash of their first bytes and each stride-aligned offset is looked up. Every match
//! is confirmed by comparing bytes, so a damaged reference only means that less is shared.

use std::collections::HashMap;

use bytes::Bytes;

use super::segment::{SEGMENT_BYTES, SegmentWriter};
use super::{Extent, LargeBlob, Sharing};
use crate::base::binary::{common_prefix, common_suffix};
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::disk::Batch;

/// The bytes at the start of a block, or of a sample, that are hashed.
pub const PREFIX: usize = 256;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
const PROBE_EVERY: u64 = 512 << 10;
/// By default blocks are as small as these two bounds allow.
const SMALLEST_BLOCK: usize = 1024;
const DEFAULT_BLOCKS: u64 = 1 << 18;
/// Whatever the settings, the index and the list stay small enough for memory.
const MOST_BLOCKS: u64 = 1 << 21;
/// How many blocks with the same first bytes are compared.
const CANDIDATES: usize = 8;

fn hash_of(window: &[u8]) -> u64 {
    window.iter().fold(0, |hash, &byte| {
        hash.wrapping_add(byte.into()).wrapping_mul(MULTIPLIER)
    })
}

/// The hash of the window at each offset in turn.
pub struct Rolling<'a> {
    bytes: &'a [u8],
    window: usize,
    /// What the window's first byte has been multiplied by.
    power: u64,
    hash: u64,
}

impl<'a> Rolling<'a> {
    pub fn over(bytes: &'a [u8], window: usize) -> Self {
        let hash = hash_of(&bytes[..bytes.len().min(window)]);
        Self {
            bytes,
            window,
            power: MULTIPLIER.wrapping_pow(window as u32),
            hash,
        }
    }
}

impl Iterator for Rolling<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let hash = self.hash;
        let leaving = *self.bytes.get(..self.window)?.first()?;
        let entering = self.bytes.get(self.window).copied().unwrap_or(0);
        let change = u64::from(entering).wrapping_sub(self.power.wrapping_mul(leaving.into()));
        (self.hash, self.bytes) = (
            hash.wrapping_add(change).wrapping_mul(MULTIPLIER),
            &self.bytes[1..],
        );
        Some(hash)
    }
}

/// Samples content as it streams by.
#[derive(Default)]
pub struct Prober {
    seen: u64,
    probes: Vec<u64>,
}

impl Prober {
    pub fn feed(&mut self, bytes: &[u8]) {
        let first = (self.seen.next_multiple_of(PROBE_EVERY) - self.seen) as usize;
        let samples = (first..bytes.len())
            .step_by(PROBE_EVERY as usize)
            .filter_map(|at| bytes.get(at..at + PREFIX));
        // Padding says nothing about which file this is.
        self.probes.extend(
            samples
                .filter(|sample| sample.iter().any(|&byte| byte != sample[0]))
                .map(hash_of),
        );
        self.seen += bytes.len() as u64;
    }

    pub fn finish(self) -> Vec<u64> {
        self.probes
    }
}

/// The reference's blocks, sorted by the hash of their first bytes.
struct Index {
    blocks: Vec<(u64, u64)>,
    /// One bit for each value of a hash's top bits, which turns most lookups away.
    filter: Vec<u64>,
    shift: u32,
}

impl Index {
    fn new(reference: &LargeBlob, block: usize) -> Self {
        let window = block.min(PREFIX);
        let hashed = |offset| Some((hash_of(&read(reference, offset, window)?), offset));
        let mut blocks: Vec<_> = (0..reference.size())
            .step_by(block)
            .filter_map(hashed)
            .collect();
        blocks.sort_unstable();
        let bits = (blocks.len().max(64) * 32).next_power_of_two().ilog2();
        let (mut filter, shift) = (vec![0; 1 << (bits - 6)], 64 - bits);
        blocks.iter().for_each(|(hash, _)| {
            filter[(hash >> shift >> 6) as usize] |= 1 << (hash >> shift & 63)
        });
        Self {
            blocks,
            filter,
            shift,
        }
    }

    #[inline]
    fn may_have(&self, hash: u64) -> bool {
        self.filter[(hash >> self.shift >> 6) as usize] >> (hash >> self.shift & 63) & 1 == 1
    }

    fn offsets(&self, hash: u64) -> impl Iterator<Item = u64> {
        let from = &self.blocks[self.blocks.partition_point(|block| block.0 < hash)..];
        from.iter()
            .take(CANDIDATES)
            .take_while(move |block| block.0 == hash)
            .map(|block| block.1)
    }
}

/// `len` bytes of `blob`, or `None` past its end or where it is damaged.
pub fn read(blob: &LargeBlob, offset: u64, len: usize) -> Option<Bytes> {
    let first = blob.piece_at(offset).ok()?;
    if first.len() >= len {
        return Some(first.slice(..len));
    }
    let mut bytes = first.to_vec();
    while bytes.len() < len {
        let piece = blob.piece_at(offset + bytes.len() as u64).ok()?;
        bytes.extend_from_slice(&piece[..piece.len().min(len - bytes.len())]);
    }
    Some(bytes.into())
}

/// How many of `bytes` equal those of `blob` from `offset` on.
fn shared(blob: &LargeBlob, offset: u64, bytes: &[u8]) -> usize {
    let mut len = 0;
    while len < bytes.len()
        && let Ok(piece) = blob.piece_at(offset + len as u64)
    {
        let same = common_prefix(&piece, &bytes[len..]);
        len += same;
        if same < piece.len() {
            break;
        }
    }
    len
}

/// Builds the extents of a version from its bytes.
pub struct Matcher<'a> {
    reference: Option<&'a LargeBlob>,
    block: usize,
    stride: u64,
    /// Whether a match may reach into the changed blocks at its ends. Once a file is in many
    /// pieces it may not, so that whole blocks replace the pieces and lists stop growing.
    fine: bool,
    index: Option<Index>,
    /// The offset in the reference that lines up with the start of the buffer.
    aligned: u64,
    /// Whether the bytes just before the buffer were a match.
    matching: bool,
    /// Bytes of the new version before the buffer.
    consumed: u64,
    writer: SegmentWriter<'a>,
    /// Segments are numbered as in the reference, and then the new ones.
    extents: Vec<Extent>,
}

impl<'a> Matcher<'a> {
    pub fn new(
        reference: Option<&'a LargeBlob>,
        sharing: &Sharing,
        writer: SegmentWriter<'a>,
    ) -> Self {
        let (size, pieces) = reference.map_or((0, 0), |blob| {
            (blob.size(), blob.list().extents.len() as u64)
        });
        let fitting = |blocks: u64| size.div_ceil(blocks).next_power_of_two() as usize;
        let mut block = sharing
            .block_size
            .unwrap_or(fitting(DEFAULT_BLOCKS).max(SMALLEST_BLOCK));
        while block < fitting(MOST_BLOCKS) {
            block *= 2;
        }
        let (stride, fine) = (
            sharing.stride.unwrap_or(1) as u64,
            pieces < size / block as u64,
        );
        let extents = Vec::new();
        Self {
            reference,
            block,
            stride,
            fine,
            index: None,
            aligned: 0,
            matching: true,
            consumed: 0,
            writer,
            extents,
        }
    }

    /// Works through `buffer`, leaving in it only what needs more input to be decided.
    pub fn consume(&mut self, buffer: &mut Vec<u8>, is_last: bool) -> Result<()> {
        let mut rest = &buffer[..];
        let undecided = if is_last { 0 } else { 3 * self.block };
        while rest.len() > undecided {
            let used = self.step(rest, is_last)?;
            self.consumed += used as u64;
            rest = &rest[used..];
        }
        buffer.drain(..buffer.len() - rest.len());
        Ok(())
    }

    /// Stores or shares some of `bytes`, and says how many.
    fn step(&mut self, bytes: &[u8], is_last: bool) -> Result<usize> {
        let Some(reference) = self.reference else {
            return self.add_new(bytes);
        };
        if self.matching {
            let mut len = shared(reference, self.aligned, bytes);
            self.matching = len == bytes.len();
            if !self.matching && !self.fine {
                len =
                    len.saturating_sub(((self.aligned + len as u64) % self.block as u64) as usize);
            }
            return self.add_shared(reference, len);
        }
        let Some((at, offset)) = self.seek(reference, bytes) else {
            return self.add_new(if is_last {
                bytes
            } else {
                &bytes[..bytes.len() - 2 * self.block]
            });
        };
        let reach = if self.fine {
            at.min(self.block).min(offset as usize)
        } else {
            0
        };
        let before = read(reference, offset - reach as u64, reach);
        let back = before.map_or(0, |before| common_suffix(&before, &bytes[..at]));
        self.add_new(&bytes[..at - back])?;
        (self.aligned, self.matching) = (offset - back as u64, true);
        let len = back + self.block.min((reference.size() - offset) as usize);
        Ok(at - back + self.add_shared(reference, len)?)
    }

    /// The first offset in `bytes` at which a block of the reference starts, and that block's offset.
    fn seek(&mut self, reference: &LargeBlob, bytes: &[u8]) -> Option<(usize, u64)> {
        let block = self.block;
        let holds = |at: usize, offset: u64| {
            let len = (block as u64).min(reference.size().saturating_sub(offset)) as usize;
            len > 0
                && bytes
                    .get(at..at + len)
                    .is_some_and(|part| shared(reference, offset, part) == len)
        };
        // An edit in place leaves the next block where it was, and needs no index.
        let mut in_place = (self.aligned.next_multiple_of(block as u64) - self.aligned) as usize;
        if let Some(at) = [in_place, in_place + block]
            .into_iter()
            .find(|&at| holds(at, self.aligned + at as u64))
        {
            return Some((at, self.aligned + at as u64));
        }
        let index = self
            .index
            .get_or_insert_with(|| Index::new(reference, block));
        let mut on_stride = (self.consumed.next_multiple_of(self.stride) - self.consumed) as usize;
        let mut failed = None;
        for (at, hash) in Rolling::over(bytes, block.min(PREFIX)).enumerate() {
            if at == in_place {
                in_place += block;
                if holds(at, self.aligned + at as u64) {
                    return Some((at, self.aligned + at as u64));
                }
            }
            if at == on_stride {
                on_stride += self.stride as usize;
                // A run of equal bytes gives the same hash, and the same answer, at every offset.
                if index.may_have(hash)
                    && failed.replace(hash) != Some(hash)
                    && let Some(offset) = index.offsets(hash).find(|&offset| holds(at, offset))
                {
                    return Some((at, offset));
                }
            }
        }
        None
    }

    fn push(&mut self, extent: Extent) {
        match self.extents.last_mut() {
            Some(last)
                if (last.segment, last.offset + last.len) == (extent.segment, extent.offset) =>
            {
                last.len += extent.len;
            }
            _ => self.extents.push(extent),
        }
    }

    fn add_shared(&mut self, reference: &LargeBlob, len: usize) -> Result<usize> {
        let end = self.aligned + len as u64;
        while self.aligned < end {
            let mut extent = reference.extent_from(self.aligned)?;
            extent.len = u64::from(extent.len).min(end - self.aligned) as u32;
            self.aligned += u64::from(extent.len);
            self.push(extent);
        }
        Ok(len)
    }

    fn add_new(&mut self, bytes: &[u8]) -> Result<usize> {
        let (mut at, size) = (self.writer.written, SEGMENT_BYTES as u64);
        self.writer.append(bytes)?;
        while at < self.writer.written {
            let len = (self.writer.written - at).min(size - at % size);
            let segment = (self.old_segments().len() as u64 + at / size) as u32;
            self.push(Extent {
                segment,
                offset: (at % size) as u32,
                len: len as u32,
            });
            at += len;
        }
        self.aligned += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn old_segments(&self) -> &'a [ObjectId] {
        self.reference
            .map_or(&[], |reference| &reference.list().segments)
    }

    /// The segments in use, the extents, and the batch that publishes the new segments.
    pub fn finish(mut self) -> Result<(Vec<ObjectId>, Vec<Extent>, Batch<'a>)> {
        let old = self.old_segments();
        let (new, batch) = self.writer.finish()?;
        let (all, mut used, mut numbers) = ([old, &new].concat(), Vec::new(), HashMap::new());
        for extent in &mut self.extents {
            let name = all[extent.segment as usize];
            extent.segment = *numbers.entry(name).or_insert_with(|| {
                used.push(name);
                used.len() as u32 - 1
            });
        }
        Ok((used, self.extents, batch))
    }
}
