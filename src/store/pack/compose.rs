//! Makes the end of a chain of deltas without making the versions on the way.
//!
//! Applying a delta copies the whole file, however little it changes. Composing two deltas only goes
//! through their instructions. So neighbours are composed, round after round, until one is left.

use crate::base::binary::malformed;
use crate::base::error::Result;

/// Where some bytes of a version come from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Literal(&'a [u8]),
    /// The base, from this offset on.
    Base(usize),
}

/// A version as spans of its base and of literal bytes. No span is empty.
#[derive(Default)]
pub struct Spans<'a> {
    /// The offset in the version at which each span ends.
    ends: Vec<usize>,
    sources: Vec<Source<'a>>,
}

impl<'a> Spans<'a> {
    pub fn with_capacity(spans: usize) -> Self {
        Self {
            ends: Vec::with_capacity(spans),
            sources: Vec::with_capacity(spans),
        }
    }

    /// The size of the version.
    pub fn len(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    #[inline]
    pub fn push(&mut self, source: Source<'a>, len: usize) {
        if len > 0 {
            self.ends.push(self.len() + len);
            self.sources.push(source);
        }
    }

    fn start_of(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    /// The same version in terms of the base of `base`. `None` if that takes over `most` spans.
    fn over(&self, base: &Self, most: usize) -> Option<Self> {
        let mut composed = Self::with_capacity(self.ends.len() + base.ends.len());
        // Copies mostly go on from near where the last one ended.
        let mut near = 0;
        let mut start = 0;
        for (&end, &source) in self.ends.iter().zip(&self.sources) {
            match source {
                Source::Literal(_) => composed.push(source, end - start),
                Source::Base(offset) => near = composed.push_from(base, offset, end - start, near),
            }
            if composed.ends.len() > most {
                return None;
            }
            start = end;
        }
        Some(composed)
    }

    /// Appends `len` bytes of `base` from `offset` on, which lie within it. Gives the index of the
    /// last span that they touch. They are first sought at the index `near`.
    #[inline]
    fn push_from(&mut self, base: &Self, mut offset: usize, len: usize, near: usize) -> usize {
        let mut index = near;
        if !(base.start_of(near)..base.ends[near]).contains(&offset) {
            index = base.ends.partition_point(|&end| end <= offset);
        }
        let end = offset + len;
        loop {
            let skipped = offset - base.start_of(index);
            let source = match base.sources[index] {
                Source::Literal(bytes) => Source::Literal(&bytes[skipped..]),
                Source::Base(start) => Source::Base(start + skipped),
            };
            let reached = base.ends[index].min(end);
            self.push(source, reached - offset);
            if reached == end {
                return index;
            }
            offset = reached;
            index += 1;
        }
    }

    /// The bytes of the version.
    pub fn apply(&self, base: &[u8]) -> Result<Vec<u8>> {
        let mut body = Vec::with_capacity(self.len());
        for (&end, &source) in self.ends.iter().zip(&self.sources) {
            let len = end - body.len();
            let bytes = match source {
                Source::Literal(bytes) => bytes.get(..len),
                Source::Base(start) => base.get(start..start + len),
            };
            body.extend_from_slice(bytes.ok_or_else(malformed)?);
        }
        Ok(body)
    }
}

/// One delta that does what all of `chain` do in turn. Each must lie within the one before. `None`
/// if it would take over `most` spans, as it can where deltas copy the same bytes again and again.
pub fn compose(mut chain: Vec<Spans>, most: usize) -> Option<Spans> {
    while chain.len() > 1 {
        let mut halved = Vec::with_capacity(chain.len().div_ceil(2));
        let mut links = chain.into_iter();
        while let Some(earlier) = links.next() {
            halved.push(match links.next() {
                Some(later) => later.over(&earlier, most)?,
                None => earlier,
            });
        }
        chain = halved;
    }
    chain.pop()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn a_composed_chain_makes_what_its_deltas_make_in_turn() {
        let mut random = fastrand::Rng::with_seed(1);
        let literals = noise(2, 50);
        for depth in 1..40 {
            let first = noise(1, 2000);
            let mut body = first.clone();
            let mut chain = Vec::new();
            for _ in 0..depth {
                let mut delta = Spans::default();
                while delta.len() < 2000 {
                    delta.push(Source::Literal(&literals), random.usize(..=50));
                    let start = random.usize(..body.len());
                    delta.push(Source::Base(start), random.usize(..=body.len() - start));
                }
                body = delta.apply(&body).unwrap();
                chain.push(delta);
            }
            assert!(compose(chain, usize::MAX).unwrap().apply(&first).unwrap() == body);
        }
    }

    #[test]
    fn a_chain_that_doubles_its_spans_with_each_delta_is_given_up() {
        let doubling = |round: u32| {
            let mut delta = Spans::default();
            delta.push(Source::Base(0), 1 << round);
            delta.push(Source::Base(0), 1 << round);
            delta
        };
        assert!(compose((0..24).map(doubling).collect(), 1000).is_none());
    }
}
