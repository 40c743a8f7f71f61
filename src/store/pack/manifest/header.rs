//! The first bytes of a pack: what it says about itself, under a checksum of their own.

use super::layout::{Counts, from_code};
use crate::base::binary::{seal, unseal};
use crate::base::error::Result;
use crate::object::ObjectId;

const MAGIC: &[u8] = b"FLOGPACK\x01\0\0\0";
/// Added to the code of the purpose if the pack holds documents.
const HAS_DOCUMENTS: u32 = 1 << 16;

/// Why a pack was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PackPurpose {
    /// Many new objects at once, whole and lightly compressed.
    Quick,
    /// History, laid out as delta trees.
    History,
    /// Objects that nothing reached, kept for a grace period that starts at the file's time.
    Unreachable,
}

impl PackPurpose {
    /// In the order of their codes.
    const ALL: [Self; 3] = [Self::Quick, Self::History, Self::Unreachable];
}

/// What a pack says about its contents.
#[derive(Clone, Copy, Debug)]
pub struct PackSummary {
    pub purpose: PackPurpose,
    /// The total size of its objects.
    pub raw_bytes: u64,
    /// The most deltas between any object and a whole copy.
    pub max_depth: u32,
    /// A hash of the roots and settings of a full collection, or zero.
    pub recipe: ObjectId,
    /// Whether any object is an unfolded document, which the first release cannot read.
    pub has_documents: bool,
}

impl PackSummary {
    /// The summary of a pack that has nothing in it yet.
    pub fn new(purpose: PackPurpose) -> Self {
        Self {
            purpose,
            raw_bytes: 0,
            max_depth: 0,
            recipe: ObjectId::ZERO,
            has_documents: false,
        }
    }
}

/// All that precedes a pack's tables.
pub struct PackHeader {
    pub summary: PackSummary,
    pub counts: Counts,
    /// The length that the whole pack should have.
    pub file_size: u64,
}

impl PackHeader {
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        let flags = if self.summary.has_documents {
            HAS_DOCUMENTS
        } else {
            0
        };
        out.extend((self.summary.purpose as u32 | flags).to_le_bytes());
        let counts = self.counts;
        for count in [counts.objects, counts.foreign, counts.ids, counts.frames] {
            out.extend((count as u32).to_le_bytes());
        }
        out.extend(self.summary.raw_bytes.to_le_bytes());
        out.extend(self.file_size.to_le_bytes());
        out.extend(self.summary.max_depth.to_le_bytes());
        out.extend(self.summary.recipe.0);
        seal(out)
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let mut reader = unseal(bytes, MAGIC)?;
        let code = reader.u32()?;
        let purpose = from_code(&PackPurpose::ALL, (code & !HAS_DOCUMENTS) as usize)?;
        let counts = Counts {
            objects: reader.u32()? as usize,
            foreign: reader.u32()? as usize,
            ids: reader.u32()? as usize,
            frames: reader.u32()? as usize,
        };
        let raw_bytes = reader.u64()?;
        let file_size = reader.u64()?;
        let summary = PackSummary {
            purpose,
            raw_bytes,
            max_depth: reader.u32()?,
            recipe: ObjectId(reader.array()?),
            has_documents: code & HAS_DOCUMENTS != 0,
        };
        Ok(Self {
            summary,
            counts,
            file_size,
        })
    }
}
