//! Renames in the working tree, as the operation log records them.
//!
//! The first release knows only file transitions. So that it can still undo or finish a move, the
//! log also lists each moved tracked file as gone from one path and come at the other. These
//! *stand-ins* are added when an operation is encoded, and taken out when it is decoded.

use std::collections::{BTreeMap, HashMap};

use super::transition::{FileTransition, Transition};
use crate::object::RepoPath;
use crate::repo::index::Slot;

/// A file or directory that is renamed, with all that is in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Move {
    pub from: RepoPath,
    pub to: RepoPath,
}

impl Move {
    pub fn reversed(&self) -> Self {
        Self {
            from: self.to.clone(),
            to: self.from.clone(),
        }
    }

    /// Where `path` ends up. It is the moved path itself, or lies beneath it.
    pub fn destination_of(&self, path: &RepoPath) -> RepoPath {
        match path.strip_prefix(&self.from[..]) {
            Some(rest) => RepoPath::new([&self.to[..], rest].concat()),
            None => self.to.clone(),
        }
    }
}

/// Finds the move that takes a path away, or that brings it.
struct MoveTable<'a> {
    by_source: HashMap<&'a [u8], &'a Move>,
    by_destination: HashMap<&'a [u8], &'a Move>,
}

impl<'a> MoveTable<'a> {
    fn new(moves: &'a [Move]) -> Self {
        Self {
            by_source: moves.iter().map(|one| (&one.from[..], one)).collect(),
            by_destination: moves.iter().map(|one| (&one.to[..], one)).collect(),
        }
    }

    fn taking(&self, path: &RepoPath) -> Option<&'a Move> {
        let mut places = path.ancestors().chain([&path[..]]);
        places.find_map(|place| self.by_source.get(place).copied())
    }

    fn brings(&self, path: &RepoPath) -> bool {
        let mut places = path.ancestors().chain([&path[..]]);
        places.any(|place| self.by_destination.contains_key(place))
    }
}

/// `files` with a stand-in at both ends of each tracked file that `moves` take along.
pub fn with_stand_ins(
    files: &[FileTransition],
    moves: &[Move],
    index: &[Transition<RepoPath, Slot>],
) -> Vec<FileTransition> {
    let table = MoveTable::new(moves);
    let mut by_path: BTreeMap<RepoPath, FileTransition> = files
        .iter()
        .map(|file| (file.key.clone(), file.clone()))
        .collect();
    let untouched = |path: &RepoPath| FileTransition {
        key: path.clone(),
        old: None,
        new: None,
    };
    for staged in index {
        let Some(Slot::Staged(version)) = staged.old else {
            continue;
        };
        let source = &staged.key;
        let Some(taking) = table.taking(source) else {
            continue;
        };
        let destination = taking.destination_of(source);
        by_path
            .entry(source.clone())
            .or_insert_with_key(untouched)
            .old = Some(version);
        by_path.entry(destination).or_insert_with_key(untouched).new = Some(version);
    }
    by_path.into_values().collect()
}

/// Takes out of `files` what [`with_stand_ins`] added.
pub fn remove_stand_ins(files: &mut Vec<FileTransition>, moves: &[Move]) {
    let table = MoveTable::new(moves);
    files.retain_mut(|file| {
        let is_taken = table.taking(&file.key).is_some();
        let is_brought = table.brings(&file.key);
        if is_taken {
            file.old = None;
        }
        if is_brought {
            file.new = None;
        }
        let is_real = file.old.is_some() || file.new.is_some();
        is_real || !(is_taken || is_brought)
    });
}
