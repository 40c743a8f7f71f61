//! Listing one directory, for what is in it and not tracked.

use std::collections::HashSet;

use crate::base::os::{Directory, FileKind};
use crate::base::spelling::ListedNames;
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
    /// Whether two tracked directories in it are one, on a disk that folds case.
    pub has_twin_directories: bool,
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
        let mut tracked_and_listed = 0;
        handle.list(|name, listed_kind| {
            listing.has_rules |= ignore::FILES.iter().any(|file| file.as_bytes() == name);
            listing.is_repository |= name == b".git" || name == b".flog";
            let entry = tracked.file(name);
            match listed_kind.or_else(|| Some(handle.info(name).ok()?.kind)) {
                Some(FileKind::Directory) => {
                    let is_tracked = entry.is_some_and(Entry::is_submodule)
                        || tracked_directories.binary_search(&name).is_ok();
                    if is_tracked {
                        tracked_and_listed += 1;
                    } else if is_safe_name(name) {
                        listing.directories.push(directory.join(name));
                    }
                }
                _ if entry.is_some() => tracked_and_listed += 1,
                Some(FileKind::File | FileKind::Link) if is_safe_name(name) => {
                    listing.files.push(directory.join(name));
                }
                _ => {}
            }
        })?;
        if tracked_and_listed < tracked.files.len() + tracked.directories.len() {
            let inode_of = |name: &[u8]| Some(handle.info(name).ok()?.inode);
            listing.drop_respellings(&all_names(handle)?, tracked, inode_of);
        }
        Ok(listing)
    }

    /// Takes out what is only another spelling of a tracked name, on a disk that folds case.
    /// `inode_of` gives `None` for a name under which the disk finds nothing.
    fn drop_respellings(
        &mut self,
        listed: &ListedNames,
        tracked: &TrackedChildren,
        inode_of: impl Fn(&[u8]) -> Option<u64>,
    ) {
        let mut files = HashSet::new();
        let mut directories = HashSet::new();
        for child in tracked.files.iter().chain(&tracked.directories) {
            if !listed.contains(child.name)
                && inode_of(child.name).is_some()
                && let Some(name) = listed.reached_by(child.name, &inode_of)
            {
                if child.is_directory || child.entries[0].is_submodule() {
                    self.has_twin_directories |= !directories.insert(name);
                } else {
                    files.insert(name);
                }
            }
        }
        let is_reached = |child: &Child| directories.contains(child.name);
        self.has_twin_directories |= tracked.directories.iter().any(is_reached);
        self.files.retain(|path| !files.contains(path.name()));
        self.directories
            .retain(|path| !directories.contains(path.name()));
    }
}

/// Lists a directory once more, from its start.
fn all_names(handle: &Directory) -> std::io::Result<ListedNames> {
    let mut names = Vec::new();
    handle.rewind()?;
    handle.list(|name, _| names.push(name.to_vec()))?;
    Ok(ListedNames::new(names))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::object::{Mode, ObjectId, Version};
    use crate::repo::index::{Index, IndexEdit, Slot};

    /// The listing of the untracked `README`, `new` and `D/`, where `tracked` is in the index.
    fn listing(tracked: &[&str], inode_of: fn(&[u8]) -> Option<u64>) -> Listing {
        let path = |name: &str| RepoPath::new(name.as_bytes());
        let slot = Slot::Staged(Version {
            mode: Mode::File,
            id: ObjectId::ZERO,
        });
        let mut index = Index::default();
        let edits = tracked
            .iter()
            .map(|name| IndexEdit::new(path(name), Some(slot.clone())));
        index.apply(edits.collect(), |_, _| {});
        let mut listing = Listing {
            files: vec![path("README"), path("new")],
            directories: vec![path("D")],
            ..Listing::default()
        };
        let listed = ListedNames::new(["README", "new", "D"].map(Vec::from));
        listing.drop_respellings(
            &listed,
            &TrackedChildren::of(b"", index.entries()),
            inode_of,
        );
        listing
    }

    #[test]
    fn a_respelling_of_a_tracked_name_is_not_untracked() {
        let folding = listing(&["d/x", "readme"], |_| Some(1));
        assert_eq!(folding.files, [RepoPath::new(&b"new"[..])]);
        assert!(folding.directories.is_empty() && !folding.has_twin_directories);
        assert!(listing(&["D/y", "d/x"], |_| Some(1)).has_twin_directories);
    }

    #[test]
    fn a_directory_can_be_listed_twice() {
        let top = tempfile::tempdir().unwrap();
        std::fs::write(top.path().join("a"), "").unwrap();
        let handle = Directory::open(top.path()).unwrap();
        handle.list(|_, _| {}).unwrap();
        assert!(all_names(&handle).unwrap().contains(b"a"));
    }

    #[test]
    fn a_disk_that_tells_case_apart_keeps_both_names() {
        let exact = listing(&["d/x", "readme"], |_| None);
        assert_eq!((exact.files.len(), exact.directories.len()), (2, 1));
    }
}
