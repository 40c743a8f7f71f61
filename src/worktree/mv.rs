//! `mv`: which moves are allowed, and what they do to the index.

use std::collections::HashSet;

use super::Transaction;
use super::plan::Policy;
use super::rename::{self, Standing};
use crate::base::error::{Error, Result, error};
use crate::base::os::FileKind;
use crate::object::RepoPath;
use crate::repo::Repo;
use crate::repo::index::{Edit, Index, Slot};
use crate::repo::moves::Move;

impl Transaction<'_> {
    /// Moves tracked files or directories, each to its own destination.
    pub fn rename(&mut self, moves: Vec<Move>, force: bool) -> Result<()> {
        check_apart(&moves)?;
        let mut edits = Vec::new();
        let mut replaced = Vec::new();
        for planned in &moves {
            let standing = rename::standing(self.repo, planned)?;
            if standing == Standing::SourceMissing {
                return Err(cannot(planned, "there is no such file"));
            }
            edits.extend(index_edits(self.repo, self.index()?, planned)?);
            if !has_directory(self.repo, &planned.to)? {
                return Err(cannot(planned, "there is no such directory"));
            }
            if standing == Standing::DestinationTaken {
                check_replaceable(self.repo, planned, force)?;
                replaced.push((planned.to.clone(), None));
            }
        }
        self.update_files(replaced, Policy::Force)?;
        self.moves = moves;
        self.stage(edits)
    }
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

fn is_directory(repo: &Repo, path: &RepoPath) -> Result<bool> {
    let entry = rename::entry_at(repo, path)?;
    Ok(entry.is_some_and(|info| info.kind == FileKind::Directory))
}

/// Whether the directory that would hold `path` exists.
fn has_directory(repo: &Repo, path: &RepoPath) -> Result<bool> {
    let (directory, _) = path.split();
    Ok(directory.is_empty() || is_directory(repo, &RepoPath::new(directory))?)
}

/// Only a file may replace a file, and only when forced.
fn check_replaceable(repo: &Repo, planned: &Move, force: bool) -> Result<()> {
    let exists = cannot(planned, "the destination exists");
    if is_directory(repo, &planned.from)? || is_directory(repo, &planned.to)? {
        return Err(exists);
    }
    if !force {
        return Err(exists.with_hint("use -f to overwrite it"));
    }
    Ok(())
}

/// Takes each tracked path of the source to its new place, with the version that is staged.
fn index_edits(repo: &Repo, index: &Index, planned: &Move) -> Result<Vec<Edit>> {
    let itself = index.get(&planned.from);
    let tracked = match (is_directory(repo, &planned.from)?, itself) {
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
        edits.push((entry.path.clone(), None));
        edits.push((destination, Some((entry.slot.clone(), entry.stat))));
    }
    Ok(edits)
}
