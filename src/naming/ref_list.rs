//! Refs of every kind under git's names, and choosing among them by name and by history.

use crate::base::error::Result;
use crate::history::reach;
use crate::history::revision::{self, Peeled};
use crate::history::tracking::RemoteHead;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefName, RefSpace};
use crate::store::Store;

/// A ref as git would list it.
#[derive(Clone)]
pub struct ListedRef {
    /// Such as `refs/heads/main`.
    pub full_name: Vec<u8>,
    /// `None` for what has no file of that name: the newest stash, or a detached HEAD.
    pub name: Option<RefName>,
    pub id: ObjectId,
    /// For `<remote>/HEAD`, the ref that it stands for.
    pub leads_to: Option<RefName>,
}

impl ListedRef {
    pub fn new(name: RefName, id: ObjectId) -> Self {
        Self {
            full_name: name.to_git(),
            name: Some(name),
            id,
            leads_to: None,
        }
    }

    /// Something that is listed among refs under the name `label`.
    pub fn labelled(label: &[u8], id: ObjectId) -> Self {
        Self {
            full_name: label.to_vec(),
            name: None,
            id,
            leads_to: None,
        }
    }

    pub fn is(&self, space: RefSpace) -> bool {
        self.name.as_ref().is_some_and(|name| name.is(space))
    }

    /// Whether `pattern` is the full name's last parts.
    pub fn ends_with(&self, pattern: &[u8]) -> bool {
        self.full_name
            .strip_suffix(pattern)
            .is_some_and(|start| start.is_empty() || start.ends_with(b"/"))
    }
}

/// Every ref, sorted by its full name.
pub fn all(repo: &Repo) -> Result<Vec<ListedRef>> {
    let mut spaces = RefSpace::named();
    spaces.push(RefSpace::OTHER);
    let mut rows = Vec::new();
    for Ref { name, id } in repo.refs().list(&spaces)? {
        rows.push(ListedRef::new(name, id));
    }
    for head in RemoteHead::all(repo)? {
        rows.push(ListedRef {
            leads_to: Some(head.target.name),
            ..ListedRef::new(head.name, head.target.id)
        });
    }
    if let Some(newest) = repo.refs().stashes()?.first() {
        rows.push(ListedRef::labelled(b"refs/stash", newest.id));
    }
    rows.sort_by(|one, other| one.full_name.cmp(&other.full_name));
    Ok(rows)
}

/// The shortest name that git takes for the ref called `full_name` and for no other.
pub fn short_name(repo: &Repo, full_name: &[u8]) -> Vec<u8> {
    let Some(under_refs) = full_name.strip_prefix(b"refs/") else {
        return full_name.to_vec();
    };
    let Some(name) = RefName::from_full_name(full_name) else {
        return under_refs.to_vec();
    };
    let short = match name.short().strip_suffix(b"/HEAD") {
        Some(remote) if name.is(RefSpace::REMOTES) => remote,
        _ => name.short(),
    };
    let has_namesake =
        |space: RefSpace| !name.is(space) && matches!(repo.refs().find(space, short), Ok(Some(_)));
    if RefSpace::named().into_iter().any(has_namesake) {
        under_refs.to_vec()
    } else {
        short.to_vec()
    }
}

/// What a ref must lead to. A list that is empty asks nothing.
#[derive(Default)]
pub struct HistoryFilter {
    /// It names one of these, itself or through tags.
    pub pointing_at: Vec<ObjectId>,
    /// One of these commits has merged it.
    pub merged_into: Vec<ObjectId>,
    /// None of these has.
    pub not_merged_into: Vec<ObjectId>,
    /// It has one of these commits.
    pub containing: Vec<ObjectId>,
    /// It has none of these.
    pub not_containing: Vec<ObjectId>,
}

impl HistoryFilter {
    /// Keeps the `rows` whose objects pass. History is walked once for all of them.
    pub fn apply<T>(
        &self,
        store: &Store,
        rows: Vec<T>,
        id_of: impl Fn(&T) -> ObjectId,
    ) -> Result<Vec<T>> {
        let lists = [
            &self.merged_into,
            &self.not_merged_into,
            &self.containing,
            &self.not_containing,
        ];
        let needs_commit = lists.iter().any(|commits| !commits.is_empty());
        if !needs_commit && self.pointing_at.is_empty() {
            return Ok(rows);
        }
        let mut candidates = Vec::new();
        for row in rows {
            let Peeled { kind, id } = revision::peel_tags(store, id_of(&row))?;
            let points_right = self.pointing_at.is_empty()
                || self.pointing_at.contains(&id)
                || self.pointing_at.contains(&id_of(&row));
            if points_right && (kind == Kind::Commit || !needs_commit) {
                candidates.push((row, id));
            }
        }

        let tips: Vec<ObjectId> = candidates.iter().map(|(_, tip)| *tip).collect();
        let merged = reach::ancestors_among(store, &self.merged_into, &tips)?;
        let unwanted = reach::ancestors_among(store, &self.not_merged_into, &tips)?;
        let containing = reach::descendants(store, &self.containing, &tips)?;
        let tainted = reach::descendants(store, &self.not_containing, &tips)?;
        candidates.retain(|(_, tip)| {
            (self.merged_into.is_empty() || merged.contains(tip))
                && (self.containing.is_empty() || containing.contains(tip))
                && !unwanted.contains(tip)
                && !tainted.contains(tip)
        });
        Ok(candidates.into_iter().map(|(row, _)| row).collect())
    }
}
