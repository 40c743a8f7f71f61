//! The two steps that end every collection, and the order between them: new packs are made
//! durable, and only then are the files that they replace deleted.
//!
//! Deleting is a method of [`PublishedPacks`], which only [`publish`] makes.

use crate::base::error::Result;
use crate::object::ObjectId;
use crate::repo::{Repo, format};
use crate::store::pack::Pack;
use crate::store::pack::writer::NewPack;
use crate::store::{Store, large, loose};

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
        if pack.summary().has_documents {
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
        batch.add(&name, file.close());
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

    /// Deletes the files that these packs replace.
    pub fn delete_replaced(self, replaced: &ReplacedFiles) -> Result<()> {
        let mut batch = self.store.disk().batch();
        for name in &replaced.packs {
            // A pack that came out the same has the same name, and is now the new one.
            if !self.includes(name) {
                batch.remove(name);
            }
        }
        for &id in &replaced.loose_objects {
            batch.remove(loose::file_name(id));
        }
        for &id in &replaced.block_lists {
            batch.remove(large::list_name(id));
        }
        batch.commit()?;
        self.store.refresh()?;
        Ok(())
    }
}
