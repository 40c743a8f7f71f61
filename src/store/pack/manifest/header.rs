//! The first bytes of a pack: what it says about itself, under a checksum of their own.

use super::layout::{Counts, from_code};
use crate::base::binary::{seal, unseal};
use crate::base::error::Result;

const MAGIC: &[u8] = b"FLOGPACK\x01\0\0\0";
/// The code of the purpose has a bit for each of the [`Features`], from this one up.
const FIRST_FEATURE: u32 = 1 << 16;

pub type Recipe = [u8; 16];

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
    pub recipe: Recipe,
    /// How many phases its delta trees have. `None` if it does not say.
    pub phases: Option<u8>,
    pub features: Features,
}

/// What a pack holds that the first release cannot read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features {
    pub documents: bool,
    pub pieced_files: bool,
    /// Frames that are not zstd's.
    pub slow_codecs: bool,
}

impl Features {
    const ALL: Self = Self {
        documents: true,
        pieced_files: true,
        slow_codecs: true,
    };

    fn bits(self) -> u32 {
        let flags = u32::from(self.documents)
            | u32::from(self.pieced_files) << 1
            | u32::from(self.slow_codecs) << 2;
        flags * FIRST_FEATURE
    }

    fn of_bits(bits: u32) -> Self {
        let has = |index: u32| bits & (FIRST_FEATURE << index) != 0;
        Self {
            documents: has(0),
            pieced_files: has(1),
            slow_codecs: has(2),
        }
    }
}

impl PackSummary {
    /// The summary of a pack that has nothing in it yet.
    pub fn new(purpose: PackPurpose) -> Self {
        Self {
            purpose,
            raw_bytes: 0,
            max_depth: 0,
            recipe: Recipe::default(),
            phases: None,
            features: Features::default(),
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
        out.extend((self.summary.purpose as u32 | self.summary.features.bits()).to_le_bytes());
        let counts = self.counts;
        for count in [counts.objects, counts.foreign, counts.ids, counts.frames] {
            out.extend((count as u32).to_le_bytes());
        }
        out.extend(self.summary.raw_bytes.to_le_bytes());
        out.extend(self.file_size.to_le_bytes());
        out.extend(self.summary.max_depth.to_le_bytes());
        out.extend(self.summary.recipe);
        match self.summary.phases {
            Some(phases) => out.extend([0, 0, 0, phases]),
            None => out.extend([0; 4]),
        }
        seal(out)
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let mut reader = unseal(bytes, MAGIC)?;
        let code = reader.u32()?;
        let purpose = from_code(&PackPurpose::ALL, (code & !Features::ALL.bits()) as usize)?;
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
            recipe: reader.array()?,
            // The first release has more of its recipe here.
            phases: match reader.array()? {
                [0, 0, 0, phases @ 1..=u8::MAX] => Some(phases),
                _ => None,
            },
            features: Features::of_bits(code),
        };
        Ok(Self {
            summary,
            counts,
            file_size,
        })
    }
}
