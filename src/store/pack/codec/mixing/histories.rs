//! What bits have followed each context, summed up in one byte and kept in a hash table.

use std::sync::LazyLock;

/// The most that the larger count may be, for each value of the smaller.
const MOST_BESIDE: [u8; 6] = [40, 24, 12, 8, 6, 5];
/// Up to this many bits in all, a history also remembers the last.
const LAST_KEPT_UP_TO: u8 = 14;

/// The number of a history. 0 is the empty one.
pub type History = u8;

/// Every history there is.
pub struct Histories {
    /// What each becomes after a 0 and after a 1.
    pub next: [[History; 2]; 256],
    /// About how many zeros and ones each has seen.
    pub counts: [[u8; 2]; 256],
}

pub static HISTORIES: LazyLock<Histories> = LazyLock::new(Histories::new);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Summary {
    counts: [u8; 2],
    last: usize,
}

impl Summary {
    /// A new bit counts for more than old ones, so a long count of the other is cut down.
    fn after(self, bit: usize) -> Self {
        let mut same = self.counts[bit] + 1;
        let mut other = match self.counts[1 - bit] {
            few @ 0..=3 => few,
            4 => 3,
            5..=6 => 4,
            7..=11 => 5,
            12..=23 => 6,
            _ => 7,
        };
        while !fits(same, other) {
            if other >= same {
                other -= 1;
            } else if other >= 2 {
                same = (same * (other - 1) / other).max(1);
                other -= 1;
            } else {
                same -= 1;
            }
        }
        let mut counts = [other; 2];
        counts[bit] = same;
        let keeps_last = other > 0 && same + other <= LAST_KEPT_UP_TO;
        Self {
            counts,
            last: if keeps_last { bit } else { 0 },
        }
    }
}

fn fits(a: u8, b: u8) -> bool {
    MOST_BESIDE
        .get(usize::from(a.min(b)))
        .is_some_and(|&most| a.max(b) <= most)
}

impl Histories {
    /// Numbers the summaries in the order that they can be reached.
    fn new() -> Self {
        let mut all = Self {
            next: [[0; 2]; 256],
            counts: [[0; 2]; 256],
        };
        let mut summaries = vec![Summary::default()];
        let mut number = 0;
        while let Some(&summary) = summaries.get(number) {
            all.counts[number] = summary.counts;
            for bit in 0..2 {
                let next = summary.after(bit);
                let known = summaries.iter().position(|&other| other == next);
                all.next[number][bit] = known.unwrap_or(summaries.len()) as History;
                if known.is_none() {
                    summaries.push(next);
                }
            }
            number += 1;
        }
        all
    }
}

/// A check on the context's hash, and then a history for each node of a tree of four bits.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Slot(pub [History; 16]);

/// Slots by the hash of their context. A new context takes the less used of two places.
pub struct SlotTable {
    pub slots: Vec<Slot>,
    histories: &'static Histories,
}

impl SlotTable {
    /// `len` is a power of two.
    pub fn new(len: usize) -> Self {
        Self {
            slots: vec![Slot([0; 16]); len],
            histories: &HISTORIES,
        }
    }

    #[inline]
    fn home(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.slots.len() - 1)
    }

    /// The index of the slot for each of `hashes`.
    #[inline]
    pub fn find_all<const N: usize>(&mut self, hashes: [u64; N]) -> [usize; N] {
        // Reading all first lets their cache misses overlap.
        let checks = hashes.map(|hash| self.slots[self.home(hash)].0[0]);
        std::hint::black_box(checks);
        hashes.map(|hash| self.find(hash))
    }

    #[inline]
    fn find(&mut self, hash: u64) -> usize {
        let check = (hash >> 24) as u8;
        let home = self.home(hash);
        let neighbour = home ^ 1;
        for index in [home, neighbour] {
            if self.slots[index].0[0] == check {
                return index;
            }
        }
        let index = if self.uses(home) <= self.uses(neighbour) {
            home
        } else {
            neighbour
        };
        self.slots[index].0 = [0; 16];
        self.slots[index].0[0] = check;
        index
    }

    #[inline]
    fn uses(&self, index: usize) -> u8 {
        let [zeros, ones] = self.histories.counts[usize::from(self.slots[index].0[1])];
        zeros + ones
    }
}
