//! How many objects are loose and how many packed, and their bytes. No object is read.

use std::path::Path;

use walkdir::WalkDir;

use crate::base::error::Result;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::store::{large, loose};

pub struct Census {
    pub loose: usize,
    pub loose_bytes: u64,
    /// Large files count too.
    pub packed: u64,
    pub packs: usize,
    pub packed_bytes: u64,
    pub loose_and_packed: usize,
    /// The files that an interrupted or a running command has not finished.
    pub temporary: usize,
    pub temporary_bytes: u64,
}

impl Census {
    pub fn of(repo: &Repo) -> Result<Self> {
        let disk = repo.disk();
        let loose = loose::list(disk)?;
        let set = repo.store.packs()?;
        let is_packed = |id: &&ObjectId| {
            set.packs
                .iter()
                .any(|pack| matches!(pack.find(**id), Ok(Some(_))))
        };
        let in_packs: u64 = set.packs.iter().map(|pack| u64::from(pack.len())).sum();
        let loose_bytes = loose
            .iter()
            .flat_map(|&id| file_sizes(&disk.path(loose::file_name(id))))
            .sum();
        let all_bytes = match &repo.shown_store {
            Some(store) => store.bytes,
            None => file_sizes(&disk.path("objects")).iter().sum(),
        };
        let temporary = file_sizes(&disk.path("tmp"));
        Ok(Self {
            loose: loose.len(),
            loose_bytes,
            packed: in_packs + large::list(disk)?.len() as u64,
            packs: set.packs.len(),
            packed_bytes: all_bytes.saturating_sub(loose_bytes),
            loose_and_packed: loose.iter().filter(is_packed).count(),
            temporary: temporary.len(),
            temporary_bytes: temporary.iter().sum(),
        })
    }
}

/// The size of each file at or beneath `path`.
fn file_sizes(path: &Path) -> Vec<u64> {
    let files = WalkDir::new(path)
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file());
    files
        .filter_map(|file| Some(file.metadata().ok()?.len()))
        .collect()
}
