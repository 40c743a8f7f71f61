//! Taking objects from another side, which is not trusted.
//!
//! Every object is hashed, every link is followed, and every name in a new tree is checked. When
//! [`Receiver::finish`] returns, all that the tips reach is durable here or is promised. Until then
//! no ref may name any of it.

pub mod blobs;
pub mod packs;

use super::source::ObjectSource;
use super::store::manifest::Manifest;
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::history::new_objects::{NewHistory, NewObject, Origin};
use crate::history::snapshots;
use crate::maintenance::auto::{self, Arrival};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId};
use crate::packing::survey::PackRoot;
use crate::repo::lock::WriteLock;
use crate::repo::{Repo, format};
use crate::store::Store;

/// Which files' content is taken, along with every commit and tree.
#[derive(Clone, Copy)]
pub enum Content<'a> {
    All,
    /// That of the newest `depth` commits from each of `tips`. The rest is promised.
    Newest {
        tips: &'a [ObjectId],
        depth: usize,
    },
}

/// One transfer into a repository whose write lock is held.
pub struct Receiver<'a> {
    repo: &'a Repo,
    source: &'a dyn ObjectSource,
    /// Objects that are here with all that they reach.
    complete: Vec<ObjectId>,
    had_no_refs: bool,
    /// The objects that were hashed and stored by this transfer.
    verified: IdMap<Kind>,
    /// What the tips so far reach, and the refs here did not.
    reached: IdSet,
    tips: Vec<PackRoot>,
    promised: Vec<ObjectId>,
    /// Whether a large file that the other side has in a pack has become blocks here.
    has_unpacked_large_file: bool,
}

/// How far back commits are asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    /// To the first that are here.
    UntilHeld,
    /// To the roots, since one that is here has turned out to lack its parents.
    AllTheWay,
}

impl<'a> Receiver<'a> {
    /// `verified` are objects that have just been hashed and stored.
    pub fn new(
        repo: &'a Repo,
        source: &'a dyn ObjectSource,
        verified: IdMap<Kind>,
    ) -> Result<Self> {
        let complete = sound_tips(repo)?;
        Ok(Self {
            repo,
            source,
            had_no_refs: complete.is_empty(),
            complete,
            verified,
            reached: IdSet::default(),
            tips: Vec::new(),
            promised: Vec::new(),
            has_unpacked_large_file: false,
        })
    }

    /// Whether the tips taken so far reach `id`, and the refs here did not.
    pub fn has_reached(&self, id: ObjectId) -> bool {
        self.reached.contains(&id)
    }

    /// Takes all that `tips` reach.
    pub fn take(&mut self, tips: &[ObjectId], content: Content) -> Result<()> {
        let store = &self.repo.store;
        self.repo.reporter().transfer("receiving", 0);
        let history = self.take_commits(tips)?;
        let take_tree = |id| self.obtain(id, Some(Kind::Tree)).map(drop);
        let objects = history.objects(store, Origin::Foreign(&take_tree))?;
        let mut blobs: Vec<NewObject> = Vec::new();
        for &object in &objects {
            match object.kind {
                // Trees were taken as they were met.
                Kind::Tree => {}
                Kind::Blob if !self.holds(object.id, Some(Kind::Blob))? => blobs.push(object),
                Kind::Blob => {}
                kind => drop(self.obtain(object.id, Some(kind))?),
            }
        }
        if let Content::Newest { tips, depth } = content {
            let mut wanted = snapshots::newest_blobs(store, tips, depth)?;
            wanted.extend(history.tagged_blobs());
            self.promise(blobs.extract_if(.., |blob| !wanted.contains(&blob.id)))?;
            let left_out_before = store.absent_among(wanted)?;
            blobs.extend(left_out_before.into_iter().map(NewObject::blob));
        }
        if let Some(id) = blobs::take(store, self.source, &blobs)?.first() {
            return Err(missing(*id));
        }
        self.has_unpacked_large_file |= blobs::any_left_its_pack(store, self.source, &blobs)?;
        self.reached.extend(objects.iter().map(|object| object.id));
        self.complete.extend(tips);
        self.tips.extend(tips.iter().copied().map(PackRoot::from));
        Ok(())
    }

    /// Takes the commits and tags that `tips` lead to, and gives those that are new.
    fn take_commits(&self, tips: &[ObjectId]) -> Result<NewHistory> {
        self.follow_commits(tips, Reach::UntilHeld)?;
        match NewHistory::between(&self.repo.store, tips, &self.complete) {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                self.follow_commits(tips, Reach::AllTheWay)?;
                NewHistory::between(&self.repo.store, tips, &self.complete)
            }
            history => history,
        }
    }

    fn follow_commits(&self, tips: &[ObjectId], reach: Reach) -> Result<()> {
        let mut seen = IdSet::from_iter(self.complete.iter().copied());
        let mut wanted: Vec<(Option<Kind>, ObjectId)> = tips.iter().map(|&id| (None, id)).collect();
        while let Some((kind, id)) = wanted.pop() {
            if !seen.insert(id) || (reach == Reach::UntilHeld && self.holds(id, kind)?) {
                continue;
            }
            let kind = self.obtain(id, kind)?;
            if matches!(kind, Kind::Commit | Kind::Tag) {
                let links = self
                    .repo
                    .store
                    .open(id)?
                    .links()
                    .map_err(|error| error.during(id))?;
                let is_followed =
                    |(linked, _): &(Kind, ObjectId)| kind == Kind::Tag || *linked == Kind::Commit;
                wanted.extend(
                    links
                        .into_iter()
                        .filter(is_followed)
                        .map(|(linked, id)| (Some(linked), id)),
                );
            }
        }
        Ok(())
    }

    /// The kind of the object `id`, if a lasting and sound copy of it is here.
    fn held_kind(&self, id: ObjectId) -> Result<Option<Kind>> {
        if let Some(&kind) = self.verified.get(&id) {
            return Ok(Some(kind));
        }
        let store = &self.repo.store;
        if id == ObjectId::EMPTY_TREE || store.is_unflushed(id) || store.holds_intact(id) {
            return Ok(Some(store.open(id)?.kind()));
        }
        Ok(None)
    }

    /// Whether `id` is here. It is an error if it is not of the kind `named`.
    fn holds(&self, id: ObjectId, named: Option<Kind>) -> Result<bool> {
        match self.held_kind(id)? {
            Some(kind) => check_kind(id, kind, named).map(|()| true),
            None => Ok(false),
        }
    }

    /// Makes sure that the one object `id` is here and of the kind `named`, and gives its kind.
    fn obtain(&self, id: ObjectId, named: Option<Kind>) -> Result<Kind> {
        let store = &self.repo.store;
        let kind = match self.held_kind(id)? {
            Some(kind) => kind,
            None => match self.source.read(id, store)? {
                Some(object) => store_as(store, id, object)?,
                None if blobs::take(store, self.source, &[NewObject::blob(id)])?.is_empty() => {
                    Kind::Blob
                }
                None => return Err(missing(id)),
            },
        };
        check_kind(id, kind, named)?;
        Ok(kind)
    }

    /// Leaves `blobs` with the other side, which must have them.
    fn promise(&mut self, blobs: impl Iterator<Item = NewObject>) -> Result<()> {
        for blob in blobs {
            if !self.source.has(blob.id)? {
                return Err(missing(blob.id));
            }
            self.promised.push(blob.id);
        }
        Ok(())
    }

    /// After packs were taken whole from `manifest`, drops those of their commits and trees that no
    /// tip reaches, if these may lack something. A ref made at one would be broken.
    pub fn drop_strays(&self, manifest: &Manifest) -> Result<()> {
        let is_stray = |(id, kind): (&ObjectId, &Kind)| {
            *kind != Kind::Blob && *id != ObjectId::EMPTY_TREE && !self.reached.contains(id)
        };
        if packs::are_self_contained(manifest) || !self.verified.iter().any(is_stray) {
            return Ok(());
        }
        packs::keep_only(self.repo, manifest, &self.reached, &self.tips)
    }

    /// Makes all that was taken durable. A great deal is packed on the way.
    pub fn finish(self, lock: &WriteLock) -> Result<()> {
        let repo = self.repo;
        let arrival = match (self.had_no_refs, self.has_unpacked_large_file) {
            (true, true) => Arrival::FirstWithLargeFile,
            (true, false) => Arrival::First,
            (false, _) => Arrival::Later,
        };
        if !self.promised.is_empty() {
            format::raise(repo.disk(), repo.reporter())?;
            repo.store.promise(self.promised)?;
        }
        auto::pack_arrivals(repo, lock, &self.tips, arrival)?;
        repo.store.flush()
    }
}

/// What the refs of `repo` hold. A damaged one vouches for nothing, and is passed over.
pub fn sound_tips(repo: &Repo) -> Result<Vec<ObjectId>> {
    let mut tips = repo.refs().sound_values()?;
    tips.retain(|&id| matches!(repo.store.find(id), Ok(Some(_))));
    Ok(tips)
}

/// Stores what came as the object `id`, and gives its kind. Fails if it has another hash.
pub fn store_as(store: &Store, id: ObjectId, object: Object) -> Result<Kind> {
    if store.write(object.kind, object.body)? != id {
        return Err(error!(Damaged, "object {id} has another hash"));
    }
    Ok(object.kind)
}

fn check_kind(id: ObjectId, kind: Kind, named: Option<Kind>) -> Result<()> {
    match named {
        Some(named) if named != kind => Err(error!(
            Damaged,
            "object {id} is named as a {named}, and is a {kind}"
        )),
        _ => Ok(()),
    }
}

fn missing(id: ObjectId) -> Error {
    error!(Damaged, "object {id} is missing")
}
