//! Finds the stretches of a target that are worth copying from a base, in one pass over it.
//!
//! At each offset the places that a small edit would lead to are tried first, and the base's
//! index only if those give nothing long.

use std::cell::OnceCell;

use super::index::{BaseIndex, MIN_STRIDE, hash_at};
use crate::base::shared_ends::{common_prefix, common_suffix};

/// An instruction, in literal bytes that compress to as much.
pub const OP_COST: usize = 20;
/// How many places with the same hash are compared.
const CANDIDATES: usize = 8;
/// For this many bytes after a copy ends, so many of the base's next bytes are searched directly.
const NEAR_TARGET: usize = 64;
const NEAR_BASE: usize = 256;
/// The bytes that are sought nearby.
const NEEDLE_BYTES: usize = 8;
/// After its first byte was found so many times in vain, every place is compared.
const FALSE_STARTS: usize = 6;
/// A place is measured only if so many bytes agree there.
const QUICK_CHECK_BYTES: usize = 4;
/// A nearby match this long is taken without asking the index for a better one.
const LONG_ENOUGH: usize = 256;
/// An edit of up to this many bytes before the shared end needs no index at all.
const SMALL_EDIT: usize = 24;
/// The shortest shared end that is copied without a search.
const SHORTEST_SUFFIX: usize = 16;
/// A target is text if it has no NUL within this many bytes.
const TEXT_SAMPLE: usize = 4096;
/// In new material the step grows by one for every so many bytes, up to a limit.
const HURRY_EVERY: usize = 1024;
const LONGEST_STEP: usize = 16;
/// Later matches can take back literals, so the search goes this far over its limit.
const SLACK: usize = TEXT_BAR.least + 20 * TEXT_BAR.per_jump_bit;

/// The length that a copy needs to pay for itself.
#[derive(Clone, Copy)]
struct CopyBar {
    least: usize,
    per_jump_bit: usize,
}

/// Text compresses well without copies, so there they must be longer.
const TEXT_BAR: CopyBar = CopyBar {
    least: 16,
    per_jump_bit: 5,
};
const BINARY_BAR: CopyBar = CopyBar {
    least: 5,
    per_jump_bit: 1,
};

/// Bytes that the target and the base have in common.
#[derive(Clone, Copy, Default)]
pub struct Match {
    pub target_start: usize,
    pub base_start: usize,
    pub len: usize,
}

impl Match {
    pub fn target_end(self) -> usize {
        self.target_start + self.len
    }

    fn base_end(self) -> usize {
        self.base_start + self.len
    }

    /// The same match, starting `bytes` sooner.
    fn grown_back(self, bytes: usize) -> Self {
        Self {
            target_start: self.target_start - bytes,
            base_start: self.base_start - bytes,
            len: self.len + bytes,
        }
    }
}

/// The search for a match at one offset of the target.
struct Probe {
    at: usize,
    /// The match before this one.
    last: Match,
    best: Option<Match>,
    /// The bytes that `best` saves. Another must save more.
    best_gain: isize,
}

/// The state of one pass over a target.
pub struct MatchSearch<'a> {
    base: &'a [u8],
    index: &'a OnceCell<BaseIndex>,
    target: &'a [u8],
    bar: CopyBar,
    /// How many bytes the two share at their end.
    suffix_len: usize,
    matches: Vec<Match>,
    /// The cost of everything up to the end of the last match.
    cost: usize,
}

impl<'a> MatchSearch<'a> {
    /// `index` is that of `base`, and is built only if it is needed.
    pub fn new(base: &'a [u8], index: &'a OnceCell<BaseIndex>, target: &'a [u8]) -> Self {
        let is_binary = target[..target.len().min(TEXT_SAMPLE)].contains(&0);
        Self {
            base,
            index,
            target,
            bar: if is_binary { BINARY_BAR } else { TEXT_BAR },
            suffix_len: common_suffix(base, target),
            matches: Vec::new(),
            cost: 0,
        }
    }

    /// The matches in the target's order, or `None` once the cost is clearly over `limit`.
    pub fn run(mut self, limit: usize) -> Option<Vec<Match>> {
        let mut at = 0;
        while at < self.target.len() {
            let last = self.last_match();
            let unmatched = at - last.target_end();
            if self.cost + unmatched > limit.saturating_add(SLACK) {
                return None;
            }
            match self.match_at(at, last) {
                Some(found) => {
                    self.accept(found);
                    at = found.target_end();
                }
                // Hurry through new material, by odd steps so as to meet every alignment.
                None => at += (unmatched / HURRY_EVERY).min(LONGEST_STEP) | 1,
            }
        }
        Some(self.matches)
    }

    /// The latest match, or an empty one at the start of both.
    fn last_match(&self) -> Match {
        self.matches.last().copied().unwrap_or_default()
    }

    /// The best match that starts at `at`, or that reaches it from the end of `last` or later.
    #[inline]
    fn match_at(&self, at: usize, last: Match) -> Option<Match> {
        let suffix_start = self.target.len() - self.suffix_len;
        if at >= suffix_start && self.suffix_len >= SHORTEST_SUFFIX {
            let len = self.target.len() - at;
            return Some(Match {
                target_start: at,
                base_start: self.base.len() - len,
                len,
            });
        }
        let mut probe = Probe {
            at,
            last,
            best: None,
            best_gain: -1,
        };
        self.try_nearby(&mut probe);
        let is_small_edit = suffix_start.saturating_sub(last.target_end()) <= SMALL_EDIT;
        if !is_small_edit && probe.best.is_none_or(|found| found.len < LONG_ENOUGH) {
            self.try_indexed(&mut probe);
        }
        probe.best
    }

    /// Tries where the base would resume after a replacement, an insertion and a short deletion.
    #[inline]
    fn try_nearby(&self, probe: &mut Probe) {
        let resume = probe.last.base_end();
        let unmatched = probe.at - probe.last.target_end();
        self.try_place(probe, resume + unmatched);
        self.try_place(probe, resume);
        if unmatched < NEAR_TARGET
            && let Some(needle) = self.target[probe.at..].first_chunk::<NEEDLE_BYTES>()
        {
            let nearby = &self.base[resume..self.base.len().min(resume + NEAR_BASE)];
            if let Some(skip) = find_needle(nearby, needle) {
                self.try_place(probe, resume + skip);
            }
        }
    }

    /// Tries the places that the index suggests.
    #[inline]
    fn try_indexed(&self, probe: &mut Probe) {
        let index = self.index.get_or_init(|| BaseIndex::new(self.base));
        // A poor match is about to be taken, so look for a better one at every alignment now.
        let alignments = match probe.best {
            Some(_) => index.stride.min(MIN_STRIDE),
            None => 1,
        };
        for ahead in 0..alignments {
            let Some(hash) = hash_at(self.target, probe.at + ahead) else {
                return;
            };
            for offset in index.offsets(hash).take(CANDIDATES) {
                if offset >= ahead {
                    self.try_place(probe, offset - ahead);
                }
            }
        }
    }

    /// Measures the match with the base at `from`, and keeps it if it is the best so far.
    #[inline]
    fn try_place(&self, probe: &mut Probe, from: usize) {
        if from >= self.base.len() {
            return;
        }
        let base_rest = &self.base[from..];
        let target_rest = &self.target[probe.at..];
        if base_rest.first_chunk::<QUICK_CHECK_BYTES>() != target_rest.first_chunk() {
            return;
        }
        let forwards = Match {
            target_start: probe.at,
            base_start: from,
            len: common_prefix(base_rest, target_rest),
        };
        let unmatched = &self.target[probe.last.target_end()..probe.at];
        let found = forwards.grown_back(common_suffix(&self.base[..from], unmatched));
        let gain = self.gain(found, probe.last);
        if gain > probe.best_gain {
            probe.best = Some(found);
            probe.best_gain = gain;
        }
    }

    /// The bytes that a match saves, less what its instruction costs.
    fn gain(&self, found: Match, last: Match) -> isize {
        let in_step = found.base_start + last.target_end() == last.base_end() + found.target_start;
        let jump_bits = if in_step {
            0
        } else {
            (found.base_start.abs_diff(last.base_end()) + 1).ilog2() as usize
        };
        found.len as isize - (self.bar.least + self.bar.per_jump_bit * jump_bits) as isize
    }

    /// Adds a match, first growing it backwards over earlier ones that it makes needless.
    fn accept(&mut self, found: Match) {
        let base_before = &self.base[..found.base_start];
        let target_before = &self.target[..found.target_start];
        let earliest = found.target_start - common_suffix(base_before, target_before);
        while let Some(needless) = self.matches.pop_if(|last| last.target_start >= earliest) {
            self.cost -= self.cost_of_next(needless);
        }
        let start = earliest.max(self.last_match().target_end());
        let grown = found.grown_back(found.target_start - start);
        self.cost += self.cost_of_next(grown);
        self.matches.push(grown);
    }

    /// What `next` adds after the last match: the literals between them, and an instruction.
    fn cost_of_next(&self, next: Match) -> usize {
        next.target_start - self.last_match().target_end() + OP_COST
    }
}

/// The first place of `needle` in `nearby`. In text its first byte is rare, and in pixels it is not.
#[inline]
fn find_needle(nearby: &[u8], needle: &[u8; NEEDLE_BYTES]) -> Option<usize> {
    for (false_starts, skip) in memchr::memchr_iter(needle[0], nearby).enumerate() {
        let rest = &nearby[skip..];
        if false_starts == FALSE_STARTS {
            return Some(skip + rest.array_windows().position(|window| window == needle)?);
        }
        if rest.first_chunk() == Some(needle) {
            return Some(skip);
        }
    }
    None
}
