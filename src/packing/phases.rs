//! Phased delta chains: which earlier version each version of a lineage may be stored against.
//!
//! Phase 0 is a whole copy, and a version in any later phase is against the latest one of the
//! phase before. New versions join the last phase until the shift rule sends one further up, as
//! far as a new whole copy.
//!
//! The rule weighs each version's *cost*: the bytes that it stores, and a share of those that its
//! reader must expand, which are all records from the whole copy down to it. In a cumulative run that
//! share grows with every delta, and the faster the larger they are.

use std::collections::VecDeque;
use std::mem;
use std::rc::Rc;

use super::shift::{SubtreeLoad, should_shift};
use crate::base::limits::DELTA_DEPTH;

/// Storing a byte costs as much as so many that one version's reader expands.
const EXPANDED_PER_STORED: u64 = 64;

/// The shape of a delta tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PhaseLimits {
    /// How many phases follow the whole copy. At least 1.
    pub phases: u32,
    /// The longest chain within the last phase. With 0 or 1 the phase is not cumulative.
    pub run: u32,
    pub runs: Runs,
}

/// What ends a cumulative run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runs {
    /// The shift rule, or else the limit.
    ByRule,
    /// Only the limit. The rule then weighs stored bytes alone, and never starts a new whole copy.
    Fixed,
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
    /// The bytes of its own record.
    stored: u64,
    /// The bytes of all records from the whole copy down to its own.
    expanded: u64,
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
    /// The stored bytes of the whole run so far.
    run_load: SubtreeLoad,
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
            run_load: SubtreeLoad::default(),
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
        let expanded = base.map_or(0, |base| base.expanded) + size as u64;
        let node = Rc::new(DeltaNode {
            value,
            depth,
            stored: size as u64,
            expanded,
        });
        let version = Subtree {
            top: node.clone(),
            load: self.cost(size as u64, expanded),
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

    /// The load of a version that stores `stored` bytes, and whose reader expands `expanded`.
    fn cost(&self, stored: u64, expanded: u64) -> SubtreeLoad {
        SubtreeLoad::one(match self.limits.runs {
            Runs::ByRule => EXPANDED_PER_STORED * stored + expanded,
            Runs::Fixed => stored,
        })
    }

    /// Leaves the present tree for a new one under the whole copy `root`.
    fn start_tree_at(&mut self, root: Subtree<T>) {
        self.anchors = vec![root];
        self.fixed_anchors = 1;
        self.end_run();
    }

    fn end_run(&mut self) {
        self.run.clear();
        self.run_load = SubtreeLoad::default();
    }

    /// Adds a version that is stored as a delta. It opens a phase, lengthens the run, or ends it.
    fn add_delta(&mut self, version: Subtree<T>) {
        for anchor in &mut self.anchors {
            anchor.load += version.load;
        }
        if self.anchors.len() < self.limits.phases as usize {
            self.anchors.push(version);
            return;
        }
        self.run_load += SubtreeLoad::one(version.top.stored);
        let is_at_limit = version.top.depth >= self.limits.max_depth();
        if is_at_limit || self.is_run_spent(&version.top) {
            // A cumulative run that has ended always costs its anchor.
            self.shift_up(version.load, !is_at_limit || !self.run.is_empty());
        } else {
            self.run.push_front(version.top);
            self.run.truncate(self.window);
        }
    }

    /// Whether the rule ends the run after `last`. One large edit says nothing about the next, so the
    /// child that is taken to repeat is one of the run's average size.
    fn is_run_spent(&self, last: &DeltaNode<T>) -> bool {
        let (Runs::ByRule, Some(anchor)) = (self.limits.runs, self.anchors.last()) else {
            return false;
        };
        let usual = self.run_load.bytes / self.run_load.versions;
        let mut family = anchor.load;
        family.bytes += self.cost(self.growth_of_next_anchor(&anchor.top), 0).bytes;
        should_shift(family, self.cost(usual, last.expanded + usual))
    }

    /// How much more than `anchor` the next one is likely to store: all edits of the run, but never
    /// more than makes it a whole copy. A run pays for that by being long.
    fn growth_of_next_anchor(&self, anchor: &DeltaNode<T>) -> u64 {
        let whole = self.anchors.first().map_or(0, |root| root.top.expanded);
        self.run_load.bytes.min(whole.saturating_sub(anchor.stored))
    }

    /// Drops anchors for as long as the shift rule says, and the first of them anyway if `must_shift`.
    fn shift_up(&mut self, mut last_child: SubtreeLoad, mut must_shift: bool) {
        self.end_run();
        while let Some(anchor) = self.anchors[self.fixed_anchors..].last() {
            if !mem::take(&mut must_shift) && !should_shift(anchor.load, last_child) {
                return;
            }
            last_child = anchor.load;
            self.anchors.pop();
        }
        let is_tree_spent = self
            .anchors
            .last()
            .is_some_and(|top| should_shift(top.load, last_child));
        if self.limits.runs == Runs::ByRule && self.limits.phases > 1 && is_tree_spent {
            // With no base to choose from, the next version is stored whole and starts a tree.
            self.anchors.clear();
            self.fixed_anchors = 1;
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
            PhaseLimits {
                phases: 2,
                run: 0,
                runs: Runs::Fixed,
            },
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
            PhaseLimits {
                phases: 2,
                run: 3,
                runs: Runs::Fixed,
            },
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
            PhaseLimits {
                phases: 4,
                run: 47,
                runs: Runs::Fixed,
            },
            50,
            &[0, 1, 900, 2, 500, 501, 502],
        );
        assert_eq!(
            bases,
            [None, Some(0), None, Some(1), None, Some(4), Some(5)]
        );
    }

    /// The longest chain when every edit changes `step` of 1000 bytes.
    fn under_the_rule(step: usize) -> usize {
        let limits = PhaseLimits {
            phases: 2,
            run: 49,
            runs: Runs::ByRule,
        };
        let points = Vec::from_iter((0..300).map(|version| version * step));
        let mut depths = Vec::new();
        for base in lay_out(limits, 1000, &points) {
            depths.push(base.map_or(0, |base| depths[base] + 1));
        }
        depths.into_iter().max().unwrap()
    }

    #[test]
    fn the_rule_keeps_runs_long_for_tiny_deltas_and_short_for_large_ones() {
        let [tiny, large, huge] = [1, 100, 400].map(under_the_rule);
        assert!(
            tiny == 50 && large < 35 && huge < large,
            "{tiny} {large} {huge}"
        );
    }

    #[test]
    fn the_rule_starts_a_new_whole_copy_before_it_must() {
        // No version is so far from the first that a delta would not do.
        let points = Vec::from_iter((0..300).map(|version| version * 3));
        let whole_copies = |runs| {
            let bases = lay_out(
                PhaseLimits {
                    phases: 2,
                    run: 9,
                    runs,
                },
                1000,
                &points,
            );
            bases.iter().filter(|base| base.is_none()).count()
        };
        assert_eq!(whole_copies(Runs::Fixed), 1);
        assert!(whole_copies(Runs::ByRule) > 1);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn bases_come_earlier_and_depth_is_bounded(
            phases in 1..7u32,
            run in 0..70u32,
            runs in prop_oneof![Just(Runs::ByRule), Just(Runs::Fixed)],
            steps in prop::collection::vec(prop_oneof![9 => 0..20usize, 1 => 0..2000usize], 0..400),
        ) {
            let points: Vec<_> = steps.iter().scan(0, |sum, step| { *sum += step; Some(*sum) }).collect();
            let limits = PhaseLimits { phases, run, runs };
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
