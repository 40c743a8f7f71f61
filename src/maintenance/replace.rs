//! The two steps that end every collection, and the order between them: new packs are made
//! durable, and only then are the files that they replace deleted.
//!
//! Deleting is a method of [`PublishedPacks`], which only [`publish`] makes.

use std::sync::Arc;

use crate::base::error::Result;
use crate::object::{IdSet, ObjectId};
use crate::repo::{Repo, format};
use crate::store::pack::Pack;
use crate::store::pack::manifest::Features;
use crate::store::pack::writer::NewPack;
use crate::store::{Store, large, loose, parity};

/// Files whose contents are in the new packs, or are not wanted any more.
#[derive(Default)]
pub struct ReplacedFiles {
    /// By their names under `.flog`.
    pub packs: Vec<String>,
    pub loose_objects: Vec<ObjectId>,
    /// The large blobs whose block lists go.
    pub block_lists: Vec<ObjectId>,
}

/// New packs that are on the disk under their names.
#[must_use]
pub struct PublishedPacks<'a> {
    store: &'a Store,
    names: Vec<String>,
}

/// Raises the repository's format if the first release could not read one of `packs`. This comes
/// before any of them gets its name.
pub fn prepare_format(repo: &Repo, packs: &[NewPack]) -> Result<()> {
    for new in packs {
        let pack = Pack::open(new.file.path(), &new.name, repo.store.packs()?.caches())?;
        if pack.summary().features != Features::default() {
            return format::raise(repo.disk(), repo.reporter());
        }
    }
    Ok(())
}

/// Makes proven packs durable. They take the place of the store's unflushed objects.
pub fn publish(
    repo: &Repo,
    packs: impl IntoIterator<Item = NewPack>,
) -> Result<PublishedPacks<'_>> {
    let packs = Vec::from_iter(packs);
    prepare_format(repo, &packs)?;
    let store = &repo.store;
    let mut batch = store.disk().batch();
    let mut names = Vec::new();
    for NewPack { file, name } in packs {
        parity::add(&mut batch, &name, file)?;
        names.push(name);
    }
    batch.commit()?;
    store.discard();
    Ok(PublishedPacks { store, names })
}

impl PublishedPacks<'_> {
    /// Whether one of these packs is called `name`.
    pub fn includes(&self, name: &str) -> bool {
        self.names.iter().any(|published| published == name)
    }

    /// Frees the block lists that stay from the packs that go, and removes the other lists. Nothing
    /// depends on those packs after this. It fails if a list has windows that cannot be read.
    pub fn release_packs(&self, replaced: &ReplacedFiles) -> Result<()> {
        let disk = self.store.disk();
        let set = self.store.refresh()?;
        let stays = |pack: &Pack| {
            self.includes(pack.name()) || !replaced.packs.iter().any(|name| name == pack.name())
        };
        let mut lenders = IdSet::default();
        for pack in set.packs.iter().filter(|pack| stays(pack)) {
            lenders.extend(pack.pieced_ids().unwrap_or_default());
        }
        let going = IdSet::from_iter(replaced.block_lists.iter().copied());
        let mut staying = large::list(disk)?;
        staying.retain(|id| !going.contains(id));
        large::detach(self.store.shelf(), &staying, |id| lenders.contains(&id))?;
        let mut batch = disk.batch();
        for name in replaced.block_lists.iter().map(|&id| large::list_name(id)) {
            if disk.path(&name).exists() {
                batch.remove(name);
            }
        }
        batch.commit()
    }

    /// Deletes the files that these packs replace.
    pub fn delete_replaced(self, replaced: &ReplacedFiles) -> Result<()> {
        let set = self.store.refresh()?;
        let may_lend = |pack: &Arc<Pack>| {
            pack.summary().features.pieced_files
                && replaced.packs.iter().any(|name| name == pack.name())
        };
        if set.packs.iter().any(may_lend) || !replaced.block_lists.is_empty() {
            self.release_packs(replaced)?;
        }
        let mut batch = self.store.disk().batch();
        for name in &replaced.packs {
            // A pack that came out the same has the same name, and is now the new one.
            if !self.includes(name) {
                parity::remove(&mut batch, name);
            }
        }
        for &id in &replaced.loose_objects {
            batch.remove(loose::file_name(id));
        }
        batch.commit()?;
        self.store.refresh()?;
        Ok(())
    }
}
