//! k-windows clustering in a metric space.
//!
//! A window is a centre and a radius. Each is *moved* to the member nearest all the others and
//! *enlarged* while that gains enough members; then overlapping windows are *merged*. Only
//! nominated neighbours are measured and a window's size is capped, so the work is near linear.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use super::disjoint_sets::DisjointSets;

/// Points, a distance between 0 and 1, and a guess at which points are near one another.
pub trait MetricSpace {
    fn distance(&mut self, a: usize, b: usize) -> f32;
    /// The points that are worth measuring against `point`.
    fn nominees(&self, point: usize) -> Vec<usize>;
}

const FIRST_RADIUS: f32 = 0.55;
const ENLARGE_BY: f32 = 1.2;
const LARGEST_RADIUS: f32 = 0.8;
/// The share by which enlarging must grow a window.
const ENOUGH_GAIN: f32 = 0.1;
/// Above this share of common members the smaller window is dropped; below the next both stay apart.
const DROP_ABOVE: f32 = 0.9;
const APART_BELOW: f32 = 0.05;
/// The points measured for one window.
const MOST_MEASURED: usize = 128;
/// The members that stand for a window when its centre is moved, and the windows around one point
/// that are compared with one another.
const SAMPLE: usize = 8;
const MOST_MOVES: usize = 3;

/// A centre, and the other points that derive from it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window {
    pub centre: usize,
    pub members: Vec<usize>,
}

/// Windows that overlapped, and so should lie together.
pub type Cluster = Vec<Window>;

/// For each point, the indexes of the windows that it lies in.
type Covering = BTreeMap<usize, Vec<usize>>;

/// Groups `points` into clusters of one or more windows. Each point is in exactly one window.
pub fn k_windows(points: &[usize], space: &mut impl MetricSpace) -> Vec<Cluster> {
    let mut windows = Vec::new();
    let mut covering = Covering::new();
    for &point in points {
        if !covering.contains_key(&point) {
            let window = settle(point, space);
            for &member in &window.members {
                covering.entry(member).or_default().push(windows.len());
            }
            windows.push(window);
        }
    }
    let merged = merge(&windows, &covering);
    assign_points(&windows, &covering, &merged, space)
}

/// Moves and enlarges a window that starts at `seed`. Its members include the centre and the seed.
fn settle(seed: usize, space: &mut impl MetricSpace) -> Window {
    let mut centre = seed;
    let mut radius = FIRST_RADIUS;
    let mut members = gather(centre, radius, space);
    loop {
        for _ in 0..MOST_MOVES {
            let middle = medoid(&members, space);
            if middle == centre {
                break;
            }
            centre = middle;
            members = gather(centre, radius, space);
        }
        radius *= ENLARGE_BY;
        if radius > LARGEST_RADIUS {
            break;
        }
        let wider = gather(centre, radius, space);
        if (wider.len() as f32) < members.len() as f32 * (1.0 + ENOUGH_GAIN) {
            break;
        }
        members = wider;
    }
    if !members.contains(&seed) {
        members.push(seed);
    }
    Window { centre, members }
}

/// The points within `radius` of `centre`, found through the nominees of those found so far.
fn gather(centre: usize, radius: f32, space: &mut impl MetricSpace) -> Vec<usize> {
    let mut members = vec![centre];
    let mut measured = vec![centre];
    let mut next = 0;
    while let Some(&member) = members.get(next) {
        for point in space.nominees(member).into_iter().take(MOST_MEASURED) {
            if measured.len() < MOST_MEASURED && !measured.contains(&point) {
                measured.push(point);
                if space.distance(centre, point) <= radius {
                    members.push(point);
                }
            }
        }
        next += 1;
    }
    members
}

/// The member nearest the others. On a tie, the present centre, which is the first.
fn medoid(members: &[usize], space: &mut impl MetricSpace) -> usize {
    let step = members.len().div_ceil(SAMPLE);
    let sample: Vec<usize> = members.iter().copied().step_by(step).collect();
    let total_distance = |a| sample.iter().map(|&b| space.distance(a, b)).sum();
    least_by(sample.iter().copied(), total_distance).unwrap_or(members[0])
}

/// The first of the items with the least `measure`. Each is measured once.
fn least_by(
    items: impl Iterator<Item = usize>,
    mut measure: impl FnMut(usize) -> f32,
) -> Option<usize> {
    let measured = items.map(|item| (item, measure(item)));
    let (least, _) = measured.min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some(least)
}

/// What merging made of each window, by its index.
struct MergedWindows {
    /// The window that takes its place, or itself.
    stand_ins: Vec<usize>,
    /// The number of its cluster.
    clusters: Vec<usize>,
}

/// Drops windows that lie nearly inside a larger one, and joins those that overlap into clusters.
fn merge(windows: &[Window], covering: &Covering) -> MergedWindows {
    let mut stand_ins = DisjointSets::new(windows.len());
    let mut clusters = DisjointSets::new(windows.len());
    for ((smaller, larger), common) in count_overlaps(windows, covering) {
        let share = common as f32 / windows[smaller].members.len() as f32;
        if share > DROP_ABOVE && stand_ins.root(smaller) == smaller {
            stand_ins.join(smaller, larger);
        }
        if share >= APART_BELOW {
            clusters.join(smaller, larger);
        }
    }
    MergedWindows {
        stand_ins: stand_ins.into_roots(),
        clusters: clusters.into_roots(),
    }
}

/// How many members two windows have in common, by the smaller window and then the larger.
fn count_overlaps(windows: &[Window], covering: &Covering) -> BTreeMap<(usize, usize), usize> {
    // Of two equal windows, the later counts as the smaller.
    let size = |index: usize| (windows[index].members.len(), Reverse(index));
    let mut overlaps = BTreeMap::new();
    for around in covering.values() {
        let sample = &around[..around.len().min(SAMPLE)];
        for &smaller in sample {
            for &larger in sample {
                if size(smaller) < size(larger) {
                    *overlaps.entry((smaller, larger)).or_default() += 1;
                }
            }
        }
    }
    overlaps
}

/// Puts each point in one of the windows that are left: its own if it is a centre, and otherwise
/// the one with the nearest centre among those around it.
fn assign_points(
    windows: &[Window],
    covering: &Covering,
    merged: &MergedWindows,
    space: &mut impl MetricSpace,
) -> Vec<Cluster> {
    // Two windows may have moved to one centre. The first then serves for both.
    let mut window_at = HashMap::new();
    for (index, window) in windows.iter().enumerate() {
        if merged.stand_ins[index] == index {
            window_at.entry(window.centre).or_insert(index);
        }
    }
    let serving_for = |&index: &usize| window_at[&windows[merged.stand_ins[index]].centre];

    let mut clusters = BTreeMap::<usize, BTreeMap<usize, Window>>::new();
    for (&point, around) in covering {
        let distance = |index: usize| space.distance(point, windows[index].centre);
        let index = match window_at.get(&point) {
            Some(&own) => own,
            None => least_by(around.iter().map(serving_for), distance).unwrap_or(0),
        };
        let cluster = clusters.entry(merged.clusters[index]).or_default();
        let window = cluster.entry(index).or_insert(Window {
            centre: windows[index].centre,
            members: Vec::new(),
        });
        if point != window.centre {
            window.members.push(point);
        }
    }
    clusters
        .into_values()
        .map(|cluster| cluster.into_values().collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Points on a line. Every point nominates all, so the distance alone decides.
    struct Line(Vec<f32>);

    impl MetricSpace for Line {
        fn distance(&mut self, a: usize, b: usize) -> f32 {
            (self.0[a] - self.0[b]).abs().min(1.0)
        }

        fn nominees(&self, _: usize) -> Vec<usize> {
            (0..self.0.len()).collect()
        }
    }

    fn cluster(points: &[f32]) -> Vec<Vec<(usize, Vec<usize>)>> {
        let clusters = k_windows(&Vec::from_iter(0..points.len()), &mut Line(points.to_vec()));
        clusters
            .into_iter()
            .map(|windows| windows.into_iter().map(|w| (w.centre, w.members)).collect())
            .collect()
    }

    #[test]
    fn planted_families_are_found_and_centres_move_to_their_middles() {
        let found = cluster(&[0.0, 5.0, 0.2, 5.1, 0.1, 5.2, 9.0]);
        assert_eq!(
            found,
            [
                vec![(4, vec![0, 2])],
                vec![(3, vec![1, 5])],
                vec![(6, vec![])]
            ]
        );
    }

    #[test]
    fn a_window_is_enlarged_only_while_that_gains_members() {
        assert_eq!(cluster(&[0.0, 0.6]), [vec![(0, vec![1])]]);
        assert_eq!(cluster(&[0.0, 0.75]).len(), 2);
    }

    #[test]
    fn windows_that_overlap_in_part_form_one_cluster() {
        let found = cluster(&[0.0, 0.01, 0.02, 0.5, 1.0, 1.01, 1.02]);
        assert_eq!(found.len(), 1);
        assert_eq!(found[0].len(), 2);
    }

    #[test]
    fn a_window_inside_another_is_dropped() {
        let windows = [
            Window {
                centre: 0,
                members: vec![0, 1],
            },
            Window {
                centre: 2,
                members: vec![0, 1, 2],
            },
        ];
        let covering = BTreeMap::from([(0, vec![0, 1]), (1, vec![0, 1]), (2, vec![1])]);
        let merged = merge(&windows, &covering);
        assert_eq!(
            (merged.stand_ins, merged.clusters),
            (vec![1, 1], vec![1, 1])
        );
    }
}
