//! The history that a repository's refs reach, as git would name it. A transfer from git leaves
//! that history out, and may name any part of it.
//!
//! Trees have no place in the cache of git ids. They are found by converting the trees of commits:
//! first of those that new history is known to start from, and then of all, newest first.

use std::sync::MutexGuard;

use super::git::pack::{Bases, OutsideBase};
use crate::base::error::Result;
use crate::history::newest_first::NewestFirst;
use crate::history::revision;
use crate::object::{IdSet, Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::git_ids::GitIds;
use crate::store::Store;

pub struct OwnHistory<'a> {
    pub repo: &'a Repo,
    pub ids: MutexGuard<'a, GitIds>,
    /// What the refs hold, sorted. Each is taken to be here with all that it reaches.
    pub tips: Vec<ObjectId>,
    pub commits: NewestFirst<'a>,
    /// The commits whose trees are to be converted before any others.
    likely: Vec<ObjectId>,
    /// How many of `commits` have had their trees converted.
    searched: usize,
}

impl<'a> OwnHistory<'a> {
    /// The tips are not read, since a repository may have very many.
    pub fn new(repo: &'a Repo) -> Result<Self> {
        let tips = repo.refs().sound_values()?;
        let mut ids = repo.git_ids();
        ids.cover(&repo.store, &tips);
        Ok(Self {
            repo,
            ids,
            commits: NewestFirst::new(&repo.store, &tips),
            tips,
            likely: Vec::new(),
            searched: 0,
        })
    }

    pub fn is_tip(&self, id: ObjectId) -> bool {
        self.tips.binary_search(&id).is_ok()
    }

    /// flog's id for what a git ref holds, if that is here, whether a ref reaches it or not.
    pub fn stored(&mut self, git_id: ObjectId) -> Result<Option<ObjectId>> {
        let store = self.store();
        match self.ids.commit(store, git_id)?.or(self.ids.tree(git_id)) {
            Some(id) if self.is_tip(id) || store.find(id)?.is_some() => Ok(Some(id)),
            _ => Ok(None),
        }
    }

    pub fn store(&self) -> &'a Store {
        &self.repo.store
    }

    pub fn git_id(&mut self, id: ObjectId) -> Result<ObjectId> {
        self.ids.git_id(&self.repo.store, id)
    }

    /// flog's id for a commit that the refs reach, or for anything that one of them holds.
    pub fn reached(&mut self, git_id: ObjectId) -> Result<Option<ObjectId>> {
        let id = self.ids.commit(&self.repo.store, git_id)?;
        let id = id.or(self.ids.tree(git_id).filter(|id| self.is_tip(*id)));
        Ok(id.filter(|&id| self.commits.reaches(id)))
    }

    /// Notes that new history is likely to start from `id`.
    pub fn expect_changes_from(&mut self, id: ObjectId) {
        self.likely.push(id);
    }

    /// flog's id for a tree of a commit that new history is expected to start from.
    pub fn likely_tree(&mut self, git_id: ObjectId) -> Option<ObjectId> {
        while self.ids.tree(git_id).is_none()
            && let Some(commit) = self.likely.pop()
        {
            self.convert_tree_of(commit);
        }
        self.ids.tree(git_id)
    }

    /// flog's id for a tree anywhere in the history.
    pub fn tree(&mut self, git_id: ObjectId) -> Option<ObjectId> {
        while self.ids.tree(git_id).is_none() && self.search_further() {}
        self.ids.tree(git_id)
    }

    /// flog's id for an object of any kind that is here, even if no ref reaches it.
    pub fn any_object(&mut self, git_id: ObjectId) -> Result<Option<ObjectId>> {
        if let Some(id) = self.stored(git_id)? {
            return Ok(Some(id));
        }
        if self.has_blob(git_id)? {
            return Ok(Some(git_id));
        }
        Ok(self.tree(git_id))
    }

    fn has_blob(&self, id: ObjectId) -> Result<bool> {
        let found = self.store().find(id)?;
        Ok(found.is_some_and(|object| object.kind() == Kind::Blob))
    }

    /// Converts the trees of one more commit. False if there is none left.
    fn search_further(&mut self) -> bool {
        if let Some(commit) = self.likely.pop() {
            self.convert_tree_of(commit);
        } else if let Some(commit) = self.commits.get(self.searched) {
            self.searched += 1;
            self.convert_tree_of(commit);
        } else {
            return false;
        }
        true
    }

    /// A tree that cannot be read is simply not found.
    fn convert_tree_of(&mut self, id: ObjectId) {
        let tree = revision::peel_to(self.store(), id, Kind::Tree);
        let _ = tree.and_then(|tree| self.git_id(tree));
    }

    /// The tree, commit or tag `id`, in git's form.
    fn as_base(&mut self, id: ObjectId) -> Result<OutsideBase> {
        let mut object = self.store().open(id)?.load()?;
        object.body = self.ids.git_body(&self.repo.store, object.clone())?;
        Ok(OutsideBase::Object(object))
    }

    /// Writes what has been learnt to the cache. `new_tips` are what refs are about to hold.
    pub fn save(&mut self, new_tips: &[ObjectId]) {
        let tips = [&self.tips, new_tips].concat();
        if let Err(error) = self.ids.save(&self.repo.store, &tips) {
            let notice = error.during("the cache of git ids is not kept");
            self.repo.reporter().notice(&notice.to_string());
        }
    }
}

impl Bases for OwnHistory<'_> {
    fn find(&mut self, wanted: &IdSet) -> Result<Vec<(ObjectId, OutsideBase)>> {
        let store = self.store();
        store.fetch_absent(wanted.iter().copied())?;
        let mut found = Vec::new();
        for &git_id in wanted {
            if self.has_blob(git_id)? {
                found.push((git_id, OutsideBase::Blob));
            } else if let Some(id) = self.stored(git_id)? {
                found.push((git_id, self.as_base(id)?));
            }
        }
        while found.is_empty() && self.search_further() {
            for &git_id in wanted {
                if let Some(id) = self.ids.tree(git_id) {
                    found.push((git_id, self.as_base(id)?));
                }
            }
        }
        Ok(found)
    }
}
