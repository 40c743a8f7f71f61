//! Pairs deleted files with added ones: first identical content, then an unchanged file name with
//! much the same content, then the most similar. No file is in more than one pair.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::changes::{Change, RenameSource};
use super::content::Content;
use super::likeness::Comparand;
use crate::base::error::Result;
use crate::diff::similarity::FULL_SCORE;
use crate::object::{IdMap, RepoPath, Version};
use crate::store::Store;

/// How alike two files must be unless the user says otherwise. Scores are hundredths of a percent.
pub const DEFAULT_SCORE: u32 = FULL_SCORE / 2;
const ONE_PERCENT: u32 = FULL_SCORE / 100;
/// Above this many pairs, only files with the same content or name are compared.
const MOST_PAIRS: usize = 4_000_000;
/// How many of the deleted files most like it are kept in mind for each added file.
const BEST_KEPT: usize = 4;
/// How many deleted files with identical content are searched for one of the same name.
const MOST_IDENTICAL_TRIED: usize = 100;

/// Opens the new side of a change.
pub type ReadNew<'a> = &'a dyn Fn(&RepoPath, Version) -> Result<Content>;

/// The settings of a search for renames.
pub struct RenameSearch<'a> {
    pub store: &'a Store,
    /// How alike two files must be to count as one.
    pub least_score: u32,
    /// For new versions that are not in the store.
    pub read_new: Option<ReadNew<'a>>,
    /// Which deleted files are worth comparing by content.
    pub wanted: &'a dyn Fn(&RepoPath) -> bool,
}

impl<'a> RenameSearch<'a> {
    /// A search among all files, with both sides in `store`.
    pub fn new(store: &'a Store) -> Self {
        Self {
            store,
            least_score: DEFAULT_SCORE,
            read_new: None,
            wanted: &|_| true,
        }
    }

    /// `changes`, with each pair made into one change at the new path.
    pub fn detect(&self, changes: Vec<Change>) -> Result<Vec<Change>> {
        let mut files = Candidates::among(&changes);
        if files.deleted.is_empty() || files.added.is_empty() {
            return Ok(changes);
        }
        let mut pairing = Pairing::new(changes.len());
        pair_identical(&files, &mut pairing);
        if self.least_score < FULL_SCORE {
            files.keep_unpaired_regular(&pairing);
            self.pair_by_name(&files, &mut pairing)?;
            files.keep_unpaired_regular(&pairing);
            self.pair_by_content(&files, &mut pairing)?;
        }
        Ok(pairing.apply_to(changes))
    }

    /// Pairs the only deleted and the only added file of a name. Since no other file gets a chance,
    /// their score must reach halfway from the least to the full one.
    fn pair_by_name(&self, files: &Candidates, pairing: &mut Pairing) -> Result<()> {
        for namesakes in files.by_name().values() {
            let ([deleted], [added]) = (&namesakes.deleted[..], &namesakes.added[..]) else {
                continue;
            };
            if !(self.wanted)(deleted.path) {
                continue;
            }
            let old = self.profile_deleted(deleted)?;
            let new = self.profile_added(added)?;
            let score = old.score(&new, self.least_score)?;
            if score >= self.least_score.midpoint(FULL_SCORE) {
                pairing.pair(deleted.index, added.index, score);
            }
        }
        Ok(())
    }

    /// Compares every added file with every wanted deleted one, and pairs the best matches first.
    fn pair_by_content(&self, files: &Candidates, pairing: &mut Pairing) -> Result<()> {
        let wanted: Vec<&Candidate> = files
            .deleted
            .iter()
            .filter(|file| (self.wanted)(file.path))
            .collect();
        let pair_count = wanted.len() * files.added.len();
        if pair_count == 0 || pair_count > MOST_PAIRS {
            return Ok(());
        }
        let mut sources = Vec::with_capacity(wanted.len());
        for file in wanted {
            let profile = self.profile_deleted(file)?;
            sources.push(ProfiledFile { file, profile });
        }
        let mut matches = Vec::new();
        for added in &files.added {
            matches.extend(self.best_matches(added, &sources)?);
        }
        matches.sort_unstable();
        for found in matches {
            let Reverse(score) = found.score;
            pairing.pair(found.deleted, found.added, score);
        }
        Ok(())
    }

    /// The few `sources` that are most like the file `added`, of those that are alike enough.
    fn best_matches(&self, added: &Candidate, sources: &[ProfiledFile]) -> Result<Vec<Match>> {
        let profile = self.profile_added(added)?;
        let mut matches = Vec::new();
        for source in sources {
            let score = source.profile.score(&profile, self.least_score)?;
            if score > 0 && score >= self.least_score {
                matches.push(Match {
                    score: Reverse(score),
                    name_differs: source.file.path.name() != added.path.name(),
                    added: added.index,
                    deleted: source.file.index,
                });
            }
        }
        matches.sort_unstable();
        matches.truncate(BEST_KEPT);
        Ok(matches)
    }

    fn profile_deleted<'f>(&'f self, file: &'f Candidate) -> Result<Comparand<'f>> {
        Comparand::new(|| Content::stored(self.store, file.version))
    }

    /// An added file may be outside the store.
    fn profile_added<'f>(&'f self, file: &'f Candidate) -> Result<Comparand<'f>> {
        Comparand::new(move || match self.read_new {
            Some(read_new) => read_new(file.path, file.version),
            None => Content::stored(self.store, file.version),
        })
    }
}

/// Pairs each added file with a deleted one of the same content and type.
fn pair_identical(files: &Candidates, pairing: &mut Pairing) {
    // Each list runs backwards, so that taking one of the first paths shifts few others.
    let mut deleted_by_id = IdMap::<Vec<&Candidate>>::default();
    for file in files.deleted.iter().rev() {
        deleted_by_id.entry(file.version.id).or_default().push(file);
    }
    for added in &files.added {
        if let Some(identical) = deleted_by_id.get_mut(&added.version.id)
            && let Some(at) = choose_identical(identical, added)
        {
            let deleted = identical.remove(at);
            pairing.pair(deleted.index, added.index, FULL_SCORE);
        }
    }
}

/// Searches `identical` from its end for a file with the type and name of `added`, or failing
/// that just its type.
fn choose_identical(identical: &[&Candidate], added: &Candidate) -> Option<usize> {
    let mut first_of_type = None;
    for (at, deleted) in identical
        .iter()
        .enumerate()
        .rev()
        .take(MOST_IDENTICAL_TRIED)
    {
        if !deleted.version.mode.same_type(added.version.mode) {
            continue;
        }
        if deleted.path.name() == added.path.name() {
            return Some(at);
        }
        first_of_type = first_of_type.or(Some(at));
    }
    first_of_type
}

/// A deleted or added file, which may be one end of a rename.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    /// Its place among the changes.
    index: usize,
    path: &'a RepoPath,
    version: Version,
}

/// The files that may be ends of renames, in the order of the changes.
#[derive(Default)]
struct Candidates<'a> {
    deleted: Vec<Candidate<'a>>,
    added: Vec<Candidate<'a>>,
}

impl<'a> Candidates<'a> {
    fn among(changes: &'a [Change]) -> Self {
        let mut files = Self::default();
        for (index, change) in changes.iter().enumerate() {
            let (list, version) = match (change.old, change.new) {
                (Some(old), None) => (&mut files.deleted, old),
                (None, Some(new)) => (&mut files.added, new),
                _ => continue,
            };
            list.push(Candidate {
                index,
                path: &change.path,
                version,
            });
        }
        files
    }

    /// Drops the files that are paired, and links and submodules, which only pair if identical.
    fn keep_unpaired_regular(&mut self, pairing: &Pairing) {
        for list in [&mut self.deleted, &mut self.added] {
            list.retain(|file| !pairing.is_paired[file.index] && file.version.mode.is_regular());
        }
    }

    /// The files, grouped by the last name of their paths.
    fn by_name(&self) -> HashMap<&'a [u8], Self> {
        let mut groups = HashMap::<_, Self>::new();
        for &file in &self.deleted {
            let group = groups.entry(file.path.name()).or_default();
            group.deleted.push(file);
        }
        for &file in &self.added {
            let group = groups.entry(file.path.name()).or_default();
            group.added.push(file);
        }
        groups
    }
}

/// A deleted file that has been read, to be compared with many added ones.
struct ProfiledFile<'a> {
    file: &'a Candidate<'a>,
    profile: Comparand<'a>,
}

/// Two files, by their places among the changes, that are alike enough for a rename. The best
/// match sorts first: each field breaks the ties of the one before.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Match {
    score: Reverse<u32>,
    name_differs: bool,
    added: usize,
    deleted: usize,
}

/// The renames decided so far. Files are named by their places among the changes.
struct Pairing {
    pairs: Vec<Pair>,
    is_paired: Vec<bool>,
}

struct Pair {
    deleted: usize,
    added: usize,
    score: u32,
}

impl Pairing {
    fn new(change_count: usize) -> Self {
        Self {
            pairs: Vec::new(),
            is_paired: vec![false; change_count],
        }
    }

    /// Pairs two files, unless either is paired already.
    fn pair(&mut self, deleted: usize, added: usize, score: u32) {
        if self.is_paired[deleted] || self.is_paired[added] {
            return;
        }
        self.is_paired[deleted] = true;
        self.is_paired[added] = true;
        self.pairs.push(Pair {
            deleted,
            added,
            score,
        });
    }

    /// Turns each paired addition into a rename, and drops its deletion.
    fn apply_to(self, mut changes: Vec<Change>) -> Vec<Change> {
        for pair in &self.pairs {
            let from = changes[pair.deleted].path.clone();
            changes[pair.added].old = changes[pair.deleted].old;
            changes[pair.added].renamed = Some(RenameSource {
                from,
                similarity: pair.score / ONE_PERCENT,
            });
        }
        changes
            .into_iter()
            .zip(self.is_paired)
            .filter(|(change, is_paired)| !is_paired || change.new.is_some())
            .map(|(change, _)| change)
            .collect()
    }
}
