//! Sketches that nominate look-alike files without comparing all pairs: MinHash over lines.

use xxhash_rust::xxh3::xxh3_64;

const BINS: usize = 32;
/// The value of a bin that no line fell into.
const EMPTY: u32 = u32::MAX;
/// How many files that share a bin's value are paired with each. It keeps boilerplate linear.
const PAIRED: usize = 3;
const NOMINEES: usize = 8;
/// The share of bins in which two sketches must agree.
const MIN_AGREEMENT: f32 = 0.15;
/// A text whose lines are longer than this on average is cut into blocks, as a binary is.
const LONG_LINE: usize = 1024;
/// How much of a file is looked at to tell which it is.
const TEXT_SAMPLE: usize = 8 * LONG_LINE;
/// A block has more bytes than this, and ends where so many top bits of a rolling hash are zero.
const SHORTEST_BLOCK: usize = 32;
const BLOCK_END_BITS: u32 = 7;
/// Shorter lines are left out of a sketch: blank lines and lone braces are in every file.
const SHORTEST_TELLING: usize = 6;

/// Calls `visit` with each line of a text, or each content-defined block of anything else.
fn split(bytes: &[u8], visit: impl FnMut(&[u8])) {
    let sample = &bytes[..bytes.len().min(TEXT_SAMPLE)];
    let line_count = memchr::memchr_iter(b'\n', sample).count();
    if !sample.contains(&0) && line_count >= sample.len() / LONG_LINE {
        split_lines(bytes, visit);
    } else {
        split_blocks(bytes, visit);
    }
}

fn split_lines(bytes: &[u8], mut visit: impl FnMut(&[u8])) {
    let mut start = 0;
    for at in memchr::memchr_iter(b'\n', bytes) {
        visit(&bytes[start..=at]);
        start = at + 1;
    }
    if start < bytes.len() {
        visit(&bytes[start..]);
    }
}

/// Cuts where the last few bytes say, so that an insertion moves only the cuts near it.
fn split_blocks(bytes: &[u8], mut visit: impl FnMut(&[u8])) {
    let mut start = 0;
    let mut hash = 0u32;
    for (at, &byte) in bytes.iter().enumerate() {
        hash = (hash << 2).wrapping_add((u32::from(byte) + 1).wrapping_mul(0x9e37_79b1));
        if hash >> (u32::BITS - BLOCK_END_BITS) == 0 && at >= start + SHORTEST_BLOCK {
            visit(&bytes[start..=at]);
            start = at + 1;
        }
    }
    if start < bytes.len() {
        visit(&bytes[start..]);
    }
}

/// The hash of each line or block: what the edit distance is measured over.
pub fn tokens(bytes: &[u8]) -> Vec<u32> {
    let mut tokens = Vec::new();
    split(bytes, |piece| tokens.push(xxh3_64(piece) as u32));
    tokens
}

/// The smallest line hash in each of several bins.
#[derive(Clone)]
pub struct Sketch([u32; BINS]);

impl Sketch {
    pub fn of(bytes: &[u8]) -> Self {
        let mut bins = [EMPTY; BINS];
        split(bytes, |piece| {
            if piece.len() >= SHORTEST_TELLING {
                // The high half of the hash picks the bin, and the low half competes for it.
                let hash = xxh3_64(piece);
                let bin = &mut bins[(hash >> 32) as usize % BINS];
                *bin = (*bin).min(hash as u32);
            }
        });
        Self(bins)
    }

    /// An estimate of the share of their distinct lines that two files have in common.
    fn agreement(&self, other: &Self) -> f32 {
        let mut used = 0u32;
        let mut same = 0u32;
        for (&a, &b) in self.0.iter().zip(&other.0) {
            if a != EMPTY || b != EMPTY {
                used += 1;
                same += u32::from(a == b);
            }
        }
        same as f32 / used.max(1) as f32
    }
}

/// The few sketches that agree most with one sketch, the best first.
#[derive(Clone, Default)]
struct Shortlist(Vec<Neighbour>);

#[derive(Clone, Copy)]
struct Neighbour {
    index: usize,
    agreement: f32,
}

impl Shortlist {
    fn indexes(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|neighbour| neighbour.index)
    }

    fn contains(&self, index: usize) -> bool {
        self.indexes().any(|listed| listed == index)
    }

    /// Lists the sketch at `index`, if it is among the best so far.
    fn offer(&mut self, index: usize, agreement: f32) {
        if !self.contains(index) {
            let rank = self.0.partition_point(|other| other.agreement >= agreement);
            self.0.insert(rank, Neighbour { index, agreement });
            self.0.truncate(NOMINEES);
        }
    }
}

/// For each sketch, the others most like it. If `a` nominates `b`, then `b` nominates `a`.
pub fn nominate(sketches: &[Sketch]) -> Vec<Vec<usize>> {
    let mut shortlists = vec![Shortlist::default(); sketches.len()];
    for bin in 0..BINS {
        for_pairs_sharing(bin, sketches, |a, b| {
            let agreement = sketches[a].agreement(&sketches[b]);
            if agreement >= MIN_AGREEMENT {
                shortlists[a].offer(b, agreement);
                shortlists[b].offer(a, agreement);
            }
        });
    }
    let mut nominees: Vec<Vec<usize>> = shortlists
        .iter()
        .map(|shortlist| shortlist.indexes().collect())
        .collect();
    for (a, shortlist) in shortlists.iter().enumerate() {
        for b in shortlist.indexes() {
            if !shortlists[b].contains(a) {
                nominees[b].push(a);
            }
        }
    }
    nominees
}

/// Calls `visit` with each sketch's index and those of the last few before it that have the same
/// value in `bin`.
fn for_pairs_sharing(bin: usize, sketches: &[Sketch], mut visit: impl FnMut(usize, usize)) {
    let values = sketches.iter().map(|sketch| sketch.0[bin]);
    let mut by_value: Vec<(u32, usize)> = values.zip(0..).collect();
    by_value.retain(|&(value, _)| value != EMPTY);
    by_value.sort_unstable();
    for group in by_value.chunk_by(|(a, _), (b, _)| a == b) {
        for (place, &(_, later)) in group.iter().enumerate() {
            for &(_, earlier) in &group[place.saturating_sub(PAIRED)..place] {
                visit(later, earlier);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn shifted_binaries_nominate_each_other_and_nothing_else() {
        let noise = |seed| testing::noise(seed, 20_000);
        let shifted = [&b"\0abc"[..], &noise(1)].concat();
        let sketches = [noise(1), noise(2), shifted].map(|bytes| Sketch::of(&bytes));
        assert_eq!(nominate(&sketches), [vec![2], vec![], vec![0]]);
    }
}
