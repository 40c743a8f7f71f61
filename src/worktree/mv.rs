//! `mv`: which moves are allowed, and what they do to the index.

use std::collections::HashSet;

use super::plan::OverwritePolicy;
use super::rename::{self, Standing, is_directory};
use super::{Worktree, WorktreeTransaction, describe};
use crate::base::error::{Error, Result, error};
use crate::history::pathspec::from_top;
use crate::naming::Force;
use crate::object::RepoPath;
use crate::repo::Repo;
use crate::repo::index::{Index, IndexEdit, Slot};
use crate::repo::operation::Move;

/// Moves tracked files or directories into the directory `destination`, or renames one to that.
/// The paths are as the user typed them. With force a file may replace one, which is kept for `undo`.
pub fn move_paths(repo: &Repo, sources: &[&[u8]], destination: &[u8], force: Force) -> Result<()> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    let worktree = transaction.worktree;
    let moves = pair_up(worktree, sources, destination)?;
    check_apart(&moves)?;
    let mut edits = Vec::new();
    let mut replaced = Vec::new();
    for planned in &moves {
        let standing = rename::standing(worktree, planned)?;
        if standing == Standing::SourceMissing {
            return Err(cannot(planned, "there is no such file"));
        }
        edits.extend(index_edits(worktree, transaction.index()?, planned)?);
        if !has_directory(worktree, &planned.to)? {
            return Err(cannot(planned, "there is no such directory"));
        }
        if standing == Standing::DestinationTaken {
            check_replaceable(worktree, planned, force)?;
            replaced.push((planned.to.clone(), None));
        }
    }
    let description = describe("mv", moves.iter().map(|planned| &planned.from));
    transaction.update_files(replaced, OverwritePolicy::Force)?;
    transaction.plan.moves = moves;
    transaction.stage(edits)?;
    transaction.commit(description)?;
    Ok(())
}

/// Gives each source its own destination.
fn pair_up(worktree: Worktree, sources: &[&[u8]], typed_destination: &[u8]) -> Result<Vec<Move>> {
    let locate = |typed: &&[u8]| from_top(worktree.repo, typed);
    let sources: Vec<RepoPath> = sources.iter().map(locate).collect::<Result<_>>()?;
    let destination = locate(&typed_destination)?;
    if let [only] = &sources[..] {
        let renamed = Move {
            from: only.clone(),
            to: destination.clone(),
        };
        // A final slash says that the destination is a directory, or will be.
        let may_be_renamed = !typed_destination.ends_with(b"/") || is_directory(worktree, only)?;
        if may_be_renamed
            && (!is_directory(worktree, &destination)? || only_respells(worktree, &renamed))
        {
            return Ok(vec![renamed]);
        }
    }
    if !is_directory(worktree, &destination)? {
        return Err(error!(
            Invalid,
            "cannot move into {destination}: it is not a directory"
        ));
    }
    let into = |from: RepoPath| Move {
        to: destination.join(from.name()),
        from,
    };
    Ok(sources.into_iter().map(into).collect())
}

/// Whether a destination that seems to exist is the source itself, on a disk that folds case.
fn only_respells(worktree: Worktree, planned: &Move) -> bool {
    matches!(rename::may_go_ahead(worktree, planned), Ok(true))
}

fn cannot(planned: &Move, cause: &str) -> Error {
    error!(
        Invalid,
        "cannot move {} to {}: {cause}", planned.from, planned.to
    )
}

/// Refuses moves that share a path, or that lie inside one another. Their order would matter.
fn check_apart(moves: &[Move]) -> Result<()> {
    let twice = |path: &RepoPath| error!(Invalid, "cannot move: {path} is involved twice");
    let mut ends = HashSet::<&[u8]>::new();
    for planned in moves {
        if planned.from == planned.to || planned.to.beneath(&planned.from).is_some() {
            return Err(cannot(planned, "that is inside itself"));
        }
        for end in [&planned.from, &planned.to] {
            if !ends.insert(end) {
                return Err(twice(end));
            }
        }
    }
    for end in moves
        .iter()
        .flat_map(|planned| [&planned.from, &planned.to])
    {
        if end.ancestors().any(|directory| ends.contains(directory)) {
            return Err(twice(end));
        }
    }
    Ok(())
}

/// Whether the directory that would hold `path` exists.
fn has_directory(worktree: Worktree, path: &RepoPath) -> Result<bool> {
    let directory = path.directory();
    Ok(directory.is_empty() || is_directory(worktree, &RepoPath::new(directory))?)
}

/// Only a file may replace a file, and only when forced.
fn check_replaceable(worktree: Worktree, planned: &Move, force: Force) -> Result<()> {
    let exists = cannot(planned, "the destination exists");
    if is_directory(worktree, &planned.from)? || is_directory(worktree, &planned.to)? {
        return Err(exists);
    }
    if force == Force::No {
        return Err(exists.with_hint("use -f to overwrite it"));
    }
    Ok(())
}

/// Takes each tracked path of the source to its new place, with the version that is staged.
fn index_edits(worktree: Worktree, index: &Index, planned: &Move) -> Result<Vec<IndexEdit>> {
    let itself = index.get(&planned.from);
    let tracked = match (is_directory(worktree, &planned.from)?, itself) {
        (true, Some(entry)) if entry.is_submodule() => std::slice::from_ref(entry),
        (true, _) => index.beneath(&planned.from),
        (false, Some(entry)) => std::slice::from_ref(entry),
        (false, None) => &[],
    };
    if tracked.is_empty() {
        return Err(cannot(planned, "it is not tracked"));
    }
    let mut edits = Vec::new();
    for entry in tracked {
        if matches!(entry.slot, Slot::Conflict(_)) {
            return Err(cannot(planned, "it has an unresolved conflict"));
        }
        let destination = planned.destination_of(&entry.path);
        edits.push(IndexEdit::new(entry.path.clone(), None));
        edits.push(IndexEdit {
            path: destination,
            slot: Some(entry.slot.clone()),
            stat: entry.stat,
        });
    }
    Ok(edits)
}
