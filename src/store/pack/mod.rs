//! Packs: immutable files of compressed frames behind a searchable manifest.
//!
//! `docs/pack-format.md` defines the bytes. Within a pack an object is known by its position.

pub mod bodies;
pub mod commits;
pub mod delta;
pub mod frame;
pub mod manifest;
mod reader;
pub mod table;
pub mod trees;
pub mod writer;

use std::sync::Arc;

pub use self::reader::{Caches, MAX_DERIVATION, Pack};
use super::disk::Disk;
use crate::base::error::{Error, Result};

/// Where packs lie under `.flog`.
pub const DIRECTORY: &str = "objects/pack";

/// An object's index in its pack. Past the last one come the ids that it only names.
pub type Position = u32;

/// The packs of a repository at one moment.
pub struct PackSet {
    /// Largest first, since that is where most objects are.
    pub packs: Vec<Arc<Pack>>,
    /// The files that would not open, by their names under `.flog`.
    pub broken: Vec<(String, Error)>,
    caches: Arc<Caches>,
}

impl PackSet {
    /// Opens what is there now, reusing the packs and caches of `earlier`.
    pub fn open(disk: &Disk, earlier: Option<&Self>) -> Result<Self> {
        let caches = earlier.map_or_else(Arc::default, |set| set.caches.clone());
        let mut names = disk.list(DIRECTORY)?;
        loop {
            let mut set = Self {
                packs: Vec::new(),
                broken: Vec::new(),
                caches: caches.clone(),
            };
            for name in names.iter().filter(|name| name.ends_with(".pack")) {
                let name = format!("{DIRECTORY}/{name}");
                let known =
                    earlier.and_then(|set| set.packs.iter().find(|pack| pack.name() == name));
                let path = disk.path(&name);
                match known.filter(|pack| pack.is_file_at(&path)) {
                    Some(pack) => set.packs.push(pack.clone()),
                    None => match Pack::open(&path, &name, caches.clone()) {
                        Ok(pack) => set.packs.push(Arc::new(pack)),
                        Err(error) => set.broken.push((name, error)),
                    },
                }
            }
            // A listing taken while gc swapped packs can name a pack that is gone or miss a new one.
            let again = disk.list(DIRECTORY)?;
            if again == std::mem::replace(&mut names, again.clone()) {
                set.packs.sort_by_key(|pack| std::cmp::Reverse(pack.len()));
                return Ok(set);
            }
        }
    }

    pub fn same_as(&self, other: &Self) -> bool {
        self.packs.len() == other.packs.len()
            && self
                .packs
                .iter()
                .zip(&other.packs)
                .all(|(a, b)| Arc::ptr_eq(a, b))
    }

    /// Fails if a pack would not open.
    pub fn check_all_open(&self) -> Result<()> {
        self.broken
            .first()
            .map_or(Ok(()), |(_, error)| Err(error.clone()))
    }

    pub fn caches(&self) -> Arc<Caches> {
        self.caches.clone()
    }
}
