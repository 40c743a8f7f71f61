//! Phased delta chains: which earlier version each version of a lineage may be stored against.
//!
//! Phase 0 is a whole copy, and a version in any later phase is against the latest one of the
//! phase before. New versions join the last phase until the shift rule sends one further up. A
//! cumulative last phase runs to its limit first, because there one large edit says nothing about
//! the next; the rule then decides how far up to go.

use std::collections::VecDeque;
use std::rc::Rc;

use super::shift::{SubtreeLoad, should_shift};
use crate::base::limits::DELTA_DEPTH;

/// The shape of a delta tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PhaseLimits {
    /// How many phases follow the whole copy. At least 1.
    pub phases: u32,
    /// The longest chain within the last phase. With 0 or 1 the phase is not cumulative.
    pub run: u32,
}

impl PhaseLimits {
    /// The most deltas between any version and a whole copy.
    pub fn max_depth(self) -> u32 {
        (self.phases - 1)
            .saturating_add(self.run.max(1))
            .min(DELTA_DEPTH)
    }
}

/// A stored version that later ones may derive from.
pub struct DeltaNode<T> {
    pub value: T,
    /// The deltas between it and a whole copy.
    pub depth: u32,
}

/// A delta from one possible base, and what it would take to store.
pub struct Offer<D> {
    pub cost: usize,
    pub delta: D,
}

/// The cheapest base found for a version.
pub struct Choice<T, D> {
    pub base: Rc<DeltaNode<T>>,
    pub cost: usize,
    pub delta: D,
}

/// A version with the load of all that derives from it so far, its own included.
struct Subtree<T> {
    top: Rc<DeltaNode<T>>,
    load: SubtreeLoad,
}

/// The state of one lineage. It keeps only the versions that can still be a base. For each version
/// in turn, [`choose`](Self::choose) a base and then [`record`](Self::record) how it was stored.
pub struct Phases<T> {
    limits: PhaseLimits,
    /// How many versions of the run are tried as bases.
    pub window: usize,
    /// The latest version of each phase before the next version's.
    anchors: Vec<Subtree<T>>,
    /// How many anchors never give way. A file linked to a centre stays under its own first version.
    fixed_anchors: usize,
    /// The latest versions of a cumulative run, newest first.
    run: VecDeque<Rc<DeltaNode<T>>>,
    /// The last version, if it resembled nothing. It starts a new tree only if the next version
    /// resembles it, so one blanked page does not cost two whole copies.
    stray: Option<Subtree<T>>,
}

impl<T> Phases<T> {
    pub fn new(limits: PhaseLimits, window: usize) -> Self {
        Self {
            limits,
            window,
            anchors: Vec::new(),
            fixed_anchors: 1,
            run: VecDeque::new(),
            stray: None,
        }
    }

    /// Keeps the anchors recorded so far for the rest of the tree.
    pub fn fix_anchors(&mut self) {
        self.fixed_anchors = self.anchors.len().max(1);
    }

    /// The versions that the next may be stored against, the likeliest first.
    fn possible_bases(&self) -> impl Iterator<Item = &Rc<DeltaNode<T>>> {
        let stray = self.stray.iter().map(|stray| &stray.top);
        let anchor = match self.anchors.last() {
            Some(anchor) if self.run.len() < self.window => Some(&anchor.top),
            _ => None,
        };
        stray.chain(&self.run).chain(anchor)
    }

    /// Tries each possible base. `attempt` offers a delta from it, or `None` if that would cost
    /// more than the limit it is handed. Nothing is chosen if every cost is over `limit`.
    pub fn choose<D>(
        &self,
        mut limit: usize,
        mut attempt: impl FnMut(&T, usize) -> Option<Offer<D>>,
    ) -> Option<Choice<T, D>> {
        let mut best = None;
        for base in self.possible_bases() {
            if let Some(Offer { cost, delta }) = attempt(&base.value, limit)
                && cost <= limit
            {
                let base = base.clone();
                best = Some(Choice { base, cost, delta });
                if cost == 0 {
                    break;
                }
                limit = cost - 1;
            }
        }
        best
    }

    /// Notes that the next version took `size` bytes against `base`, or whole.
    pub fn record(
        &mut self,
        value: T,
        base: Option<&Rc<DeltaNode<T>>>,
        size: usize,
    ) -> Rc<DeltaNode<T>> {
        let depth = base.map_or(0, |base| base.depth + 1);
        let node = Rc::new(DeltaNode { value, depth });
        let version = Subtree {
            top: node.clone(),
            load: SubtreeLoad::one(size as u64),
        };
        let stray = self.stray.take();
        match base {
            None if self.anchors.is_empty() => self.anchors.push(version),
            None => self.stray = Some(version),
            Some(base) => {
                if let Some(stray) = stray
                    && Rc::ptr_eq(&stray.top, base)
                {
                    self.start_tree_at(stray);
                }
                self.add_delta(version);
            }
        }
        node
    }

    /// Leaves the present tree for a new one under the whole copy `root`.
    fn start_tree_at(&mut self, root: Subtree<T>) {
        self.anchors = vec![root];
        self.fixed_anchors = 1;
        self.run.clear();
    }

    /// Adds a version that is stored as a delta. It opens a phase, lengthens the run, or ends it.
    fn add_delta(&mut self, version: Subtree<T>) {
        for anchor in &mut self.anchors {
            anchor.load += version.load;
        }
        if self.anchors.len() < self.limits.phases as usize {
            self.anchors.push(version);
        } else if version.top.depth < self.limits.max_depth() {
            self.run.push_front(version.top);
            self.run.truncate(self.window);
        } else {
            self.shift_up(version.load);
        }
    }

    /// After a version at the greatest depth, drops anchors for as long as the shift rule says.
    fn shift_up(&mut self, mut last_child: SubtreeLoad) {
        // A cumulative run that has reached its limit always costs its anchor.
        let mut must_shift = !self.run.is_empty();
        self.run.clear();
        while let Some(anchor) = self.anchors[self.fixed_anchors..].last()
            && (must_shift || should_shift(anchor.load, last_child))
        {
            must_shift = false;
            last_child = anchor.load;
            self.anchors.pop();
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The base of each version, where versions are points on a line and a delta costs the gap.
    fn lay_out(limits: PhaseLimits, whole: usize, points: &[usize]) -> Vec<Option<usize>> {
        let mut phases = Phases::new(limits, 4);
        let mut bases = Vec::new();
        for (version, point) in points.iter().enumerate() {
            let choice = phases.choose(whole, |&base: &usize, _| {
                let cost = point.abs_diff(points[base]);
                Some(Offer { cost, delta: () })
            });
            match &choice {
                Some(choice) => phases.record(version, Some(&choice.base), choice.cost),
                None => phases.record(version, None, whole),
            };
            bases.push(choice.map(|choice| choice.base.value));
        }
        bases
    }

    #[test]
    fn a_phase_is_left_when_its_last_child_is_above_the_average() {
        // The parent costs 10 and its children 3, 5 and 7, so the next is the parent's sibling.
        let bases = lay_out(
            PhaseLimits { phases: 2, run: 0 },
            1000,
            &[0, 10, 13, 15, 17, 18, 19],
        );
        assert_eq!(
            bases,
            [None, Some(0), Some(1), Some(1), Some(1), Some(0), Some(5)]
        );
    }

    #[test]
    fn a_cumulative_run_is_kept_to_its_limit() {
        let bases = lay_out(
            PhaseLimits { phases: 2, run: 3 },
            1000,
            &[0, 1, 2, 90, 91, 92, 93],
        );
        assert_eq!(
            bases,
            [None, Some(0), Some(1), Some(2), Some(3), Some(0), Some(5)]
        );
    }

    #[test]
    fn one_unrelated_version_does_not_end_the_tree_but_two_alike_start_a_new_one() {
        let bases = lay_out(
            PhaseLimits { phases: 4, run: 47 },
            50,
            &[0, 1, 900, 2, 500, 501, 502],
        );
        assert_eq!(
            bases,
            [None, Some(0), None, Some(1), None, Some(4), Some(5)]
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn bases_come_earlier_and_depth_is_bounded(
            phases in 1..7u32,
            run in 0..70u32,
            steps in prop::collection::vec(prop_oneof![9 => 0..20usize, 1 => 0..2000usize], 0..400),
        ) {
            let points: Vec<_> = steps.iter().scan(0, |sum, step| { *sum += step; Some(*sum) }).collect();
            let limits = PhaseLimits { phases, run };
            let mut depths = Vec::new();
            for (version, base) in lay_out(limits, 1000, &points).into_iter().enumerate() {
                prop_assert!(base.is_none_or(|base| base < version));
                depths.push(base.map_or(0, |base| depths[base] + 1));
            }
            let bound = if run == 0 { phases } else { DELTA_DEPTH.min(phases - 1 + run) };
            prop_assert!(depths.iter().all(|&depth: &u32| depth <= bound));
        }
    }
}
