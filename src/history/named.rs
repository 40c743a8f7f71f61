//! The objects that `show` and `diff` take a revision to mean. The two read a range differently:
//! to `show` it is all its commits, and to `diff` its two ends.

use bstr::ByteSlice;

use super::pathspec::Pathspec;
use super::revision::{self, Peeled, peel_tags};
use super::syntax::{self, Dots, RangeEnds};
use super::walk::{CommitRange, Walk};
use super::{ancestry, first_parent};
use crate::base::error::{Result, error};
use crate::base::quote::shown;

use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::store::Store;

/// An object, with the text that named it.
#[derive(Clone, Copy)]
pub struct NamedObject<'a> {
    pub name: &'a [u8],
    pub id: ObjectId,
}

impl<'a> NamedObject<'a> {
    fn resolve(repo: &Repo, name: &'a [u8]) -> Result<Self> {
        let id = revision::resolve(repo, name)?;
        Ok(Self { name, id })
    }

    /// Follows any tags to their end.
    pub fn peeled(self, store: &Store) -> Result<PeeledObject<'a>> {
        let Peeled { kind, id: target } =
            peel_tags(store, self.id).map_err(|error| error.during(shown(self.name)))?;
        Ok(PeeledObject {
            named: self,
            target,
            kind,
        })
    }
}

/// A named object, and what it leads to once tags are followed.
pub struct PeeledObject<'a> {
    pub named: NamedObject<'a>,
    pub target: ObjectId,
    /// The kind of `target`, which is never a tag.
    pub kind: Kind,
}

impl PeeledObject<'_> {
    /// Whether it is shown when only `paths` are asked about. Only commits are ever left out.
    pub fn concerns(&self, store: &Store, paths: &Pathspec) -> Result<bool> {
        if self.kind != Kind::Commit || paths.is_everything() {
            return Ok(true);
        }
        first_parent::touches(store, &store.commit(self.target)?, paths)
    }
}

/// The objects to show: the one that each revision names, or all the commits of a range, newest
/// first. HEAD if there are no revisions.
pub fn to_show<'a>(repo: &Repo, revisions: &[&'a [u8]]) -> Result<Vec<NamedObject<'a>>> {
    if revisions.is_empty() {
        return Ok(vec![NamedObject::resolve(repo, b"HEAD")?]);
    }
    let mut objects = Vec::new();
    for &name in revisions {
        if syntax::range_start(name).is_none() {
            objects.push(NamedObject::resolve(repo, name)?);
            continue;
        }
        let mut range = CommitRange::default();
        revision::extend_range(repo, &mut range, name)?;
        for step in Walk::new(&repo.store, &range)? {
            objects.push(NamedObject { name, id: step?.id });
        }
    }
    Ok(objects)
}

/// The objects to compare, older first. `A..B` is A and B; `A...B` is the commit where B forked
/// from A, and B; `A^!` is the tree of A's first parent, and A.
pub fn to_compare<'a>(repo: &Repo, revisions: &[&'a [u8]]) -> Result<Vec<NamedObject<'a>>> {
    let mut objects = Vec::new();
    for &name in revisions {
        if let Some(ends) = path_range(repo, name) {
            objects.extend(ends);
            continue;
        }
        match syntax::split_range(name) {
            Some(RangeEnds {
                left,
                right,
                dots: Dots::Three,
            }) => {
                let left = revision::resolve_as(repo, Kind::Commit, left)?;
                let right = revision::resolve_as(repo, Kind::Commit, right)?;
                let fork = fork_point(repo, name, left, right)?;
                objects.extend([fork, right].map(|id| NamedObject { name, id }));
            }
            Some(RangeEnds {
                left,
                right,
                dots: Dots::Two,
            }) => {
                objects.push(NamedObject::resolve(repo, left)?);
                objects.push(NamedObject::resolve(repo, right)?);
            }
            None => match name.strip_suffix(b"^!") {
                Some(commit) => {
                    let commit = revision::resolve_as(repo, Kind::Commit, commit)?;
                    let parents = repo.store.commit(commit)?.parents;
                    let before = first_parent::tree(&repo.store, &parents)?;
                    objects.extend([before, commit].map(|id| NamedObject { name, id }));
                }
                None => objects.push(NamedObject::resolve(repo, name)?),
            },
        }
    }
    Ok(objects)
}

/// The ends of a range such as `v1:a..v2:b`. A path may have dots in it, so `text` is one only if
/// both ends exist and the whole does not.
pub fn path_range<'a>(repo: &Repo, text: &'a [u8]) -> Option<[NamedObject<'a>; 2]> {
    let (left, right) = text.split_once_str("..")?;
    if !left.contains(&b':') || revision::resolve(repo, text).is_ok() {
        return None;
    }
    let left = NamedObject::resolve(repo, left).ok()?;
    let right = NamedObject::resolve(repo, right).ok()?;
    Some([left, right])
}

/// Replaces the first of `objects` by the commit where it forked from the second, or from HEAD.
pub fn start_at_fork(repo: &Repo, objects: &mut [NamedObject]) -> Result<()> {
    let other = match objects.get(1) {
        Some(second) => second.id,
        None => repo.head()?.require_commit()?,
    };
    let Some(first) = objects.first_mut() else {
        return Err(error!(Invalid, "there is no revision to find a fork from"));
    };
    let commit = |id| revision::peel_to(&repo.store, id, Kind::Commit);
    first.id = fork_point(repo, first.name, commit(first.id)?, commit(other)?)?;
    Ok(())
}

/// The best common ancestor of the two ends of `range`.
fn fork_point(repo: &Repo, range: &[u8], left: ObjectId, right: ObjectId) -> Result<ObjectId> {
    match ancestry::merge_bases(&repo.store, &[left], &[right])?.first() {
        Some(&base) => Ok(base),
        None => Err(error!(
            Invalid,
            "the ends of {} have no commit in common",
            shown(range)
        )),
    }
}
