//! The commits that some tips reach, newest first, read only as far as they are asked for.

use super::date_queue::DateQueue;
use super::revision;
use crate::object::{IdMap, IdSet, Kind, ObjectId};
use crate::store::Store;

/// A line of history ends where it cannot be read, so damage vouches for nothing behind it.
pub struct NewestFirst<'a> {
    store: &'a Store,
    /// The tips, until the first question that needs them read.
    unread_tips: Vec<ObjectId>,
    queue: DateQueue,
    /// The parents of each commit in the queue.
    parents: IdMap<Vec<ObjectId>>,
    /// The tips, and every commit that has been queued.
    reached: IdSet,
    queued: IdSet,
    order: Vec<ObjectId>,
}

impl<'a> NewestFirst<'a> {
    pub fn new(store: &'a Store, tips: &[ObjectId]) -> Self {
        Self {
            store,
            unread_tips: tips.to_vec(),
            queue: DateQueue::default(),
            parents: IdMap::default(),
            reached: tips.iter().copied().collect(),
            queued: IdSet::default(),
            order: Vec::new(),
        }
    }

    /// The commit that has `newer` commits before it in the order.
    pub fn get(&mut self, newer: usize) -> Option<ObjectId> {
        while self.order.len() <= newer && self.step() {}
        self.order.get(newer).copied()
    }

    /// Whether `id` is one of the tips, or a commit that they reach.
    pub fn reaches(&mut self, id: ObjectId) -> bool {
        while !self.reached.contains(&id) && self.step() {}
        self.reached.contains(&id)
    }

    /// Puts one more commit in the order. False if there is none left.
    fn step(&mut self) -> bool {
        for tip in std::mem::take(&mut self.unread_tips) {
            if let Ok(commit) = revision::peel_to(self.store, tip, Kind::Commit) {
                self.enqueue(commit);
            }
        }
        let Some(next) = self.queue.pop() else {
            return false;
        };
        self.order.push(next.id);
        for parent in self.parents.remove(&next.id).unwrap_or_default() {
            self.enqueue(parent);
        }
        true
    }

    fn enqueue(&mut self, id: ObjectId) {
        if self.queued.insert(id)
            && let Ok(commit) = self.store.commit(id)
        {
            self.reached.insert(id);
            self.queue.push(id, commit.time);
            self.parents.insert(id, commit.parents);
        }
    }
}
