//! The operation log as the history of HEAD, or of one branch.

use super::revision;
use crate::base::error::Result;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::log::Operations;
use crate::repo::operation::Operation;
use crate::repo::refs::{RefName, RefSpace, Target};

/// Goes back through every operation for HEAD, and through those that moved it for a branch.
pub struct Reflog<'r> {
    operations: Operations<'r>,
    /// `None` for HEAD.
    branch: Option<RefName>,
    moves_seen: usize,
}

pub struct ReflogEntry {
    pub operation: Operation,
    /// Where HEAD or the branch was afterwards.
    pub commit: Option<ObjectId>,
    /// How often it has moved since, so that `NAME@{later_moves}` names `commit`.
    pub later_moves: usize,
}

impl<'r> Reflog<'r> {
    /// `name` is `HEAD`, a remote-tracking branch, or a branch that need not exist any more.
    pub fn of(repo: &'r Repo, name: &[u8]) -> Result<Self> {
        let branch = match name {
            b"HEAD" => None,
            _ => Some(branch_called(repo, name)?),
        };
        Ok(Self {
            operations: repo.log().operations(),
            branch,
            moves_seen: 0,
        })
    }

    /// `None` if the operation did not touch the branch.
    fn entry(&mut self, operation: Operation) -> Option<ReflogEntry> {
        let commit = match &self.branch {
            Some(branch) => operation
                .change_of(branch)?
                .new
                .as_ref()
                .and_then(Target::id),
            None => operation.head,
        };
        let later_moves = self.moves_seen;
        if self.branch.is_some() || operation.head_move().is_some() {
            self.moves_seen += 1;
        }
        Some(ReflogEntry {
            operation,
            commit,
            later_moves,
        })
    }
}

/// The remote-tracking branch that `name` means, or else the local branch of that name.
fn branch_called(repo: &Repo, name: &[u8]) -> Result<RefName> {
    // A damaged ref is no obstacle: its log is how it gets mended.
    match revision::lookup_ref(repo, name) {
        Ok(Some(found)) if found.name.is(RefSpace::REMOTES) => Ok(found.name),
        _ => RefSpace::BRANCHES.name(name),
    }
}

impl Iterator for Reflog<'_> {
    type Item = Result<ReflogEntry>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let operation = match self.operations.next()? {
                Ok(operation) => operation,
                Err(error) => return Some(Err(error)),
            };
            if let Some(entry) = self.entry(operation) {
                return Some(Ok(entry));
            }
        }
    }
}
