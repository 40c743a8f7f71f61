//! Sketches that nominate look-alike files without comparing all pairs: MinHash over lines.

use xxhash_rust::xxh3::xxh3_64;

const BINS: usize = 32;
const EMPTY: u32 = u32::MAX;
/// How many files that share a bin's value are paired with each. It keeps boilerplate linear.
const PAIRED: usize = 3;
const NOMINEES: usize = 8;
/// The share of bins in which two sketches must agree.
const MIN_AGREEMENT: f32 = 0.15;
/// A text whose lines are longer than this on average is cut into blocks, as a binary is.
const LONG_LINE: usize = 1024;

/// Calls `visit` with each line of a text, or each content-defined block of anything else.
fn split(bytes: &[u8], mut visit: impl FnMut(&[u8])) {
    let head = &bytes[..bytes.len().min(8 * LONG_LINE)];
    let is_text =
        !head.contains(&0) && memchr::memchr_iter(b'\n', head).count() >= head.len() / LONG_LINE;
    let mut start = 0;
    let mut cut = |end: usize| visit(&bytes[std::mem::replace(&mut start, end)..end]);
    let mut last = 0;
    if is_text {
        for at in memchr::memchr_iter(b'\n', bytes) {
            last = at + 1;
            cut(last);
        }
    } else {
        let mut hash = 0u32;
        for (at, &byte) in bytes.iter().enumerate() {
            hash = (hash << 2).wrapping_add((u32::from(byte) + 1).wrapping_mul(0x9e37_79b1));
            if hash >> 25 == 0 && at >= last + 32 {
                last = at + 1;
                cut(last);
            }
        }
    }
    if last < bytes.len() {
        cut(bytes.len());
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
            // Blank lines and lone braces are in every file.
            if piece.len() >= 6 {
                let hash = xxh3_64(piece);
                let bin = &mut bins[(hash >> 32) as usize % BINS];
                *bin = (*bin).min(hash as u32);
            }
        });
        Self(bins)
    }

    /// An estimate of the share of their distinct lines that two files have in common.
    fn agreement(&self, other: &Self) -> f32 {
        let used = self
            .0
            .iter()
            .zip(&other.0)
            .filter(|&(&a, &b)| a != EMPTY || b != EMPTY);
        let (same, all) = used.fold((0, 0), |(same, all), (a, b)| {
            (same + u32::from(a == b), all + 1)
        });
        same as f32 / all.max(1) as f32
    }
}

/// For each sketch, the others most like it. If `a` nominates `b`, then `b` nominates `a`.
pub fn nominate(sketches: &[Sketch]) -> Vec<Vec<usize>> {
    let mut best = vec![Vec::<(f32, usize)>::new(); sketches.len()];
    for bin in 0..BINS {
        let mut values: Vec<_> = sketches
            .iter()
            .map(|sketch| sketch.0[bin])
            .zip(0usize..)
            .collect();
        values.retain(|(value, _)| *value != EMPTY);
        values.sort_unstable();
        for group in values.chunk_by(|a, b| a.0 == b.0) {
            for (at, &(_, a)) in group.iter().enumerate() {
                for &(_, b) in &group[at.saturating_sub(PAIRED)..at] {
                    let agreement = sketches[a].agreement(&sketches[b]);
                    if agreement >= MIN_AGREEMENT {
                        offer(&mut best[a], agreement, b);
                        offer(&mut best[b], agreement, a);
                    }
                }
            }
        }
    }
    let mut nominees: Vec<Vec<usize>> = best
        .iter()
        .map(|list| list.iter().map(|entry| entry.1).collect())
        .collect();
    for (a, list) in best.iter().enumerate() {
        list.iter()
            .filter(|(_, b)| best[*b].iter().all(|entry| entry.1 != a))
            .for_each(|(_, b)| nominees[*b].push(a));
    }
    nominees
}

fn offer(list: &mut Vec<(f32, usize)>, agreement: f32, other: usize) {
    if list.iter().all(|entry| entry.1 != other) {
        list.insert(
            list.partition_point(|entry| entry.0 >= agreement),
            (agreement, other),
        );
        list.truncate(NOMINEES);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shifted_binaries_nominate_each_other_and_nothing_else() {
        let noise = |seed| crate::testing::noise(seed, 20_000);
        let shifted = [&b"\0abc"[..], &noise(1)].concat();
        let sketches = [noise(1), noise(2), shifted].map(|bytes| Sketch::of(&bytes));
        assert_eq!(nominate(&sketches), [vec![2], vec![], vec![0]]);
    }
}
