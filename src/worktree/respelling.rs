//! Finding out that two paths are one working file, on a disk that folds case.

use std::collections::HashMap;

use super::Worktree;
use crate::base::error::{IoContext, Result};
use crate::base::spelling::{StoredSpellings, folded};
use crate::object::RepoPath;

/// Some paths, among which to seek other spellings of a file.
pub struct Respellings<'a> {
    worktree: Worktree<'a>,
    by_folded_path: HashMap<Vec<u8>, Vec<&'a RepoPath>>,
    stored: StoredSpellings,
}

impl<'a> Respellings<'a> {
    pub fn among(worktree: Worktree<'a>, paths: impl Iterator<Item = &'a RepoPath>) -> Self {
        let mut by_folded_path = HashMap::<_, Vec<_>>::new();
        for path in paths {
            by_folded_path.entry(folded(path)).or_default().push(path);
        }
        Self {
            worktree,
            by_folded_path,
            stored: StoredSpellings::beneath(&worktree.dir.root),
        }
    }

    /// The other path that reaches the file which is found at `path`, if there is one.
    pub fn of(&mut self, path: &RepoPath) -> Result<Option<&'a RepoPath>> {
        let mut candidates = self.folding_like(path);
        // Only with accents can the stored spelling fold differently.
        if candidates.is_empty() && path.is_ascii() {
            return Ok(None);
        }
        let Some(stored) = self.stored_spelling(path)? else {
            return Ok(None);
        };
        candidates.extend(self.folding_like(&stored));
        for other in candidates {
            if other != path
                && self.worktree.look(other)?.is_some()
                && self.stored_spelling(other)?.as_ref() == Some(&stored)
            {
                return Ok(Some(other));
            }
        }
        Ok(None)
    }

    fn folding_like(&self, path: &[u8]) -> Vec<&'a RepoPath> {
        let paths = self.by_folded_path.get(&folded(path));
        paths.cloned().unwrap_or_default()
    }

    fn stored_spelling(&mut self, path: &RepoPath) -> Result<Option<Vec<u8>>> {
        let on_disk = self.worktree.path(path);
        self.stored.of(path).doing("examine", &on_disk)
    }
}
