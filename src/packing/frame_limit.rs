//! When a frame of file content is full.
//!
//! A longer frame compresses better, but whoever reads one version must expand it. So the more
//! versions need a frame, the sooner it ends.

use super::options::Effort;
use crate::base::limits::MIB;

/// The size of a frame that few versions need. Expanding it takes about a millisecond.
pub const FRAME_BYTES: usize = MIB;
/// A frame has room for so many versions of the mean size, since long files repeat over long distances.
const FEWEST_MEAN_VERSIONS: usize = 14;

#[derive(Clone, Copy)]
pub enum FrameRole {
    Heads,
    History,
}

impl FrameRole {
    /// The most that reading each version once, by itself, should expand of one frame. A new frame
    /// of heads costs more room, since it has no prefix.
    fn reading_budget(self) -> usize {
        match self {
            Self::Heads => 400 * MIB,
            Self::History => 100 * MIB,
        }
    }
}

/// The versions that cannot be read without some frame.
#[derive(Clone, Copy, Default)]
pub struct Readership {
    versions: usize,
    /// Their sizes together.
    bytes: usize,
}

impl Readership {
    /// Counts so many more `versions` of about `size` bytes each.
    pub fn add(&mut self, versions: usize, size: usize) {
        self.versions += versions;
        self.bytes += versions * size;
    }

    /// Whether a frame of `frame_bytes` costs these readers more than a new one would cost in room.
    pub fn is_burdened_by(self, frame_bytes: usize, role: FrameRole, effort: Effort) -> bool {
        effort != Effort::Aggressive
            && frame_bytes * self.versions >= role.reading_budget()
            && frame_bytes >= FEWEST_MEAN_VERSIONS * (self.bytes / self.versions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends_a_quarter_frame(versions: usize, size: usize, effort: Effort) -> bool {
        let mut readership = Readership::default();
        readership.add(versions, size);
        readership.is_burdened_by(FRAME_BYTES / 4, FrameRole::History, effort)
    }

    #[test]
    fn a_frame_ends_early_only_for_many_short_versions() {
        assert!(ends_a_quarter_frame(1000, 5000, Effort::Normal));
        assert!(!ends_a_quarter_frame(0, 5000, Effort::Normal));
        assert!(!ends_a_quarter_frame(100, 5000, Effort::Normal));
        assert!(!ends_a_quarter_frame(1000, 100_000, Effort::Normal));
        assert!(!ends_a_quarter_frame(1000, 5000, Effort::Aggressive));
    }
}
