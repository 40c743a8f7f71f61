//! Forms, parked in a scratch file between being made and being packed.
//!
//! A long form is parked a part at a time as it comes, and its landmarks are noted, by which it is
//! later cut into pieces.

use std::ops::Range;

use bytes::Bytes;

use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::object::{Hasher, ObjectId};
use crate::packing::pieces::Landmarks;
use crate::store::disk::Disk;
use crate::store::pack::scratch::{ParkedPayload, ScratchFile};

/// The longest form that is not cut.
const LONGEST_WHOLE: usize = 16 * MIB;
/// The length of each part of a long form but its last.
const PART_BYTES: usize = MIB;

pub struct Spool(ScratchFile);

pub struct SpooledDocument {
    /// The size of the document itself.
    pub size: usize,
    /// The hash of its form.
    pub form_hash: ObjectId,
    /// Just one, unless the form is long.
    pub parts: Vec<ParkedPayload>,
    /// `None` unless the form is long.
    pub landmarks: Option<Landmarks>,
}

impl Spool {
    pub fn new(disk: &Disk) -> Result<Self> {
        Ok(Self(ScratchFile::new(disk)?))
    }

    /// Takes the form of a document of `size` bytes.
    pub fn writer(&self, size: usize) -> FormWriter<'_> {
        FormWriter {
            spool: self,
            size,
            hasher: Hasher::default(),
            parts: Vec::new(),
            landmarks: None,
            buffer: Vec::new(),
        }
    }

    /// The form of `document`, a part at a time.
    pub fn parts(&self, document: &SpooledDocument) -> impl Iterator<Item = Result<Bytes>> {
        document
            .parts
            .iter()
            .map(|&part| Ok(self.0.load(part)?.into()))
    }

    /// Some bytes of a long form.
    pub fn range(&self, document: &SpooledDocument, range: Range<u64>) -> Result<Bytes> {
        let [start, end] = [range.start, range.end].map(|offset| offset as usize);
        let mut bytes = Vec::with_capacity(end - start);
        for index in start / PART_BYTES..end.div_ceil(PART_BYTES) {
            let part = self.0.load(document.parts[index])?;
            let part_start = index * PART_BYTES;
            bytes.extend_from_slice(
                &part[start.saturating_sub(part_start)..part.len().min(end - part_start)],
            );
        }
        Ok(bytes.into())
    }
}

pub struct FormWriter<'a> {
    spool: &'a Spool,
    size: usize,
    hasher: Hasher,
    parts: Vec<ParkedPayload>,
    landmarks: Option<Landmarks>,
    /// What has not been parked yet.
    buffer: Vec<u8>,
}

impl FormWriter<'_> {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        for step in bytes.chunks(PART_BYTES) {
            self.buffer.extend_from_slice(step);
            if self.buffer.len() > LONGEST_WHOLE || self.landmarks.is_some() {
                self.landmarks.get_or_insert_default();
                let whole_parts = self.buffer.len() / PART_BYTES;
                for index in 0..whole_parts {
                    self.park(index * PART_BYTES..(index + 1) * PART_BYTES)?;
                }
                self.buffer.drain(..whole_parts * PART_BYTES);
            }
        }
        Ok(())
    }

    fn park(&mut self, range: Range<usize>) -> Result<()> {
        let bytes = &self.buffer[range];
        self.hasher.update(bytes);
        if let Some(landmarks) = &mut self.landmarks {
            landmarks.feed(bytes);
        }
        self.parts.push(self.spool.0.park(bytes)?);
        Ok(())
    }

    pub fn finish(mut self) -> Result<SpooledDocument> {
        self.park(0..self.buffer.len())?;
        Ok(SpooledDocument {
            size: self.size,
            form_hash: self.hasher.finish(),
            parts: self.parts,
            landmarks: self.landmarks,
        })
    }
}
