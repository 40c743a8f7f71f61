//! What a scan is asked for, and what it finds.

use std::collections::HashSet;

use crate::base::error::Error;
use crate::base::os::FileInfo;
use crate::base::spelling::folded;
use crate::object::RepoPath;
use crate::repo::index::{Entry, Index};

/// How untracked files are listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Untracked {
    #[default]
    No,
    /// A directory with nothing tracked in it stands for its files.
    Directories,
    /// The same, even if it has no files.
    EvenEmptyDirectories,
    Files,
    /// A directory stands for its files if all of them can be removed, or if it has none.
    Removable,
}

/// What becomes of ignored files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ignored {
    #[default]
    Skipped,
    Listed,
    /// The rules are not applied at all.
    Included,
}

/// Something that is not tracked.
#[derive(Clone, Debug)]
pub struct UntrackedEntry {
    pub path: RepoPath,
    pub kind: UntrackedKind,
    pub ignored: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UntrackedKind {
    File,
    Directory,
    /// A directory with a `.git` or `.flog` of its own.
    Repository,
}

impl UntrackedEntry {
    /// The path as git lists it, with a slash after a directory.
    pub fn listed(&self) -> RepoPath {
        match self.kind {
            UntrackedKind::File => self.path.clone(),
            UntrackedKind::Directory | UntrackedKind::Repository => self.path.join(b""),
        }
    }
}

/// A tracked path that may have changed.
pub struct Suspect<'a> {
    pub entry: &'a Entry,
    /// What is there now. `None` if it is gone, or is a directory.
    pub file: Option<FileInfo>,
}

/// Each list is sorted by path, once the scan is done.
#[derive(Default)]
pub struct Findings<'a> {
    pub suspects: Vec<Suspect<'a>>,
    pub others: Vec<UntrackedEntry>,
    pub unreadable: Vec<Error>,
    /// Whether two tracked directories are one, so that each seems to hold the other's files.
    pub(super) has_twin_directories: bool,
}

impl Findings<'_> {
    pub(super) fn absorb(&mut self, other: Self) {
        self.suspects.extend(other.suspects);
        self.others.extend(other.others);
        self.unreadable.extend(other.unreadable);
        self.has_twin_directories |= other.has_twin_directories;
    }

    /// Takes out what is tracked in `index` under any spelling.
    pub(super) fn drop_tracked(&mut self, index: &Index) {
        let mut tracked = HashSet::new();
        for path in index.paths() {
            tracked.insert(folded(path));
            tracked.extend(path.ancestors().map(folded));
        }
        self.others
            .retain(|other| !tracked.contains(&folded(&other.path)));
    }
}
