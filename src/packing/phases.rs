//! Phased delta chains: which earlier version each version of a lineage may be stored against.
//!
//! Phase 0 is a whole copy, and a version in any later phase is against the latest one of the
//! phase before. New versions join the last phase until the shift rule sends one further up. A
//! cumulative last phase runs to its limit first, because there one large edit says nothing about
//! the next; the rule then decides how far up to go.

use std::collections::VecDeque;
use std::rc::Rc;

use super::shift::{Load, should_shift};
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
pub struct Node<T> {
    pub value: T,
    pub depth: u32,
}

/// The cheapest base found for a version.
pub struct Choice<T, D> {
    pub base: Rc<Node<T>>,
    pub cost: usize,
    pub delta: D,
}

/// The state of one lineage. It keeps only the versions that can still be a base.
pub struct Phases<T> {
    limits: PhaseLimits,
    /// How many versions of the run are tried as bases.
    pub window: usize,
    /// The latest version of each phase before the next version's, with its subtree's load.
    anchors: Vec<(Rc<Node<T>>, Load)>,
    /// How many anchors never give way. A file linked to a centre stays under its own first version.
    fixed: usize,
    /// The latest versions of a cumulative run, newest first.
    run: VecDeque<Rc<Node<T>>>,
    /// The last version, with its size, if it resembled nothing. It starts a new tree only if the
    /// next version resembles it, so one blanked page does not cost two whole copies.
    stray: Option<(Rc<Node<T>>, Load)>,
}

impl<T> Phases<T> {
    pub fn new(limits: PhaseLimits, window: usize) -> Self {
        Self {
            limits,
            window,
            anchors: Vec::new(),
            fixed: 1,
            run: VecDeque::new(),
            stray: None,
        }
    }

    /// Keeps the anchors recorded so far for the rest of the tree.
    pub fn fix_anchors(&mut self) {
        self.fixed = self.anchors.len().max(1);
    }

    /// Tries each possible base. `attempt` gives a delta and its cost, or `None` if that would be
    /// over the limit it is handed. Nothing is chosen if every cost is over `limit`.
    pub fn choose<D>(
        &self,
        mut limit: usize,
        mut attempt: impl FnMut(&T, usize) -> Option<(usize, D)>,
    ) -> Option<Choice<T, D>> {
        let anchor = self
            .anchors
            .last()
            .filter(|_| self.run.len() < self.window)
            .map(|(node, _)| node);
        let mut best = None;
        for base in self
            .stray
            .iter()
            .map(|(node, _)| node)
            .chain(&self.run)
            .chain(anchor)
        {
            if let Some((cost, delta)) =
                attempt(&base.value, limit).filter(|(cost, _)| *cost <= limit)
            {
                best = Some(Choice {
                    base: base.clone(),
                    cost,
                    delta,
                });
                let Some(less) = cost.checked_sub(1) else {
                    break;
                };
                limit = less;
            }
        }
        best
    }

    /// Notes that the next version took `size` bytes against `base`, or whole.
    pub fn record(&mut self, value: T, base: Option<&Rc<Node<T>>>, size: usize) -> Rc<Node<T>> {
        let (load, depth) = (
            Load::one(size as u64),
            base.map_or(0, |base| base.depth + 1),
        );
        let node = Rc::new(Node { value, depth });
        let stray = self.stray.take();
        match base {
            None if self.anchors.is_empty() => self.anchors.push((node.clone(), load)),
            None => self.stray = Some((node.clone(), load)),
            Some(base) => {
                if let Some(whole) = stray.filter(|(stray, _)| Rc::ptr_eq(stray, base)) {
                    (self.anchors, self.fixed) = (vec![whole], 1);
                    self.run.clear();
                }
                self.join(node.clone(), load);
            }
        }
        node
    }

    fn join(&mut self, node: Rc<Node<T>>, load: Load) {
        self.anchors
            .iter_mut()
            .for_each(|(_, family)| *family += load);
        if self.anchors.len() < self.limits.phases as usize {
            return self.anchors.push((node, load));
        }
        if node.depth < self.limits.max_depth() {
            self.run.push_front(node);
            return self.run.truncate(self.window);
        }
        let mut must_shift = !std::mem::take(&mut self.run).is_empty();
        let mut last = load;
        while let Some(&(_, family)) = self.anchors[self.fixed..].last() {
            if !std::mem::take(&mut must_shift) && !should_shift(family, last) {
                break;
            }
            self.anchors.pop();
            last = family;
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
        let place = |(version, point): (usize, &usize)| {
            let choice = phases.choose(whole, |&base: &usize, _| {
                Some((point.abs_diff(points[base]), ()))
            });
            phases.record(
                version,
                choice.as_ref().map(|c| &c.base),
                choice.as_ref().map_or(whole, |c| c.cost),
            );
            choice.map(|choice| choice.base.value)
        };
        points.iter().enumerate().map(place).collect()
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
