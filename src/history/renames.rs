//! Pairs deleted files with added ones: first identical content, then an unchanged file name with
//! much the same content, then the most similar.

use std::collections::HashMap;

use bytes::Bytes;

use super::changes::Change;
use crate::base::error::Result;
use crate::base::limits::DIFF_BYTES;
use crate::diff::similarity::Profile;
use crate::object::{IdMap, Kind, Mode, RepoPath, Version};
use crate::store::Store;

/// Scores are hundredths of a percent.
pub const DEFAULT_SCORE: u32 = 5000;
const FULL_SCORE: u32 = 10_000;
/// Above this many pairs, only files with the same content or name are compared.
const MOST_PAIRS: usize = 4_000_000;
const BEST_KEPT: usize = 4;

/// Reads the new side of a change. `None` if it is too large to compare.
pub type ReadNew<'a> = &'a dyn Fn(&RepoPath, Version) -> Result<Option<Bytes>>;

pub struct Renames<'a> {
    pub store: &'a Store,
    pub least_score: u32,
    /// For new versions that are not in the store.
    pub read_new: Option<ReadNew<'a>>,
    /// Which deleted files are worth comparing by content.
    pub wanted: &'a dyn Fn(&RepoPath) -> bool,
}

/// A stored file's content, or `None` if it is too large to compare.
pub fn comparable(store: &Store, version: Version) -> Result<Option<Bytes>> {
    if version.mode == Mode::Submodule {
        return Ok(Some(format!("Subproject commit {}\n", version.id).into()));
    }
    let content = store.open_as(Kind::Blob, version.id)?;
    (content.size() <= DIFF_BYTES as u64)
        .then(|| Ok(content.load()?.body))
        .transpose()
}

/// One side of a possible rename: its place among the changes, its path and its version.
type End<'a> = (usize, &'a RepoPath, Version);

struct Pairing {
    /// For each added file, the deleted one and their score.
    sources: HashMap<usize, (usize, u32)>,
    taken: Vec<bool>,
}

impl Pairing {
    fn pair(&mut self, old: usize, new: usize, score: u32) {
        if !self.taken[old] && !self.taken[new] {
            (self.taken[old], self.taken[new]) = (true, true);
            self.sources.insert(new, (old, score));
        }
    }
}

impl<'a> Renames<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self {
            store,
            least_score: DEFAULT_SCORE,
            read_new: None,
            wanted: &|_| true,
        }
    }

    /// `changes`, with each pair made into one change at the new path.
    pub fn detect(&self, mut changes: Vec<Change>) -> Result<Vec<Change>> {
        let ends = |side: fn(&Change) -> [Option<Version>; 2]| -> Vec<End> {
            let end = |(at, change): (usize, &'_ Change)| {
                if let [Some(version), None] = side(change) {
                    Some((at, version))
                } else {
                    None
                }
            };
            changes
                .iter()
                .enumerate()
                .filter_map(end)
                .map(|(at, version)| (at, &changes[at].path, version))
                .collect()
        };
        let (mut deleted, mut added) = (
            ends(|change| [change.old, change.new]),
            ends(|change| [change.new, change.old]),
        );
        if deleted.is_empty() || added.is_empty() {
            return Ok(changes);
        }
        let mut pairing = Pairing {
            sources: HashMap::new(),
            taken: vec![false; changes.len()],
        };
        pair_identical(&deleted, &added, &mut pairing);
        if self.least_score < FULL_SCORE {
            for step in [Self::pair_by_name, Self::pair_by_content] {
                for ends in [&mut deleted, &mut added] {
                    ends.retain(|(at, _, version)| {
                        !pairing.taken[*at] && version.mode.is_regular()
                    });
                }
                step(self, &deleted, &added, &mut pairing)?;
            }
        }
        for (&new, &(old, score)) in &pairing.sources {
            (changes[new].old, changes[new].renamed) = (
                changes[old].old,
                Some((changes[old].path.clone(), score / 100)),
            );
        }
        let kept = changes
            .into_iter()
            .zip(pairing.taken)
            .filter(|(change, taken)| !taken || change.new.is_some());
        Ok(kept.map(|(change, _)| change).collect())
    }

    fn profile(&self, &(_, path, version): &End, is_new: bool) -> Result<Profile> {
        let content = match self.read_new.filter(|_| is_new) {
            Some(read) => read(path, version)?,
            None => comparable(self.store, version)?,
        };
        Ok(Profile::of(&content.unwrap_or_default()))
    }

    fn pair_by_name(&self, deleted: &[End], added: &[End], pairing: &mut Pairing) -> Result<()> {
        let mut named = HashMap::<&[u8], [Vec<&End>; 2]>::new();
        for (side, ends) in [deleted, added].into_iter().enumerate() {
            ends.iter()
                .for_each(|end| named.entry(end.1.name()).or_default()[side].push(end));
        }
        for [old, new] in named.values() {
            if let ([old], [new]) = (&old[..], &new[..])
                && (self.wanted)(old.1)
            {
                let score = self
                    .profile(old, false)?
                    .score(&self.profile(new, true)?, self.least_score);
                if score >= self.least_score.midpoint(FULL_SCORE) {
                    pairing.pair(old.0, new.0, score);
                }
            }
        }
        Ok(())
    }

    fn pair_by_content(&self, deleted: &[End], added: &[End], pairing: &mut Pairing) -> Result<()> {
        let deleted: Vec<&End> = deleted.iter().filter(|end| (self.wanted)(end.1)).collect();
        if !(1..=MOST_PAIRS).contains(&(deleted.len() * added.len())) {
            return Ok(());
        }
        let profiles = deleted
            .iter()
            .map(|end| self.profile(end, false))
            .collect::<Result<Vec<_>>>()?;
        let mut candidates = Vec::new();
        for new in added {
            let profile = self.profile(new, true)?;
            let rank = |(old, theirs): (&&End, &Profile)| {
                let score = theirs.score(&profile, self.least_score);
                (
                    std::cmp::Reverse((score, old.1.name() == new.1.name())),
                    new.0,
                    old.0,
                )
            };
            let mut best: Vec<_> = deleted
                .iter()
                .zip(&profiles)
                .map(rank)
                .filter(|rank| rank.0.0.0 >= self.least_score.max(1))
                .collect();
            best.sort_unstable();
            candidates.extend(best.into_iter().take(BEST_KEPT));
        }
        candidates.sort_unstable();
        candidates
            .into_iter()
            .for_each(|(std::cmp::Reverse((score, _)), new, old)| pairing.pair(old, new, score));
        Ok(())
    }
}

fn pair_identical(deleted: &[End], added: &[End], pairing: &mut Pairing) {
    const MOST_TRIED: usize = 100;
    let mut by_id = IdMap::<Vec<&End>>::default();
    deleted
        .iter()
        .rev()
        .for_each(|end| by_id.entry(end.2.id).or_default().push(end));
    for &(new, path, version) in added {
        let Some(olds) = by_id.get_mut(&version.id) else {
            continue;
        };
        let fitting = olds
            .iter()
            .enumerate()
            .rev()
            .take(MOST_TRIED)
            .filter(|(_, old)| old.2.mode.same_type(version.mode));
        if let Some((at, _)) = fitting.min_by_key(|(_, old)| old.1.name() != path.name()) {
            pairing.pair(olds.remove(at).0, new, FULL_SCORE);
        }
    }
}
