//! Turns the names and ranges that a user gives into the refs and commits of a stream.

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::revision;
use crate::history::syntax;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefSpace};

/// What a stream is to hold.
#[derive(Default)]
pub struct ExportSelection {
    /// Sorted, and each only once.
    pub(super) refs: Vec<Ref>,
    /// Commits that are left out, with all their history.
    pub(super) hidden: Vec<ObjectId>,
    /// Whether the user has asked for all that there is.
    pub(super) is_all: bool,
}

impl ExportSelection {
    /// Every branch and tag.
    pub fn all(repo: &Repo) -> Result<Self> {
        let mut refs = repo.refs().list(&RefSpace::exchanged_with_git())?;
        refs.sort();
        Ok(Self {
            refs,
            hidden: Vec::new(),
            is_all: true,
        })
    }

    /// Adds a branch or a tag, or a range that ends in one.
    pub fn add(&mut self, repo: &Repo, word: &[u8]) -> Result<()> {
        let mut name = word;
        if let Some(ends) = syntax::split_range(word) {
            self.hidden
                .push(revision::resolve_as(repo, Kind::Commit, ends.left)?);
            name = ends.right;
        }
        let head = repo.head()?;
        let found = match name {
            b"HEAD" => head
                .branch
                .zip(head.commit)
                .map(|(name, id)| Ref { name, id }),
            _ => revision::lookup_ref(repo, name)?,
        };
        let Some(found) = found else {
            return Err(error!(NotFound, "{} is not a branch or a tag", shown(name)));
        };
        if let Err(place) = self.refs.binary_search(&found) {
            self.refs.insert(place, found);
        }
        Ok(())
    }
}
