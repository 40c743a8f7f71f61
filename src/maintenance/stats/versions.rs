//! The versions of one file, and how they derive from one another.

use std::collections::BTreeMap;

use super::chains::Chains;
use super::meter::{RoomMeter, StorageForm};
use super::shifts::{self, Shifts};
use crate::base::error::Result;
use crate::history::revision;
use crate::history::{trees, walk};
use crate::object::{IdMap, IdSet, Kind, ObjectId, RepoPath};
use crate::repo::Repo;
use crate::store::pack::{Pack, PackSet, Position};

/// One stored version of a file.
pub struct StoredVersion {
    pub id: ObjectId,
    pub raw_bytes: u64,
    pub stored_bytes: u64,
    /// What it is a delta against.
    pub base: Option<ObjectId>,
    /// The deltas between it and a whole copy.
    pub depth: u32,
    pub form: StorageForm,
    /// Whether it is packed as a compressed document's plain content.
    pub is_unfolded: bool,
}

/// How one file's history is stored.
pub struct FileVersions {
    /// Every version that it has had, newest first.
    pub own: Vec<StoredVersion>,
    /// The versions of other files that those derive from.
    pub foreign_bases: Vec<StoredVersion>,
    pub shifts: Shifts,
}

/// Measures each version of the file at `path`, and each base that they need.
pub fn versions_of(repo: &Repo, path: &RepoPath) -> Result<FileVersions> {
    let set = repo.store.packs()?;
    let own = blobs_at(repo, path)?;
    let forest = DeltaForest::above(&own, &set)?;

    let mut meter = RoomMeter::new(repo.disk(), &set);
    let mut versions = Vec::new();
    // Oldest first, so that a segment counts for the version that brought it.
    for &id in forest.other_files.values().chain(&own).rev() {
        let footprint = meter.measure(id)?;
        let link = forest.links.get(&id).copied().unwrap_or_default();
        let record = repo.store.document_record(id)?;
        let raw_bytes = match &record {
            Some(record) => record.size as u64,
            None => repo.store.open(id)?.size(),
        };
        versions.push(StoredVersion {
            id,
            raw_bytes,
            stored_bytes: footprint.bytes.round() as u64,
            base: link.base,
            depth: link.depth,
            form: footprint.form,
            is_unfolded: record.is_some(),
        });
    }
    versions.reverse();
    Ok(FileVersions {
        own: versions.split_off(forest.other_files.len()),
        foreign_bases: versions,
        shifts: shifts::count(&set, &own)?,
    })
}

/// Each blob that is at `path` in a commit that HEAD or a ref reaches, newest first.
fn blobs_at(repo: &Repo, path: &RepoPath) -> Result<Vec<ObjectId>> {
    let mut tips = Vec::from_iter(repo.head()?.commit);
    tips.extend(revision::ref_tips(repo)?);
    let range = walk::CommitRange {
        tips,
        hidden: Vec::new(),
    };
    let mut blobs = Vec::new();
    let mut seen = IdSet::default();
    for step in walk::Walk::new(&repo.store, &range)? {
        if let Some(version) = trees::lookup(&repo.store, step?.commit.tree, path)?
            && version.mode.kind() == Kind::Blob
            && seen.insert(version.id)
        {
            blobs.push(version.id);
        }
    }
    Ok(blobs)
}

/// Where a blob stands among deltas. The default is a whole copy.
#[derive(Clone, Copy, Default)]
struct DeltaLink {
    base: Option<ObjectId>,
    depth: u32,
}

/// Some packed blobs, and all the bases between them and a whole copy.
#[derive(Default)]
struct DeltaForest {
    links: IdMap<DeltaLink>,
    /// The bases that are not among those blobs, in pack order.
    other_files: BTreeMap<Position, ObjectId>,
}

impl DeltaForest {
    fn above(blobs: &[ObjectId], set: &PackSet) -> Result<Self> {
        let own = IdSet::from_iter(blobs.iter().copied());
        let mut chains = Vec::from_iter(set.packs.iter().map(|pack| Chains::new(pack)));
        let mut forest = Self::default();
        for (index, position) in blobs.iter().filter_map(|&id| set.place_of(id)) {
            forest.add_chain(&set.packs[index], &mut chains[index], position, &own)?;
        }
        Ok(forest)
    }

    /// Adds the blob at `position`, and those between it and a whole copy.
    fn add_chain(
        &mut self,
        pack: &Pack,
        chains: &mut Chains,
        mut position: Position,
        own: &IdSet,
    ) -> Result<()> {
        let mut id = pack.id_at(position)?;
        while !self.links.contains_key(&id) {
            if !own.contains(&id) {
                self.other_files.insert(position, id);
            }
            let depth = chains.depth(position)?;
            let Some(above) = chains.base(position)? else {
                self.links.insert(id, DeltaLink { base: None, depth });
                break;
            };
            let base = pack.id_at(above)?;
            self.links.insert(
                id,
                DeltaLink {
                    base: Some(base),
                    depth,
                },
            );
            (id, position) = (base, above);
        }
        Ok(())
    }
}
