//! Counting what crosses the wire, for progress and for the report at the end.

use std::ops::AddAssign;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::base::report::Reporter;

/// Running counts, which any thread may add to.
pub struct Traffic {
    requests: AtomicU64,
    sent: AtomicU64,
    received: AtomicU64,
    manifest_bytes: AtomicU64,
    reporter: Arc<dyn Reporter>,
}

/// The counts at one moment. Bytes are those of files, without the protocol's own.
#[derive(Clone, Copy, Default)]
pub struct TrafficTotals {
    pub requests: u64,
    pub sent: u64,
    pub received: u64,
    /// How much of `sent` and `received` was the manifest.
    pub manifest_bytes: u64,
}

impl AddAssign for TrafficTotals {
    fn add_assign(&mut self, other: Self) {
        self.requests += other.requests;
        self.sent += other.sent;
        self.received += other.received;
        self.manifest_bytes += other.manifest_bytes;
    }
}

impl Traffic {
    pub fn new(reporter: Arc<dyn Reporter>) -> Arc<Self> {
        Arc::new(Self {
            requests: AtomicU64::new(0),
            sent: AtomicU64::new(0),
            received: AtomicU64::new(0),
            manifest_bytes: AtomicU64::new(0),
            reporter,
        })
    }

    pub fn add_request(&self) {
        self.requests.fetch_add(1, Ordering::Relaxed);
    }

    pub fn add_sent(&self, bytes: usize) {
        self.sent.fetch_add(bytes as u64, Ordering::Relaxed);
        self.reporter.transferred(bytes as u64);
    }

    pub fn add_received(&self, bytes: usize) {
        self.received.fetch_add(bytes as u64, Ordering::Relaxed);
        self.reporter.transferred(bytes as u64);
    }

    /// Notes that this many of the bytes counted were the manifest's.
    pub fn note_manifest(&self, bytes: usize) {
        self.manifest_bytes
            .fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// The counts so far. Counting starts again from zero.
    pub fn take(&self) -> TrafficTotals {
        TrafficTotals {
            requests: self.requests.swap(0, Ordering::Relaxed),
            sent: self.sent.swap(0, Ordering::Relaxed),
            received: self.received.swap(0, Ordering::Relaxed),
            manifest_bytes: self.manifest_bytes.swap(0, Ordering::Relaxed),
        }
    }
}
