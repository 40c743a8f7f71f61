//! Line diffs. `similar` aligns the lines; ambiguous changes are then placed where git puts them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use similar::algorithms::{DiffHook, diff_slices};

use super::slide;
use crate::base::binary::common_lines;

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
    let unended = text.last().is_some_and(|&last| last != b'\n').then_some(text.len());
    ends.chain(unended).map(|end| &text[std::mem::replace(&mut start, end)..end]).collect()
}

/// The changes between two texts, skipping their shared ends unread. Where only line numbers are
/// wanted this is much quicker than [`diff`].
pub fn diff_texts(old: &[u8], new: &[u8], options: Options) -> Vec<Change> {
    // Enough shared lines are kept for a change to slide into.
    const MARGIN: usize = 24;
    let (head, tail) = common_lines(old, new);
    let start = memchr::memrchr_iter(b'\n', &old[..head]).nth(MARGIN).map_or(0, |at| at + 1);
    let cut = memchr::memchr_iter(b'\n', &old[old.len() - tail..])
        .nth(MARGIN)
        .map_or(0, |at| tail - at - 1);
    let skipped = memchr::memchr_iter(b'\n', &old[..start]).count();
    let moved = |range: Range<usize>| range.start + skipped..range.end + skipped;
    let changes =
        diff(&split(&old[start..old.len() - cut]), &split(&new[start..new.len() - cut]), options);
    changes
        .into_iter()
        .map(|change| Change { old: moved(change.old), new: moved(change.new) })
        .collect()
}

/// Marks which items of each side are not in the common subsequence.
struct Marks([Vec<bool>; 2]);

impl DiffHook for Marks {
    type Error = std::convert::Infallible;

    fn equal(&mut self, old: usize, new: usize, len: usize) -> Result<(), Self::Error> {
        self.0[0][old..old + len].fill(false);
        self.0[1][new..new + len].fill(false);
        Ok(())
    }
}

/// The changes that turn the lines `old` into the lines `new`, in order.
pub fn diff<'a>(old: &[&'a [u8]], new: &[&'a [u8]], options: Options) -> Vec<Change> {
    let mut numbers =
        HashMap::with_capacity_and_hasher(old.len(), foldhash::fast::RandomState::default());
    let mut number = |line: &&'a [u8]| {
        let key: Cow<[u8]> = match options.ignore_whitespace {
            true => line.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect(),
            false => (*line).into(),
        };
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    };
    let (old_ids, new_ids): (Vec<u32>, Vec<u32>) =
        (old.iter().map(&mut number).collect(), new.iter().map(&mut number).collect());
    let algorithm = match options.algorithm {
        Algorithm::Myers => similar::Algorithm::Myers,
        Algorithm::Minimal => similar::Algorithm::RawMyers,
        Algorithm::Patience => similar::Algorithm::Patience,
        Algorithm::Histogram => similar::Algorithm::Histogram,
        Algorithm::Hunt => similar::Algorithm::Hunt,
    };
    let mut marks = Marks([vec![true; old.len()], vec![true; new.len()]]);
    let Ok(()) = diff_slices(algorithm, &mut marks, &old_ids, &new_ids);
    let [mut removed, mut added] = marks.0;
    slide::settle(&old_ids, (!options.ignore_indentation).then_some(old), &mut removed, &added);
    slide::settle(&new_ids, (!options.ignore_indentation).then_some(new), &mut added, &removed);

    let run = |marks: &[bool], from: usize| {
        from..from + marks[from..].iter().take_while(|&&mark| mark).count()
    };
    let (mut changes, mut at) = (Vec::new(), (0, 0));
    while at.0 <= old.len() {
        let change = Change { old: run(&removed, at.0), new: run(&added, at.1) };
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
        assert_eq!(diff_texts(old, new, Options::default()), [Change { old: 5..5, new: 5..10 }]);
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
