//! Naming a commit after the nearest tag before it, or after one that has it.

use super::matches_any;
use crate::base::error::Result;
use crate::history::revision::{self, Peeled};
use crate::history::walk::{self, CommitRange, Walk};
use crate::object::signature::Signature;
use crate::object::{IdMap, Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefSpace};
use crate::store::Store;

/// What going to a merge's later parent costs, counted in first parents.
const MERGE_COST: u64 = 1 << 16;

/// Which refs may lend their names. Each includes those after it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    AnyRef,
    AnyTag,
    AnnotatedTag,
}

/// A ref that can name commits.
pub struct Landmark {
    /// A tag's own name, or with [`Rank::AnyRef`] all that follows `refs/`.
    pub name: Vec<u8>,

    rank: Rank,
    /// When it was tagged. 0 if it is not annotated.
    time: i64,
}

/// Which refs count.
pub struct LandmarkFilter<'a> {
    pub least_rank: Rank,
    /// The short name matches one of these, if there are any.
    pub patterns: Vec<&'a [u8]>,
    pub excluded: Vec<&'a [u8]>,
}

/// The best name at each commit that has one.
pub struct Landmarks(IdMap<Landmark>);

/// A landmark that the search has met.
struct Candidate<'a> {
    landmark: &'a Landmark,
    /// How many of the commits so far it does not have.
    distance: usize,
}

impl Landmarks {
    pub fn read(repo: &Repo, filter: &LandmarkFilter) -> Result<Self> {
        let takes_any_ref = filter.least_rank == Rank::AnyRef;
        let mut refs = repo.refs().list(&if takes_any_ref {
            RefSpace::named()
        } else {
            vec![RefSpace::TAGS]
        })?;
        refs.retain(|found| {
            matches_any(&found.name, &filter.patterns)
                && (filter.excluded.is_empty() || !matches_any(&found.name, &filter.excluded))
        });
        let mut best = IdMap::<Landmark>::default();
        for Ref { name, id } in refs {
            let Peeled {
                kind: Kind::Commit,
                id: commit,
            } = revision::peel_tags(&repo.store, id)?
            else {
                continue;
            };
            let mut landmark = Landmark {
                name: if takes_any_ref {
                    name.to_git()["refs/".len()..].to_vec()
                } else {
                    name.short().to_vec()
                },
                rank: if name.is(RefSpace::TAGS) {
                    Rank::AnyTag
                } else {
                    Rank::AnyRef
                },
                time: 0,
            };
            if commit != id {
                landmark.rank = Rank::AnnotatedTag;
                landmark.time =
                    Signature::parse(&repo.store.tag(id)?.tagger_line().unwrap_or_default())
                        .time
                        .seconds;
            }
            let is_beaten = best
                .get(&commit)
                .is_some_and(|other| (other.rank, other.time) >= (landmark.rank, landmark.time));
            if landmark.rank >= filter.least_rank && !is_beaten {
                best.insert(commit, landmark);
            }
        }
        Ok(Self(best))
    }

    /// The landmark with the fewest commits between it and `commit`, among the first `candidates`
    /// that are met, and that number.
    pub fn nearest(
        &self,
        store: &Store,
        commit: ObjectId,
        candidates: usize,
        first_parent: bool,
    ) -> Result<Option<(&Landmark, usize)>> {
        if let Some(landmark) = self.0.get(&commit) {
            return Ok(Some((landmark, 0)));
        }
        if candidates == 0 || self.0.is_empty() {
            return Ok(None);
        }
        let mut walk = Walk::new(
            store,
            &CommitRange {
                tips: vec![commit],
                hidden: Vec::new(),
            },
        )?;
        walk.first_parent = first_parent;
        let best = self.search(walk, candidates.min(u64::BITS as usize))?;
        Ok(best.map(|best| (best.landmark, best.distance)))
    }

    /// Walks until the nearest of the first `most` landmarks is known, and its distance too.
    fn search(&self, walk: Walk, most: usize) -> Result<Option<Candidate<'_>>> {
        let mut found: Vec<Candidate> = Vec::new();
        // For each commit still to come, a bit for each candidate that has it.
        let mut waiting = IdMap::<u64>::default();
        for (passed, step) in walk.enumerate() {
            let step = step?;
            let mut holders = waiting.remove(&step.id).unwrap_or(0);
            if let Some(landmark) = self.0.get(&step.id)
                && found.len() < most
            {
                holders |= 1 << found.len();
                found.push(Candidate {
                    landmark,
                    distance: passed,
                });
            }
            for (bit, candidate) in found.iter_mut().enumerate() {
                candidate.distance += usize::from(holders >> bit & 1 == 0);
            }
            for parent in step.followed {
                *waiting.entry(parent).or_default() |= holders;
            }
            // Once the best has all that is still to come, none can overtake it.
            let best = (0..found.len()).min_by_key(|&bit| found[bit].distance);
            if best.is_some_and(|bit| waiting.values().all(|holders| holders >> bit & 1 == 1)) {
                break;
            }
        }
        Ok(found.into_iter().min_by_key(|candidate| candidate.distance))
    }

    /// A revision that leads from a landmark to `commit`, such as `v1.0~2^2`.
    pub fn way_to(&self, store: &Store, commit: ObjectId) -> Result<Option<Vec<u8>>> {
        let range = CommitRange {
            tips: self.0.keys().copied().collect(),
            hidden: store.commit(commit)?.parents,
        };
        let mut ways: IdMap<Way> = self
            .0
            .iter()
            .map(|(&id, landmark)| (id, Way::at(landmark)))
            .collect();
        for step in walk::parents_first(store, &range)?.iter().rev() {
            let Some(way) = ways.get(&step.id).cloned() else {
                continue;
            };
            for (number, &parent) in step.commit.parents.iter().enumerate() {
                let onward = way.to_parent(number + 1);
                if ways
                    .get(&parent)
                    .is_none_or(|known| onward.cost() < known.cost())
                {
                    ways.insert(parent, onward);
                }
            }
        }
        Ok(ways.get(&commit).map(Way::to_revision))
    }
}

/// How a commit is reached from a landmark.
#[derive(Clone)]
struct Way<'a> {
    landmark: &'a Landmark,
    /// The suffixes up to the last later parent.
    turns: String,
    /// The first parents since.
    generations: u64,
    length: u64,
}

impl<'a> Way<'a> {
    fn at(landmark: &'a Landmark) -> Self {
        Self {
            landmark,
            turns: String::new(),
            generations: 0,
            length: 0,
        }
    }

    /// On to the parent with this number, from 1.
    fn to_parent(&self, number: usize) -> Self {
        if number == 1 {
            return Self {
                generations: self.generations + 1,
                length: self.length + 1,
                ..self.clone()
            };
        }
        Self {
            landmark: self.landmark,
            turns: format!("{}^{number}", self.suffixes()),
            generations: 0,
            length: self.length + MERGE_COST,
        }
    }

    /// Tags come first, then the shorter way, and then the older tag.
    fn cost(&self) -> impl Ord + use<'a> {
        let length = self.length + if self.generations > 0 { MERGE_COST } else { 0 };
        (
            self.landmark.rank == Rank::AnyRef,
            length,
            self.landmark.time,
            &self.landmark.name,
        )
    }

    fn suffixes(&self) -> String {
        match self.generations {
            0 => self.turns.clone(),
            count => format!("{}~{count}", self.turns),
        }
    }

    fn to_revision(&self) -> Vec<u8> {
        let Landmark { name, rank, .. } = self.landmark;
        let name = match name.strip_prefix(b"heads/") {
            Some(branch) if *rank == Rank::AnyRef => branch,
            _ => name,
        };
        match self.suffixes().as_str() {
            "" if *rank == Rank::AnnotatedTag => [name, b"^0"].concat(),
            suffixes => [name, suffixes.as_bytes()].concat(),
        }
    }
}
