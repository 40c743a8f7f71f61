//! Finds the lines that two texts have in common, and marks the others as changed.
//!
//! `similar` does the search, on numbers that stand for lines. Myers' algorithm is not shown the
//! ends that the texts share, nor the lines that `sift` sets aside. The other algorithms see every
//! line, since they choose their anchors by how rare a line is in the whole text.

use std::collections::HashMap;
use std::convert::Infallible;
use std::hash::Hash;
use std::str::FromStr;

use foldhash::fast::RandomState;
use similar::algorithms::{DiffHook, diff_slices};

use super::sift;

/// With more lines than this the exact search can take too long, and a bounded one stands in.
const MOST_SEARCHED_EXACTLY: usize = 4000;

/// How lines are aligned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    #[default]
    Myers,
    /// Myers' algorithm, exact at any size.
    Minimal,
    Patience,
    Histogram,
    /// Hunt–Szymanski.
    Hunt,
}

impl Algorithm {
    fn is_myers(self) -> bool {
        matches!(self, Self::Myers | Self::Minimal)
    }

    /// The search to run on this many lines, those of both texts together.
    fn search_for(self, lines: usize) -> similar::Algorithm {
        match self {
            Self::Myers if lines > MOST_SEARCHED_EXACTLY => similar::Algorithm::Myers,
            Self::Myers | Self::Minimal => similar::Algorithm::RawMyers,
            Self::Patience => similar::Algorithm::Patience,
            Self::Histogram => similar::Algorithm::Histogram,
            Self::Hunt => similar::Algorithm::Hunt,
        }
    }
}

impl FromStr for Algorithm {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "myers" | "default" => Ok(Self::Myers),
            "minimal" => Ok(Self::Minimal),
            "patience" => Ok(Self::Patience),
            "histogram" => Ok(Self::Histogram),
            "hunt" => Ok(Self::Hunt),
            _ => Err("use myers, minimal, patience, histogram or hunt".to_owned()),
        }
    }
}

/// What a line is compared by: its bytes, or a form of them with less in it.
pub trait LineKey: AsRef<[u8]> + Eq + Hash {}

impl<K: AsRef<[u8]> + Eq + Hash> LineKey for K {}

/// For each line of two texts, whether it is outside their common subsequence.
pub struct ChangedLines {
    pub old: Vec<bool>,
    pub new: Vec<bool>,
}

/// Marks the lines of each text that are aligned with no line of the other.
pub fn align<K: LineKey>(old: &[K], new: &[K], algorithm: Algorithm) -> ChangedLines {
    let ends = if algorithm.is_myers() {
        SharedEnds::of(old, new)
    } else {
        SharedEnds::default()
    };
    let old_middle = ends.middle(old);
    let new_middle = ends.middle(new);
    let mut changed = ChangedLines {
        old: ends.mark_middle(old.len()),
        new: ends.mark_middle(new.len()),
    };
    if old_middle.is_empty() || new_middle.is_empty() {
        return changed;
    }

    let mut numbering = LineNumbering::with_capacity(old_middle.len());
    let old_numbers = numbering.assign(old_middle);
    let new_numbers = numbering.assign(new_middle);
    let old_searched;
    let new_searched;
    if algorithm.is_myers() {
        let count_in_ends = numbering.count(ends.lines(old));
        let count_in_old = add_counts(&count_in_ends, &old_numbers);
        let count_in_new = add_counts(&count_in_ends, &new_numbers);
        old_searched = sift::worth_aligning(&old_numbers, &count_in_new, old.len());
        new_searched = sift::worth_aligning(&new_numbers, &count_in_old, new.len());
    } else {
        old_searched = (0..old_numbers.len() as u32).collect();
        new_searched = (0..new_numbers.len() as u32).collect();
    }

    let search = Search {
        old: SearchedText {
            numbers: old_numbers,
            searched: old_searched,
            changed: &mut changed.old[ends.head..],
        },
        new: SearchedText {
            numbers: new_numbers,
            searched: new_searched,
            changed: &mut changed.new[ends.head..],
        },
    };
    search.run(algorithm);
    changed
}

/// How many lines two texts share at their start, and then at their end.
#[derive(Clone, Copy, Default)]
struct SharedEnds {
    head: usize,
    tail: usize,
}

impl SharedEnds {
    fn of<K: Eq>(old: &[K], new: &[K]) -> Self {
        let forwards = old.iter().zip(new);
        let head = forwards.take_while(|(old, new)| old == new).count();
        let backwards = old[head..].iter().rev().zip(new[head..].iter().rev());
        let tail = backwards.take_while(|(old, new)| old == new).count();
        Self { head, tail }
    }

    /// The lines of `text` between the ends.
    fn middle<K>(self, text: &[K]) -> &[K] {
        &text[self.head..text.len() - self.tail]
    }

    /// The lines of `text` within the ends.
    fn lines<K>(self, text: &[K]) -> impl Iterator<Item = &K> {
        let tail = &text[text.len() - self.tail..];
        text[..self.head].iter().chain(tail)
    }

    /// A mark for each of `len` lines, set for those between the ends.
    fn mark_middle(self, len: usize) -> Vec<bool> {
        let mut marks = vec![false; len];
        marks[self.head..len - self.tail].fill(true);
        marks
    }
}

/// Gives equal lines equal numbers, counting from 0.
struct LineNumbering<'a, K> {
    numbers: HashMap<&'a K, u32, RandomState>,
}

impl<'a, K: LineKey> LineNumbering<'a, K> {
    fn with_capacity(lines: usize) -> Self {
        Self {
            numbers: HashMap::with_capacity_and_hasher(lines, RandomState::default()),
        }
    }

    /// The number of each line. One that was not met before gets the next number.
    fn assign(&mut self, lines: &'a [K]) -> Vec<u32> {
        lines.iter().map(|line| self.number_of(line)).collect()
    }

    fn number_of(&mut self, line: &'a K) -> u32 {
        let next = self.numbers.len() as u32;
        *self.numbers.entry(line).or_insert(next)
    }

    /// For each number given so far, how many of `lines` have it.
    fn count(&self, lines: impl Iterator<Item = &'a K>) -> Vec<u32> {
        // The length of most lines shows that they have no number, which spares hashing them.
        let mut known_lengths = 0;
        for &line in self.numbers.keys() {
            known_lengths |= length_bit(line.as_ref());
        }
        let mut counts = vec![0; self.numbers.len()];
        for line in lines {
            if known_lengths & length_bit(line.as_ref()) != 0
                && let Some(&number) = self.numbers.get(line)
            {
                counts[number as usize] += 1;
            }
        }
        counts
    }
}

/// One bit, the same for all lines of one length.
fn length_bit(line: &[u8]) -> u128 {
    1 << (line.len() % u128::BITS as usize)
}

/// `counts`, which is indexed by number, with each of `numbers` counted too.
fn add_counts(counts: &[u32], numbers: &[u32]) -> Vec<u32> {
    let mut counts = counts.to_vec();
    for &number in numbers {
        counts[number as usize] += 1;
    }
    counts
}

/// One text from its shared head on, as the search sees it.
struct SearchedText<'a> {
    numbers: Vec<u32>,
    /// The indexes of the lines that take part.
    searched: Vec<u32>,
    changed: &'a mut [bool],
}

impl SearchedText<'_> {
    fn searched_numbers(&self) -> Vec<u32> {
        self.searched
            .iter()
            .map(|&at| self.numbers[at as usize])
            .collect()
    }

    /// Clears the marks of `len` lines that take part, from the one that is `start`th among them.
    fn mark_unchanged(&mut self, start: usize, len: usize) {
        for &line in &self.searched[start..start + len] {
            self.changed[line as usize] = false;
        }
    }
}

/// A run of `similar`, which clears the marks of the lines that it aligns.
struct Search<'a> {
    old: SearchedText<'a>,
    new: SearchedText<'a>,
}

impl Search<'_> {
    fn run(mut self, algorithm: Algorithm) {
        let old = self.old.searched_numbers();
        let new = self.new.searched_numbers();
        let search = algorithm.search_for(old.len() + new.len());
        let Ok(()) = diff_slices(search, &mut self, &old, &new);
    }
}

impl DiffHook for Search<'_> {
    type Error = Infallible;

    fn equal(&mut self, old_start: usize, new_start: usize, len: usize) -> Result<(), Infallible> {
        self.old.mark_unchanged(old_start, len);
        self.new.mark_unchanged(new_start, len);
        Ok(())
    }
}
