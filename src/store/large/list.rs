//! The list that says which runs of which segments make up a large blob, and its file format.
//!
//! In a list that decodes, every extent names a listed segment and lies within a segment's
//! greatest size, and the extents add up to the blob's size.

use std::collections::HashMap;
use std::ops::Range;

use super::layout::list_name;
use super::segment::SEGMENT_BYTES;
use super::window::{SegmentName, Window};
use crate::base::binary::{Put, Reader, expand, malformed, seal, squeeze, unseal};
use crate::base::error::Result;
use crate::base::limits::OBJECT_BYTES;
use crate::object::ObjectId;
use crate::store::disk::Disk;
use crate::store::pack::Shelf;
use crate::store::pack::pieced::PiecedBlob;

const MAGIC: &[u8] = b"FLOGLIST\x01";
/// That of a list which names a window.
const MAGIC_WITH_WINDOWS: &[u8] = b"FLOGLIST\x02";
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
    pub segments: Vec<SegmentName>,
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

    /// The list that spells a packed blob with the windows on itself.
    pub fn of_pieces(blob: &PiecedBlob) -> Self {
        let mut list = Self {
            id: blob.id,
            size: blob.size,
            probes: blob.record.probes.clone(),
            segments: Vec::new(),
            extents: Vec::new(),
        };
        for (index, start) in (0..).zip((0..blob.size).step_by(SEGMENT_BYTES)) {
            let len = (blob.size - start).min(SEGMENT_BYTES as u64) as u32;
            list.segments.push(SegmentName::Window(Window {
                blob: blob.id,
                index,
            }));
            list.extents.push(Extent {
                segment: index,
                offset: 0,
                len,
            });
        }
        list
    }

    /// The stored list of the blob `id`, or else the one [of its pieces](Self::of_pieces) in a pack.
    pub fn find(shelf: &Shelf, id: ObjectId) -> Result<Option<Self>> {
        match Self::read(shelf.disk(), id)? {
            Some(list) => Ok(Some(list)),
            None => Ok(shelf.packs()?.long_blob(id)?.as_ref().map(Self::of_pieces)),
        }
    }

    /// Whether it only stands for a blob in a pack.
    pub fn is_of_pieces(&self) -> bool {
        self.segments
            .iter()
            .all(|name| name.lender() == Some(self.id))
    }

    /// The segments that are files.
    pub fn files(&self) -> impl Iterator<Item = ObjectId> {
        self.segments.iter().filter_map(|name| name.file())
    }

    /// The packed blobs that its windows are on.
    pub fn lenders(&self) -> impl Iterator<Item = ObjectId> {
        self.segments.iter().filter_map(|name| name.lender())
    }

    /// A list, under the same id, of just the bytes in `range`. `starts` are this list's.
    pub fn part(&self, starts: &[u64], range: Range<u64>) -> Self {
        let mut extents = ExtentJoiner::default();
        let first = starts
            .partition_point(|&start| start <= range.start)
            .saturating_sub(1);
        for (extent, &start) in self.extents.iter().zip(starts).skip(first) {
            if start >= range.end {
                break;
            }
            let skipped = range.start.saturating_sub(start) as u32;
            let end = u64::from(extent.len).min(range.end - start) as u32;
            extents.push(Extent {
                segment: extent.segment,
                offset: extent.offset + skipped,
                len: end - skipped,
            });
        }
        let (segments, extents) = extents.finish(&self.segments);
        Self {
            id: self.id,
            size: range.end - range.start,
            probes: Vec::new(),
            segments,
            extents,
        }
    }

    /// The name of the segment that one of this list's extents lies in.
    pub fn segment_of(&self, extent: &Extent) -> SegmentName {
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
        let names = self.segments.iter().flat_map(|name| match name {
            SegmentName::File(id) | SegmentName::Window(Window { blob: id, .. }) => id.0,
        });
        let has_windows = self.lenders().next().is_some();
        let magic = if has_windows {
            MAGIC_WITH_WINDOWS
        } else {
            MAGIC
        };
        let mut out = [magic, &self.id.0].concat();
        out.put_varint(self.size);
        out.put_bytes(&Vec::from_iter(probes));
        out.put_bytes(&Vec::from_iter(names));
        if has_windows {
            for name in &self.segments {
                out.put_varint(match name {
                    SegmentName::File(_) => 0,
                    SegmentName::Window(window) => u64::from(window.index) + 1,
                });
            }
        }
        encode_extents(&self.extents, self.segments.len(), &mut out)?;
        Ok(seal(out))
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let has_windows = file.starts_with(MAGIC_WITH_WINDOWS);
        let mut reader = unseal(
            file,
            if has_windows {
                MAGIC_WITH_WINDOWS
            } else {
                MAGIC
            },
        )?;
        let id = ObjectId(reader.array()?);
        let size = reader.varint()?;
        let probes = take_records(&mut reader, u64::from_le_bytes)?;
        let mut segments = Vec::new();
        for id in take_records(&mut reader, ObjectId)? {
            let code = if has_windows {
                reader.size()? as u32
            } else {
                0
            };
            segments.push(match code.checked_sub(1) {
                None => SegmentName::File(id),
                Some(index) => SegmentName::Window(Window { blob: id, index }),
            });
        }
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
    pub fn finish(mut self, names: &[SegmentName]) -> (Vec<SegmentName>, Vec<Extent>) {
        let mut used = Vec::new();
        let mut indexes = HashMap::new();
        // Spares looking a name up for each extent.
        let mut renumbered = vec![None; names.len()];
        for extent in &mut self.extents {
            let old = extent.segment as usize;
            extent.segment = *renumbered[old].get_or_insert_with(|| {
                *indexes.entry(names[old]).or_insert_with(|| {
                    used.push(names[old]);
                    used.len() as u32 - 1
                })
            });
        }
        (used, self.extents)
    }
}
