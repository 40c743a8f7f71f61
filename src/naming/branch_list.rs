//! Listing branches and remote-tracking branches.

use super::matches_any;
use crate::base::error::Result;
use crate::history::revision;
use crate::history::standing::Standing;
use crate::history::tracking::RemoteHead;
use crate::naming::ref_list::{HistoryFilter, ListedRef};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};

/// Whose branches to list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BranchKinds {
    Local,
    RemoteTracking,
    Both,
}

/// Which branches to list. A list that is empty asks nothing.
pub struct BranchFilter<'a> {
    pub kinds: BranchKinds,
    /// Its name matches one of these.
    pub patterns: Vec<&'a [u8]>,
    pub history: HistoryFilter,
}

/// A row of the list of branches.
pub struct ListedBranch {
    /// `None` for a detached HEAD.
    pub name: Option<RefName>,
    pub commit: ObjectId,
    pub is_current: bool,
    /// For `<remote>/HEAD`, the remote-tracking branch that it stands for.
    pub leads_to: Option<RefName>,
}

impl ListedBranch {
    /// The row as one of a list of any refs.
    pub fn as_listed_ref(&self, repo: &Repo) -> ListedRef {
        match &self.name {
            Some(name) => ListedRef {
                leads_to: self.leads_to.clone(),
                ..ListedRef::new(name.clone(), self.commit)
            },
            None => ListedRef::labelled(
                format!("(HEAD detached at {})", repo.store.short(self.commit)).as_bytes(),
                self.commit,
            ),
        }
    }

    pub fn is_remote_tracking(&self) -> bool {
        matches!(&self.name, Some(name) if name.is(RefSpace::REMOTES))
    }

    /// How it stands to its upstream. Only a local branch has one.
    pub fn standing(&self, repo: &Repo) -> Option<Standing> {
        match &self.name {
            Some(name) if name.is(RefSpace::BRANCHES) => {
                Standing::of(repo, name, Some(self.commit))
            }
            _ => None,
        }
    }
}

/// The branches that pass `filter`: the local ones and then the remotes', each by name. A detached
/// HEAD comes first, unless names are asked for.
pub fn list(repo: &Repo, filter: &BranchFilter) -> Result<Vec<ListedBranch>> {
    let mut candidates = Vec::new();
    if filter.kinds != BranchKinds::RemoteTracking {
        candidates.extend(local_rows(repo)?);
    }
    if filter.kinds != BranchKinds::Local {
        candidates.extend(remote_tracking_rows(repo)?);
    }
    let mut rows = Vec::new();
    for row in candidates {
        let has_wanted_name = match &row.name {
            Some(name) => matches_any(name, &filter.patterns),
            None => filter.patterns.is_empty(),
        };
        if has_wanted_name {
            rows.push(row);
        }
    }
    filter.history.apply(&repo.store, rows, |row| row.commit)
}

fn local_rows(repo: &Repo) -> Result<Vec<ListedBranch>> {
    let head = repo.head()?;
    let mut rows = Vec::new();
    if let (None, Some(commit)) = (&head.branch, head.commit) {
        rows.push(ListedBranch {
            name: None,
            commit,
            is_current: true,
            leads_to: None,
        });
    }
    for branch in repo.refs().list(&[RefSpace::BRANCHES])? {
        rows.push(ListedBranch {
            is_current: head.is_on(&branch.name),
            name: Some(branch.name),
            commit: branch.id,
            leads_to: None,
        });
    }
    Ok(rows)
}

fn remote_tracking_rows(repo: &Repo) -> Result<Vec<ListedBranch>> {
    let mut rows = Vec::new();
    for branch in repo.refs().list(&[RefSpace::REMOTES])? {
        // A refspec can put a tag here, and that need not lead to a commit.
        let peeled = revision::peel_tags(&repo.store, branch.id)?;
        if peeled.kind == Kind::Commit {
            rows.push(ListedBranch {
                name: Some(branch.name),
                commit: peeled.id,
                is_current: false,
                leads_to: None,
            });
        }
    }
    for head in RemoteHead::all(repo)? {
        rows.push(ListedBranch {
            name: Some(head.name),
            commit: head.target.id,
            is_current: false,
            leads_to: Some(head.target.name),
        });
    }
    rows.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(rows)
}
