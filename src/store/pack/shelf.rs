//! A store's packs as last seen, shared by all that read from it.

use std::sync::{Arc, Mutex};

use super::pieced::PiecedBlob;
use super::set::PackSet;
use crate::base::error::{Result, error};
use crate::base::parallel::lock;
use crate::object::ObjectId;
use crate::store::disk::Disk;

#[derive(Clone)]
pub struct Shelf {
    disk: Disk,
    /// `None` until they are first needed.
    seen: Arc<Mutex<Option<Arc<PackSet>>>>,
}

impl Shelf {
    pub fn new(disk: Disk) -> Self {
        Self {
            disk,
            seen: Arc::default(),
        }
    }

    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    /// The packs as last seen.
    pub fn packs(&self) -> Result<Arc<PackSet>> {
        let seen = lock(&self.seen).clone();
        match seen {
            Some(packs) => Ok(packs),
            None => self.refresh(),
        }
    }

    /// Looks at the pack directory again.
    pub fn refresh(&self) -> Result<Arc<PackSet>> {
        let mut seen = lock(&self.seen);
        let fresh = Arc::new(PackSet::open(&self.disk, seen.as_deref())?);
        *seen = Some(fresh.clone());
        Ok(fresh)
    }

    /// The blob `id`, which some pack must have in pieces.
    pub fn require_long_blob(&self, id: ObjectId) -> Result<PiecedBlob> {
        if let Some(blob) = self.packs()?.long_blob(id)? {
            return Ok(blob);
        }
        let fresh = self.refresh()?;
        let found = fresh.long_blob(id)?;
        if found.is_none() {
            fresh.check_all_open()?;
        }
        found.ok_or_else(|| error!(Damaged, "the packed file {id} is missing"))
    }
}
