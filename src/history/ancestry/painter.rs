//! Spreads marks from two sets of commits down to their ancestors, newest first.
//!
//! The caller takes a commit with `visit_newest`, then gives its parents marks with `pass_on`. A
//! commit that gains a mark is queued again, so a wrong date only delays the mark.

use std::collections::hash_map::Entry;

use crate::base::error::Result;
use crate::history::date_queue::DateQueue;
use crate::object::{IdMap, IdSet, ObjectId};
use crate::store::Store;

/// A set of marks on a commit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Marks(u8);

impl Marks {
    const NONE: Self = Self(0);
    /// Reached from the left set.
    pub const LEFT: Self = Self(1);
    /// Reached from the right set.
    pub const RIGHT: Self = Self(2);
    /// Reached from both sets: a common ancestor.
    pub const BOTH: Self = Self::LEFT.with(Self::RIGHT);
    /// Reached from a common ancestor.
    pub const BELOW_COMMON: Self = Self(4);

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

/// A commit that a mark has reached.
struct PaintedCommit {
    time: i64,
    parents: Vec<ObjectId>,
    marks: Marks,
    is_queued: bool,
}

/// A commit just taken from the queue.
pub struct Visit {
    pub id: ObjectId,
    pub time: i64,
    pub marks: Marks,
    parents: Vec<ObjectId>,
}

/// The marks spread so far, and the commits that have yet to pass theirs on.
pub struct HistoryPainter<'a> {
    store: &'a Store,
    commits: IdMap<PaintedCommit>,
    queue: DateQueue,
    /// A commit with this mark is of no more interest to the search.
    settled: Marks,
    /// How many queued commits lack that mark.
    unsettled_count: usize,
}

impl<'a> HistoryPainter<'a> {
    /// Marks and queues the two sets. `settled` is the mark that ends the interest in a commit.
    pub fn new(
        store: &'a Store,
        left: &[ObjectId],
        right: &[ObjectId],
        settled: Marks,
    ) -> Result<Self> {
        let mut painter = Self {
            store,
            commits: IdMap::default(),
            queue: DateQueue::default(),
            settled,
            unsettled_count: 0,
        };
        for &id in left {
            painter.mark(id, Marks::LEFT)?;
        }
        for &id in right {
            painter.mark(id, Marks::RIGHT)?;
        }
        Ok(painter)
    }

    /// Whether any queued commit is still of interest.
    pub fn has_unsettled(&self) -> bool {
        self.unsettled_count > 0
    }

    /// Whether a visited commit is of no more interest.
    pub fn is_settled(&self, visit: &Visit) -> bool {
        visit.marks.contains(self.settled)
    }

    /// Takes the newest queued commit.
    pub fn visit_newest(&mut self) -> Option<Visit> {
        let id = self.queue.pop()?.id;
        let commit = self
            .commits
            .get_mut(&id)
            .expect("a commit is loaded before it is queued");
        commit.is_queued = false;
        if !commit.marks.contains(self.settled) {
            self.unsettled_count -= 1;
        }
        Some(Visit {
            id,
            time: commit.time,
            marks: commit.marks,
            parents: commit.parents.clone(),
        })
    }

    /// Gives `marks` to the parents of a visited commit.
    pub fn pass_on(&mut self, visit: &Visit, marks: Marks) -> Result<()> {
        for &parent in &visit.parents {
            self.mark(parent, marks)?;
        }
        Ok(())
    }

    /// Adds `marks` to a commit, and queues it if any of them is new to it.
    fn mark(&mut self, id: ObjectId, marks: Marks) -> Result<()> {
        let commit = match self.commits.entry(id) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let stored = self.store.commit(id)?;
                slot.insert(PaintedCommit {
                    time: stored.time,
                    parents: stored.parents,
                    marks: Marks::NONE,
                    is_queued: false,
                })
            }
        };
        if commit.marks.contains(marks) {
            return Ok(());
        }
        if !commit.is_queued {
            commit.is_queued = true;
            self.queue.push(id, commit.time);
        } else if !commit.marks.contains(self.settled) {
            // It is counted again below, if it is still unsettled.
            self.unsettled_count -= 1;
        }
        commit.marks = commit.marks.with(marks);
        if !commit.marks.contains(self.settled) {
            self.unsettled_count += 1;
        }
        Ok(())
    }

    /// Whether a commit, which some mark must have reached, has `marks`.
    pub fn has(&self, id: ObjectId, marks: Marks) -> bool {
        self.commits[&id].marks.contains(marks)
    }

    /// The time of a commit, which some mark must have reached.
    pub fn time_of(&self, id: ObjectId) -> i64 {
        self.commits[&id].time
    }

    /// How many commits have `marks` and no others.
    pub fn count_with_only(&self, marks: Marks) -> usize {
        let commits = self.commits.values();
        commits.filter(|commit| commit.marks == marks).count()
    }

    /// All the commits that have `marks`.
    pub fn into_marked(self, marks: Marks) -> IdSet {
        self.commits
            .into_iter()
            .filter(|(_, commit)| commit.marks.contains(marks))
            .map(|(id, _)| id)
            .collect()
    }
}
