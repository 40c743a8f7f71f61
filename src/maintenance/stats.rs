//! Where a repository's room goes.

use std::collections::BTreeMap;

use walkdir::WalkDir;

use super::roots;
use crate::base::error::{Result, error};
use crate::base::os;
use crate::object::{IdMap, IdSet, ObjectId, RepoPath};
use crate::packing::survey::{Lineage, Survey};
use crate::repo::{Repo, index};
use crate::store::large::{self, LargeBlob};
use crate::store::loose;
use crate::store::pack::PackSet;

pub struct Totals {
    pub objects: u64,
    pub raw_bytes: u64,
    pub stored_bytes: u64,
    pub max_depth: u32,
    pub packs: usize,
    pub loose_objects: usize,
    pub large_files: usize,
}

/// The versions that first appeared at one path.
pub struct PathUsage {
    pub path: RepoPath,
    pub versions: usize,
    /// Their share of the frames and segments that hold them.
    pub stored_bytes: u64,
}

/// One stored version of a file.
pub struct StoredVersion {
    pub id: ObjectId,
    pub raw_bytes: u64,
    pub stored_bytes: u64,
    /// What it is a delta against.
    pub base: Option<ObjectId>,
    pub depth: u32,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Packed,
    Loose,
    Blocks,
}

/// All bytes under `.flog` but the index, which describes the working tree and not the history.
pub fn stored_bytes(repo: &Repo) -> u64 {
    let index = repo.disk().path(index::FILE);
    let files = WalkDir::new(repo.disk().root())
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file() && entry.path() != index);
    files
        .filter_map(|entry| entry.metadata().ok())
        .map(|file| file.len())
        .sum()
}

pub fn totals(repo: &Repo) -> Result<Totals> {
    let (loose, large, set) = (
        loose::list(repo.disk())?,
        large::list(repo.disk())?,
        repo.store.refresh()?,
    );
    set.check_all_open()?;
    let summaries = || set.packs.iter().map(|pack| pack.summary());
    let mut totals = Totals {
        objects: set.packs.iter().map(|pack| u64::from(pack.len())).sum(),
        raw_bytes: summaries().map(|summary| summary.raw_bytes).sum(),
        stored_bytes: stored_bytes(repo),
        max_depth: summaries()
            .map(|summary| summary.max_depth)
            .max()
            .unwrap_or(0),
        packs: set.packs.len(),
        loose_objects: loose.len(),
        large_files: large.len(),
    };
    for id in loose.into_iter().chain(large).filter(|&id| {
        !set.packs
            .iter()
            .any(|pack| matches!(pack.find(id), Ok(Some(_))))
    }) {
        totals.objects += 1;
        totals.raw_bytes += repo.store.find(id)?.map_or(0, |content| content.size());
    }
    Ok(totals)
}

/// Finds where versions are stored. A segment counts for the first version met that uses it.
struct Meter<'a> {
    repo: &'a Repo,
    set: &'a PackSet,
    counted_segments: IdSet,
}

impl Meter<'_> {
    fn stored(&mut self, id: ObjectId) -> Result<(Form, f64)> {
        for pack in &self.set.packs {
            if let Some(position) = pack.find(id)? {
                return Ok((Form::Packed, pack.placement(position)?.stored_bytes));
            }
        }
        let disk = self.repo.disk();
        let size = |name: String| os::info(&disk.path(name)).map_or(0, |info| info.size);
        let Some(blob) = LargeBlob::open(disk, id)? else {
            return Ok((Form::Loose, size(loose::file_name(id)) as f64));
        };
        let own = blob
            .list()
            .segments
            .iter()
            .copied()
            .filter(|&name| self.counted_segments.insert(name));
        Ok((
            Form::Blocks,
            (large::stored_bytes(disk, own)? + size(large::list_name(id))) as f64,
        ))
    }
}

fn lineages(repo: &Repo) -> Result<Vec<Lineage>> {
    let _still = repo.hold_still()?;
    let mut survey = Survey::new(&repo.store, None, repo.reporter());
    survey
        .add(&roots::gather(repo, false)?)
        .map(|()| survey.finish().0.blobs)
}

/// The paths inside `directory`, those that take the most room first.
pub fn by_path(repo: &Repo, directory: &RepoPath) -> Result<Vec<PathUsage>> {
    let set = repo.store.packs()?;
    let mut meter = Meter {
        repo,
        set: &set,
        counted_segments: IdSet::default(),
    };
    let mut lineages = lineages(repo)?;
    lineages
        .retain(|lineage| lineage.path == *directory || lineage.path.beneath(directory).is_some());
    // In pack order, so that each frame is expanded once.
    lineages.sort_by_cached_key(|lineage| {
        set.packs
            .first()
            .and_then(|pack| pack.find(lineage.versions[0]).ok())
    });
    let mut usages = Vec::new();
    for Lineage { path, versions, .. } in lineages {
        let stored = versions
            .iter()
            .rev()
            .map(|&id| Ok(meter.stored(id)?.1))
            .sum::<Result<f64>>()?;
        usages.push(PathUsage {
            path,
            versions: versions.len(),
            stored_bytes: stored.round() as u64,
        });
    }
    usages.sort_by(|a, b| {
        b.stored_bytes
            .cmp(&a.stored_bytes)
            .then_with(|| a.path.cmp(&b.path))
    });
    Ok(usages)
}

/// Every version that the file at `path` has had, newest first, after the bases they derive from
/// that belong to other files. The count says how many of those come first.
pub fn versions_of(repo: &Repo, path: &RepoPath) -> Result<(Vec<StoredVersion>, usize)> {
    use crate::history::{trees, walk};
    let (set, mut ids, mut seen) = (repo.store.packs()?, Vec::new(), IdSet::default());
    let tips = [
        Vec::from_iter(repo.head()?.commit),
        repo.tips(&crate::repo::refs::RefSpace::ALL)?,
    ]
    .concat();
    for step in walk::Walk::new(
        &repo.store,
        &walk::Range {
            tips,
            hidden: Vec::new(),
        },
    )? {
        let found = trees::lookup(&repo.store, step?.commit.tree, path)?
            .filter(|version| version.mode.kind() == crate::object::Kind::Blob);
        ids.extend(
            found
                .map(|version| version.id)
                .filter(|&id| seen.insert(id)),
        );
    }
    let (mut bases, mut foreign) = (IdMap::<(Option<ObjectId>, u32)>::default(), BTreeMap::new());
    for &id in &ids {
        let Some((pack, start)) = set
            .packs
            .iter()
            .find_map(|pack| Some((pack, pack.find(id).ok()??)))
        else {
            continue;
        };
        let mut chain = vec![start];
        while let Some(base) = pack.placement(chain[chain.len() - 1])?.base {
            chain.push(base);
            if chain.len() > crate::base::limits::DELTA_DEPTH as usize + 1 {
                return Err(error!(Damaged, "the deltas of {id} go too deep"));
            }
        }
        let mut base = None;
        for (depth, position) in (0..).zip(chain.into_iter().rev()) {
            let link = pack.id_at(position)?;
            bases.insert(link, (base.replace(link), depth));
            foreign.extend((!seen.contains(&link)).then_some((position, link)));
        }
    }
    let mut meter = Meter {
        repo,
        set: &set,
        counted_segments: IdSet::default(),
    };
    let describe = |id| {
        let ((form, stored), (base, depth)) = (
            meter.stored(id)?,
            bases.get(&id).copied().unwrap_or_default(),
        );
        Ok(StoredVersion {
            id,
            raw_bytes: repo.store.open(id)?.size(),
            stored_bytes: stored.round() as u64,
            base,
            depth,
            form,
        })
    };
    let mut versions = foreign
        .values()
        .chain(&ids)
        .rev()
        .copied()
        .map(describe)
        .collect::<Result<Vec<_>>>()?;
    versions.reverse();
    Ok((versions, foreign.len()))
}
