//! The files and directories that one side of a merge renamed.
//!
//! Only renames that matter to the other side are searched for by content. A directory counts as
//! renamed if it is gone, and it went where most of its files did.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::error::Result;
use crate::history::changes::Change;
use crate::history::renames::RenameSearch;
use crate::history::trees;
use crate::object::{Kind, ObjectId, RepoPath};
use crate::store::Store;

/// The renames of one side.
#[derive(Default)]
pub struct Moves {
    /// From each old path to its new one.
    pub files: BTreeMap<RepoPath, RepoPath>,
    /// The directories that are gone and that the other side added to, and those inside them.
    directories: BTreeMap<RepoPath, Destination>,
}

/// Where a renamed directory went, or a file in it should go.
pub enum Destination {
    Known(RepoPath),
    /// The directory's files went to several places alike.
    Unclear,
}

impl Moves {
    /// Finds the renames among `changes`, which gave `tree`. Similar content is looked for only
    /// where the `other` side's changes make it matter.
    pub fn find(
        store: &Store,
        tree: ObjectId,
        changes: &[Change],
        other: &[Change],
    ) -> Result<Self> {
        let gone = GoneDirectories::find(store, tree, changes, other)?;
        let matters = |path: &RepoPath| gone.hold(path) || touches(other, path);
        let mut deletions = changes.iter().filter(|change| change.new.is_none());
        if !deletions.any(|change| matters(&change.path)) {
            return Ok(Self::default());
        }
        let search = RenameSearch {
            wanted: &matters,
            ..RenameSearch::new(store)
        };
        let files = renamed_files(&search, changes)?;
        let directories = renamed_directories(&files, &gone);
        Ok(Self { files, directories })
    }

    /// Where this side has the file that the base has at `path`.
    pub fn path_of<'a>(&'a self, path: &'a RepoPath) -> &'a RepoPath {
        self.files.get(path).unwrap_or(path)
    }

    /// Where a file that the `other` side put at `path` belongs, going by the innermost of its
    /// directories that this side renamed. `None` if it should stay.
    pub fn destination_of(&self, path: &RepoPath, other: &Self) -> Option<Destination> {
        let (from, destination) = path
            .ancestors()
            .rev()
            .find_map(|directory| self.directories.get_key_value(directory))?;
        match destination {
            // Following a rename into a directory that is itself renamed away would go in circles.
            Destination::Known(to) if other.directories.contains_key(to) => None,
            Destination::Known(to) => Some(Destination::Known(to.join(path.beneath(from)?))),
            Destination::Unclear => Some(Destination::Unclear),
        }
    }
}

/// The directories that one side no longer has, and that the other added files to.
struct GoneDirectories<'a>(BTreeSet<&'a [u8]>);

impl<'a> GoneDirectories<'a> {
    /// `changes` gave `tree`, and `other` are the changes of the other side.
    fn find(
        store: &Store,
        tree: ObjectId,
        changes: &'a [Change],
        other: &'a [Change],
    ) -> Result<Self> {
        let deleted_from: BTreeSet<&[u8]> = changes
            .iter()
            .filter(|change| change.new.is_none())
            .flat_map(|change| change.path.ancestors())
            .collect();
        let added_to: BTreeSet<&[u8]> = other
            .iter()
            .filter(|change| change.old.is_none())
            .map(|change| change.path.directory())
            .collect();
        let mut gone = BTreeSet::new();
        for &directory in deleted_from.intersection(&added_to) {
            let found = trees::lookup(store, tree, directory)?;
            let remains = found.is_some_and(|version| version.mode.is_directory());
            if !remains {
                gone.insert(directory);
            }
        }
        Ok(Self(gone))
    }

    /// Whether `path` lies somewhere inside one of them.
    fn hold(&self, path: &RepoPath) -> bool {
        path.ancestors().any(|directory| self.0.contains(directory))
    }

    /// Whether `directory` is one of them, or inside one.
    fn include(&self, directory: &RepoPath) -> bool {
        self.0.contains(&**directory) || self.hold(directory)
    }
}

/// Whether one of `changes`, which are sorted, is at `path`.
fn touches(changes: &[Change], path: &RepoPath) -> bool {
    changes
        .binary_search_by(|change| change.path.cmp(path))
        .is_ok()
}

/// The new path of each file that `search` finds renamed, by its old path.
fn renamed_files(
    search: &RenameSearch,
    changes: &[Change],
) -> Result<BTreeMap<RepoPath, RepoPath>> {
    // Empty files are all alike, which says nothing about where one went.
    let empty = ObjectId::of(Kind::Blob, b"");
    let mut candidates = Vec::new();
    for change in changes {
        if let (Some(version), None) | (None, Some(version)) = (change.old, change.new)
            && version.id != empty
        {
            candidates.push(change.clone());
        }
    }
    let mut files = BTreeMap::new();
    for change in search.detect(candidates)? {
        if let Some(source) = change.renamed {
            files.insert(source.from, change.path);
        }
    }
    Ok(files)
}

/// For one directory, how many of its files say that it went to each place.
type Votes = BTreeMap<RepoPath, usize>;

/// Where each of the `gone` directories went, by the votes of the renamed `files`.
fn renamed_directories(
    files: &BTreeMap<RepoPath, RepoPath>,
    gone: &GoneDirectories,
) -> BTreeMap<RepoPath, Destination> {
    let mut votes_by_directory = BTreeMap::<RepoPath, Votes>::new();
    for (old_path, new_path) in files {
        let mut from = RepoPath::new(old_path.directory());
        let mut to = RepoPath::new(new_path.directory());
        // a/b/f moving to c/b/f says that a/b became c/b, and also that a became c.
        while gone.include(&from) {
            let votes = votes_by_directory.entry(from.clone()).or_default();
            *votes.entry(to.clone()).or_default() += 1;
            if from.name() != to.name() {
                break;
            }
            from = RepoPath::new(from.directory());
            to = RepoPath::new(to.directory());
        }
    }
    votes_by_directory
        .into_iter()
        .map(|(from, votes)| (from, winner(votes)))
        .collect()
}

/// The place with more votes than any other.
fn winner(votes: Votes) -> Destination {
    let mut winner = Destination::Unclear;
    let mut most = 0;
    for (place, count) in votes {
        if count > most {
            winner = Destination::Known(place);
            most = count;
        } else if count == most {
            winner = Destination::Unclear;
        }
    }
    winner
}
