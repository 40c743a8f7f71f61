//! What one side of a merge did, with its renames of files and of directories.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::error::Result;
use crate::history::changes::Change;
use crate::history::renames::Renames;
use crate::history::trees;
use crate::object::{Kind, ObjectId, RepoPath};
use crate::store::Store;

#[derive(Default)]
pub struct Moves {
    /// From each old path to its new one.
    pub files: BTreeMap<RepoPath, RepoPath>,
    /// The directories that are gone and that the other side added to. `None` where the files
    /// went to several places alike.
    directories: BTreeMap<RepoPath, Option<RepoPath>>,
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
        let emptied: BTreeSet<&[u8]> = changes
            .iter()
            .filter(|change| change.new.is_none())
            .flat_map(|change| change.path.ancestors())
            .collect();
        let added_to: BTreeSet<&[u8]> = other
            .iter()
            .filter(|change| change.old.is_none())
            .map(|change| change.path.split().0)
            .collect();
        let mut gone = BTreeSet::new();
        for &directory in emptied.intersection(&added_to) {
            gone.extend(
                trees::lookup(store, tree, directory)?
                    .is_none_or(|found| !found.mode.is_directory())
                    .then_some(directory),
            );
        }
        let in_gone = |path: &RepoPath| path.ancestors().any(|directory| gone.contains(directory));
        let wanted = |path: &RepoPath| {
            in_gone(path)
                || other
                    .binary_search_by(|change| change.path.cmp(path))
                    .is_ok()
        };
        if !changes
            .iter()
            .any(|change| change.new.is_none() && wanted(&change.path))
        {
            return Ok(Self::default());
        }
        // Empty files are all alike, which says nothing about where one went.
        let empty = ObjectId::of(Kind::Blob, b"");
        let candidates = changes.iter().filter(|change| {
            change
                .old
                .xor(change.new)
                .is_some_and(|version| version.id != empty)
        });
        let detected = Renames {
            wanted: &wanted,
            ..Renames::new(store)
        }
        .detect(candidates.cloned().collect())?;
        let files: BTreeMap<_, _> = detected
            .into_iter()
            .filter_map(|change| Some((change.renamed?.0, change.path)))
            .collect();

        let mut votes = BTreeMap::<RepoPath, BTreeMap<RepoPath, usize>>::new();
        for (from, to) in &files {
            let (mut from, mut to) = (RepoPath::new(from.split().0), RepoPath::new(to.split().0));
            // a/b/f moving to c/b/f says that a/b became c/b, and also that a became c.
            while gone.contains(&*from) || in_gone(&from) {
                *votes
                    .entry(from.clone())
                    .or_default()
                    .entry(to.clone())
                    .or_default() += 1;
                if from.name() != to.name() {
                    break;
                }
                (from, to) = (RepoPath::new(from.split().0), RepoPath::new(to.split().0));
            }
        }
        let winner = |votes: BTreeMap<RepoPath, usize>| {
            let most = votes.values().copied().max();
            let mut leaders = votes.into_iter().filter(|(_, count)| Some(*count) == most);
            leaders
                .next()
                .filter(|_| leaders.next().is_none())
                .map(|(to, _)| to)
        };
        Ok(Self {
            files,
            directories: votes
                .into_iter()
                .map(|(from, votes)| (from, winner(votes)))
                .collect(),
        })
    }

    /// Where a file that the other side put at `path` belongs. The outer `None` if its directory
    /// did not move, the inner if it is unclear where to.
    pub fn place_for(&self, path: &RepoPath, other: &Self) -> Option<Option<RepoPath>> {
        let (from, to) = path
            .ancestors()
            .rev()
            .find_map(|directory| self.directories.get_key_value(directory))?;
        match to {
            // Following a rename into a directory that is itself renamed away would go in circles.
            Some(to) if other.directories.contains_key(to) => None,
            Some(to) => Some(Some(to.join(path.beneath(from)?))),
            None => Some(None),
        }
    }
}
