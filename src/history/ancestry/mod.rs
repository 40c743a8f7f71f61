//! Who descends from whom. Dates only steer these searches: equal or backward dates make them
//! slower, never wrong.

mod painter;

use std::cmp::Reverse;

use self::painter::{HistoryPainter, Marks};
use crate::base::error::Result;
use crate::object::{IdSet, ObjectId};
use crate::store::Store;

/// How many commits a range looks past where dates say it could stop.
const SKEW_MARGIN: usize = 500;

/// Whether `ancestor` is one of `tips` or leads to one.
pub fn is_ancestor(store: &Store, ancestor: ObjectId, tips: &[ObjectId]) -> Result<bool> {
    let mut painter = HistoryPainter::new(store, &[ancestor], tips, Marks::BELOW_COMMON)?;
    find_common_ancestors(&mut painter)?;
    Ok(painter.has(ancestor, Marks::RIGHT))
}

/// The common ancestors of two sets of commits that lead to no other common ancestor, newest first.
pub fn merge_bases(store: &Store, left: &[ObjectId], right: &[ObjectId]) -> Result<Vec<ObjectId>> {
    let mut painter = HistoryPainter::new(store, left, right, Marks::BELOW_COMMON)?;
    let candidates = find_common_ancestors(&mut painter)?;
    let mut best = Vec::new();
    for &id in &candidates {
        let mut others = candidates.clone();
        others.retain(|&other| other != id);
        if others.is_empty() || !is_ancestor(store, id, &others)? {
            best.push(id);
        }
    }
    best.sort_by_key(|&id| Reverse(painter.time_of(id)));
    Ok(best)
}

/// Spreads marks until every queued commit is below a common ancestor. Returns common ancestors:
/// all the best, and where dates mislead perhaps some that lead to them.
fn find_common_ancestors(painter: &mut HistoryPainter) -> Result<Vec<ObjectId>> {
    let mut found = Vec::new();
    while painter.has_unsettled()
        && let Some(visit) = painter.visit_newest()
    {
        let mut marks = visit.marks;
        if marks == Marks::BOTH {
            found.push(visit.id);
            marks = marks.with(Marks::BELOW_COMMON);
        }
        painter.pass_on(&visit, marks)?;
    }
    found.retain(|&id| !painter.has(id, Marks::BELOW_COMMON));
    Ok(found)
}

/// Enough of the ancestors of `hidden` to stop a walk from `tips` at each of them. Unlike the rest
/// of this module it trusts dates, once they have said for [`SKEW_MARGIN`] commits that it is done.
pub fn boundary(store: &Store, tips: &[ObjectId], hidden: &[ObjectId]) -> Result<IdSet> {
    const HIDDEN: Marks = Marks::RIGHT;
    if hidden.is_empty() {
        return Ok(IdSet::default());
    }
    let mut painter = HistoryPainter::new(store, tips, hidden, HIDDEN)?;
    spread_until_settled(&mut painter)?;
    Ok(painter.into_marked(HIDDEN))
}

/// How many commits each of two lines of history has that the other lacks.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Divergence {
    pub ahead: usize,
    pub behind: usize,
}

/// How far `ours` is ahead of `theirs`, and behind it. It trusts dates as far as [`boundary`] does.
pub fn divergence(store: &Store, ours: ObjectId, theirs: ObjectId) -> Result<Divergence> {
    if ours == theirs {
        return Ok(Divergence::default());
    }
    let mut painter = HistoryPainter::new(store, &[ours], &[theirs], Marks::BOTH)?;
    spread_until_settled(&mut painter)?;
    Ok(Divergence {
        ahead: painter.count_with_only(Marks::LEFT),
        behind: painter.count_with_only(Marks::RIGHT),
    })
}

/// Spreads marks until dates have said for [`SKEW_MARGIN`] commits that no more can be settled.
fn spread_until_settled(painter: &mut HistoryPainter) -> Result<()> {
    let mut oldest_unsettled = i64::MAX;
    let mut margin = SKEW_MARGIN;
    while margin > 0
        && let Some(visit) = painter.visit_newest()
    {
        painter.pass_on(&visit, visit.marks)?;
        if !painter.is_settled(&visit) {
            oldest_unsettled = oldest_unsettled.min(visit.time);
        }
        let may_settle_more = painter.has_unsettled() || visit.time >= oldest_unsettled;
        if may_settle_more {
            margin = SKEW_MARGIN;
        } else {
            margin -= 1;
        }
    }
    Ok(())
}
