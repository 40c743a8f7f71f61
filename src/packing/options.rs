//! The settings that shape a pack. None of them changes what it holds.

use super::phases::PhaseLimits;
use crate::base::limits::MIB;

/// How a pack is laid out and compressed.
#[derive(Clone, Copy, Debug)]
pub struct PackOptions {
    pub limits: PhaseLimits,
    /// Whether files are linked by their content, and not only by their path.
    pub cluster: bool,
    /// Whether compressed documents are packed by their plain content.
    pub unfold: bool,
    pub effort: Effort,
}

/// How much time packing may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// For a pack that will soon be merged into another.
    Light,
    Normal,
    Aggressive,
}

impl Effort {
    /// The zstd level for this many bytes of frames: the more there are, the less each gets.
    pub(super) fn zstd_level(self, bytes: u64) -> i32 {
        match (self, bytes as usize / MIB) {
            (Self::Light, 0..4) => 9,
            (Self::Light, _) => 3,
            (Self::Aggressive, _) => 22,
            (Self::Normal, 0..12) => 19,
            (Self::Normal, 12..48) => 16,
            (Self::Normal, 48..256) => 12,
            (Self::Normal, 256..4096) => 9,
            (Self::Normal, _) => 5,
        }
    }
}
