//! Where a repository's working tree is, and how typed paths map into it.

use std::path::{Path, PathBuf};

use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::object::RepoPath;

/// The place of a working tree on disk, and of the caller within it.
pub struct WorkDir {
    /// The top of the working tree, with no links in it.
    pub root: PathBuf,
    /// The caller's directory, from the top.
    pub prefix: RepoPath,
}

impl WorkDir {
    /// Where `path` is on disk.
    pub fn path(&self, path: &[u8]) -> PathBuf {
        self.root.join(os::path(path))
    }

    /// Turns a path that is absolute, or relative to `directory`, into one from the top.
    pub fn locate(&self, directory: &[u8], typed: &[u8]) -> Result<RepoPath> {
        let absolute = if typed.starts_with(b"/") {
            without_dots(typed)
        } else {
            without_dots(&[os::bytes(&self.root), directory, typed].join(&b'/'))
        };
        match self.strip_root(os::path(&absolute)) {
            Some(inside) => Ok(RepoPath::new(os::bytes(inside))),
            None => Err(error!(
                Invalid,
                "{} is outside the repository at {}",
                shown(typed),
                shown(os::bytes(&self.root))
            )),
        }
    }

    /// What follows the top of the working tree in `absolute`.
    fn strip_root<'p>(&self, absolute: &'p Path) -> Option<&'p Path> {
        if let Ok(inside) = absolute.strip_prefix(&self.root) {
            return Some(inside);
        }
        // The way to the repository may lead through a link.
        let leads_to_root =
            |above: &&Path| above.canonicalize().is_ok_and(|real| real == self.root);
        let root = absolute.ancestors().filter(leads_to_root).last()?;
        absolute.strip_prefix(root).ok()
    }
}

/// An absolute path with its `.`, `..` and doubled slashes worked out, without looking at the disk.
fn without_dots(absolute: &[u8]) -> Vec<u8> {
    let mut names = Vec::new();
    for name in absolute.parts(b'/') {
        match name {
            b"" | b"." => {}
            b".." => drop(names.pop()),
            _ => names.push(name),
        }
    }
    [&b"/"[..], &names.join(&b'/')].concat()
}
