//! Who descends from whom. Dates only steer these searches: equal or backward dates make them
//! slower, never wrong.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::base::error::Result;
use crate::object::{IdMap, IdSet, ObjectId};
use crate::store::Store;

const LEFT: u8 = 1;
const RIGHT: u8 = 2;
/// Below a common ancestor, and so of no more interest.
const BELOW: u8 = 4;
/// How many commits a range looks past where dates say it could stop.
const SKEW_MARGIN: usize = 500;

struct Node {
    time: i64,
    parents: Vec<ObjectId>,
    marks: u8,
    queued: bool,
}

/// Spreads marks from commits to their ancestors, newest first.
struct Painter<'a> {
    store: &'a Store,
    nodes: IdMap<Node>,
    queue: BinaryHeap<(i64, Reverse<usize>, ObjectId)>,
    pushed: usize,
    /// The mark that makes a commit dull, and how many queued commits lack it.
    dull: u8,
    lively: usize,
}

impl<'a> Painter<'a> {
    fn new(store: &'a Store, left: &[ObjectId], right: &[ObjectId], dull: u8) -> Result<Self> {
        let mut painter = Self {
            store,
            nodes: IdMap::default(),
            queue: BinaryHeap::new(),
            pushed: 0,
            dull,
            lively: 0,
        };
        left.iter().try_for_each(|&id| painter.mark(id, LEFT))?;
        right.iter().try_for_each(|&id| painter.mark(id, RIGHT))?;
        Ok(painter)
    }

    fn mark(&mut self, id: ObjectId, marks: u8) -> Result<()> {
        let node = match self.nodes.entry(id) {
            std::collections::hash_map::Entry::Occupied(node) => node.into_mut(),
            std::collections::hash_map::Entry::Vacant(slot) => {
                let commit = self.store.commit(id)?;
                slot.insert(Node {
                    time: commit.time,
                    parents: commit.parents,
                    marks: 0,
                    queued: false,
                })
            }
        };
        if node.marks & marks != marks {
            self.lively -= usize::from(node.queued && node.marks & self.dull == 0);
            node.marks |= marks;
            self.lively += usize::from(node.marks & self.dull == 0);
            if !std::mem::replace(&mut node.queued, true) {
                self.pushed += 1;
                self.queue.push((node.time, Reverse(self.pushed), id));
            }
        }
        Ok(())
    }

    /// Takes the newest queued commit and gives its parents what `pass_on` makes of its marks.
    fn step(&mut self, pass_on: impl FnOnce(ObjectId, u8) -> u8) -> Result<Option<i64>> {
        let Some((time, _, id)) = self.queue.pop() else {
            return Ok(None);
        };
        let node = self
            .nodes
            .get_mut(&id)
            .expect("a commit is loaded before it is queued");
        node.queued = false;
        self.lively -= usize::from(node.marks & self.dull == 0);
        let (marks, parents) = (pass_on(id, node.marks), node.parents.clone());
        parents
            .into_iter()
            .try_for_each(|parent| self.mark(parent, marks))
            .map(|()| Some(time))
    }
}

/// Common ancestors of the two sets, among them all the best, and the marks that were spread.
fn common<'a>(
    store: &'a Store,
    left: &[ObjectId],
    right: &[ObjectId],
) -> Result<(Vec<ObjectId>, Painter<'a>)> {
    let (mut painter, mut found) = (Painter::new(store, left, right, BELOW)?, Vec::new());
    while painter.lively > 0 {
        painter.step(|id, marks| {
            found.extend((marks == LEFT | RIGHT).then_some(id));
            if marks == LEFT | RIGHT {
                marks | BELOW
            } else {
                marks
            }
        })?;
    }
    found.retain(|id| painter.nodes[id].marks & BELOW == 0);
    Ok((found, painter))
}

/// Whether `ancestor` is one of `tips` or leads to one.
pub fn is_ancestor(store: &Store, ancestor: ObjectId, tips: &[ObjectId]) -> Result<bool> {
    common(store, &[ancestor], tips).map(|(_, painter)| painter.nodes[&ancestor].marks & RIGHT != 0)
}

/// The common ancestors of two sets of commits that lead to no other common ancestor, newest first.
pub fn merge_bases(store: &Store, left: &[ObjectId], right: &[ObjectId]) -> Result<Vec<ObjectId>> {
    let (found, painter) = common(store, left, right)?;
    let mut best = Vec::new();
    for &id in &found {
        let others: Vec<_> = found.iter().copied().filter(|&other| other != id).collect();
        if others.is_empty() || !is_ancestor(store, id, &others)? {
            best.push(id);
        }
    }
    best.sort_by_key(|id| Reverse(painter.nodes[id].time));
    Ok(best)
}

/// Enough of the ancestors of `hidden` to stop a walk from `tips` at each of them. Unlike the rest
/// of this module it trusts dates, once they have said for [`SKEW_MARGIN`] commits that it is done.
pub fn boundary(store: &Store, tips: &[ObjectId], hidden: &[ObjectId]) -> Result<IdSet> {
    if hidden.is_empty() {
        return Ok(IdSet::default());
    }
    let mut painter = Painter::new(store, tips, hidden, RIGHT)?;
    let (mut oldest_shown, mut margin, mut shown) = (i64::MAX, SKEW_MARGIN, false);
    while margin > 0
        && let Some(time) = painter.step(|_, marks| {
            shown = marks == LEFT;
            marks
        })?
    {
        oldest_shown = if shown {
            oldest_shown.min(time)
        } else {
            oldest_shown
        };
        margin = if painter.lively > 0 || time >= oldest_shown {
            SKEW_MARGIN
        } else {
            margin - 1
        };
    }
    Ok(painter
        .nodes
        .into_iter()
        .filter(|(_, node)| node.marks & RIGHT != 0)
        .map(|(id, _)| id)
        .collect())
}
