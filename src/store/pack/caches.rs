//! What has been expanded lately. All packs of a store share one budget of memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use bytes::Bytes;

use super::Position;
use super::expanded::ExpandedFrame;
use super::trees::TreeOutline;
use crate::base::limits::MIB;
use crate::store::cache::{self, ByteCache};

/// The largest body that goes in the cache for small ones.
const SMALL_BODY: usize = MIB / 2;

/// Tells one open pack's entries from those of any other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PackSerial(u32);

impl PackSerial {
    /// A number that no other pack in this process has.
    pub fn fresh() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// The caches of frames, tree outlines, bodies and documents.
pub struct Caches {
    /// By the frame's index in its pack.
    pub(super) frames: ByteCache<(PackSerial, usize), Arc<ExpandedFrame>>,
    pub(super) outlines: ByteCache<(PackSerial, Position), Arc<TreeOutline>>,
    /// Documents as they were folded again.
    pub(super) documents: ByteCache<(PackSerial, Position), Bytes>,
    /// Kept small, so that its memory is reused warm.
    small_bodies: ByteCache<(PackSerial, Position), Bytes>,
    big_bodies: ByteCache<(PackSerial, Position), Bytes>,
}

impl Default for Caches {
    fn default() -> Self {
        Self {
            frames: cache::new(48 * MIB),
            outlines: cache::new(8 * MIB),
            documents: cache::new(16 * MIB),
            small_bodies: cache::new(8 * MIB),
            big_bodies: cache::new(72 * MIB),
        }
    }
}

impl Caches {
    /// Drops everything, to make room for work that reads no pack.
    pub fn clear(&self) {
        self.frames.clear();
        self.outlines.clear();
        self.documents.clear();
        self.small_bodies.clear();
        self.big_bodies.clear();
    }

    /// The body at `position`, if it was made from a delta lately.
    pub(super) fn body(&self, pack: PackSerial, position: Position) -> Option<Bytes> {
        let key = (pack, position);
        self.small_bodies
            .get(&key)
            .or_else(|| self.big_bodies.get(&key))
    }

    pub(super) fn keep_body(&self, pack: PackSerial, position: Position, body: Bytes) {
        let cache = if body.len() <= SMALL_BODY {
            &self.small_bodies
        } else {
            &self.big_bodies
        };
        cache.insert((pack, position), body);
    }
}
