//! Line diffs. `similar` aligns the lines; ambiguous changes are then placed where git puts them.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;

use similar::algorithms::{DiffHook, diff_slices};

use super::{sift, slide};
use crate::base::binary::common_suffix;

/// How lines are aligned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    #[default]
    Myers,
    Minimal,
    Patience,
    Histogram,
    /// Hunt–Szymanski.
    Hunt,
}

impl std::str::FromStr for Algorithm {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Ok(match name {
            "myers" | "default" => Self::Myers,
            "minimal" => Self::Minimal,
            "patience" => Self::Patience,
            "histogram" => Self::Histogram,
            "hunt" => Self::Hunt,
            _ => return Err("use myers, minimal, patience, histogram or hunt".to_owned()),
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub algorithm: Algorithm,
    pub ignore_whitespace: bool,
    /// Place an ambiguous change as low as it goes, and not where indentation suggests.
    pub ignore_indentation: bool,
}

/// Lines of the old text that gave way to lines of the new. Either range may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// The lines of `text`, each with its line end.
pub fn split(text: &[u8]) -> Vec<&[u8]> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text).map(|at| at + 1);
    let unended = text
        .last()
        .is_some_and(|&last| last != b'\n')
        .then_some(text.len());
    ends.chain(unended)
        .map(|end| &text[std::mem::replace(&mut start, end)..end])
        .collect()
}

/// The changes between two texts, for `blame`. Like git, it leaves most of a shared end unread.
pub fn diff_texts(old: &[u8], new: &[u8], options: Options) -> Vec<Change> {
    let shared = common_suffix(old, new) / 1024 * 1024;
    let cut = memchr::memchr(b'\n', &old[old.len() - shared..]).map_or(0, |at| shared - at - 1);
    diff(
        &split(&old[..old.len() - cut]),
        &split(&new[..new.len() - cut]),
        options,
    )
}

/// Clears the marks of the items that are aligned with one another.
struct Marks<'a> {
    changed: [&'a mut [bool]; 2],
    /// Which line each item that is being aligned is.
    lines: [Vec<usize>; 2],
}

impl DiffHook for Marks<'_> {
    type Error = std::convert::Infallible;

    fn equal(&mut self, old: usize, new: usize, len: usize) -> Result<(), Self::Error> {
        for (side, start) in [old, new].into_iter().enumerate() {
            self.lines[side][start..start + len]
                .iter()
                .for_each(|&line| self.changed[side][line] = false);
        }
        Ok(())
    }
}

/// For each side, which lines are not in the common subsequence.
fn align<K: AsRef<[u8]> + Eq + Hash>(texts: [&[K]; 2], algorithm: Algorithm) -> [Vec<bool>; 2] {
    // The other algorithms choose their anchors by how rare a line is in the whole text.
    let is_myers = matches!(algorithm, Algorithm::Myers | Algorithm::Minimal);
    let [old, new] = texts;
    let head = old
        .iter()
        .zip(new)
        .take_while(|(a, b)| is_myers && a == b)
        .count();
    let tail = old[head..]
        .iter()
        .rev()
        .zip(new[head..].iter().rev())
        .take_while(|(a, b)| is_myers && a == b)
        .count();
    let middles = texts.map(|text| &text[head..text.len() - tail]);
    let mut changed = middles.map(|middle| {
        [
            vec![false; head],
            vec![true; middle.len()],
            vec![false; tail],
        ]
        .concat()
    });
    if middles.iter().any(|middle| middle.is_empty()) {
        return changed;
    }

    let mut numbers =
        HashMap::with_capacity_and_hasher(middles[0].len(), foldhash::fast::RandomState::default());
    let ids: [Vec<u32>; 2] = middles.map(|middle| {
        let number = |line| {
            let next = numbers.len() as u32;
            *numbers.entry(line).or_insert(next)
        };
        middle.iter().map(number).collect()
    });
    let mut lines = ids.each_ref().map(|ids| Vec::from_iter(0..ids.len()));
    if is_myers {
        // The shared ends count too. Their lengths show that most of their lines are of no concern.
        let length_bit = |line: &K| 1u128 << (line.as_ref().len() % 128);
        let lengths = numbers
            .keys()
            .fold(0, |lengths, line| lengths | length_bit(line));
        let ends = old[..head]
            .iter()
            .chain(&old[old.len() - tail..])
            .filter(|line| lengths & length_bit(line) != 0);
        let mut in_ends = vec![0; numbers.len()];
        ends.filter_map(|line| numbers.get(line))
            .for_each(|&id| in_ends[id as usize] += 1);
        lines = [0, 1].map(|side| {
            let mut in_other = in_ends.clone();
            ids[1 - side]
                .iter()
                .for_each(|&id| in_other[id as usize] += 1);
            sift::worth_aligning(&ids[side], &in_other, texts[side].len())
        });
    }
    let [old, new]: [Vec<u32>; 2] =
        [0, 1].map(|side| lines[side].iter().map(|&line| ids[side][line]).collect());
    let algorithm = match algorithm {
        // Beyond this size the exact search can take too long, and a bounded one stands in.
        Algorithm::Myers if old.len() + new.len() > 4000 => similar::Algorithm::Myers,
        Algorithm::Myers | Algorithm::Minimal => similar::Algorithm::RawMyers,
        Algorithm::Patience => similar::Algorithm::Patience,
        Algorithm::Histogram => similar::Algorithm::Histogram,
        Algorithm::Hunt => similar::Algorithm::Hunt,
    };
    let mut marks = Marks {
        changed: changed.each_mut().map(|changed| &mut changed[head..]),
        lines,
    };
    let Ok(()) = diff_slices(algorithm, &mut marks, &old, &new);
    changed
}

/// Aligns the lines by their `keys`, and settles where each change stands.
fn mark<K: AsRef<[u8]> + Eq + Hash>(
    keys: [&[K]; 2],
    lines: [&[&[u8]]; 2],
    options: Options,
) -> [Vec<bool>; 2] {
    let [mut removed, mut added] = align(keys, options.algorithm);
    let [old, new] = lines.map(|lines| (!options.ignore_indentation).then_some(lines));
    slide::settle(keys[0], old, &mut removed, &added);
    slide::settle(keys[1], new, &mut added, &removed);
    [removed, added]
}

/// The changes that turn the lines `old` into the lines `new`, in order.
pub fn diff<'a>(old: &[&'a [u8]], new: &[&'a [u8]], options: Options) -> Vec<Change> {
    let [removed, added] = if options.ignore_whitespace {
        let squeezed = |line: &&[u8]| {
            line.iter()
                .copied()
                .filter(|byte| !byte.is_ascii_whitespace())
                .collect()
        };
        let keys: [Vec<Vec<u8>>; 2] = [old, new].map(|lines| lines.iter().map(squeezed).collect());
        mark([&keys[0], &keys[1]], [old, new], options)
    } else {
        mark([old, new], [old, new], options)
    };
    let run = |marks: &[bool], from: usize| {
        from..from + marks[from..].iter().take_while(|&&mark| mark).count()
    };
    let (mut changes, mut at) = (Vec::new(), (0, 0));
    while at.0 <= old.len() {
        let change = Change {
            old: run(&removed, at.0),
            new: run(&added, at.1),
        };
        at = (change.old.end + 1, change.new.end + 1);
        changes.extend((!change.old.is_empty() || !change.new.is_empty()).then_some(change));
    }
    changes
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_lf_ends_a_line() {
        assert_eq!(split(b"a\rb\r\nc"), [&b"a\rb\r\n"[..], b"c"]);
    }

    #[test]
    fn an_added_function_is_shown_whole() {
        let old = b"/**\n * a\n */\nfn a() {}\n\n/**\n * c\n */\nfn c() {}\n";
        let new = b"/**\n * a\n */\nfn a() {}\n\n/**\n * b\n */\nfn b() {}\n\n/**\n * c\n */\nfn c() {}\n";
        assert_eq!(
            diff_texts(old, new, Options::default()),
            [Change {
                old: 5..5,
                new: 5..10
            }]
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn applying_the_changes_gives_the_new_text(old in crate::testing::text(), new in crate::testing::text()) {
            for name in ["myers", "minimal", "patience", "histogram", "hunt"] {
                let options = Options { algorithm: name.parse().unwrap(), ..Options::default() };
                let mut lines = split(&old);
                for change in diff_texts(&old, &new, options).into_iter().rev() {
                    lines.splice(change.old, split(&new)[change.new].iter().copied());
                }
                prop_assert_eq!(lines.concat(), new.clone());
            }
        }
    }
}
