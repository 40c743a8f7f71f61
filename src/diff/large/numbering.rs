//! Gives equal lines equal numbers, counting from 0. The lines that only the new text has can match
//! nothing, and share the last number.

use std::collections::HashMap;
use std::hash::Hash;

use foldhash::fast::RandomState;

use super::Numbers;

/// So many lines show whether those of a text are mostly different.
const SAMPLED_LINES: usize = 1 << 17;

/// The numbers of the old text's lines.
pub struct Numbering<'a, K> {
    old: &'a [K],
    old_numbers: Vec<u32>,
    known: HashMap<&'a K, u32, RandomState>,
    /// By number: the first line that has it.
    first_lines: Vec<u32>,
}

impl<'a, K: Eq + Hash> Numbering<'a, K> {
    pub fn of(old: &'a [K]) -> Self {
        let mut known =
            HashMap::with_capacity_and_hasher(old.len().min(SAMPLED_LINES), RandomState::default());
        let mut old_numbers = Vec::with_capacity(old.len());
        let mut first_lines = Vec::with_capacity(old.len());
        for (at, line) in old.iter().enumerate() {
            // Growing step by step is slow, and room for every line is wasted on repeated ones.
            if at == SAMPLED_LINES && known.len() > SAMPLED_LINES / 2 {
                known.reserve(old.len() - at);
            }
            let unused = first_lines.len() as u32;
            let number = *known.entry(line).or_insert(unused);
            if number == unused {
                first_lines.push(at as u32);
            }
            old_numbers.push(number);
        }
        Self {
            old,
            old_numbers,
            known,
            first_lines,
        }
    }

    /// How many numbers there are, with the one for lines that the old text lacks.
    pub fn number_count(&self) -> usize {
        self.first_lines.len() + 1
    }

    /// The numbers of the old text and of `new`.
    pub(super) fn extended_to(self, new: &[K]) -> Numbers {
        let mut new_numbers = Vec::with_capacity(new.len());
        // Most lines follow the line that they followed before, which spares looking them up.
        let mut expected = 0;
        for line in new {
            if self.old.get(expected) == Some(line) {
                new_numbers.push(self.old_numbers[expected]);
                expected += 1;
            } else if let Some(&number) = self.known.get(line) {
                new_numbers.push(number);
                expected = self.first_lines[number as usize] as usize + 1;
            } else {
                new_numbers.push(self.first_lines.len() as u32);
            }
        }
        Numbers {
            old: self.old_numbers,
            new: new_numbers,
        }
    }
}
