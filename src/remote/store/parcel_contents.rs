//! Writes the objects of a store's parcels into its view.
//!
//! Unfolded documents are not folded for that. Even so they take a while, and so they can wait until
//! one is read.

use std::sync::Mutex;

use super::RemoteStore;
use super::manifest::LiveFile;
use super::reader::{Appetite, OnDocument, StoreReader};
use crate::base::error::{Error, Result};
use crate::base::parallel::lock;
use crate::object::ObjectId;
use crate::store::disk::Disk;
use crate::store::pack::quick_documents::QuickDocuments;
use crate::store::{Store, Supplier};

/// When a view gets the documents that are in parcels.
#[derive(Clone, Copy)]
pub enum ParcelDocuments {
    AtOnce,
    /// For a command that does not list or count what is stored.
    WhenRead,
}

/// The files of a store at one moment.
pub struct ParcelContents {
    pub store: RemoteStore,
    pub files: Vec<LiveFile>,
}

impl ParcelContents {
    /// Writes them to `view`, and gives what kept any from being read.
    pub fn write_to(self, view: &Store, documents: ParcelDocuments) -> Result<Vec<Error>> {
        if let ParcelDocuments::AtOnce = documents {
            return self.write_all(view);
        }
        let mut waiting = Vec::new();
        let failures = expand(&self.reader(), view, &mut |id, _| {
            waiting.push(id);
            Ok(())
        })?;
        view.promise(waiting)?;
        view.set_supplier(Box::new(self));
        Ok(failures)
    }

    fn reader(&self) -> StoreReader {
        self.store.reader(&self.files, Appetite::Everything)
    }

    fn write_all(&self, view: &Store) -> Result<Vec<Error>> {
        let mut documents = QuickDocuments::new(view.disk())?;
        let failures = expand(&self.reader(), view, &mut |id, record| {
            documents.add(id, record()?)
        })?;
        if let Some(pack) = documents.finish()? {
            view.add_packs(vec![pack])?;
        }
        Ok(failures)
    }
}

impl Supplier for ParcelContents {
    fn supply(&mut self, disk: &Disk, ids: &[ObjectId]) -> Result<()> {
        let view = Store::new(disk.clone());
        let failures = self.write_all(&view)?;
        match failures.into_iter().next() {
            Some(failure) if !view.absent_among(ids.iter().copied())?.is_empty() => Err(failure),
            _ => Ok(()),
        }
    }
}

fn expand(reader: &StoreReader, view: &Store, on_document: OnDocument) -> Result<Vec<Error>> {
    let failures = Mutex::new(Vec::new());
    reader.expand_parcels(view, Some(on_document), &|error| {
        lock(&failures).push(error);
        Ok(())
    })?;
    view.flush()?;
    Ok(lock(&failures).clone())
}
