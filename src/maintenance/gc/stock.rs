//! The files that a store holds when a collection starts, and which of them it will replace.
//!
//! No pack in use, loose object or block list is deleted unless it is listed here. Taking stock changes nothing.

use std::sync::Arc;

use super::damage::unless_damaged;
use super::prune::Retention;
use crate::base::error::{ErrorKind, Result};
use crate::maintenance::replace::ReplacedFiles;
use crate::object::{IdSet, ObjectId};
use crate::store::large::{self, LargeBlob};
use crate::store::pack::manifest::{PackPurpose, Recipe};
use crate::store::pack::{Pack, PackSet};
use crate::store::{Store, loose};

/// Everything that is stored.
pub struct Stock {
    pub retention: Retention,
    set: Arc<PackSet>,
    pub packs: Vec<StockedPack>,
    pub loose_objects: Vec<ObjectId>,
    /// The blobs that have a block list. Sorted.
    pub large_blobs: Vec<ObjectId>,
    /// What the running command has written and not flushed.
    pub unflushed: Vec<ObjectId>,
}

/// A pack, and what the collection will do with it.
pub struct StockedPack {
    pub pack: Arc<Pack>,
    pub fate: PackFate,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PackFate {
    /// A sound pack of unreachable objects stays as it is, its grace period running on.
    Stays,
    /// It is replaced. Nobody knows since when its unreachable objects have been so, and their
    /// grace period starts now.
    Repacked,
    /// A pack of unreachable objects whose grace period is over. Only what is reached is kept.
    Expired,
}

impl PackFate {
    fn of(pack: &Pack, set: &PackSet, retention: Retention) -> Self {
        if pack.summary().purpose != PackPurpose::Unreachable {
            return Self::Repacked;
        }
        if set.modified(pack).is_some_and(|it| !retention.spares(it)) {
            return Self::Expired;
        }
        match pack.check() {
            Ok(()) => Self::Stays,
            Err(_) => Self::Repacked,
        }
    }
}

impl Stock {
    /// Lists what `store` holds. The caller keeps other writers out from now on.
    pub fn take(store: &Store, retention: Retention) -> Result<Self> {
        let set = store.refresh()?;
        let mut packs = Vec::new();
        for pack in &set.packs {
            packs.push(StockedPack {
                pack: pack.clone(),
                fate: PackFate::of(pack, &set, retention),
            });
        }
        let unflushed = store.unflushed().ids;
        Ok(Self {
            retention,
            set,
            packs,
            loose_objects: loose::list(store.disk())?,
            large_blobs: large::list(store.disk())?,
            unflushed,
        })
    }

    /// Fails if a pack would not open for any reason but damage, since it may open another time.
    pub fn check_failures_are_damage(&self) -> Result<()> {
        for (_, error) in &self.set.broken {
            if error.kind() != ErrorKind::Damaged {
                return Err(error.clone());
            }
        }
        Ok(())
    }

    /// The names of the packs that would not open.
    pub fn unopened_packs(&self) -> impl Iterator<Item = String> {
        self.set.broken.iter().map(|(name, _)| name.clone())
    }

    fn packs_to_replace(&self) -> impl Iterator<Item = &Pack> {
        self.packs
            .iter()
            .filter(|stocked| stocked.fate != PackFate::Stays)
            .map(|stocked| &*stocked.pack)
    }

    /// Whether all there is to replace is one sound pack that was made from `recipe`.
    pub fn is_as_collected(&self, recipe: Recipe) -> bool {
        let [only] = self.packs_to_replace().collect::<Vec<_>>()[..] else {
            return false;
        };
        self.loose_objects.is_empty()
            && self.unflushed.is_empty()
            && self.set.broken.is_empty()
            && only.summary().recipe == recipe
            && only.check().is_ok()
    }

    /// The large blobs but for those whose blocks are damaged while a pack holds them too. Those
    /// must be packed again, or their one sound copy would go with the old pack.
    pub fn trusted_large_blobs(&self, store: &Store) -> Result<Vec<ObjectId>> {
        let mut trusted = Vec::new();
        for &id in &self.large_blobs {
            if !self.is_packed(id)? || has_sound_blocks(store, id)? {
                trusted.push(id);
            }
        }
        Ok(trusted)
    }

    fn is_packed(&self, id: ObjectId) -> Result<bool> {
        for pack in &self.set.packs {
            if let Some(Some(_)) = unless_damaged(pack.find(id))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The files to delete once the new packs are published.
    pub fn replaced_files(&self, kept_as_blocks: &IdSet) -> ReplacedFiles {
        let opened = self.packs_to_replace().map(|pack| pack.name().to_owned());
        let mut block_lists = self.large_blobs.clone();
        block_lists.retain(|id| !kept_as_blocks.contains(id));
        ReplacedFiles {
            packs: opened.chain(self.unopened_packs()).collect(),
            loose_objects: self.loose_objects.clone(),
            block_lists,
        }
    }
}

/// Whether the blocks of a large blob hash to its id.
fn has_sound_blocks(store: &Store, id: ObjectId) -> Result<bool> {
    match unless_damaged(LargeBlob::open(store.shelf(), id))? {
        Some(Some(blob)) => Ok(unless_damaged(blob.verify())?.is_some()),
        _ => Ok(false),
    }
}
