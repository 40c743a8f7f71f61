//! What the jobs that fill a pack's frames are given, and what each gives back.

use bytes::Bytes;

use super::options::PackOptions;
use crate::base::error::Result;
use crate::base::report::Reporter;
use crate::object::{Kind, ObjectId};
use crate::store::Store;
use crate::store::pack::builder::{FrameBuilder, RecordStreams};
use crate::store::pack::scratch::ScratchFile;
use crate::store::pack::writer::DraftFrame;

/// What every job that works on one pack shares.
#[derive(Clone, Copy)]
pub struct PackingContext<'a> {
    /// Where commits, tags and trees are read from.
    pub store: &'a Store,
    /// Gives the bytes to store for a blob, which for an unfolded one are not its own.
    pub read_blob: &'a (dyn Fn(ObjectId) -> Result<Bytes> + Sync),
    /// Where full frames are parked.
    pub scratch: &'a ScratchFile,
    pub options: PackOptions,
    pub reporter: &'a dyn Reporter,
}

/// Consecutive frames made by one job, with what they add to the pack's summary.
#[derive(Default)]
pub struct FrameRun {
    pub frames: Vec<DraftFrame>,
    /// The total size of their objects.
    pub raw_bytes: u64,
    pub max_depth: u32,
}

impl FrameRun {
    /// Notes that an object is `depth` deltas from a whole copy.
    pub fn note_depth(&mut self, depth: u32) {
        self.max_depth = self.max_depth.max(depth);
    }

    /// Makes the records in `builder` the next frame, unless there are none. `prefix` is the
    /// index in this run of the frame to compress it against.
    pub fn close_frame<S: RecordStreams>(
        &mut self,
        builder: &mut FrameBuilder<S>,
        kind: Kind,
        prefix: Option<usize>,
        scratch: &ScratchFile,
    ) -> Result<()> {
        if builder.count() > 0 {
            let mut frame = DraftFrame::park(builder, kind, scratch)?;
            frame.prefix_distance = prefix.map(|index| self.frames.len() - index);
            self.frames.push(frame);
        }
        Ok(())
    }
}
