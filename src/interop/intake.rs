//! Takes from git what some of its tips reach and a repository's own history does not, at a cost
//! that follows what is new.
//!
//! When [`take`] returns, every link of the new history has been followed, and all of it is in the
//! store or is promised. It is not flushed.

use super::from_git::{self, FromGit};
use super::git::objects::{GitObjects, PlacedBlob};
use super::own_history::OwnHistory;
use crate::base::error::Result;
use crate::history::new_objects::{NewHistory, Origin};
use crate::object::git_form::{self, Link};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId, RepoPath};
use crate::repo::git_ids::conversion::{Conversion, convert_history, translated};
use crate::store::Store;

/// What came in.
pub struct Intake {
    /// flog's id for each of the tips.
    pub tips: Vec<ObjectId>,
    /// The path of each new file that is a Git LFS pointer.
    pub lfs_pointers: Vec<RepoPath>,
}

/// Takes all that `git_tips` reach from `source`.
pub fn take(
    own: &mut OwnHistory,
    source: &mut dyn GitObjects,
    git_tips: &[ObjectId],
) -> Result<Intake> {
    let repo = own.repo;
    repo.reporter().stage("converting history", 0);
    let mut conversion = BeyondOwnHistory {
        from_git: FromGit::new(repo, source),
        own,
        boundary: Vec::new(),
    };
    let mut ids = IdMap::default();
    let mut tips = Vec::new();
    for &git_tip in git_tips {
        convert_history(&mut conversion, git_tip, &mut ids)?;
        tips.push(translated(&ids, git_tip)?);
    }
    let boundary = conversion.boundary;
    let mut blobs = conversion.from_git.into_blobs();

    let mut needed = needed_blobs(&repo.store, &tips, &boundary)?;
    needed.retain(|&id| source.may_have(id) || !is_promised(&repo.store, id));
    blobs.retain(|blob| needed.remove(&blob.id));
    blobs.extend(needed.into_iter().map(|id| PlacedBlob {
        path: RepoPath::default(),
        id,
    }));
    let lfs_pointers = from_git::copy_blobs(repo, source, blobs)?;
    Ok(Intake { tips, lfs_pointers })
}

/// Reads every commit and tree that `tips` reach beyond `complete`, and gives the blobs that they
/// name and the store lacks.
fn needed_blobs(store: &Store, tips: &[ObjectId], complete: &[ObjectId]) -> Result<IdSet> {
    let objects = NewHistory::between(store, tips, complete)?.objects(store, Origin::Local)?;
    let mut needed = IdSet::default();
    for object in objects.iter().filter(|object| object.kind == Kind::Blob) {
        if store.is_unflushed(object.id) || store.holds_intact(object.id) {
            store.open_as(Kind::Blob, object.id)?;
        } else {
            needed.insert(object.id);
        }
    }
    Ok(needed)
}

fn is_promised(store: &Store, id: ObjectId) -> bool {
    store.promised().is_ok_and(|ids| ids.contains(&id))
}

/// A conversion from git that stops where it meets the repository's own history.
struct BeyondOwnHistory<'a, 'r> {
    from_git: FromGit<'a>,
    own: &'a mut OwnHistory<'r>,
    /// Where it has met that history.
    boundary: Vec<ObjectId>,
}

impl Conversion for BeyondOwnHistory<'_, '_> {
    fn known(&mut self, git_id: ObjectId, kind: Option<Kind>) -> Result<Option<ObjectId>> {
        if git_id == ObjectId::EMPTY_TREE {
            return Ok(Some(git_id));
        }
        let is_offered = self.from_git.source.may_have(git_id);
        if kind == Some(Kind::Tree) && is_offered {
            return Ok(self.own.likely_tree(git_id));
        }
        if kind == Some(Kind::Tree) {
            return Ok(self.own.tree(git_id));
        }
        if let Some(id) = self.own.reached(git_id)? {
            self.own.expect_changes_from(id);
            self.boundary.push(id);
            return Ok(Some(id));
        }
        if is_offered {
            return Ok(None);
        }
        self.own.any_object(git_id)
    }

    fn read(&mut self, git_id: ObjectId) -> Result<Object> {
        self.from_git.read(git_id)
    }

    fn links(object: &Object) -> Result<Vec<Link>> {
        FromGit::links(object)
    }

    fn convert(
        &mut self,
        git_id: ObjectId,
        object: Object,
        ids: &IdMap<ObjectId>,
    ) -> Result<ObjectId> {
        let kind = object.kind;
        let mut links = Vec::new();
        if matches!(kind, Kind::Commit | Kind::Tag) {
            for (linked_kind, link) in git_form::git_links(kind, &object.body)? {
                links.push((linked_kind, *ids.get(&link).unwrap_or(&link)));
            }
        }
        let id = self.from_git.convert(git_id, object, ids)?;
        if kind == Kind::Blob {
            // A ref holds it, and what a ref holds is read before any file is copied.
            let blob = PlacedBlob {
                path: RepoPath::default(),
                id,
            };
            from_git::copy_blobs(self.own.repo, self.from_git.source, vec![blob])?;
        }
        self.own.ids.learn(kind, id, git_id, &links);
        Ok(id)
    }
}
