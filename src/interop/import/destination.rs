//! Where an import goes, and whether a new repository may be made there.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::error::{ErrorKind, IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::repo::opening;
use crate::repo::{self, Environment};
use crate::worktree::Worktree;

/// Where to import when the user names no place: the repository around the current directory, or
/// else the directory that a clone of `source` would get.
pub fn default_directory(source: &Path, env: Environment) -> Result<PathBuf> {
    match opening::discover(Path::new("."), env) {
        Ok(repo) => Ok(Worktree::of(&repo)?.dir.root.clone()),
        Err(error) if error.kind() == ErrorKind::NotARepository => named_after(source),
        Err(error) => Err(error),
    }
}

/// The name of `source` without `.git`. For the git repository here, this directory.
fn named_after(source: &Path) -> Result<PathBuf> {
    let mut top = source.canonicalize().doing("open", source)?;
    if top.ends_with(".git") {
        top.pop();
    }
    if Path::new(".").canonicalize().is_ok_and(|here| here == top) {
        return Ok(PathBuf::from("."));
    }
    let name = os::bytes(top.file_name().unwrap_or_default());
    let name = name.strip_suffix(b".git").unwrap_or(name);
    Ok(os::path(name).to_owned())
}

/// Whether `directory` is where the git repository `source` keeps its own working files.
pub fn is_worktree_of(directory: &Path, source: &Path) -> bool {
    directory.canonicalize().ok() == source.canonicalize().ok() && directory.join(".git").exists()
}

/// Refuses a directory that holds anything but a repository whose creation was cut short.
pub fn require_empty(directory: &Path) -> Result<()> {
    let Some(entries) = fs::read_dir(directory).if_present("list", directory)? else {
        return Ok(());
    };
    for entry in entries {
        if entry.doing("list", directory)?.file_name() != repo::DIRECTORY {
            let name = shown(os::bytes(directory));
            return Err(error!(
                Invalid,
                "cannot import into {name}: it is not empty, and not a flog repository"
            )
            .with_hint("name a new directory"));
        }
    }
    Ok(())
}
