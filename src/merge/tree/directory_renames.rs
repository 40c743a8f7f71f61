//! Moves files that one side added into a directory that the other renamed. As in git, each move
//! is offered as a conflict for the user to confirm.

use std::collections::BTreeMap;

use super::files::{UnsettledFile, UnsettledFiles};
use crate::base::error::Result;
use crate::history::trees;
use crate::merge::conflict::Reason;
use crate::merge::moves::{Destination, Moves};
use crate::merge::sides::Side;
use crate::object::{ObjectId, RepoPath};
use crate::store::Store;

/// The side whose new files are moved.
pub struct AddingSide<'a> {
    pub side: Side,
    pub tree: ObjectId,
    /// Its own renames, which are made to end where their files do.
    pub moves: &'a mut Moves,
}

/// Moves the new files of `adder` after the directories that `other_moves` renamed. A file whose
/// new place is unclear or taken stays where it is, in conflict.
pub fn follow(
    store: &Store,
    files: &mut UnsettledFiles,
    adder: AddingSide,
    other_moves: &Moves,
) -> Result<()> {
    let mut to_move = Vec::new();
    for (path, file) in files.iter() {
        if is_plain_addition(file, adder.side)
            && let Some(destination) = other_moves.destination_of(path, adder.moves)
        {
            to_move.push((path.clone(), destination));
        }
    }

    let mut moved = BTreeMap::new();
    for (from, destination) in to_move {
        if let Destination::Known(to) = destination
            && !is_taken(store, files, &adder, &to)?
        {
            move_file(files, adder.side, &from, &to);
            moved.insert(from, to);
        } else {
            files.entry(from).or_default().conflict = Some(Reason::DirectoryRename);
        }
    }

    for new_path in adder.moves.files.values_mut() {
        if let Some(final_path) = moved.remove(new_path) {
            *new_path = final_path;
        }
    }
    Ok(())
}

/// Whether only `side` has the file, and it is in no conflict yet.
fn is_plain_addition(file: &UnsettledFile, side: Side) -> bool {
    file.versions[side].is_some()
        && file.versions.base.is_none()
        && file.versions[side.other()].is_none()
        && file.conflict.is_none()
}

/// Whether the adding side has something at `path`, in its tree or moved there.
fn is_taken(
    store: &Store,
    files: &UnsettledFiles,
    adder: &AddingSide,
    path: &RepoPath,
) -> Result<bool> {
    if let Some(file) = files.get(path)
        && file.versions[adder.side].is_some()
    {
        return Ok(true);
    }
    Ok(trees::lookup(store, adder.tree, path)?.is_some())
}

/// Moves the file that `side` added, and notes where it was.
fn move_file(files: &mut UnsettledFiles, side: Side, from: &RepoPath, to: &RepoPath) {
    let version = files.remove(from).and_then(|file| file.versions[side]);
    let file = files.entry(to.clone()).or_default();
    file.versions[side] = version;
    file.conflict = Some(Reason::FileLocation(from.clone()));
}
