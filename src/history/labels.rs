//! From commits and revisions back to the names of refs.

use super::revision;
use crate::base::error::Result;
use crate::object::{IdMap, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefName, RefSpace};

/// A name that points at a commit.
pub enum Label {
    /// HEAD, with its branch unless it is detached.
    Head(Option<RefName>),
    Branch(RefName),
    Tag(RefName),
}

/// The labels at each commit that has any: HEAD, then tags, then other branches, as git lists
/// them. A ref that cannot be read is left to `fsck`.
pub fn by_commit(repo: &Repo) -> IdMap<Vec<Label>> {
    let mut labels = IdMap::<Vec<Label>>::default();
    let mut current_branch = None;
    if let Ok(head) = repo.head() {
        if let Some(id) = head.commit {
            labels.insert(id, vec![Label::Head(head.branch.clone())]);
        }
        current_branch = head.branch;
    }
    let refs = repo.refs().list(&RefSpace::named());
    for Ref { name, id } in refs.unwrap_or_default().into_iter().rev() {
        if current_branch.as_ref() == Some(&name) {
            continue;
        }
        let label = if name.is(RefSpace::TAGS) {
            Label::Tag(name)
        } else {
            Label::Branch(name)
        };
        labels.entry(peeled(repo, id)).or_default().push(label);
    }
    labels
}

/// What `id` leads to through any tags, or `id` itself if that cannot be read.
fn peeled(repo: &Repo, id: ObjectId) -> ObjectId {
    match revision::peel_tags(&repo.store, id) {
        Ok(peeled) => peeled.id,
        Err(_) => id,
    }
}

/// The branch or tag that `revision` stands for, if any. A detached HEAD stands for itself.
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
