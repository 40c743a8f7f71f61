//! What a block list's extents can lie in: a segment's file, or a *window* on a packed blob.
//!
//! Windows let a new version share blocks with one that a collection has packed. They lead only
//! into packs, so no list is read through another unless a pack is damaged.

use std::ops::Range;

use bytes::Bytes;

use super::lender::{Lender, Lending};
use super::segment::{SEGMENT_BYTES, Segment};
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::store::pack::Shelf;
use crate::store::pack::pieced::PiecedBlob;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SegmentName {
    File(ObjectId),
    Window(Window),
}

/// As many bytes of a packed blob as a segment can have, or what is left of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    pub blob: ObjectId,
    pub index: u32,
}

impl Window {
    /// Its offset in the blob.
    pub fn start(self) -> u64 {
        u64::from(self.index) * SEGMENT_BYTES as u64
    }

    /// Hands its content at `ranges` to `sink`. `bytes_at` gives some of the blob from an offset on.
    fn copy(
        self,
        ranges: &[Range<usize>],
        bytes_at: impl Fn(u64) -> Result<Bytes>,
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        for mut range in ranges.iter().cloned() {
            while !range.is_empty() {
                let bytes = bytes_at(self.start() + range.start as u64)?;
                let len = bytes.len().min(range.len());
                sink(&bytes[..len])?;
                range.start += len;
            }
        }
        Ok(())
    }
}

impl SegmentName {
    pub fn file(self) -> Option<ObjectId> {
        match self {
            Self::File(name) => Some(name),
            Self::Window(_) => None,
        }
    }

    /// The packed blob that a window is on.
    pub fn lender(self) -> Option<ObjectId> {
        match self {
            Self::File(_) => None,
            Self::Window(window) => Some(window.blob),
        }
    }
}

pub enum OpenSegment {
    File(Segment),
    /// A window on the other side of a transfer.
    Window(Window, PiecedBlob),
    OwnWindow(Window, Box<Lender>, Shelf),
}

impl OpenSegment {
    pub fn open(shelf: &Shelf, name: SegmentName) -> Result<Self> {
        Ok(match name {
            SegmentName::File(name) => Self::File(Segment::open(shelf.disk(), name)?),
            SegmentName::Window(window) => Self::OwnWindow(
                window,
                Box::new(Lender::open(shelf, window.blob)),
                shelf.clone(),
            ),
        })
    }

    /// Hands the content at `ranges` to `sink`. They are best given in ascending order.
    pub fn copy(
        &self,
        ranges: &[Range<usize>],
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::File(segment) => {
                let mut reader = segment.range_reader();
                for range in ranges {
                    reader.copy(range.clone(), &mut sink)?;
                }
                Ok(())
            }
            Self::Window(window, blob) => window.copy(ranges, |offset| blob.bytes_at(offset), sink),
            Self::OwnWindow(window, lender, shelf) => window.copy(
                ranges,
                |offset| lender.bytes_at(offset, shelf, Lending::PacksOrLists),
                sink,
            ),
        }
    }
}
