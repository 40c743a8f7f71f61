//! Disjoint sets of indexes, which can be joined but never split.

/// For each index, another in its set that is nearer the set's root.
pub struct DisjointSets {
    parents: Vec<usize>,
}

impl DisjointSets {
    /// Each index below `len` in a set of its own.
    pub fn new(len: usize) -> Self {
        Self {
            parents: (0..len).collect(),
        }
    }

    /// The index that stands for the set that `item` is in.
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] != item {
            // Skipping a level shortens the way for next time.
            self.parents[item] = self.parents[self.parents[item]];
            item = self.parents[item];
        }
        item
    }

    /// Puts `item`'s set under `other`'s root.
    pub fn join(&mut self, item: usize, other: usize) {
        let old_root = self.root(item);
        self.parents[old_root] = self.root(other);
    }

    /// The root of each index.
    pub fn into_roots(mut self) -> Vec<usize> {
        (0..self.parents.len())
            .map(|item| self.root(item))
            .collect()
    }
}
