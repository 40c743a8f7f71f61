//! Refuses trees that would do harm if they were listed in full or put on disk.

use crate::base::error::{Result, error};
use crate::base::limits::{self, PATHS};
use crate::object::{IdMap, Kind, ObjectId, RepoPath, is_safe_name, tree};
use crate::store::Store;

/// Refuses a tree with more paths than the limit. Shared subtrees are counted once, so a small
/// tree that stands for billions of files is refused at once.
pub fn check_path_count(store: &Store, root: ObjectId) -> Result<()> {
    count_paths(store, root, 0, &mut IdMap::default())?;
    Ok(())
}

/// The files and directories beneath the tree `id`. `counted` remembers the answer for each tree.
fn count_paths(store: &Store, id: ObjectId, depth: usize, counted: &mut IdMap<u64>) -> Result<u64> {
    if let Some(&paths) = counted.get(&id) {
        return Ok(paths);
    }
    limits::check_depth(depth)?;
    let body = store.read(Kind::Tree, id)?;
    let mut paths = 0;
    for entry in tree::entries(&body) {
        let version = entry?.version;
        paths += 1;
        if version.mode.is_directory() {
            paths += count_paths(store, version.id, depth + 1, counted)?;
        }
        if paths > PATHS {
            return Err(error!(
                Limit,
                "tree {id} is over the limit of {PATHS} paths"
            ));
        }
    }
    counted.insert(id, paths);
    Ok(paths)
}

/// Refuses a tree `body` with a name that would lead outside `directory`, or with one name twice.
pub fn check_names(directory: &RepoPath, body: &[u8]) -> Result<()> {
    let mut names = Vec::new();
    for entry in tree::entries(body) {
        names.push(entry?.name);
    }
    names.sort_unstable();
    if let Some(name) = names.iter().find(|name| !is_safe_name(name)) {
        let path = directory.join(name);
        return Err(error!(
            Invalid,
            "the path {path} is not safe to put in a working tree"
        ));
    }
    if let Some(twins) = names.windows(2).find(|pair| pair[0] == pair[1]) {
        let path = directory.join(&twins[0]);
        return Err(error!(Invalid, "the path {path} is in its tree twice"));
    }
    Ok(())
}
