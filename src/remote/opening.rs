//! Finding what a command runs in: a working repository, or a store on disk.

use std::path::{Path, PathBuf};

use super::on_demand;
use super::store::is_store;
use super::store::parcel_contents::ParcelDocuments;
use super::store::view::StoreView;
use crate::base::error::{IoContext, Result, error};
use crate::repo::{Environment, Repo, opening};

/// A repository, and the store that it shows if it is only a view of one.
pub struct Opened {
    pub repo: Repo,
    pub view: Option<StoreView>,
}

/// Opens the nearest repository or store around the directory `start`.
pub fn discover(start: &Path, env: Environment, documents: ParcelDocuments) -> Result<Opened> {
    if let Some(path) = store_around(start)? {
        let (repo, view) = StoreView::open(&path, env, documents)?;
        return Ok(Opened {
            repo,
            view: Some(view),
        });
    }
    let repo = opening::discover(start, env)?;
    on_demand::attach(&repo);
    Ok(Opened { repo, view: None })
}

/// Refuses a new repository at `root` if it would hide a store.
pub fn refuse_store(root: &Path) -> Result<()> {
    if is_store(root) && !opening::exists_at(root) {
        return Err(error!(
            Invalid,
            "a repository cannot share a directory with a store"
        )
        .with_hint("work in a clone of it: 'flog clone STORE DIR'"));
    }
    Ok(())
}

/// The top of the store around `start`, unless a working tree is nearer.
fn store_around(start: &Path) -> Result<Option<PathBuf>> {
    let start = start.canonicalize().doing("open", start)?;
    let mut below_any_repository = start
        .ancestors()
        .take_while(|directory| !opening::exists_at(directory));
    Ok(below_any_repository
        .find(|directory| is_store(directory))
        .map(Path::to_owned))
}
