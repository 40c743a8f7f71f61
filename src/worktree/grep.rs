//! The files that `grep` searches, and searching them on all cores. Links are never followed.

use std::io::{self, Read, Seek, Write};

use super::{Worktree, files, scan};
use crate::base::error::{Error, IoContext, Result};
use crate::base::limits::MIB;
use crate::base::os::{self, FileKind};
use crate::base::parallel;
use crate::diff::is_binary;
use crate::diff::search::{FoundLine, LineSearch};
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::{Kind, ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::Entry;
use crate::worktree::scan::{Ignored, Untracked};

/// A larger stored file is searched as a stream.
const MOST_HELD_BYTES: u64 = 32 * MIB as u64;

/// Each may hold a file.
const WORKERS: usize = 8;
/// So many files make one piece of work.
const BATCH_FILES: usize = 32;

/// Where the files are.
#[derive(Clone, Copy)]
pub enum Haystack {
    /// The tracked files, as they are now.
    Files,
    /// Untracked ones too, but not ignored ones.
    WithUntracked,
    Index,
    Tree(ObjectId),
}

/// A file to search.
pub struct Candidate {
    pub path: RepoPath,
    /// `None` for a working file.
    blob: Option<ObjectId>,
}

/// What a search found in one file.
pub struct Searched<'a> {
    pub path: &'a RepoPath,
    pub is_binary: bool,
    pub lines: Vec<FoundLine>,
}

impl Haystack {
    /// Its regular files within `spec`, sorted.
    pub fn candidates(self, repo: &Repo, spec: &Pathspec) -> Result<Vec<Candidate>> {
        let stored: Vec<(RepoPath, Option<Version>)> = match self {
            Self::Files => return working_files(Worktree::of(repo)?, spec, Untracked::No),
            Self::WithUntracked => {
                return working_files(Worktree::of(repo)?, spec, Untracked::Files);
            }
            Self::Index => {
                let index = Worktree::of(repo)?.index()?;
                let entries = index
                    .entries()
                    .iter()
                    .filter(|entry| spec.matches(&entry.path));
                entries
                    .map(|entry| (entry.path.clone(), entry.slot.version()))
                    .collect()
            }
            Self::Tree(tree) => {
                let added = changes::between(&repo.store, ObjectId::EMPTY_TREE, tree, spec)?;
                added
                    .into_iter()
                    .map(|change| (change.path, change.new))
                    .collect()
            }
        };
        let mut candidates = Vec::new();
        for (path, version) in stored {
            if let Some(version) = version
                && version.mode.is_regular()
            {
                candidates.push(Candidate {
                    path,
                    blob: Some(version.id),
                });
            }
        }
        repo.store
            .fetch_absent(candidates.iter().filter_map(|file| file.blob))?;
        Ok(candidates)
    }
}

fn working_files(
    worktree: Worktree,
    spec: &Pathspec,
    untracked: Untracked,
) -> Result<Vec<Candidate>> {
    let index = worktree.index()?;
    let found = scan::scan(worktree, &index, spec, untracked, Ignored::Skipped)?;
    if let Some(error) = found.unreadable.into_iter().next() {
        return Err(error);
    }
    let is_regular = |entry: &&Entry| match found
        .suspects
        .binary_search_by_key(&&entry.path, |suspect| &suspect.entry.path)
    {
        Ok(at) => found.suspects[at]
            .file
            .is_some_and(|info| info.kind == FileKind::File),
        Err(_) => entry
            .slot
            .version()
            .is_some_and(|version| version.mode.is_regular()),
    };
    let tracked = index
        .entries()
        .iter()
        .filter(|entry| spec.matches(&entry.path))
        .filter(is_regular);
    let mut paths: Vec<RepoPath> = tracked.map(|entry| entry.path.clone()).collect();
    for other in found.others {
        if worktree
            .look(&other.path)?
            .is_some_and(|info| info.kind == FileKind::File)
        {
            paths.push(other.path);
        }
    }
    paths.sort();
    Ok(paths
        .into_iter()
        .map(|path| Candidate { path, blob: None })
        .collect())
}

/// Searches `candidates`, and hands the result for each to `consume` in their order.
pub fn search<E: From<Error>>(
    repo: &Repo,
    candidates: &[Candidate],
    search: &LineSearch,
    mut consume: impl FnMut(Searched) -> Result<(), E>,
) -> Result<(), E> {
    let batches: Vec<&[Candidate]> = candidates.chunks(BATCH_FILES).collect();
    parallel::in_order(
        &batches,
        WORKERS,
        2 * WORKERS,
        |&batch| Vec::from_iter(batch.iter().map(|file| file.search(repo, search))),
        |results| {
            results
                .into_iter()
                .try_for_each(|searched| consume(searched?))
        },
    )
}

impl Candidate {
    fn search(&self, repo: &Repo, search: &LineSearch) -> Result<Searched<'_>> {
        let name = os::path(&self.path);
        let Some(id) = self.blob else {
            let read =
                |file: &mut dyn Read, _| self.search_stream(file, search).doing("read", name);
            return Ok(files::read_steadily(&Worktree::of(repo)?.path(&self.path), read)?.value);
        };
        let blob = repo.store.open_as(Kind::Blob, id)?;
        if blob.size() <= MOST_HELD_BYTES {
            let text = blob.load()?.body;
            return Ok(Searched {
                path: &self.path,
                is_binary: is_binary(&text),
                lines: search.in_text(&text).doing("read", name)?,
            });
        }
        let mut copy = tempfile::tempfile().doing("copy", name)?;
        blob.stream(|piece| copy.write_all(piece).doing("copy", name))?;
        copy.rewind().doing("copy", name)?;
        self.search_stream(&mut copy, search).doing("read", name)
    }

    fn search_stream(&self, file: &mut dyn Read, search: &LineSearch) -> io::Result<Searched<'_>> {
        let mut start = Vec::new();
        (&mut *file).take(MIB as u64).read_to_end(&mut start)?;
        let lines = if start.len() < MIB {
            search.in_text(&start)?
        } else {
            search.in_stream(start.as_slice().chain(file))?
        };
        Ok(Searched {
            path: &self.path,
            is_binary: is_binary(&start),
            lines,
        })
    }
}
