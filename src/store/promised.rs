//! The content that a partial clone left out on purpose, and getting it when it is needed.
//!
//! Each file in `objects/promised` lists blob ids. A blob that is listed and not stored is *absent*,
//! which is no damage. A list is durable before any ref leads to a blob on it.

use std::sync::{Arc, Mutex};

use super::disk::Disk;
use super::pack::PackSet;
use super::{Store, large, loose};
use crate::base::binary::{seal, unseal};
use crate::base::error::{Result, error};
use crate::base::parallel::lock;
use crate::object::{Hasher, IdSet, ObjectId};

const DIRECTORY: &str = "objects/promised";
const MAGIC: &[u8] = b"FLOGPROM\x01";

/// Fetches absent blobs.
pub trait Supplier: Send {
    /// Stores every one of `ids` on `disk`, durably, or fails.
    fn supply(&mut self, disk: &Disk, ids: &[ObjectId]) -> Result<()>;
}

/// A repository's promised blobs, and who keeps the promise.
#[derive(Default)]
pub struct Promised {
    /// Read when they are first asked about.
    ids: Mutex<Option<Arc<IdSet>>>,
    supplier: Mutex<Option<Box<dyn Supplier>>>,
}

impl Store {
    /// Has `supplier` asked for absent blobs from now on.
    pub fn set_supplier(&self, supplier: Box<dyn Supplier>) {
        *lock(&self.promised.supplier) = Some(supplier);
    }

    /// The blobs that were left out on purpose. Some may have been fetched since.
    pub fn promised(&self) -> Result<Arc<IdSet>> {
        let mut known = lock(&self.promised.ids);
        if let Some(ids) = &*known {
            return Ok(ids.clone());
        }
        Ok(known.insert(Arc::new(read(&self.disk)?)).clone())
    }

    /// Reads the lists again when they are next asked about.
    pub fn forget_promised(&self) {
        lock(&self.promised.ids).take();
    }

    /// Those of `ids` that are promised and have no copy here, each once. Nothing is read.
    pub fn absent_among(&self, ids: impl IntoIterator<Item = ObjectId>) -> Result<Vec<ObjectId>> {
        let promised = self.promised()?;
        if promised.is_empty() {
            return Ok(Vec::new());
        }
        let packs = self.refresh()?;
        let mut seen = IdSet::default();
        let listed = ids
            .into_iter()
            .filter(|id| promised.contains(id) && seen.insert(*id));
        Ok(listed.filter(|&id| !self.has_copy(&packs, id)).collect())
    }

    /// Whether `id` is in one of `packs` or has a file, sound or not.
    pub fn has_copy(&self, packs: &PackSet, id: ObjectId) -> bool {
        let has_file = |name: String| self.disk.path(name).exists();
        self.is_unflushed(id)
            || packs.place_of(id).is_some()
            || has_file(loose::file_name(id))
            || has_file(large::list_name(id))
    }

    /// Fetches those of `ids` that are absent, in as few requests as can be.
    pub fn fetch_absent(&self, ids: impl IntoIterator<Item = ObjectId>) -> Result<()> {
        let absent = self.absent_among(ids)?;
        if absent.is_empty() {
            return Ok(());
        }
        let mut supplier = lock(&self.promised.supplier);
        // Another thread may have fetched them while this one waited.
        let absent = self.absent_among(absent)?;
        match (&mut *supplier, absent.first()) {
            (_, None) => return Ok(()),
            (Some(supplier), _) => supplier.supply(&self.disk, &absent)?,
            (None, Some(id)) => {
                return Err(error!(
                    NotFound,
                    "the content {id} is not here: this is a partial clone"
                )
                .with_hint("'flog fetch --unshallow' gets the rest"));
            }
        }
        self.unpacked.forget();
        self.refresh()?;
        Ok(())
    }

    /// Notes, durably, that the blobs `ids` are left out on purpose.
    pub fn promise(&self, ids: Vec<ObjectId>) -> Result<()> {
        write(&self.disk, ids)?;
        self.forget_promised();
        Ok(())
    }

    /// Replaces all lists with one of the blobs that are still absent and pass `is_needed`.
    pub fn trim_promised(&self, is_needed: impl Fn(&ObjectId) -> bool) -> Result<()> {
        let old = self.disk.list(DIRECTORY)?;
        if old.is_empty() {
            return Ok(());
        }
        self.forget_promised();
        let absent = self.absent_among(self.promised()?.iter().copied().filter(is_needed))?;
        let new = write(&self.disk, absent)?;
        let mut batch = self.disk.batch();
        for name in old.iter().filter(|name| Some(*name) != new.as_ref()) {
            batch.remove(format!("{DIRECTORY}/{name}"));
        }
        self.forget_promised();
        batch.commit()
    }
}

fn read(disk: &Disk) -> Result<IdSet> {
    loop {
        let names = disk.list(DIRECTORY)?;
        let mut ids = IdSet::default();
        for name in &names {
            let Some(file) = disk.read(format!("{DIRECTORY}/{name}"))? else {
                continue;
            };
            let reader = unseal(&file, MAGIC).map_err(|error| {
                error.during(format_args!(
                    "the list of absent content '{DIRECTORY}/{name}' is damaged"
                ))
            })?;
            let (listed, _) = reader.rest().as_chunks();
            ids.extend(listed.iter().copied().map(ObjectId));
        }
        // A collection may have replaced the lists meanwhile.
        if disk.list(DIRECTORY)? == names {
            return Ok(ids);
        }
    }
}

/// Writes a list unless it would be empty, and gives its name.
fn write(disk: &Disk, mut ids: Vec<ObjectId>) -> Result<Option<String>> {
    if ids.is_empty() {
        return Ok(None);
    }
    ids.sort_unstable();
    let mut file = MAGIC.to_vec();
    file.extend(ids.iter().flat_map(|id| id.0));
    let mut hasher = Hasher::default();
    hasher.update(&file);
    let name = hasher.finish().to_string();
    disk.write(format!("{DIRECTORY}/{name}"), &seal(file))?;
    Ok(Some(name))
}
