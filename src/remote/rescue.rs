//! Getting lost objects back from remotes, by their ids and whatever the refs here or there say.

use super::choice::Remote;
use super::git::fetch::{GitSource, Wanted};
use super::peer::Side;
use super::receive::{blobs, store_as};
use super::source::ObjectSource;
use super::store::reader::Appetite;
use super::store::scratch::{PrivateDirectory, ScratchStore};
use crate::base::error::Result;
use crate::base::quote::shown;
use crate::history::new_objects::NewObject;
use crate::interop::own_history::OwnHistory;
use crate::maintenance::fsck::Report;
use crate::maintenance::repair::{self, Repairs};
use crate::object::{IdSet, Kind, ObjectId};
use crate::repo::refs::RefName;
use crate::repo::{Repo, opening};
use crate::store::{Store, StoredObject};
use crate::worktree::recovery;

/// Repairs `repo`, with its remotes as the last resort.
pub fn repair(repo: &Repo) -> Result<(Repairs, Report)> {
    repair::run(repo, &|lost| from_remotes(repo, lost))
}

/// What is still to be found, and how many objects have been.
struct Search {
    lacking: Vec<ObjectId>,
    restored: usize,
}

/// Asks one remote after another. One that fails gets a notice.
fn from_remotes(repo: &Repo, lost: &[ObjectId]) -> Result<usize> {
    let mut search = Search {
        lacking: lost.to_vec(),
        restored: 0,
    };
    for remote in Remote::all(repo)? {
        if search.lacking.is_empty() {
            break;
        }
        if let Err(error) = ask(repo, &remote, &mut search) {
            let name = shown(remote.name());
            repo.reporter()
                .notice(&format!("cannot repair from {name}: {error}"));
        }
    }
    Ok(search.restored)
}

fn ask(repo: &Repo, remote: &Remote, search: &mut Search) -> Result<()> {
    // Before the lock is taken, since ssh may ask the user a question.
    let mut peer = remote.connect(repo)?;
    let _lock = recovery::write_lock(repo)?;
    repo.reporter().transfer("receiving", 0);
    let outcome = match &mut peer.side {
        Side::Git(source) => from_git(repo, source, search),
        _ => peer.with_objects(Appetite::Sparing, |_, source| {
            search.through(&repo.store, source)
        }),
    };
    repo.store.flush()?;
    outcome
}

/// git cannot be asked for an object by flog's id, so all its history is converted aside.
fn from_git(repo: &Repo, source: &mut GitSource, search: &mut Search) -> Result<()> {
    let directory = PrivateDirectory::new()?;
    opening::create(directory.path(), &RefName::head(), &[], &repo.env)?;
    let copy = opening::open(directory.path(), repo.env.clone())?;
    let tips = source.advertised.tips().into_iter();
    let wanted = Vec::from_iter(tips.map(|git_id| Wanted {
        git_id,
        previous: None,
    }));
    source.take(&mut OwnHistory::new(&copy)?, &wanted, &[])?;
    search.through(&repo.store, &copy.store)
}

impl Search {
    /// Goes through all that the lacking objects reach, since more may be lost behind them.
    fn through(&mut self, store: &Store, source: &dyn ObjectSource) -> Result<()> {
        let mut wanted: Vec<(Option<Kind>, ObjectId)> =
            self.lacking.iter().map(|&id| (None, id)).collect();
        let mut seen = IdSet::default();
        let mut still_lacking = Vec::new();
        while let Some((kind, id)) = wanted.pop() {
            if !seen.insert(id) || !store.absent_among([id])?.is_empty() {
                continue;
            }
            if !(id == ObjectId::EMPTY_TREE || store.is_unflushed(id) || store.holds_intact(id)) {
                if !restore(store, source, id)? {
                    still_lacking.push(id);
                    continue;
                }
                self.restored += 1;
            }
            if kind != Some(Kind::Blob) {
                let links = store.open(id)?.links()?;
                wanted.extend(links.into_iter().map(|(kind, id)| (Some(kind), id)));
            }
        }
        self.lacking = still_lacking;
        Ok(())
    }
}

/// Stores the object `id` again. False if `source` lacks it.
fn restore(store: &Store, source: &dyn ObjectSource, id: ObjectId) -> Result<bool> {
    if let Some(object) = source.read(id, store)? {
        store_as(store, id, object)?;
        return Ok(true);
    }
    // A fetch would share blocks with what is here, unread. Writing compares each byte.
    let scratch = ScratchStore::new()?;
    blobs::take(&scratch.store, source, &[NewObject::blob(id)])?;
    let Some(StoredObject::Large(blob)) = scratch.store.find(id)? else {
        return Ok(false);
    };
    store.write_pieces(id, blob.size(), blob.pieces(), None)?;
    Ok(true)
}
