//! Blaming a file as it is in the working tree, edits and all. A rename that is only staged is
//! followed like one that is committed.

use bytes::Bytes;

use super::content;
use super::files::hash_blob;
use crate::base::error::Result;
use crate::history::annotation;
use crate::history::blame::{self, BlameSubject, CommittedFile};
use crate::history::changes::{self, Change};
use crate::history::content::Content;
use crate::history::pathspec::Pathspec;
use crate::history::renames::RenameSearch;
use crate::history::revision;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::Index;
use crate::worktree::Worktree;

/// The working file at `path`, which must be in HEAD or in the index.
pub fn working_subject(repo: &Repo, path: RepoPath) -> Result<BlameSubject> {
    let mut start = CommittedFile {
        commit: revision::resolve_as(repo, Kind::Commit, b"HEAD")?,
        path: path.clone(),
    };
    if annotation::version_of(repo, &start)?.is_some() {
        let text = working_text(repo, &path)?;
        return Ok(BlameSubject {
            path,
            text,
            start,
            hidden: Vec::new(),
        });
    }
    let index = Worktree::of(repo)?.index()?;
    let Some(entry) = index.get(&path) else {
        return Err(annotation::no_such_file(&path, b"HEAD"));
    };
    let text = working_text(repo, &path)?;
    let version = Version {
        mode: entry
            .slot
            .version()
            .map_or(Mode::File, |staged| staged.mode),
        id: hash_blob(&mut &text[..], text.len() as u64)?,
    };
    let mut candidates = staged_deletions(repo, start.commit, &index)?;
    candidates.push(Change::new(path.clone(), None, Some(version)));
    if let Some(old_path) = renamed_from(repo, candidates, &text)? {
        start.path = old_path;
    }
    Ok(BlameSubject {
        path,
        text,
        start,
        hidden: Vec::new(),
    })
}

fn working_text(repo: &Repo, path: &RepoPath) -> Result<Bytes> {
    blame::load(path, &content::open(Worktree::of(repo)?, path)?)
}

/// The files that the commit `head` has and the index has not.
fn staged_deletions(repo: &Repo, head: ObjectId, index: &Index) -> Result<Vec<Change>> {
    let tree = repo.store.commit(head)?.tree;
    let mut staged = changes::staged(&repo.store, tree, index, &Pathspec::default())?;
    staged.retain(|change| index.get(&change.path).is_none());
    Ok(staged)
}

/// The path of the deleted file that the one added file among `candidates`, whose content is
/// `text`, is a rename of.
fn renamed_from(repo: &Repo, candidates: Vec<Change>, text: &Bytes) -> Result<Option<RepoPath>> {
    let read_new = |_: &RepoPath, _| Ok(Content::Held(text.clone()));
    let renames = RenameSearch {
        read_new: Some(&read_new),
        ..RenameSearch::new(&repo.store)
    };
    let mut paired = renames.detect(candidates)?.into_iter();
    Ok(paired
        .find_map(|change| change.renamed)
        .map(|source| source.from))
}
