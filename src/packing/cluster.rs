//! k-windows clustering in a metric space.
//!
//! A window is a centre and a radius. Each is *moved* to the member nearest all the others and
//! *enlarged* while that gains enough members; then overlapping windows are *merged*. Only
//! nominated neighbours are measured and a window's size is capped, so the work is near linear.

use std::collections::{BTreeMap, HashMap};

/// Points, a distance between 0 and 1, and a guess at which points are near one another.
pub trait RefSpace {
    fn distance(&mut self, a: usize, b: usize) -> f32;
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
/// The members that stand for a window when its centre is moved.
const SAMPLE: usize = 8;
const MOST_MOVES: usize = 3;

/// A centre, and the other points that derive from it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window {
    pub centre: usize,
    pub members: Vec<usize>,
}

/// Groups `points` into clusters of one or more windows. Each point is in exactly one window.
pub fn k_windows(points: &[usize], space: &mut impl RefSpace) -> Vec<Vec<Window>> {
    let mut windows: Vec<Window> = Vec::new();
    let mut covering = BTreeMap::<usize, Vec<usize>>::new();
    for &point in points {
        if !covering.contains_key(&point) {
            let window = settle(point, space);
            window
                .members
                .iter()
                .for_each(|&member| covering.entry(member).or_default().push(windows.len()));
            windows.push(window);
        }
    }
    let (kept, cluster_of) = merge(&windows, &covering);

    let mut owners = HashMap::new();
    for index in (0..windows.len()).filter(|&index| kept[index] == index) {
        owners.entry(windows[index].centre).or_insert(index);
    }
    let mut result = BTreeMap::<usize, BTreeMap<usize, Window>>::new();
    for (point, around) in covering {
        let nearest = || {
            let measured = around
                .iter()
                .map(|&index| owners[&windows[kept[index]].centre]);
            let measured =
                measured.map(|index| (space.distance(point, windows[index].centre), index));
            measured
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |(_, index)| index)
        };
        let index = owners.get(&point).copied().unwrap_or_else(nearest);
        let centre = windows[index].centre;
        let cluster = result.entry(cluster_of[index]).or_default();
        let window = cluster.entry(index).or_insert(Window {
            centre,
            members: Vec::new(),
        });
        window.members.extend((point != centre).then_some(point));
    }
    result
        .into_values()
        .map(|cluster| cluster.into_values().collect())
        .collect()
}

/// Moves and enlarges a window that starts at `seed`. Its members include the centre and the seed.
fn settle(seed: usize, space: &mut impl RefSpace) -> Window {
    let (mut centre, mut radius) = (seed, FIRST_RADIUS);
    let mut members = gather(centre, radius, space);
    loop {
        for _ in 0..MOST_MOVES {
            let nearest = medoid(&members, space);
            if std::mem::replace(&mut centre, nearest) == nearest {
                break;
            }
            members = gather(centre, radius, space);
        }
        radius *= ENLARGE_BY;
        let wider = if radius <= LARGEST_RADIUS {
            gather(centre, radius, space)
        } else {
            Vec::new()
        };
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
fn gather(centre: usize, radius: f32, space: &mut impl RefSpace) -> Vec<usize> {
    let (mut members, mut measured, mut next) = (vec![centre], vec![centre], 0);
    while let Some(&member) = members.get(next) {
        for point in space.nominees(member).into_iter().take(MOST_MEASURED) {
            if measured.len() < MOST_MEASURED && !measured.contains(&point) {
                measured.push(point);
                members.extend((space.distance(centre, point) <= radius).then_some(point));
            }
        }
        next += 1;
    }
    members
}

/// The member nearest the others. On a tie, the present centre, which is the first.
fn medoid(members: &[usize], space: &mut impl RefSpace) -> usize {
    let sample: Vec<usize> = members
        .iter()
        .copied()
        .step_by(members.len().div_ceil(SAMPLE))
        .collect();
    let mut total = |a: usize| sample.iter().map(|&b| space.distance(a, b)).sum::<f32>();
    let totals = sample.iter().map(|&member| (total(member), member));
    totals
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(members[0], |(_, member)| member)
}

/// For each window: the one that takes its place, or itself, and the number of its cluster.
fn merge(windows: &[Window], covering: &BTreeMap<usize, Vec<usize>>) -> (Vec<usize>, Vec<usize>) {
    let size = |index: usize| (windows[index].members.len(), std::cmp::Reverse(index));
    let mut shared = BTreeMap::<(usize, usize), usize>::new();
    for around in covering
        .values()
        .map(|around| &around[..around.len().min(SAMPLE)])
    {
        for (&small, &large) in around
            .iter()
            .flat_map(|a| around.iter().map(move |b| (a, b)))
        {
            if size(small) < size(large) {
                *shared.entry((small, large)).or_default() += 1;
            }
        }
    }
    let (mut kept, mut joined) = (Groups::new(windows.len()), Groups::new(windows.len()));
    for ((small, large), count) in shared {
        let share = count as f32 / windows[small].members.len() as f32;
        if share > DROP_ABOVE && kept.root(small) == small {
            kept.join(small, large);
        }
        if share >= APART_BELOW {
            joined.join(small, large);
        }
    }
    (0..windows.len())
        .map(|index| (kept.root(index), joined.root(index)))
        .unzip()
}

/// Disjoint sets of indexes.
pub struct Groups(Vec<usize>);

impl Groups {
    pub fn new(len: usize) -> Self {
        Self((0..len).collect())
    }

    pub fn root(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    /// Puts `item`'s set under `other`'s root.
    pub fn join(&mut self, item: usize, other: usize) {
        let (item, other) = (self.root(item), self.root(other));
        self.0[item] = other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Points on a line. Every point nominates all, so the distance alone decides.
    struct Line(Vec<f32>);

    impl RefSpace for Line {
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
        assert_eq!(merge(&windows, &covering), (vec![1, 1], vec![1, 1]));
    }
}
