//! A blob that a pack holds as a row of pieces, so that nobody needs all of it in memory.
//!
//! Its record lists the pieces. Each is stored like a small file, whole or as a delta.

use std::sync::{Arc, Mutex};

use bytes::Bytes;

use super::decoder::PackDecoder;
use super::document::PieceNumber;
use super::reader::damaged;
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::base::parallel::lock;
use crate::object::ObjectId;

#[derive(Clone, Copy)]
pub struct Piece {
    pub number: PieceNumber,
    pub len: usize,
}

pub struct PiecedRecord {
    /// As in a block list.
    pub probes: Vec<u64>,
    pub pieces: Vec<Piece>,
}

impl PiecedRecord {
    pub fn encode(&self) -> Vec<u8> {
        let mut record = Vec::new();
        let probes = self.probes.iter().flat_map(|probe| probe.to_le_bytes());
        record.put_bytes(&Vec::from_iter(probes));
        for piece in &self.pieces {
            record.put_varint(piece.number.into());
            record.put_varint(piece.len as u64);
        }
        record
    }

    pub fn parse(record: &[u8]) -> Result<Self> {
        let mut reader = Reader::new(record);
        let (probes, _) = reader.bytes()?.as_chunks();
        let mut pieces = Vec::new();
        while !reader.is_empty() {
            let number = reader.size()? as PieceNumber;
            let len = reader.size()?;
            if len == 0 {
                return Err(malformed());
            }
            pieces.push(Piece { number, len });
        }
        Ok(Self {
            probes: probes.iter().copied().map(u64::from_le_bytes).collect(),
            pieces,
        })
    }

    /// The size of the blob.
    pub fn size(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.len as u64).sum()
    }
}

impl Piece {
    pub(super) fn read(self, decoder: &PackDecoder) -> Result<Bytes> {
        let bytes = decoder.piece(self.number)?;
        if bytes.len() != self.len {
            return Err(malformed());
        }
        Ok(bytes)
    }
}

/// A blob in pieces, open for reading at any offset. Nothing here checks it against its id.
pub struct PiecedBlob {
    pub id: ObjectId,
    pub size: u64,
    pub record: PiecedRecord,
    pub pack_name: String,
    decoder: Arc<PackDecoder>,
    /// Where each piece starts.
    starts: Vec<u64>,
    /// The piece that was read last, with its index.
    last: Mutex<Option<(usize, Bytes)>>,
}

impl PiecedBlob {
    pub(super) fn new(
        id: ObjectId,
        record: PiecedRecord,
        decoder: Arc<PackDecoder>,
        pack_name: String,
    ) -> Self {
        let mut starts = Vec::with_capacity(record.pieces.len());
        let mut size = 0;
        for piece in &record.pieces {
            starts.push(size);
            size += piece.len as u64;
        }
        Self {
            id,
            size,
            record,
            pack_name,
            decoder,
            starts,
            last: Mutex::default(),
        }
    }

    /// The bytes from `offset` to the end of the piece that it lies in.
    pub fn bytes_at(&self, offset: u64) -> Result<Bytes> {
        if offset >= self.size {
            return Err(malformed());
        }
        let index = self.starts.partition_point(|&start| start <= offset) - 1;
        let skipped = (offset - self.starts[index]) as usize;
        if let Some((known, bytes)) = &*lock(&self.last)
            && *known == index
        {
            return Ok(bytes.slice(skipped..));
        }
        let bytes = self.piece(index)?;
        *lock(&self.last) = Some((index, bytes.clone()));
        Ok(bytes.slice(skipped..))
    }

    /// Each piece in turn.
    pub fn pieces(&self) -> impl Iterator<Item = Result<Bytes>> {
        (0..self.starts.len()).map(|index| self.piece(index))
    }

    fn piece(&self, index: usize) -> Result<Bytes> {
        let read = self.record.pieces[index].read(&self.decoder);
        read.map_err(|error| damaged(&self.pack_name, error))
    }
}
