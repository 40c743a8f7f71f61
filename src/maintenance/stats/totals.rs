//! The size of a whole repository, from its packs' summaries and its other files. No history is read.

use walkdir::WalkDir;

use crate::base::error::Result;
use crate::object::ObjectId;
use crate::repo::{Repo, index};
use crate::store::pack::PackSet;
use crate::store::{large, loose};

/// What a repository holds, reachable or not.
pub struct RepoTotals {
    pub objects: u64,
    /// The size of all objects before compression.
    pub raw_bytes: u64,
    pub stored_bytes: u64,
    /// The most deltas between any object and a whole copy.
    pub max_depth: u32,
    pub packs: usize,
    pub loose_objects: usize,
    pub large_files: usize,
}

/// All bytes under `.flog` but the index, which describes the working tree and not the history.
pub fn stored_bytes(repo: &Repo) -> u64 {
    if let Some(store) = &repo.shown_store {
        return store.bytes;
    }
    let index = repo.disk().path(index::FILE);
    WalkDir::new(repo.disk().root())
        .into_iter()
        .filter_map(Result::ok)
        .filter(|entry| entry.file_type().is_file() && entry.path() != index)
        .filter_map(|entry| entry.metadata().ok())
        .map(|file| file.len())
        .sum()
}

/// Counts up the repository. Fails if a pack would not open.
pub fn totals(repo: &Repo) -> Result<RepoTotals> {
    // Unpacked objects first: one that is packed meanwhile then turns up in the packs.
    let loose_objects = loose::list(repo.disk())?;
    let large_blobs = large::list(repo.disk())?;
    let set = repo.store.refresh()?;
    set.check_all_open()?;
    let mut totals = RepoTotals {
        objects: 0,
        raw_bytes: 0,
        stored_bytes: stored_bytes(repo),
        max_depth: 0,
        packs: set.packs.len(),
        loose_objects: loose_objects.len(),
        large_files: large_blobs.len(),
    };
    for pack in &set.packs {
        totals.objects += u64::from(pack.len());
        totals.raw_bytes += pack.summary().raw_bytes;
        totals.max_depth = totals.max_depth.max(pack.summary().max_depth);
    }
    for id in loose_objects.into_iter().chain(large_blobs) {
        if !is_packed(&set, id) {
            totals.objects += 1;
            totals.raw_bytes += repo.store.find(id)?.map_or(0, |object| object.size());
        }
    }
    Ok(totals)
}

fn is_packed(set: &PackSet, id: ObjectId) -> bool {
    let mut packs = set.packs.iter();
    packs.any(|pack| matches!(pack.find(id), Ok(Some(_))))
}
