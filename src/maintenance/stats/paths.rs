//! The room that each path's history takes. A version counts for the path where it is first met.

use super::meter::RoomMeter;
use super::shifts::{self, Shifts};
use crate::base::error::Result;
use crate::maintenance::roots::{self, RootScope};
use crate::object::RepoPath;
use crate::packing::inventory::Lineage;
use crate::packing::survey::Survey;
use crate::repo::Repo;
use crate::repo::lock;

/// The versions that first appeared at one path.
pub struct PathUsage {
    pub path: RepoPath,
    pub versions: usize,
    /// Their share of the frames and segments that hold them.
    pub stored_bytes: u64,
    pub shifts: Shifts,
}

/// The paths inside `directory`, those that take the most room first.
pub fn by_path(repo: &Repo, directory: &RepoPath) -> Result<Vec<PathUsage>> {
    let set = repo.store.packs()?;
    let mut lineages = file_lineages(repo)?;
    lineages
        .retain(|lineage| lineage.path == *directory || lineage.path.beneath(directory).is_some());
    if let Some(largest) = set.packs.first() {
        // In pack order, so that each frame is expanded once.
        lineages.sort_by_cached_key(|lineage| largest.find(lineage.versions[0]).ok());
    }

    let mut meter = RoomMeter::new(repo.disk(), &set);
    let mut usages = Vec::new();
    for Lineage { path, versions, .. } in lineages {
        let mut bytes = 0.0;
        for &id in versions.iter().rev() {
            bytes += meter.measure(id)?.bytes;
        }
        usages.push(PathUsage {
            path,
            versions: versions.len(),
            stored_bytes: bytes.round() as u64,
            shifts: shifts::count(&set, &versions)?,
        });
    }
    usages.sort_by(|a, b| {
        let larger_first = b.stored_bytes.cmp(&a.stored_bytes);
        larger_first.then_with(|| a.path.cmp(&b.path))
    });
    Ok(usages)
}

/// Every reachable blob by its path, but for those that only the operation log reaches.
fn file_lineages(repo: &Repo) -> Result<Vec<Lineage>> {
    let _no_writers = lock::keep_writers_out(repo)?;
    let mut survey = Survey::new(&repo.store, None, repo.reporter());
    survey.add(&roots::gather(repo, RootScope::Present)?)?;
    let inventory = survey.finish().inventory;
    Ok(inventory.blobs)
}
