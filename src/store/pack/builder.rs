//! What building a frame is like in every encoding: records are appended to a few streams and
//! counted, until the frame is taken. Each encoding adds its own way to push a record.

use std::mem;

use super::frame::{Encoding, Payload};

/// The streams of one encoding, with whatever it remembers from one record to the next.
pub trait RecordStreams: Default {
    const ENCODING: Encoding;

    /// The streams, in the order that they are stored.
    fn streams(&self) -> &[Vec<u8>];

    /// The bytes that count toward the size at which a frame is closed.
    fn weight(&self) -> usize {
        self.streams().iter().map(Vec::len).sum()
    }
}

/// A frame that is being filled.
#[derive(Default)]
pub struct FrameBuilder<S> {
    streams: S,
    count: usize,
}

impl<S: RecordStreams> FrameBuilder<S> {
    /// How full the frame is, in bytes before compression.
    pub fn len(&self) -> usize {
        self.streams.weight()
    }

    /// The number of records so far.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Counts one more record, and gives the streams to write it to.
    pub(super) fn next_record(&mut self) -> &mut S {
        self.count += 1;
        &mut self.streams
    }

    /// The payload so far. The builder starts afresh.
    pub fn take(&mut self) -> Vec<u8> {
        Payload::join(mem::take(self).streams.streams())
    }
}
