//! Groups lineages by content. A file that was renamed continues its old lineage, and look-alike
//! files form a family around a centre. Sketches nominate; the true edit distance decides.
//!
//! Here a *point* is a lineage's index, and stands for its newest version.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::mem;

use super::cluster::{self, Cluster};
use super::disjoint_sets::DisjointSets;
use super::frame_run::PackingContext;
use super::inventory::Lineage;
use super::likeness::BlobLikeness;
use super::placement::path_order;
use super::renames::{LineageEnds, follow_renames};
use crate::base::error::Result;
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::base::text::Cut;

const WORKERS: usize = 4;
/// A component of this many points is a job of its own. Smaller ones are so many to a job.
const LARGE_COMPONENT: usize = 16;
const SMALL_COMPONENTS_PER_JOB: usize = 256;

/// A lineage with the size of its first version.
pub struct FamilyMember {
    pub lineage: Lineage,
    pub size: usize,
}

/// Lineages whose first versions may derive from the first one's, which is the centre.
pub type Family = Vec<FamilyMember>;

/// Points that nominations connect. No cluster spans two components.
type Component = Vec<usize>;

/// The families of `lineages`, in the order they should lie.
pub fn group(context: PackingContext, lineages: Vec<Lineage>) -> Result<Vec<Family>> {
    // `ages` remembers the order in which history met them: the higher, the older.
    let mut numbered: Vec<(usize, Lineage)> = lineages.into_iter().enumerate().collect();
    numbered.sort_by(|(_, a), (_, b)| {
        let by_type = extension(a).cmp(extension(b));
        by_type.then_with(|| a.path.cmp(&b.path))
    });
    let (ages, mut lineages): (Vec<usize>, Vec<Lineage>) = numbered.into_iter().unzip();

    let some_are_gone = lineages.iter().any(|lineage| !lineage.current);
    let ends = if context.options.cluster && some_are_gone {
        LineageEnds::both(&lineages)
    } else {
        LineageEnds::newest(&lineages)
    };
    let mut likeness = BlobLikeness::new(context, ends.ids(&lineages))?;
    follow_renames(&mut lineages, &ages, &ends, &likeness);

    // Oldest versions, and lineages that a rename has emptied, take no part from here on.
    let remains = |point: &usize| {
        lineages
            .get(*point)
            .is_some_and(|it| !it.versions.is_empty())
    };
    for nominees in &mut likeness.nominees {
        nominees.retain(remains);
    }
    let points: Vec<usize> = (0..lineages.len()).filter(remains).collect();
    let components = connected_components(&points, &lineages, &likeness);
    context.reporter.stage("clustering", points.len() as u64);
    let clusters = find_clusters(&components, &likeness, context.reporter);
    Ok(lay_out(&points, &clusters, lineages, &likeness.sizes))
}

/// What lineages are sorted by first, since files of one type compress best together.
fn extension(lineage: &Lineage) -> &[u8] {
    match lineage.path.name().rcut(b'.') {
        Some((_, extension)) => extension,
        None => b"",
    }
}

/// The components of `points`, roughly from the largest to the smallest.
fn connected_components(
    points: &[usize],
    lineages: &[Lineage],
    likeness: &BlobLikeness,
) -> Vec<Component> {
    let mut sets = DisjointSets::new(lineages.len());
    for &a in points {
        for &b in &likeness.nominees[a] {
            sets.join(a.max(b), a.min(b));
        }
    }
    let mut by_root = BTreeMap::<usize, Component>::new();
    for &point in points {
        by_root.entry(sets.root(point)).or_default().push(point);
    }
    let mut components: Vec<Component> = by_root.into_values().collect();
    for component in &mut components {
        // Current files seed first, so that they become the centres when it is a tie.
        component.sort_by_key(|&point| !lineages[point].current);
    }
    components.sort_by_key(|component| Reverse(component.len().ilog(LARGE_COMPONENT)));
    components
}

/// Runs k-windows on each component, on several threads. The large ones must come first.
fn find_clusters(
    components: &[Component],
    likeness: &BlobLikeness,
    reporter: &dyn Reporter,
) -> Vec<Cluster> {
    let large_count = components.partition_point(|component| component.len() >= LARGE_COMPONENT);
    let (large, small) = components.split_at(large_count);
    let mut jobs: Vec<&[Component]> = large.chunks(1).collect();
    jobs.extend(small.chunks(SMALL_COMPONENTS_PER_JOB));

    let run_job = |job: &&[Component]| -> Result<Vec<Cluster>, Infallible> {
        let mut clusters = Vec::new();
        for component in *job {
            clusters.extend(cluster::k_windows(component, &mut likeness.space()));
        }
        reporter.advance(job.iter().map(Vec::len).sum::<usize>() as u64);
        Ok(clusters)
    };
    let Ok(clusters) = parallel::map(&jobs, WORKERS, run_job);
    clusters.concat()
}

/// Makes a family of each window. Each point is placed in its turn, and brings its whole cluster
/// with it.
fn lay_out(
    points: &[usize],
    clusters: &[Cluster],
    mut lineages: Vec<Lineage>,
    sizes: &[usize],
) -> Vec<Family> {
    let mut centre_of = vec![None; lineages.len()];
    let mut cluster_of = vec![0; lineages.len()];
    for (index, cluster) in clusters.iter().enumerate() {
        for window in cluster {
            cluster_of[window.centre] = index;
            for &member in &window.members {
                cluster_of[member] = index;
                centre_of[member] = Some(window.centre);
            }
        }
    }

    let mut wanted = Vec::with_capacity(points.len());
    let mut is_placed = vec![false; clusters.len()];
    for index in points.iter().map(|&point| cluster_of[point]) {
        if !is_placed[index] {
            is_placed[index] = true;
            for window in &clusters[index] {
                wanted.extend(&window.members);
                wanted.push(window.centre);
            }
        }
    }

    let mut families: Vec<Family> = Vec::new();
    for point in path_order(wanted, &centre_of) {
        let member = FamilyMember {
            lineage: mem::take(&mut lineages[point]),
            size: sizes[point],
        };
        match families.last_mut() {
            Some(family) if centre_of[point].is_some() => family.push(member),
            _ => families.push(vec![member]),
        }
    }
    families
}
