//! From commits and revisions back to the names of refs.

use std::cmp::Reverse;

use super::revision;
use super::tracking::RemoteHead;
use crate::base::error::Result;
use crate::object::{IdMap, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefName, RefSpace};

/// A name that points at a commit.
pub enum Label {
    /// HEAD, with its branch unless it is detached.
    Head(Option<RefName>),
    Branch(RefName),
    RemoteTracking(RefName),
    Tag(RefName),
}

/// The labels at each commit that has any: HEAD, tags, remote-tracking branches and then other
/// branches, as git lists them. A ref that cannot be read is left to `fsck`.
pub fn by_commit(repo: &Repo) -> IdMap<Vec<Label>> {
    let mut labels = IdMap::<Vec<Label>>::default();
    let mut current_branch = None;
    if let Ok(head) = repo.head() {
        if let Some(id) = head.commit {
            labels.insert(id, vec![Label::Head(head.branch.clone())]);
        }
        current_branch = head.branch;
    }
    let mut refs = readable_refs(repo);
    refs.sort_by_cached_key(|found| Reverse(found.name.to_git()));
    for Ref { name, id } in refs {
        if current_branch.as_ref() == Some(&name) {
            continue;
        }
        let label = if name.is(RefSpace::TAGS) {
            Label::Tag(name)
        } else if name.is(RefSpace::REMOTES) {
            Label::RemoteTracking(name)
        } else {
            Label::Branch(name)
        };
        labels.entry(peeled(repo, id)).or_default().push(label);
    }
    labels
}

/// The refs that people name, and each `<remote>/HEAD` as if it were one.
fn readable_refs(repo: &Repo) -> Vec<Ref> {
    let mut refs = Vec::new();
    for space in RefSpace::named() {
        for name in repo.refs().names(space).unwrap_or_default() {
            if let Ok(Some(id)) = repo.refs().id(&name) {
                refs.push(Ref { name, id });
            }
        }
    }
    for head in RemoteHead::all(repo).unwrap_or_default() {
        refs.push(Ref {
            name: head.name,
            id: head.target.id,
        });
    }
    refs
}

/// What `id` leads to through any tags, or `id` itself if that cannot be read.
fn peeled(repo: &Repo, id: ObjectId) -> ObjectId {
    match revision::peel_tags(&repo.store, id) {
        Ok(peeled) => peeled.id,
        Err(_) => id,
    }
}

/// The ref that `revision` stands for, if any. A detached HEAD stands for itself.
pub fn ref_meant_by(repo: &Repo, revision: &[u8]) -> Result<Option<RefName>> {
    match revision {
        b"HEAD" | b"@" => Ok(Some(repo.head()?.branch.unwrap_or_else(RefName::head))),
        b"@{-1}" => {
            let previous = revision::previous_checkout(repo, 1)?;
            Ok(previous.and_then(|target| target.branch().cloned()))
        }
        name => Ok(revision::lookup_ref(repo, name)?.map(|found| found.name)),
    }
}
