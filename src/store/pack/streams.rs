//! What reading a frame is like in more than one encoding: streams that are read side by side
//! from a remembered place, and positions that are stored as differences.

use std::array;

use bytes::Bytes;

use super::Position;
use crate::base::binary::{Reader, malformed};
use crate::base::error::Result;

/// `N` streams of a payload. Each record takes its next values from all of them.
pub struct ParallelStreams<const N: usize>(pub [Bytes; N]);

/// An offset into each of `N` streams, where one record starts.
#[derive(Clone, Copy)]
pub struct StreamOffsets<const N: usize>([u32; N]);

impl<const N: usize> ParallelStreams<N> {
    /// A reader at the start of each stream.
    pub fn readers(&self) -> [Reader<'_>; N] {
        self.0.each_ref().map(|stream| Reader::new(stream))
    }

    /// Readers that go on from `offsets`, which must have come from these streams.
    #[inline]
    pub fn readers_at(&self, offsets: StreamOffsets<N>) -> [Reader<'_>; N] {
        array::from_fn(|at| Reader::new(&self.0[at][offsets.0[at] as usize..]))
    }

    /// How far `readers` have come.
    #[inline]
    pub fn offsets_of(&self, readers: &[Reader; N]) -> StreamOffsets<N> {
        let offset = |at: usize| (self.0[at].len() - readers[at].rest().len()) as u32;
        StreamOffsets(array::from_fn(offset))
    }

    /// The bytes in all streams together.
    pub fn total_len(&self) -> usize {
        self.0.iter().map(Bytes::len).sum()
    }
}

impl<const N: usize> StreamOffsets<N> {
    /// Each must lie within its stream by the time that they are used.
    #[inline]
    pub fn new(offsets: [usize; N]) -> Self {
        Self(offsets.map(|offset| offset as u32))
    }

    /// The offset into the first stream.
    pub fn first(self) -> usize {
        self.0[0] as usize
    }

    /// The bytes that lie before these offsets, in all streams together.
    pub fn total(self) -> usize {
        self.0.iter().map(|&offset| offset as usize).sum()
    }
}

/// What is stored to lead from the position `from` to the position `to`.
pub fn difference(from: Position, to: Position) -> i64 {
    i64::from(to) - i64::from(from)
}

/// The position that a stored difference leads to from `from`.
pub fn add_difference(from: Position, difference: i64) -> Result<Position> {
    let sum = i64::from(from).checked_add(difference);
    sum.and_then(|sum| sum.try_into().ok())
        .ok_or_else(malformed)
}
