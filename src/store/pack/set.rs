//! The packs in a repository's directory, with what only a local file has: an inode and a time.
//!
//! A set is consistent even if it is opened while a collection swaps packs.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use super::caches::Caches;
use super::pieced::PiecedBlob;
use super::reader::Pack;
use super::{DIRECTORY, Position};
use crate::base::error::{Error, IoContext, Result};
use crate::base::os::{self, FileInfo};
use crate::object::ObjectId;
use crate::store::disk::Disk;
use crate::store::parity::GuardedFile;

/// The names of the packs on `disk`, sorted.
pub fn names(disk: &Disk) -> Result<Vec<String>> {
    let mut file_names = disk.list(DIRECTORY)?;
    file_names.retain(|name| name.ends_with(".pack"));
    Ok(file_names
        .iter()
        .map(|name| format!("{DIRECTORY}/{name}"))
        .collect())
}

/// The packs of a repository at one moment.
pub struct PackSet {
    /// Largest first, since that is where most objects are.
    pub packs: Vec<Arc<Pack>>,
    /// The files that would not open, by their names under `.flog`.
    pub broken: Vec<(String, Error)>,
    /// What the file system said of each pack's file, by the pack's name.
    files: HashMap<String, FileInfo>,
    caches: Arc<Caches>,
}

impl PackSet {
    /// Opens what is there now, reusing the packs and caches of `earlier`.
    pub fn open(disk: &Disk, earlier: Option<&Self>) -> Result<Self> {
        let mut listing = names(disk)?;
        loop {
            let set = Self::open_listed(disk, &listing, earlier);
            // A listing taken while gc swapped packs can name a pack that is gone or miss a new one.
            let again = names(disk)?;
            if again == listing {
                return Ok(set);
            }
            listing = again;
        }
    }

    fn open_listed(disk: &Disk, listing: &[String], earlier: Option<&Self>) -> Self {
        let mut set = Self {
            packs: Vec::new(),
            broken: Vec::new(),
            files: HashMap::new(),
            caches: earlier.map(Self::caches).unwrap_or_default(),
        };
        for name in listing {
            if let Err(error) = set.add(disk, name, earlier) {
                set.broken.push((name.clone(), error));
            }
        }
        set.packs.sort_by_key(|pack| Reverse(pack.len()));
        set
    }

    /// Adds the pack called `name`, opening it unless `earlier` has the same file open.
    fn add(&mut self, disk: &Disk, name: &str, earlier: Option<&Self>) -> Result<()> {
        let path = disk.path(name);
        // Before the file is opened: if it is replaced in between, the next look opens it again.
        let file = os::info(&path).doing("read", &path)?;
        let pack = match earlier.and_then(|set| set.opened_from(name, &file)) {
            Some(pack) => pack.clone(),
            None => {
                let file = Arc::new(GuardedFile::open(disk, name)?);
                Arc::new(Pack::from_source(file, name, self.caches())?)
            }
        };
        self.packs.push(pack);
        self.files.insert(name.to_owned(), file);
        Ok(())
    }

    /// The pack called `name`, if it is this very file and not one that a repair has replaced.
    fn opened_from(&self, name: &str, file: &FileInfo) -> Option<&Arc<Pack>> {
        if self.files.get(name)?.inode != file.inode {
            return None;
        }
        self.packs.iter().find(|pack| pack.name() == name)
    }

    /// When the file of one of these packs was last modified, in nanoseconds since 1970.
    pub fn modified(&self, pack: &Pack) -> Option<i64> {
        self.files.get(pack.name()).map(|file| file.modified)
    }

    /// Where `id` is, as a key that sorts objects so that each frame is expanded once.
    pub fn place_of(&self, id: ObjectId) -> Option<(usize, Position)> {
        let mut packs = self.packs.iter().enumerate();
        packs.find_map(|(number, pack)| Some((number, pack.find(id).ok()??)))
    }

    /// The blob `id`, if a pack has it in pieces and it is too large to be read whole.
    pub fn long_blob(&self, id: ObjectId) -> Result<Option<PiecedBlob>> {
        let mut outcome = Ok(None);
        for pack in &self.packs {
            match pack.long_blob(id) {
                Ok(Some(blob)) => return Ok(Some(blob)),
                Ok(None) => {}
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }

    /// The blobs that are in pieces, as far as that can be read.
    pub fn pieced_ids(&self) -> Vec<ObjectId> {
        self.packs
            .iter()
            .flat_map(|pack| pack.pieced_ids().unwrap_or_default())
            .collect()
    }

    /// Whether both sets hold the very same open packs.
    pub fn same_as(&self, other: &Self) -> bool {
        let mut pairs = self.packs.iter().zip(&other.packs);
        self.packs.len() == other.packs.len() && pairs.all(|(a, b)| Arc::ptr_eq(a, b))
    }

    /// Fails if a pack would not open.
    pub fn check_all_open(&self) -> Result<()> {
        match self.broken.first() {
            Some((_, error)) => Err(error.clone()),
            None => Ok(()),
        }
    }

    /// The caches that these packs share, for opening another within the same budget.
    pub fn caches(&self) -> Arc<Caches> {
        self.caches.clone()
    }
}
