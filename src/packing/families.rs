//! Groups lineages by content. A file that was renamed continues its old lineage, and look-alike
//! files form a family around a centre. Sketches nominate; the true edit distance decides.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::cluster::{self, Groups, RefSpace, Window};
use super::placement::path_order;
use super::sketch::{self, Sketch};
use super::survey::Lineage;
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::base::text::Cut;
use crate::diff::distance::relative_distance;
use crate::object::{Kind, ObjectId};
use crate::store::Store;
use crate::store::cache::{self, ByteCache, Weigh};

/// The furthest that a file may be from the one it is taken to have been renamed to.
const RENAME_RADIUS: f32 = 0.7;
const WORKERS: usize = 4;

/// A lineage with the size of its first version.
pub struct Member {
    pub lineage: Lineage,
    pub size: usize,
}

/// Lineages whose first versions may derive from the first one's, which is the centre.
pub type Family = Vec<Member>;

struct Tokens(Vec<u32>);

impl Weigh for Tokens {
    fn weight(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

/// The first versions of all lineages, followed by the last versions of the longer ones.
struct Points<'a> {
    store: &'a Store,
    ids: Vec<ObjectId>,
    nominees: Vec<Vec<usize>>,
    tokens: ByteCache<usize, Arc<Tokens>>,
}

impl Points<'_> {
    /// A file that fails to read is far from all others. Packing it reports the cause.
    fn distance(&self, a: usize, b: usize) -> f32 {
        let tokens = |point: usize| {
            let read = || self.store.read(Kind::Blob, self.ids[point]);
            self.tokens.get_or_insert_with(&point, || {
                read().map(|body| Arc::new(Tokens(sketch::tokens(&body))))
            })
        };
        tokens(a)
            .and_then(|a| Ok(relative_distance(&a.0, &tokens(b)?.0)))
            .unwrap_or(1.0)
    }
}

struct Measured<'a> {
    points: &'a Points<'a>,
    known: HashMap<(usize, usize), f32, foldhash::fast::RandomState>,
}

impl RefSpace for Measured<'_> {
    fn distance(&mut self, a: usize, b: usize) -> f32 {
        if a == b {
            return 0.0;
        }
        *self
            .known
            .entry((a.min(b), a.max(b)))
            .or_insert_with(|| self.points.distance(a, b))
    }

    fn nominees(&self, point: usize) -> Vec<usize> {
        self.points.nominees[point].clone()
    }
}

/// The families of `lineages`, in the order they should lie.
pub fn group(
    store: &Store,
    lineages: Vec<Lineage>,
    cluster: bool,
    reporter: &dyn Reporter,
) -> Result<Vec<Family>> {
    // `ages` remembers the order in which history met them: the higher, the older.
    let mut sorted: Vec<(usize, Lineage)> = lineages.into_iter().enumerate().collect();
    sorted.sort_by(|(_, a), (_, b)| sort_key(a).cmp(&sort_key(b)));
    let (ages, mut lineages): (Vec<usize>, Vec<Lineage>) = sorted.into_iter().unzip();
    let count = lineages.len();
    let with_renames = cluster && lineages.iter().any(|lineage| !lineage.current);
    let long: Vec<usize> = (0..count)
        .filter(|&at| with_renames && lineages[at].versions.len() > 1)
        .collect();
    let firsts = lineages.iter().map(|lineage| lineage.versions[0]);
    let ids: Vec<ObjectId> = firsts
        .chain(
            long.iter()
                .filter_map(|&at| lineages[at].versions.last().copied()),
        )
        .collect();

    reporter.stage("comparing files", ids.len() as u64);
    let profile = |id: &ObjectId| {
        reporter.advance(1);
        store
            .read(Kind::Blob, *id)
            .map(|body| (body.len(), Sketch::of(if cluster { &body } else { b"" })))
    };
    let chunks: Vec<&[ObjectId]> = ids.chunks(64).collect();
    let profiles = parallel::map(&chunks, WORKERS, |chunk| {
        chunk.iter().map(profile).collect::<Result<Vec<_>>>()
    })?;
    let (sizes, sketches): (Vec<usize>, Vec<Sketch>) = profiles.into_iter().flatten().unzip();
    let mut points = Points {
        store,
        ids,
        nominees: sketch::nominate(&sketches),
        tokens: cache::new(64 * MIB),
    };
    drop(sketches);

    follow_renames(&points, &mut lineages, &ages, &long);
    let stands = |point: usize| {
        lineages
            .get(point)
            .is_some_and(|lineage| !lineage.versions.is_empty())
    };
    points
        .nominees
        .iter_mut()
        .for_each(|nominees| nominees.retain(|&point| stands(point)));
    let standing: Vec<usize> = (0..count).filter(|&point| stands(point)).collect();
    let clusters = find_clusters(&points, &standing, &lineages, reporter);

    // Each file is wanted in its turn, and brings its whole cluster with it.
    let (mut bases, mut cluster_of) = (vec![None; count], vec![0; count]);
    for (index, windows) in clusters.iter().enumerate() {
        for Window { centre, members } in windows {
            cluster_of[*centre] = index;
            members
                .iter()
                .for_each(|&member| (bases[member], cluster_of[member]) = (Some(*centre), index));
        }
    }
    let mut placed = vec![false; clusters.len()];
    let in_turn = standing
        .iter()
        .map(|&point| cluster_of[point])
        .filter(|&at| !std::mem::replace(&mut placed[at], true));
    let wanted = in_turn
        .flat_map(|at| &clusters[at])
        .flat_map(|window| window.members.iter().chain([&window.centre]));
    let mut families: Vec<Family> = Vec::new();
    for point in path_order(wanted.copied(), &bases) {
        let member = Member {
            lineage: std::mem::take(&mut lineages[point]),
            size: sizes[point],
        };
        match families.last_mut().filter(|_| bases[point].is_some()) {
            Some(family) => family.push(member),
            None => families.push(vec![member]),
        }
    }
    Ok(families)
}

/// Files of one type compress best together.
fn sort_key(lineage: &Lineage) -> (&[u8], &[u8]) {
    (
        lineage
            .path
            .name()
            .rcut(b'.')
            .map_or(b"", |(_, extension)| extension),
        &lineage.path,
    )
}

/// Appends each lineage that is no longer current to the newer one that starts where it ends.
fn follow_renames(points: &Points, lineages: &mut [Lineage], ages: &[usize], long: &[usize]) {
    let count = lineages.len();
    let ending_at = |point: usize| match point.checked_sub(count) {
        Some(at) => Some(long[at]),
        None => (lineages[point].versions.len() == 1).then_some(point),
    };
    let mut pairs = Vec::new();
    for old in (0..count).filter(|&old| !lineages[old].current) {
        for &point in points.nominees[old].iter().take(16) {
            if let Some(new) = ending_at(point).filter(|&new| ages[new] < ages[old]) {
                pairs.push((points.distance(old, point), old, new));
            }
        }
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut continued, mut renamed_to) = (vec![false; count], BTreeMap::new());
    for (_, old, new) in pairs.into_iter().take_while(|pair| pair.0 <= RENAME_RADIUS) {
        if !continued[new] && !renamed_to.contains_key(&ages[old]) {
            continued[new] = true;
            renamed_to.insert(ages[old], (old, new));
        }
    }
    // Newest first, so each version moves once however long the chain of renames.
    let mut home: Vec<usize> = (0..count).collect();
    for (old, new) in renamed_to.into_values() {
        home[old] = home[new];
        let versions = std::mem::take(&mut lineages[old].versions);
        lineages[home[old]].versions.extend(versions);
    }
}

/// Runs k-windows on each set of points that nominations connect.
fn find_clusters(
    points: &Points,
    standing: &[usize],
    lineages: &[Lineage],
    reporter: &dyn Reporter,
) -> Vec<Vec<Window>> {
    let mut groups = Groups::new(lineages.len());
    standing.iter().for_each(|&a| {
        points.nominees[a]
            .iter()
            .for_each(|&b| groups.join(a.max(b), a.min(b)))
    });
    let mut components = BTreeMap::<usize, Vec<usize>>::new();
    standing.iter().for_each(|&point| {
        components
            .entry(groups.root(point))
            .or_default()
            .push(point)
    });
    let mut components: Vec<Vec<usize>> = components.into_values().collect();
    // Current files seed first, so that they become the centres when it is a tie.
    components
        .iter_mut()
        .for_each(|component| component.sort_by_key(|&point| !lineages[point].current));
    components.sort_by_key(|component| std::cmp::Reverse(component.len().ilog(16)));

    reporter.stage("clustering", standing.len() as u64);
    let run = |batch: &&[Vec<usize>]| {
        let space = || Measured {
            points,
            known: HashMap::default(),
        };
        let clusters = batch
            .iter()
            .flat_map(|component| cluster::k_windows(component, &mut space()))
            .collect();
        reporter.advance(batch.iter().map(Vec::len).sum::<usize>() as u64);
        Ok::<Vec<_>, std::convert::Infallible>(clusters)
    };
    let (large, small) =
        components.split_at(components.partition_point(|component| component.len() >= 16));
    let Ok(clusters) = parallel::map(
        &large.chunks(1).chain(small.chunks(256)).collect::<Vec<_>>(),
        WORKERS,
        run,
    );
    clusters.concat()
}
