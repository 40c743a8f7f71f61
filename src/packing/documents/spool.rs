//! Forms, parked in a scratch file between being made and being packed.
//!
//! A form is held whole in memory several times over while deltas are sought, so a long one is cut
//! into [`pieces`] as it comes.

use bytes::Bytes;

use super::pieces::{self, Anchor, LONGEST_PIECE};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::object::{Hasher, ObjectId};
use crate::store::disk::Disk;
use crate::store::pack::scratch::{ParkedPayload, ScratchFile};

/// The longest form that is not cut.
const LONGEST_WHOLE: usize = 16 * MIB;

pub struct Spool(ScratchFile);

/// A whole form, or one piece of a long one.
#[derive(Clone, Copy)]
pub struct Part {
    /// The hash of its bytes.
    pub id: ObjectId,
    pub parked: ParkedPayload,
    /// What marks the cut at its end. `None` for a form's last.
    pub end: Option<Anchor>,
}

pub struct SpooledDocument {
    /// The size of the document itself.
    pub size: usize,
    /// Never empty. More than one are pieces.
    pub parts: Vec<Part>,
}

impl SpooledDocument {
    /// The parts, if the form was cut.
    pub fn pieces(&self) -> &[Part] {
        match &self.parts[..] {
            [_whole] => &[],
            pieces => pieces,
        }
    }
}

/// What a part is known by.
pub fn part_id(bytes: &[u8]) -> ObjectId {
    let mut hasher = Hasher::default();
    hasher.update(bytes);
    hasher.finish()
}

impl Spool {
    pub fn new(disk: &Disk) -> Result<Self> {
        Ok(Self(ScratchFile::new(disk)?))
    }

    /// Takes the form of a document of `size` bytes.
    pub fn writer(&self, size: usize) -> FormWriter<'_> {
        FormWriter {
            spool: self,
            document: SpooledDocument {
                size,
                parts: Vec::new(),
            },
            buffer: Vec::new(),
        }
    }

    pub fn load(&self, part: &Part) -> Result<Bytes> {
        Ok(self.0.load(part.parked)?.into())
    }

    /// The form of `document`, a part at a time.
    pub fn parts(&self, document: &SpooledDocument) -> impl Iterator<Item = Result<Bytes>> {
        document.parts.iter().map(|part| self.load(part))
    }
}

pub struct FormWriter<'a> {
    spool: &'a Spool,
    document: SpooledDocument,
    /// What has not been parked yet.
    buffer: Vec<u8>,
}

impl FormWriter<'_> {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        for step in bytes.chunks(MIB) {
            self.buffer.extend_from_slice(step);
            if self.buffer.len() > LONGEST_WHOLE || !self.document.parts.is_empty() {
                self.park_pieces()?;
            }
        }
        Ok(())
    }

    /// Parks all pieces whose ends can be told by now.
    fn park_pieces(&mut self) -> Result<()> {
        while self.buffer.len() > LONGEST_PIECE {
            let cut = pieces::first_cut(&self.buffer);
            self.park(cut.offset, Some(cut.anchor))?;
        }
        Ok(())
    }

    /// Parks the first `len` bytes of the buffer.
    fn park(&mut self, len: usize, end: Option<Anchor>) -> Result<()> {
        let bytes = &self.buffer[..len];
        self.document.parts.push(Part {
            id: part_id(bytes),
            parked: self.spool.0.park(bytes)?,
            end,
        });
        self.buffer.drain(..len);
        Ok(())
    }

    pub fn finish(mut self) -> Result<SpooledDocument> {
        self.park(self.buffer.len(), None)?;
        Ok(self.document)
    }
}
