//! A frame in memory, with its records found, whichever encoding it has.

use bytes::Bytes;

use super::Position;
use super::bodies::BodyFrame;
use super::commits::CommitFrame;
use super::frame::{Encoding, Payload};
use super::manifest::FrameInfo;
use super::trees::TreeFrame;
use crate::base::binary::malformed;
use crate::base::error::Result;
use crate::object::Kind;
use crate::store::cache::Weigh;

/// A frame that has been decompressed and parsed.
pub struct ExpandedFrame {
    pub info: FrameInfo,
    /// The whole payload, which later frames may have been compressed against.
    pub raw: Bytes,
    pub records: Records,
}

/// A frame's records, by their encoding.
pub enum Records {
    Bodies(BodyFrame),
    Trees(TreeFrame),
    Commits(CommitFrame),
}

impl ExpandedFrame {
    /// Finds the `count` objects in a frame's decompressed bytes, or else all its pieces.
    pub fn parse(info: FrameInfo, raw: Bytes, count: usize) -> Result<Self> {
        let payload = Payload::parse(raw)?;
        let records = match (info.encoding, info.kind) {
            (Encoding::Bodies, _) => Records::Bodies(BodyFrame::parse(&payload, count)?),
            (Encoding::Documents | Encoding::Pieced, Kind::Blob) => {
                Records::Bodies(BodyFrame::parse(&payload, count)?)
            }
            (Encoding::Pieces, Kind::Blob) => Records::Bodies(BodyFrame::parse_all(&payload)?),
            (Encoding::Trees, Kind::Tree) => Records::Trees(TreeFrame::parse(&payload, count)?),
            (Encoding::Commits, Kind::Commit) => {
                Records::Commits(CommitFrame::parse(&payload, info.first, count)?)
            }
            _ => return Err(malformed()),
        };
        Ok(Self {
            info,
            raw: payload.raw,
            records,
        })
    }

    /// The start of a frame of bodies. It cannot serve as a prefix.
    pub fn glimpse(info: FrameInfo, bodies: BodyFrame) -> Self {
        Self {
            info,
            raw: Bytes::new(),
            records: Records::Bodies(bodies),
        }
    }

    /// Whether it has the body at `position`.
    pub fn has_body(&self, position: Position) -> bool {
        match (&self.records, position.checked_sub(self.info.first)) {
            (Records::Bodies(bodies), Some(slot)) => (slot as usize) < bodies.count(),
            _ => false,
        }
    }

    /// The index among this frame's records of the object at `position`, which it must hold.
    pub fn slot(&self, position: Position) -> usize {
        (position - self.info.first) as usize
    }

    /// The records of a frame that must hold bodies.
    pub fn bodies(&self) -> Result<&BodyFrame> {
        match &self.records {
            Records::Bodies(bodies) => Ok(bodies),
            _ => Err(malformed()),
        }
    }

    /// The records of a frame that must hold trees.
    pub fn trees(&self) -> Result<&TreeFrame> {
        match &self.records {
            Records::Trees(trees) => Ok(trees),
            _ => Err(malformed()),
        }
    }
}

impl Weigh for ExpandedFrame {
    fn weight(&self) -> usize {
        match &self.records {
            Records::Bodies(frame) => frame.weight(),
            Records::Trees(frame) => frame.weight(),
            Records::Commits(frame) => frame.weight(),
        }
    }
}
