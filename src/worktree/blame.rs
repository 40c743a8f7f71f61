//! Blaming a file as it is in the working tree, edits and all.

use crate::base::error::Result;
use crate::history::annotation;
use crate::history::blame::{self, BlameSubject, CommittedFile};
use crate::object::{Kind, RepoPath};
use crate::repo::Repo;

/// The working file at `path`, which must be in HEAD or in the index.
pub fn working_subject(repo: &Repo, path: RepoPath) -> Result<BlameSubject> {
    let start = CommittedFile {
        commit: repo.resolve_as(Kind::Commit, b"HEAD")?,
        path: path.clone(),
    };
    let is_committed = annotation::version_of(repo, &start)?.is_some();
    if !is_committed && repo.index()?.get(&path).is_none() {
        return Err(annotation::no_such_file(&path, b"HEAD"));
    }
    let Some(text) = repo.read_file(&path)? else {
        return Err(blame::too_large(&path));
    };
    Ok(BlameSubject { path, text, start })
}
