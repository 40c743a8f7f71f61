//! Listing one directory, for what is in it and not tracked.

use crate::base::os::{Directory, FileKind};
use crate::object::{RepoPath, is_safe_name};
use crate::repo::index::{self, Child, Entry};
use crate::worktree::ignore;

/// What the index has directly inside one directory.
pub struct TrackedChildren<'a> {
    /// Sorted by name.
    pub files: Vec<Child<'a>>,
    pub directories: Vec<Child<'a>>,
}

impl<'a> TrackedChildren<'a> {
    /// `entries` are those inside `directory`, at any depth.
    pub fn of(directory: &[u8], entries: &'a [Entry]) -> Self {
        let (directories, files) =
            index::children(directory, entries).partition(|child| child.is_directory);
        Self { files, directories }
    }

    /// The entry of the file called `name`.
    pub fn file(&self, name: &[u8]) -> Option<&'a Entry> {
        let at = self
            .files
            .binary_search_by_key(&name, |file| file.name)
            .ok()?;
        Some(&self.files[at].entries[0])
    }
}

/// The entries of a directory that are not tracked.
#[derive(Default)]
pub struct Listing {
    /// Files and links.
    pub files: Vec<RepoPath>,
    pub directories: Vec<RepoPath>,
    /// Whether it has a file of ignore rules, tracked or not.
    pub has_rules: bool,
    pub is_repository: bool,
}

impl Listing {
    /// Lists `directory`, which is open as `handle`.
    pub fn read(
        handle: &Directory,
        directory: &RepoPath,
        tracked: &TrackedChildren,
    ) -> std::io::Result<Self> {
        let mut listing = Self::default();
        let mut tracked_directories: Vec<&[u8]> =
            tracked.directories.iter().map(|child| child.name).collect();
        tracked_directories.sort_unstable();
        handle.list(|name, listed_kind| {
            listing.has_rules |= ignore::FILES.iter().any(|file| file.as_bytes() == name);
            listing.is_repository |= name == b".git" || name == b".flog";
            let entry = tracked.file(name);
            match listed_kind.or_else(|| Some(handle.info(name).ok()?.kind)) {
                Some(FileKind::File | FileKind::Link) if entry.is_none() && is_safe_name(name) => {
                    listing.files.push(directory.join(name));
                }
                Some(FileKind::Directory) => {
                    let is_tracked = entry.is_some_and(Entry::is_submodule)
                        || tracked_directories.binary_search(&name).is_ok();
                    if !is_tracked && is_safe_name(name) {
                        listing.directories.push(directory.join(name));
                    }
                }
                _ => {}
            }
        })?;
        Ok(listing)
    }
}
