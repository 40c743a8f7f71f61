//! Fitting the moves of an undo or a redo to a working tree that has changed since.
//!
//! A directory whose place another has taken moves into that one, entry by entry. Tracked files
//! that are no longer there to be moved are written again. Nothing is ever overwritten for either.

use std::collections::HashSet;
use std::fs;

use super::Worktree;
use super::rename::{self, Standing};
use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::object::{RepoPath, is_safe_name};
use crate::repo::operation::{FileTransition, Move, Operation};

/// The moves to make in place of the logged ones.
#[derive(Default)]
pub struct FittedMoves {
    pub moves: Vec<Move>,
    /// The directories that they empty, each after those inside it.
    pub emptied: Vec<RepoPath>,
}

impl FittedMoves {
    pub fn of(worktree: Worktree, logged: &[Move]) -> Result<Self> {
        let mut fitted = Self::default();
        for planned in logged {
            fitted.add(worktree, planned.clone())?;
        }
        Ok(fitted)
    }

    fn add(&mut self, worktree: Worktree, planned: Move) -> Result<()> {
        let Some(names) = names_to_move_singly(worktree, &planned)? else {
            self.moves.push(planned);
            return Ok(());
        };
        for name in names {
            let from = planned.from.join(&name);
            let to = planned.to.join(&name);
            self.add(worktree, Move { from, to })?;
        }
        self.emptied.push(planned.from);
        Ok(())
    }
}

/// What the source holds, if both ends are directories. Another repository moves only as a whole.
fn names_to_move_singly(worktree: Worktree, planned: &Move) -> Result<Option<Vec<Vec<u8>>>> {
    let joins_directories = rename::standing(worktree, planned)? == Standing::DestinationTaken
        && rename::is_directory(worktree, &planned.from)?
        && rename::is_directory(worktree, &planned.to)?;
    if !joins_directories {
        return Ok(None);
    }
    let source = worktree.path(&planned.from);
    let mut names = Vec::new();
    for entry in fs::read_dir(&source).doing("list", &source)? {
        let name = os::bytes(&entry.doing("list", &source)?.file_name()).to_vec();
        if !is_safe_name(&name) {
            return Ok(None);
        }
        names.push(name);
    }
    names.sort_unstable();
    Ok(Some(names))
}

/// Writes for the tracked files that `operation` would bring to a free place by a move, but that
/// none of the `possible` moves brings.
pub fn files_left_behind(
    worktree: Worktree,
    operation: &Operation,
    possible: &[Move],
) -> Result<Vec<FileTransition>> {
    let promised = destinations(&operation.moves);
    let brought = destinations(possible);
    let mut writes = Vec::new();
    for FileTransition { key, new, .. } in operation.logged_files().iter() {
        if new.is_some()
            && lies_in(&promised, key)
            && !lies_in(&brought, key)
            && rename::entry_at(worktree, key)?.is_none()
        {
            writes.push(FileTransition {
                key: key.clone(),
                old: None,
                new: *new,
            });
        }
    }
    Ok(writes)
}

fn destinations(moves: &[Move]) -> HashSet<&[u8]> {
    moves.iter().map(|one| &one.to[..]).collect()
}

/// Whether `path` is one of `places`, or beneath one.
fn lies_in(places: &HashSet<&[u8]>, path: &RepoPath) -> bool {
    places.contains(&path[..]) || path.ancestors().any(|above| places.contains(above))
}

/// Removes those of `directories` that are empty, unless the user stands in one.
pub fn remove_emptied(worktree: Worktree, directories: &[RepoPath]) {
    for directory in directories {
        if *directory != worktree.dir.prefix {
            let _ = fs::remove_dir(worktree.path(directory));
        }
    }
}
