//! Derives the ids of commits on a second thread, ahead of a command that is walking history.
//!
//! It only warms a cache. Any failure stops the thread, and the reader meets it for itself.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};

use super::Position;
use super::decoder::PackDecoder;
use crate::base::parallel;
use crate::object::Kind;

/// After reading this many commits, a command is taken to be walking history.
const WALK_FROM: u32 = 128;
/// How many commits are derived ahead for each one read. Little is wasted if the walk stops.
const LEAD_PER_READ: u32 = 3;

/// Watches the reads of one pack, and owns the thread that runs ahead of them.
#[derive(Default)]
pub struct ReadAhead {
    commits_read: AtomicU32,
    wanted: Arc<WantedPositions>,
    worker: Mutex<Option<JoinHandle<()>>>,
}

/// The positions that the thread has yet to derive.
#[derive(Default)]
struct WantedPositions {
    next: AtomicU32,
    end: AtomicU32,
}

impl ReadAhead {
    /// Notes that the commit at `position` was read, and now and then sends the thread further.
    pub fn note_commit(&self, decoder: &Arc<PackDecoder>, position: Position) {
        let reads = self.commits_read.fetch_add(1, Relaxed) + 1;
        if !reads.is_multiple_of(WALK_FROM) || parallel::cores() < 2 {
            return;
        }
        let end = position.saturating_add(reads.saturating_mul(LEAD_PER_READ));
        self.wanted.end.fetch_max(end.min(decoder.len()), Relaxed);
        self.wanted.next.fetch_max(position + WALK_FROM, Relaxed);

        let mut worker = parallel::lock(&self.worker);
        if worker.as_ref().is_none_or(JoinHandle::is_finished) {
            let decoder = Arc::downgrade(decoder);
            let wanted = self.wanted.clone();
            let work = move || derive_ids(&decoder, &wanted);
            *worker = thread::Builder::new().spawn(work).ok();
        }
    }
}

/// Derives ids until none is wanted, the commits end, or the pack is closed.
fn derive_ids(decoder: &Weak<PackDecoder>, wanted: &WantedPositions) {
    while let Some(decoder) = decoder.upgrade() {
        let position = wanted.next.fetch_add(1, Relaxed);
        if position >= wanted.end.load(Relaxed) {
            return;
        }
        let frame = decoder.frame_holding(position);
        let is_commit = frame.is_ok_and(|frame| frame.info.kind == Kind::Commit);
        if !is_commit || decoder.id(position).is_err() {
            return;
        }
    }
}
