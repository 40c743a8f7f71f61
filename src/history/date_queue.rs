//! The order in which history is searched: newest first, and first come among equal dates.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::object::ObjectId;

/// Commits that wait to be visited.
#[derive(Default)]
pub struct DateQueue {
    heap: BinaryHeap<QueuedCommit>,
    arrivals: usize,
}

/// The greatest leaves the queue first, so the order of the fields matters.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct QueuedCommit {
    pub time: i64,
    arrival: Reverse<usize>,
    pub id: ObjectId,
}

impl DateQueue {
    pub fn push(&mut self, id: ObjectId, time: i64) {
        self.arrivals += 1;
        let arrival = Reverse(self.arrivals);
        self.heap.push(QueuedCommit { time, arrival, id });
    }

    /// Takes the newest commit.
    pub fn pop(&mut self) -> Option<QueuedCommit> {
        self.heap.pop()
    }
}
