//! Finds a byte-level copy-and-insert delta from one version to another.
//!
//! The aim is the smallest size after compression, not the fewest bytes: a copy is taken only
//! when it is long enough to pay for the jump to it.

use std::cell::OnceCell;

use bytes::Bytes;

use crate::base::binary::{common_prefix, common_suffix};

/// The bytes that an index entry is hashed from.
const WINDOW: usize = 12;
/// The base is indexed at every so many bytes, or more sparsely if it is large.
const STRIDE: usize = 16;
/// How many places with the same hash are compared.
const CANDIDATES: usize = 8;
/// For this many bytes after a copy ends, so many of the base's next bytes are searched directly.
const NEAR_TARGET: usize = 64;
const NEAR_BASE: usize = 256;
/// A nearby match this long is taken without asking the index for a better one.
const LONG_ENOUGH: usize = 256;
/// An instruction, in literal bytes that compress to as much.
const OP_COST: usize = 20;
/// The length that a copy needs: a base, and more for each bit of its jump. Text compresses well
/// without copies, so there they must be longer.
const TEXT_BAR: (usize, usize) = (16, 5);
const BINARY_BAR: (usize, usize) = (5, 1);

/// Inserts `insert` literal bytes, then copies `copy` bytes of the base starting at `from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Op {
    pub insert: usize,
    pub copy: usize,
    pub from: usize,
}

/// How to make a target from a base. The literal bytes are the target's own.
#[derive(Clone, Debug, Default)]
pub struct Delta {
    pub ops: Vec<Op>,
    /// Literal bytes after the last copy.
    pub tail: usize,
}

impl Delta {
    /// Roughly the bytes it takes before compression, weighted by how poorly each part compresses.
    pub fn cost(&self) -> usize {
        self.tail + self.ops.iter().map(|op| op.insert + OP_COST).sum::<usize>()
    }
}

/// A version that others can be described against. Its index is built on first use.
pub struct Base {
    pub bytes: Bytes,
    index: OnceCell<Index>,
}

/// Hash chains over every `stride`-th offset. Entries are numbered from 1.
struct Index {
    stride: usize,
    shift: u32,
    heads: Vec<u32>,
    next: Vec<u32>,
}

fn hash_at(bytes: &[u8], at: usize) -> Option<u64> {
    let window: &[u8; WINDOW] = bytes.get(at..)?.first_chunk()?;
    let (low, high) = (
        u64::from_le_bytes(*window.first_chunk()?),
        u64::from_le_bytes(*window.last_chunk()?),
    );
    Some(
        (low ^ high.wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(29))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15),
    )
}

impl Index {
    fn new(bytes: &[u8]) -> Self {
        let stride = (bytes.len() >> 20).next_power_of_two().max(STRIDE);
        let entries = bytes.len() / stride + 1;
        let bits = entries.next_power_of_two().ilog2().max(4);
        let mut index = Self {
            stride,
            shift: 64 - bits,
            heads: vec![0; 1 << bits],
            next: vec![0; entries + 1],
        };
        let mut previous = None;
        for (entry, at) in (1..).zip((0..bytes.len()).step_by(stride)) {
            let Some(hash) = hash_at(bytes, at) else {
                break;
            };
            // One entry serves a whole run of equal bytes.
            if previous.replace(hash) != Some(hash) {
                let head = &mut index.heads[(hash >> index.shift) as usize];
                index.next[entry as usize] = std::mem::replace(head, entry);
            }
        }
        index
    }

    fn offsets(&self, hash: u64) -> impl Iterator<Item = usize> {
        let first = self.heads[(hash >> self.shift) as usize];
        std::iter::successors(Some(first), |&entry| Some(self.next[entry as usize]))
            .take_while(|&entry| entry != 0)
            .map(|entry| (entry as usize - 1) * self.stride)
    }
}

/// Equal bytes at `at` in the target and `from` in the base.
#[derive(Clone, Copy, Default)]
struct Match {
    at: usize,
    from: usize,
    len: usize,
}

impl Match {
    fn end(self) -> usize {
        self.at + self.len
    }
}

struct Search<'a> {
    base: &'a Base,
    target: &'a [u8],
    matches: Vec<Match>,
    /// The cost of everything up to the end of the last match.
    cost: usize,
    text: bool,
}

impl Base {
    pub fn new(bytes: Bytes) -> Self {
        Self {
            bytes,
            index: OnceCell::new(),
        }
    }

    /// A delta that makes `target`, or `None` if it would cost more than `limit`.
    pub fn delta_to(&self, target: &[u8], limit: usize) -> Option<Delta> {
        let text = !target[..target.len().min(4096)].contains(&0);
        let mut search = Search {
            base: self,
            target,
            matches: Vec::new(),
            cost: 0,
            text,
        };
        search.run(limit)?;
        let mut end = 0;
        let op = |found: &Match| {
            let insert = found.at - std::mem::replace(&mut end, found.end());
            Op {
                insert,
                copy: found.len,
                from: found.from,
            }
        };
        let ops = search.matches.iter().map(op).collect();
        Some(Delta {
            ops,
            tail: target.len() - end,
        })
        .filter(|delta| delta.cost() <= limit)
    }
}

impl Search<'_> {
    fn last(&self) -> Match {
        self.matches.last().copied().unwrap_or_default()
    }

    fn run(&mut self, limit: usize) -> Option<()> {
        let (base, target) = (&self.base.bytes[..], self.target);
        let suffix = common_suffix(base, target);
        let suffix_at = target.len() - suffix;
        let mut at = 0;
        while at < target.len() {
            let last = self.last();
            let missed = at - last.end();
            // Later matches can take back literals, so allow some slack before giving up.
            if self.cost + missed > limit.saturating_add(TEXT_BAR.0 + 20 * TEXT_BAR.1) {
                return None;
            }
            let found = if at >= suffix_at && suffix >= 16 {
                Some(Match {
                    at,
                    from: at - suffix_at + base.len() - suffix,
                    len: target.len() - at,
                })
            } else {
                self.best_at(at, last, suffix_at)
            };
            match found {
                Some(found) => {
                    self.accept(found);
                    at = found.end();
                }
                // Hurry through new material, by odd steps so as to meet every alignment.
                None => at += ((missed >> 10).min(16)) | 1,
            }
        }
        Some(())
    }

    /// The bytes that a match saves, less what its instruction costs.
    fn gain(&self, found: Match, last: Match) -> isize {
        let last_end = last.from + last.len;
        let in_step = found.from + last.end() == last_end + found.at;
        let (least, per_bit) = if self.text { TEXT_BAR } else { BINARY_BAR };
        let jump = if in_step {
            0
        } else {
            (found.from.abs_diff(last_end) + 1).ilog2() as usize
        };
        found.len as isize - (least + per_bit * jump) as isize
    }

    fn best_at(&self, at: usize, last: Match, suffix_at: usize) -> Option<Match> {
        let (base, target) = (&self.base.bytes[..], self.target);
        let (last_end, missed) = (last.from + last.len, at - last.end());
        let mut best: Option<(isize, Match)> = None;
        let consider = |best: &mut Option<(isize, Match)>, from: usize| {
            if base.get(from..).and_then(<[u8]>::first_chunk::<4>) != target[at..].first_chunk()
                || from >= base.len()
            {
                return;
            }
            let back = common_suffix(&base[..from], &target[last.end()..at]);
            let len = back + common_prefix(&base[from..], &target[at..]);
            let found = Match {
                at: at - back,
                from: from - back,
                len,
            };
            let gain = self.gain(found, last);
            if gain >= 0 && best.is_none_or(|(most, _)| gain > most) {
                *best = Some((gain, found));
            }
        };
        // After a replacement, after an insertion, and a little further on after a deletion.
        consider(&mut best, last_end + missed);
        consider(&mut best, last_end);
        if missed < NEAR_TARGET
            && let Some(needle) = target[at..].first_chunk::<8>()
        {
            let nearby = &base[last_end..base.len().min(last_end + NEAR_BASE)];
            let starts_here = |&skip: &usize| nearby[skip..].first_chunk() == Some(needle);
            if let Some(skip) = memchr::memchr_iter(needle[0], nearby).find(starts_here) {
                consider(&mut best, last_end + skip);
            }
        }
        // A small edit between two shared ends needs no index at all.
        if best.is_none_or(|(_, found)| found.len < LONG_ENOUGH)
            && suffix_at.saturating_sub(last.end()) > 24
        {
            let index = self.base.index.get_or_init(|| Index::new(base));
            let ahead = if best.is_some() { index.stride } else { 1 };
            for step in 0..ahead.min(STRIDE) {
                for from in hash_at(target, at + step)
                    .into_iter()
                    .flat_map(|hash| index.offsets(hash).take(CANDIDATES))
                {
                    if from >= step {
                        consider(&mut best, from - step);
                    }
                }
            }
        }
        best.map(|(_, found)| found)
    }

    /// Adds a match, first growing it backwards over earlier ones that it makes needless.
    fn accept(&mut self, mut found: Match) {
        let reach =
            found.at - common_suffix(&self.base.bytes[..found.from], &self.target[..found.at]);
        while let Some(last) = self.matches.pop_if(|last| last.at >= reach) {
            self.cost -= last.at - self.last().end() + OP_COST;
        }
        let back = found.at - reach.max(self.last().end());
        found = Match {
            at: found.at - back,
            from: found.from - back,
            len: found.len + back,
        };
        self.cost += found.at - self.last().end() + OP_COST;
        self.matches.push(found);
    }
}
