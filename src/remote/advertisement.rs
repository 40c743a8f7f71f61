//! What a remote says that it has: its branches and tags, and its default branch.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::history::revision;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::store::Store;

/// What one of a remote's refs holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tip {
    pub id: ObjectId,
    /// What that leads to through any tags.
    pub peeled: ObjectId,
}

impl Tip {
    /// The object `id` of `store`, as a tip.
    pub fn of(store: &Store, id: ObjectId) -> Result<Self> {
        Ok(Self {
            id,
            peeled: revision::peel_tags(store, id)?.id,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advertisement {
    /// The branch that it names need not exist.
    pub head: Target,
    /// Only branches and tags.
    pub refs: BTreeMap<RefName, Tip>,
    /// What else a git remote has, such as `refs/pull/1/head`, if that has been asked for.
    pub others: BTreeMap<Vec<u8>, Tip>,
    /// Whether it is a git remote's, which may be asked for any object and hold any kind of ref.
    pub is_gits: bool,
}

impl Advertisement {
    /// What a repository on this machine offers. A detached HEAD counts only if a branch is there.
    pub fn of_repository(repo: &Repo) -> Result<Self> {
        let mut refs = BTreeMap::new();
        for found in repo.refs().list(&RefSpace::exchanged_with_git())? {
            refs.insert(found.name, Tip::of(&repo.store, found.id)?);
        }
        Ok(Self {
            refs,
            ..Self::empty(repo.refs().head_target()?)
        })
    }

    pub fn empty(head: Target) -> Self {
        Self {
            head,
            refs: BTreeMap::new(),
            others: BTreeMap::new(),
            is_gits: false,
        }
    }

    /// Replaces each id for which `new_id` gives another.
    pub fn translate(
        &mut self,
        new_id: &mut dyn FnMut(ObjectId) -> Result<Option<ObjectId>>,
    ) -> Result<()> {
        let mut replace = |id: &mut ObjectId| {
            *id = new_id(*id)?.unwrap_or(*id);
            Ok(())
        };
        for tip in self.refs.values_mut().chain(self.others.values_mut()) {
            replace(&mut tip.id)?;
            replace(&mut tip.peeled)?;
        }
        match &mut self.head {
            Target::Id(id) => replace(id),
            Target::Branch(_) => Ok(()),
        }
    }

    pub fn id_of(&self, name: &RefName) -> Option<ObjectId> {
        let other = || {
            self.others
                .get(name.as_bytes())
                .filter(|_| name.space().is_none())
        };
        self.refs.get(name).or_else(other).map(|tip| tip.id)
    }

    /// The branch that HEAD is on, or one at its commit. `None` unless that exists.
    pub fn default_branch(&self) -> Option<&RefName> {
        match &self.head {
            Target::Branch(name) => self.refs.get_key_value(name).map(|(name, _)| name),
            Target::Id(id) => {
                let mut branches = self.refs.keys().filter(|name| name.is(RefSpace::BRANCHES));
                branches.find(|name| self.id_of(name) == Some(*id))
            }
        }
    }

    /// What HEAD holds, if that is known.
    pub fn head_id(&self) -> Option<ObjectId> {
        match self.default_branch() {
            Some(branch) => self.id_of(branch),
            None => self.lone_head(),
        }
    }

    /// The commit of a git remote's HEAD, if that is detached and at no branch.
    pub fn lone_head(&self) -> Option<ObjectId> {
        let id = self.head.id().filter(|&id| id != ObjectId::ZERO)?;
        (self.is_gits && self.default_branch().is_none()).then_some(id)
    }

    /// Every ref's object, the default branch's first.
    pub fn tips(&self) -> Vec<ObjectId> {
        self.head_id()
            .into_iter()
            .chain(self.refs.values().map(|tip| tip.id))
            .collect()
    }

    /// The refs that a user may mean by `name`, by git's rules and the one that wins first.
    pub fn candidates(&self, name: &[u8]) -> Vec<RefName> {
        let mut found = Vec::new();
        for start in ["", "refs/", "refs/tags/", "refs/heads/"] {
            if let Some(Ok(full)) = RefName::from_git(&[start.as_bytes(), name].concat())
                && self.refs.contains_key(&full)
            {
                found.push(full);
            }
        }
        found
    }
}
