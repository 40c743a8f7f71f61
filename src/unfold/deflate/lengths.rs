//! The code lengths that zlib would choose for symbols of given frequencies.
//!
//! Many Huffman codes are equally good. To arrive at zlib's, ties must fall as they do in its
//! binary heap, which is why the standard library's will not do.

/// A symbol, or two joined subtrees. Lighter ones compare as less, and then lower ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    weight: u32,
    height: u8,
}

/// A Huffman tree. Its first nodes are the symbols.
struct Tree {
    ranks: Vec<Rank>,
    parents: Vec<usize>,
    /// The nodes that have no parent yet.
    heap: Vec<usize>,
    /// The others, in the order that they got one: the rarest first.
    joined: Vec<usize>,
}

impl Tree {
    fn grow(frequencies: &[u32]) -> Self {
        let leaf = |&weight: &u32| Rank { weight, height: 0 };
        let mut tree = Self {
            ranks: frequencies.iter().map(leaf).collect(),
            parents: vec![0; 2 * frequencies.len()],
            heap: (0..frequencies.len())
                .filter(|&symbol| frequencies[symbol] > 0)
                .collect(),
            joined: Vec::new(),
        };
        tree.ensure_two_leaves();
        for place in (0..tree.heap.len() / 2).rev() {
            tree.sink(place);
        }
        while tree.heap.len() > 1 {
            tree.join_lightest();
        }
        tree
    }

    /// zlib never writes a code of fewer than two symbols, and makes up the lowest that it can.
    fn ensure_two_leaves(&mut self) {
        while self.heap.len() < 2 {
            let made_up = match self.heap.last() {
                Some(&only @ 0..2) => only + 1,
                _ => 0,
            };
            self.ranks[made_up].weight = 1;
            self.heap.push(made_up);
        }
    }

    fn join_lightest(&mut self) {
        let first = self.heap.swap_remove(0);
        self.sink(0);
        let second = self.heap[0];
        let parent = self.ranks.len();
        self.ranks.push(Rank {
            weight: self.ranks[first].weight + self.ranks[second].weight,
            height: self.ranks[first].height.max(self.ranks[second].height) + 1,
        });
        for child in [first, second] {
            self.parents[child] = parent;
            self.joined.push(child);
        }
        self.heap[0] = parent;
        self.sink(0);
    }

    /// Moves the node at `place` down the heap. Of two equal children, the right one rises.
    fn sink(&mut self, mut place: usize) {
        loop {
            let rank_at = |place: usize| self.ranks[self.heap[place]];
            let mut child = 2 * place + 1;
            if child + 1 < self.heap.len() && rank_at(child + 1) <= rank_at(child) {
                child += 1;
            }
            if child >= self.heap.len() || rank_at(place) <= rank_at(child) {
                return;
            }
            self.heap.swap(place, child);
            place = child;
        }
    }
}

/// The length of each symbol's code, or 0. There must be at least three symbols.
pub fn as_zlib(frequencies: &[u32], longest: u8) -> Vec<u8> {
    let tree = Tree::grow(frequencies);
    let mut lengths = vec![0u8; tree.ranks.len()];
    let mut too_deep = 0usize;
    for &node in tree.joined.iter().rev() {
        let depth = lengths[tree.parents[node]] + 1;
        too_deep += usize::from(depth > longest);
        lengths[node] = depth.min(longest);
    }
    lengths.truncate(frequencies.len());
    if too_deep > 0 {
        let mut rarest_first = tree.joined;
        rarest_first.retain(|&node| node < frequencies.len());
        make_room(&mut lengths, &rarest_first, longest, too_deep.div_ceil(2));
    }
    lengths
}

/// After codes were cut to the `longest` length, lengthens others until they all fit again. Each
/// of the `moves` takes the longest code that can grow, and gives it a sibling from the cut ones.
fn make_room(lengths: &mut [u8], rarest_first: &[usize], longest: u8, moves: usize) {
    let longest = usize::from(longest);
    let mut counts = vec![0usize; longest + 1];
    for &symbol in rarest_first {
        counts[usize::from(lengths[symbol])] += 1;
    }
    for _ in 0..moves {
        if let Some(len) = (1..longest).rev().find(|&len| counts[len] > 0) {
            counts[len] -= 1;
            counts[len + 1] += 2;
            counts[longest] = counts[longest].saturating_sub(1);
        }
    }
    let mut symbols = rarest_first.iter();
    for len in (1..=longest).rev() {
        for &symbol in symbols.by_ref().take(counts[len]) {
            lengths[symbol] = len as u8;
        }
    }
}
