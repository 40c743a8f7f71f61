//! The list that says which runs of which segments make up a large blob.

use super::list_name;
use super::segment::SEGMENT_BYTES;
use crate::base::binary::{Put, Reader, expand, malformed, seal, squeeze, unseal};
use crate::base::error::Result;
use crate::base::limits::OBJECT_BYTES;
use crate::object::ObjectId;
use crate::store::disk::Disk;

const MAGIC: &[u8] = b"FLOGLIST\x01";

/// A run of bytes in a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    /// An index into the list's segments.
    pub segment: u32,
    pub offset: u32,
    pub len: u32,
}

#[derive(Debug, PartialEq, Eq)]
pub struct BlockList {
    pub id: ObjectId,
    pub size: u64,
    /// Hashes of samples of the content, by which a renamed or copied file finds this one.
    pub probes: Vec<u64>,
    pub segments: Vec<ObjectId>,
    pub extents: Vec<Extent>,
}

impl BlockList {
    pub fn read(disk: &Disk, id: ObjectId) -> Result<Option<Self>> {
        let Some(file) = disk.read(list_name(id))? else {
            return Ok(None);
        };
        let list = Self::decode(&file)
            .and_then(|list| (list.id == id).then_some(list).ok_or_else(malformed));
        list.map(Some)
            .map_err(|error| error.during(format_args!("the block list of {id} is damaged")))
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let mut out = [MAGIC, &self.id.0].concat();
        out.put_varint(self.size);
        out.put_bytes(
            &self
                .probes
                .iter()
                .flat_map(|probe| probe.to_le_bytes())
                .collect::<Vec<_>>(),
        );
        out.put_bytes(
            &self
                .segments
                .iter()
                .flat_map(|name| name.0)
                .collect::<Vec<_>>(),
        );
        let mut columns = [const { Vec::new() }; 3];
        let mut ends = vec![0; self.segments.len()];
        for extent in &self.extents {
            let end = std::mem::replace(
                &mut ends[extent.segment as usize],
                extent.offset + extent.len,
            );
            columns[0].put_varint(extent.segment.into());
            columns[1].put_signed(i64::from(extent.offset) - i64::from(end));
            columns[2].put_varint(extent.len.into());
        }
        for column in &columns {
            out.put_bytes(&squeeze(column)?);
        }
        Ok(seal(out))
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let mut reader = unseal(file, MAGIC)?;
        let (id, size) = (ObjectId(reader.array()?), reader.varint()?);
        let probes = reader
            .bytes()?
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u64::from_le_bytes)
            .collect();
        let segments: Vec<_> = reader
            .bytes()?
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(ObjectId)
            .collect();
        let mut column = || expand(reader.bytes()?, OBJECT_BYTES / 4);
        let columns = [column()?, column()?, column()?];
        let [mut names, mut offsets, mut lengths] =
            columns.each_ref().map(|column| Reader::new(column));
        let (mut extents, mut ends, mut total) = (Vec::new(), vec![0i64; segments.len()], 0);
        while !names.is_empty() {
            let (segment, len) = (names.size()?, lengths.size()? as i64);
            let end = ends.get_mut(segment).ok_or_else(malformed)?;
            let offset = end.saturating_add(offsets.signed()?);
            *end = offset.saturating_add(len);
            if offset < 0 || len == 0 || *end > SEGMENT_BYTES as i64 {
                return Err(malformed());
            }
            extents.push(Extent {
                segment: segment as u32,
                offset: offset as u32,
                len: len as u32,
            });
            total += len as u64;
        }
        if total == size {
            Ok(Self {
                id,
                size,
                probes,
                segments,
                extents,
            })
        } else {
            Err(malformed())
        }
    }
}
