//! The list that says which runs of which segments make up a large blob, and its file format.
//!
//! In a list that decodes, every extent names a listed segment and lies within a segment's
//! greatest size, and the extents add up to the blob's size.

use std::ops::Range;

use super::layout::list_name;
use super::segment::SEGMENT_BYTES;
use crate::base::binary::{Put, Reader, expand, malformed, seal, squeeze, unseal};
use crate::base::error::Result;
use crate::base::limits::OBJECT_BYTES;
use crate::object::{IdMap, ObjectId};
use crate::store::disk::Disk;

const MAGIC: &[u8] = b"FLOGLIST\x01";
/// The most that one column of extents may expand to.
const COLUMN_BYTES: usize = OBJECT_BYTES / 4;

/// A run of bytes in a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    /// An index into the list's segments.
    pub segment: u32,
    pub offset: u32,
    pub len: u32,
}

/// A large blob, as the extents that spell it from start to end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BlockList {
    pub id: ObjectId,
    pub size: u64,
    /// Hashes of samples of the content, by which a renamed or copied file finds this one.
    pub probes: Vec<u64>,
    pub segments: Vec<ObjectId>,
    pub extents: Vec<Extent>,
}

/// Gathers a list's extents in order, joining each to the last if it carries on from there.
#[derive(Default)]
pub struct ExtentJoiner {
    extents: Vec<Extent>,
}

impl Extent {
    /// The offset just past its last byte.
    fn end(&self) -> u32 {
        self.offset + self.len
    }

    /// Its offsets in its segment.
    pub fn range(&self) -> Range<usize> {
        self.offset as usize..self.end() as usize
    }
}

impl BlockList {
    /// The stored list of the blob `id`, or `None` if it has none.
    pub fn read(disk: &Disk, id: ObjectId) -> Result<Option<Self>> {
        let Some(file) = disk.read(list_name(id))? else {
            return Ok(None);
        };
        let failure = match Self::decode(&file) {
            Ok(list) if list.id == id => return Ok(Some(list)),
            Ok(_) => malformed(),
            Err(error) => error,
        };
        Err(failure.during(format_args!("the block list of {id} is damaged")))
    }

    /// The name of the segment that one of this list's extents lies in.
    pub fn segment_of(&self, extent: &Extent) -> ObjectId {
        self.segments[extent.segment as usize]
    }

    /// Where each extent starts in the blob.
    pub fn starts(&self) -> Vec<u64> {
        let mut starts = Vec::with_capacity(self.extents.len());
        let mut offset = 0;
        for extent in &self.extents {
            starts.push(offset);
            offset += u64::from(extent.len);
        }
        starts
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let probes = self.probes.iter().flat_map(|probe| probe.to_le_bytes());
        let names = self.segments.iter().flat_map(|name| name.0);
        let mut out = [MAGIC, &self.id.0].concat();
        out.put_varint(self.size);
        out.put_bytes(&Vec::from_iter(probes));
        out.put_bytes(&Vec::from_iter(names));
        encode_extents(&self.extents, self.segments.len(), &mut out)?;
        Ok(seal(out))
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let id = ObjectId(reader.array()?);
        let size = reader.varint()?;
        let probes = take_records(&mut reader, u64::from_le_bytes)?;
        let segments = take_records(&mut reader, ObjectId)?;
        let extents = decode_extents(&mut reader, segments.len())?;
        let total: u64 = extents.iter().map(|extent| u64::from(extent.len)).sum();
        if total != size {
            return Err(malformed());
        }
        Ok(Self {
            id,
            size,
            probes,
            segments,
            extents,
        })
    }
}

/// Reads a length and that many bytes, as records of `N` bytes each.
fn take_records<const N: usize, T>(reader: &mut Reader, parse: fn([u8; N]) -> T) -> Result<Vec<T>> {
    let (records, _) = reader.bytes()?.as_chunks();
    Ok(records.iter().copied().map(parse).collect())
}

/// Appends three compressed columns: each extent's segment, its gap from the end of the last
/// extent in that segment, and its length.
fn encode_extents(extents: &[Extent], segment_count: usize, out: &mut Vec<u8>) -> Result<()> {
    let mut segments = Vec::new();
    let mut gaps = Vec::new();
    let mut lengths = Vec::new();
    let mut last_ends = vec![0; segment_count];
    for extent in extents {
        let last_end = &mut last_ends[extent.segment as usize];
        segments.put_varint(extent.segment.into());
        gaps.put_signed(i64::from(extent.offset) - *last_end);
        lengths.put_varint(extent.len.into());
        *last_end = i64::from(extent.end());
    }
    for column in [segments, gaps, lengths] {
        out.put_bytes(&squeeze(&column)?);
    }
    Ok(())
}

/// The inverse of [`encode_extents`].
fn decode_extents(reader: &mut Reader, segment_count: usize) -> Result<Vec<Extent>> {
    let segment_column = expand(reader.bytes()?, COLUMN_BYTES)?;
    let gap_column = expand(reader.bytes()?, COLUMN_BYTES)?;
    let length_column = expand(reader.bytes()?, COLUMN_BYTES)?;
    let mut segments = Reader::new(&segment_column);
    let mut gaps = Reader::new(&gap_column);
    let mut lengths = Reader::new(&length_column);

    let mut extents = Vec::new();
    let mut last_ends = vec![0i64; segment_count];
    while !segments.is_empty() {
        let segment = segments.size()?;
        let last_end = last_ends.get_mut(segment).ok_or_else(malformed)?;
        let offset = last_end.saturating_add(gaps.signed()?);
        let len = lengths.size()? as i64;
        let end = offset.saturating_add(len);
        if offset < 0 || len == 0 || end > SEGMENT_BYTES as i64 {
            return Err(malformed());
        }
        *last_end = end;
        extents.push(Extent {
            segment: segment as u32,
            offset: offset as u32,
            len: len as u32,
        });
    }
    Ok(extents)
}

impl ExtentJoiner {
    pub fn push(&mut self, extent: Extent) {
        match self.extents.last_mut() {
            Some(last) if last.segment == extent.segment && last.end() == extent.offset => {
                last.len += extent.len;
            }
            _ => self.extents.push(extent),
        }
    }

    /// A list's segments and extents. The extents were pushed with indexes into `names`, of which
    /// only those in use are kept, once each.
    pub fn finish(mut self, names: &[ObjectId]) -> (Vec<ObjectId>, Vec<Extent>) {
        let mut used = Vec::new();
        let mut indexes = IdMap::default();
        for extent in &mut self.extents {
            let name = names[extent.segment as usize];
            extent.segment = *indexes.entry(name).or_insert_with(|| {
                used.push(name);
                used.len() as u32 - 1
            });
        }
        (used, self.extents)
    }
}
