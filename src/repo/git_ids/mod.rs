//! git's ids for flog's objects, and flog's for git's.
//!
//! Conversion is exact, so a git id can always be worked out from the history. The cache only
//! bounds the work: it has the whole git id of every so many commits, and a clue to each other one.
//! Nothing is written until [`GitIds::save`], which needs the write lock.

pub mod conversion;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use bytes::Bytes;

use self::conversion::{Conversion, ToGit, convert_history, translated};
use self::table::{Anchor, Clue, IdTables};
pub use self::table::{MAIN_FILE, RECENT_FILE};
use crate::base::error::Result;
use crate::object::git_form::{self, Link};
use crate::object::{IdMap, IdPrefix, IdSet, Kind, Object, ObjectId};
use crate::store::Store;

/// The most commits that are converted to learn the git id of one that the cache covers.
const ANCHOR_DISTANCE: u8 = 64;

/// The correspondence, as far as it has been needed. Every method takes the same store.
#[derive(Default)]
pub struct GitIds {
    /// git's id for each object met so far.
    git_ids: IdMap<ObjectId>,
    notes: Notes,
}

/// What is learnt along with the git ids.
#[derive(Default)]
struct Notes {
    tables: IdTables,
    /// flog's id for each commit and tag met so far, by its git id.
    commits: BTreeMap<ObjectId, ObjectId>,
    /// The same for trees, and for blobs that were asked about by themselves.
    trees: IdMap<ObjectId>,
    /// The [`Anchor::distance`] of each commit and tag met so far.
    distances: IdMap<u8>,
}

impl GitIds {
    /// Starts from the cache beside `store`.
    pub fn open(store: &Store) -> Self {
        let mut ids = Self::default();
        ids.notes.tables = IdTables::read(store.disk());
        ids
    }

    /// Starts from somebody else's word on the git ids of some objects, given by flog's ids. Such
    /// ids are not for [`save`](Self::save).
    pub fn assuming(git_ids: IdMap<ObjectId>) -> Self {
        Self {
            git_ids,
            notes: Notes::default(),
        }
    }

    /// Whether there is a cache, which is so once a git remote has been used.
    pub fn is_cached(&self) -> bool {
        !self.notes.tables.is_empty()
    }

    /// git's id for the object `id`.
    pub fn git_id(&mut self, store: &Store, id: ObjectId) -> Result<ObjectId> {
        let mut conversion = NotingConversion {
            to_git: ToGit::new(store),
            notes: &mut self.notes,
        };
        convert_history(&mut conversion, id, &mut self.git_ids)?;
        translated(&self.git_ids, id)
    }

    /// git's form of the body of `object`.
    pub fn git_body(&mut self, store: &Store, object: Object) -> Result<Bytes> {
        if object.kind == Kind::Blob {
            return Ok(object.body);
        }
        for (kind, link) in object.links()? {
            if kind != Kind::Blob {
                self.git_id(store, link)?;
            }
        }
        let translate = |id| translated(&self.git_ids, id);
        Ok(git_form::to_git(object.kind, &object.body, &translate)?.into())
    }

    /// Makes all that `tips` reach known by its git id. A damaged history is passed over.
    pub fn cover(&mut self, store: &Store, tips: &[ObjectId]) {
        for &tip in tips {
            let _ = self.git_id(store, tip);
        }
    }

    /// Notes a conversion from git that the caller has made. The commits that the object names
    /// are `links`, and each has been met.
    pub fn learn(&mut self, kind: Kind, id: ObjectId, git_id: ObjectId, links: &[Link]) {
        self.git_ids.insert(id, git_id);
        self.notes.add(kind, id, git_id, links);
    }

    /// flog's id for a commit or tag that is covered. The store may have dropped it since.
    pub fn commit(&mut self, store: &Store, git_id: ObjectId) -> Result<Option<ObjectId>> {
        if let Some(&id) = self.notes.commits.get(&git_id) {
            return Ok(Some(id));
        }
        let prefix = IdPrefix::whole(git_id);
        for clue in self.notes.tables.clues(prefix) {
            let mut anchors = self.notes.tables.anchors(clue.candidates());
            let anchor = anchors.find(|anchor| anchor.git_id == git_id);
            drop(anchors);
            if let Some(anchor) = anchor {
                self.git_id(store, anchor.id)?;
                return Ok(Some(anchor.id));
            }
        }
        Ok(self.commits(store, prefix)?.pop())
    }

    /// flog's ids for the covered commits and tags whose git ids are in `prefix`.
    pub fn commits(&mut self, store: &Store, prefix: IdPrefix) -> Result<Vec<ObjectId>> {
        for clue in self.notes.tables.clues(prefix) {
            for candidate in store.matching(clue.candidates())? {
                // One that lacks some of its history is left over from before a collection.
                let _ = self.git_id(store, candidate);
            }
        }
        let found = self.notes.commits.range(prefix.lowest..=prefix.highest);
        Ok(found.map(|(_, id)| *id).collect())
    }

    /// flog's id for a tree that has been met.
    pub fn tree(&self, git_id: ObjectId) -> Option<ObjectId> {
        self.notes.trees.get(&git_id).copied()
    }

    /// Adds what has been learnt to the cache. `tips` are what the refs hold now.
    pub fn save(&mut self, store: &Store, tips: &[ObjectId]) -> Result<()> {
        self.cover(store, tips);
        let tips = IdSet::from_iter(tips.iter().copied());
        let is_kept = |anchor: &Anchor| anchor.distance == 0 || tips.contains(&anchor.id);
        let notes = &mut self.notes;
        let mut clues = Vec::new();
        let mut anchors = Vec::new();
        for (&git_id, &id) in &notes.commits {
            let clue = Clue::of(id, git_id);
            if !notes.tables.has_clue(clue) {
                clues.push(clue);
            }
            let anchor = Anchor {
                id,
                git_id,
                distance: notes.distance_of(id),
            };
            if is_kept(&anchor) && notes.anchor(id).is_none() {
                anchors.push(anchor);
            }
        }
        if clues.is_empty() && anchors.is_empty() {
            return Ok(());
        }
        notes.tables.add(store.disk(), &clues, &anchors, &is_kept)
    }
}

impl Notes {
    fn anchor(&self, id: ObjectId) -> Option<Anchor> {
        self.tables.anchors(IdPrefix::whole(id)).next()
    }

    fn distance_of(&self, id: ObjectId) -> u8 {
        self.distances.get(&id).copied().unwrap_or(0)
    }

    fn add(&mut self, kind: Kind, id: ObjectId, git_id: ObjectId, links: &[Link]) {
        if matches!(kind, Kind::Tree | Kind::Blob) {
            self.trees.insert(git_id, id);
            return;
        }
        // Lines that meet are counted twice, which only makes anchors a little denser.
        let below = links.iter().map(|(_, link)| self.distance_of(*link));
        let distance = below.fold(1, u8::saturating_add);
        self.distances.insert(
            id,
            if distance > ANCHOR_DISTANCE {
                0
            } else {
                distance
            },
        );
        self.commits.insert(git_id, id);
    }
}

/// A conversion to git that stops at anchors, and notes each id.
struct NotingConversion<'a> {
    to_git: ToGit<'a>,
    notes: &'a mut Notes,
}

impl Conversion for NotingConversion<'_> {
    fn known(&mut self, id: ObjectId, _: Option<Kind>) -> Result<Option<ObjectId>> {
        let Some(anchor) = self.notes.anchor(id) else {
            return Ok(None);
        };
        self.notes.distances.insert(id, anchor.distance);
        self.notes.commits.insert(anchor.git_id, id);
        Ok(Some(anchor.git_id))
    }

    fn read(&mut self, id: ObjectId) -> Result<Object> {
        self.to_git.read(id)
    }

    fn links(object: &Object) -> Result<Vec<Link>> {
        object.links()
    }

    fn convert(&mut self, id: ObjectId, object: Object, ids: &IdMap<ObjectId>) -> Result<ObjectId> {
        let kind = object.kind;
        let links = match kind {
            Kind::Commit | Kind::Tag => object.links()?,
            Kind::Tree | Kind::Blob => Vec::new(),
        };
        let git_id = self.to_git.convert(id, object, ids)?;
        self.notes.add(kind, id, git_id, &links);
        Ok(git_id)
    }
}
