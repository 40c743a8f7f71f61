//! From commits and revisions back to the names of refs.

use gix_glob::wildmatch;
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

/// Which refs give labels. `refs/` may be left out of a pattern.
#[derive(Default)]
pub struct LabelFilter<'a> {
    /// Those that fit one of these, if there are any.
    pub patterns: Vec<&'a [u8]>,
    pub excluded: Vec<&'a [u8]>,
}

impl LabelFilter<'_> {
    fn admits(&self, full_name: &[u8]) -> bool {
        let under_refs = full_name.strip_prefix(b"refs/").unwrap_or(full_name);
        let fits = |pattern: &&[u8]| {
            let pattern = pattern.strip_prefix(b"refs/").unwrap_or(pattern);
            fits_full_name(pattern, under_refs)
                || wildmatch(pattern.into(), under_refs.into(), wildmatch::Mode::empty())
        };
        (self.patterns.is_empty() || self.patterns.iter().any(fits))
            && !self.excluded.iter().any(fits)
    }
}

/// Whether `pattern` is the first parts of `name`, or matches it with wildcards that stop at `/`.
pub fn fits_full_name(pattern: &[u8], name: &[u8]) -> bool {
    let is_start = name
        .strip_prefix(pattern)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(b"/") || pattern.ends_with(b"/"));
    is_start
        || wildmatch(
            pattern.into(),
            name.into(),
            wildmatch::Mode::NO_MATCH_SLASH_LITERAL,
        )
}

/// The labels at each commit that has any: HEAD, tags, remote-tracking branches and then other
/// branches, as git lists them. A ref that cannot be read is left to `fsck`.
pub fn by_commit(repo: &Repo, filter: &LabelFilter) -> IdMap<Vec<Label>> {
    let mut labels = IdMap::<Vec<Label>>::default();
    let mut current_branch = None;
    if let Ok(head) = repo.head()
        && filter.admits(b"HEAD")
    {
        current_branch = head.branch.filter(|branch| filter.admits(&branch.to_git()));
        if let Some(id) = head.commit {
            labels.insert(id, vec![Label::Head(current_branch.clone())]);
        }
    }
    let mut refs = readable_refs(repo);
    refs.sort_by_cached_key(|found| Reverse(found.name.to_git()));
    for Ref { name, id } in refs {
        if current_branch.as_ref() == Some(&name) || !filter.admits(&name.to_git()) {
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
