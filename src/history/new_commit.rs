//! Storing a new commit, signed by whoever is at work.

use crate::base::error::Result;
use crate::object::commit::NewCommit;
use crate::object::{Kind, ObjectId};
use crate::repo::{Repo, identity};

/// Stores a commit by the present committer. `author` is a whole signature line; without one, the
/// author is the present one too. No ref moves.
pub fn write_commit(
    repo: &Repo,
    tree: ObjectId,
    parents: &[ObjectId],
    author: Option<&[u8]>,
    message: &[u8],
) -> Result<ObjectId> {
    let author = match author {
        Some(line) => line.to_vec(),
        None => identity::author(repo)?,
    };
    let committer = identity::committer(repo)?;
    if str::from_utf8(message).is_err() {
        repo.reporter().notice("the commit message is not UTF-8; it is stored as it is, and may show wrongly elsewhere");
    }
    let commit = NewCommit {
        tree,
        parents,
        author: &author,
        committer: &committer,
        message,
    };
    repo.store.write(Kind::Commit, commit.serialize())
}
