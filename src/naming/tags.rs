//! Making, deleting and listing tags.

use super::{DeletedRef, Force, matches_any};
use crate::base::error::{Result, error};
use crate::history::revision::{self, Peeled};
use crate::naming::ref_list::{HistoryFilter, ListedRef};
use crate::object::message::split_subject;
use crate::object::tag::TagFields;
use crate::object::{Kind, ObjectId, Tag};
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::transaction::RefTransaction;
use crate::repo::{Repo, identity};

/// A tag that may be made. It is checked before anybody is asked for a message.
pub struct NewTag {
    pub name: RefName,
    object: ObjectId,
    force: Force,
}

impl NewTag {
    /// A tag called `name` of the revision `object`.
    pub fn check(repo: &Repo, name: &[u8], object: &[u8], force: Force) -> Result<Self> {
        let new = Self {
            name: RefSpace::TAGS.new_name(name)?,
            object: revision::resolve(repo, object)?,
            force,
        };
        new.require_free(repo)?;
        Ok(new)
    }

    fn require_free(&self, repo: &Repo) -> Result<()> {
        if self.force == Force::No && repo.refs().id(&self.name)?.is_some() {
            return Err(error!(Invalid, "a tag named {} already exists", self.name)
                .with_hint("use -f to replace it"));
        }
        Ok(())
    }

    /// Makes the tag. With a message it is an annotated one.
    pub fn create(&self, refs: &mut RefTransaction, message: Option<&[u8]>) -> Result<()> {
        let repo = refs.repo;
        // Until the lock was taken, the name could be taken and the object dropped.
        self.require_free(repo)?;
        let kind = repo.store.open(self.object)?.kind();
        let id = match message {
            Some(message) => {
                let tagger = identity::committer(repo)?;
                let fields = TagFields {
                    object: self.object,
                    kind,
                    name: self.name.short(),
                    tagger: &tagger,
                    message,
                };
                repo.store.write(Kind::Tag, fields.serialize())?
            }
            None => self.object,
        };
        refs.set_ref(&self.name, Some(id))
    }
}

/// Deletes a tag, even a damaged one.
pub fn delete(refs: &mut RefTransaction, name: &[u8]) -> Result<DeletedRef> {
    let name = RefSpace::TAGS.name(name)?;
    let was = match refs.repo.refs().id(&name) {
        Ok(Some(id)) => Some(id),
        Ok(None) => return Err(error!(Refused, "there is no tag {name}")),
        Err(_) => None,
    };
    refs.set_ref(&name, None)?;
    Ok(DeletedRef { name, was })
}

/// The tags whose names match one of `patterns`, or all for none. No tag is read.
pub fn names(repo: &Repo, patterns: &[&[u8]]) -> Result<Vec<RefName>> {
    let mut names = repo.refs().names(RefSpace::TAGS)?;
    names.retain(|name| matches_any(name, patterns));
    Ok(names)
}

/// A tag, with what it leads to.
pub struct ListedTag {
    pub name: RefName,
    pub id: ObjectId,
    pub target: Peeled,
    /// The tag object, if it is an annotated one.
    pub annotation: Option<Tag>,
}

impl ListedTag {
    pub fn as_listed_ref(&self) -> ListedRef {
        ListedRef::new(self.name.clone(), self.id)
    }

    /// The subject of its own message, or else of the commit that it names.
    pub fn subject(&self, repo: &Repo) -> Result<Vec<u8>> {
        match (&self.annotation, self.target.kind) {
            (Some(tag), _) => Ok(split_subject(tag.message()).subject),
            (None, Kind::Commit) => Ok(repo.store.commit(self.id)?.subject()),
            (None, _) => Ok(Vec::new()),
        }
    }
}

/// The tags that match `patterns` and pass `filter`.
pub fn list(repo: &Repo, patterns: &[&[u8]], filter: &HistoryFilter) -> Result<Vec<ListedTag>> {
    let mut tags = Vec::new();
    for name in names(repo, patterns)? {
        let Some(id) = repo.refs().id(&name)? else {
            continue;
        };
        let target = revision::peel_tags(&repo.store, id)?;

        let annotation = if id == target.id {
            None
        } else {
            Some(repo.store.tag(id)?)
        };
        tags.push(ListedTag {
            name,
            id,
            target,
            annotation,
        });
    }
    filter.apply(&repo.store, tags, |tag| tag.id)
}
