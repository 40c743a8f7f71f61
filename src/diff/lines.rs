//! Line diffs, in three steps: `align` or `large` marks the lines that changed, `slide` places
//! ambiguous changes where git puts them, and the marks are then read off as ranges.

use std::ops::Range;

use foldhash::fast::RandomState;

pub use super::align::Algorithm;
use super::align::{ChangedLines, align};
pub use super::ignored_space::IgnoredSpace;
use super::large;
use super::slide::{self, Preference};
use crate::base::limits::LARGE_FILE;
use crate::base::shared_ends::common_suffix;

/// A shared end is left unread in whole blocks of this many bytes.
const UNREAD_BLOCK: usize = 1024;

/// How two texts are compared.
#[derive(Clone, Copy, Debug, Default)]
pub struct DiffOptions {
    pub algorithm: Algorithm,
    pub ignored_space: IgnoredSpace,
    /// Place an ambiguous change as low as it goes, and not where indentation suggests.
    pub ignore_indentation: bool,
}

/// Which of the two ways of aligning lines some texts get.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scale {
    Usual,
    Large,
}

impl Scale {
    /// The scale for texts of which the largest has so many bytes.
    pub fn for_size(bytes: usize) -> Self {
        if bytes > LARGE_FILE {
            Self::Large
        } else {
            Self::Usual
        }
    }
}

/// Lines of the old text that gave way to lines of the new. Either range may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LineChange {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// The lines of `text`, each with its line end. The last may have none.
pub fn split(text: &[u8]) -> Vec<&[u8]> {
    let mut lines = Vec::with_capacity(memchr::memchr_iter(b'\n', text).count() + 1);
    let mut start = 0;
    for line_end in memchr::memchr_iter(b'\n', text) {
        lines.push(&text[start..=line_end]);
        start = line_end + 1;
    }
    if start < text.len() {
        lines.push(&text[start..]);
    }
    lines
}

/// The changes between two texts, for `blame`. Like git, it leaves most of a shared end unread.
pub fn diff_texts(old: &[u8], new: &[u8], options: DiffOptions) -> Vec<LineChange> {
    let unread = unread_end(old, new);
    let old_lines = split(&old[..old.len() - unread]);
    let new_lines = split(&new[..new.len() - unread]);
    diff(&old_lines, &new_lines, options)
}

/// How many bytes to leave off both texts: the shared blocks at their end, from a line's start on.
fn unread_end(old: &[u8], new: &[u8]) -> usize {
    let shared = common_suffix(old, new) / UNREAD_BLOCK * UNREAD_BLOCK;
    match memchr::memchr(b'\n', &old[old.len() - shared..]) {
        Some(line_end) => shared - line_end - 1,
        None => 0,
    }
}

/// The changes that turn the lines `old` into the lines `new`, in order.
pub fn diff<'a>(old: &[&'a [u8]], new: &[&'a [u8]], options: DiffOptions) -> Vec<LineChange> {
    let size = |lines: &[&[u8]]| lines.iter().map(|line| line.len()).sum::<usize>();
    diff_at(Scale::for_size(size(old).max(size(new))), old, new, options)
}

/// Like [`diff`], for lines that may be only parts of texts of the given `scale`.
pub(super) fn diff_at<'a>(
    scale: Scale,
    old: &[&'a [u8]],
    new: &[&'a [u8]],
    options: DiffOptions,
) -> Vec<LineChange> {
    let texts = [old, new];
    match (scale, options.ignored_space) {
        (Scale::Usual, IgnoredSpace::None) => changes_by(align, texts, texts, options),
        (Scale::Large, IgnoredSpace::None) => changes_by(large::align, texts, texts, options),
        (Scale::Usual, ignored) => {
            let [old_keys, new_keys] =
                texts.map(|lines| Vec::from_iter(lines.iter().map(|line| ignored.key(line))));
            changes_by(align, texts, [&old_keys, &new_keys], options)
        }
        (Scale::Large, ignored) => {
            let hashing = RandomState::default();
            let [old_keys, new_keys] = texts.map(|lines| ignored.loose_lines(lines, &hashing));
            changes_by(large::align, texts, [&old_keys, &new_keys], options)
        }
    }
}

/// Aligns the lines by their keys, and settles where each change stands.
fn changes_by<K: Eq>(
    align: fn(&[K], &[K], Algorithm) -> ChangedLines,
    [old, new]: [&[&[u8]]; 2],
    [old_keys, new_keys]: [&[K]; 2],
    options: DiffOptions,
) -> Vec<LineChange> {
    let mut changed = align(old_keys, new_keys, options.algorithm);
    let in_old = preference(old, options);
    slide::settle(old_keys, in_old, &mut changed.old, &changed.new);
    let in_new = preference(new, options);
    slide::settle(new_keys, in_new, &mut changed.new, &changed.old);
    as_ranges(&changed)
}

/// Where `options` want an ambiguous change among `lines` to stand.
fn preference<'a>(lines: &'a [&'a [u8]], options: DiffOptions) -> Preference<'a> {
    if options.ignore_indentation {
        Preference::Lowest
    } else {
        Preference::ByIndentation(lines)
    }
}

/// Pairs the runs of marked lines that lie between the same two unchanged lines.
fn as_ranges(changed: &ChangedLines) -> Vec<LineChange> {
    let mut changes = Vec::new();
    let mut old_at = 0;
    let mut new_at = 0;
    while old_at <= changed.old.len() {
        let old = marked_run(&changed.old, old_at);
        let new = marked_run(&changed.new, new_at);
        // Each run is followed by one unchanged line, or by the end.
        old_at = old.end + 1;
        new_at = new.end + 1;
        if !old.is_empty() || !new.is_empty() {
            changes.push(LineChange { old, new });
        }
    }
    changes
}

/// The marked lines in a row from `start` on, which may be none.
fn marked_run(marks: &[bool], start: usize) -> Range<usize> {
    let len = marks[start..].iter().take_while(|&&mark| mark).count();
    start..start + len
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{seeded, text};

    #[test]
    fn only_lf_ends_a_line() {
        assert_eq!(split(b"a\rb\r\nc"), [&b"a\rb\r\n"[..], b"c"]);
    }

    #[test]
    fn an_added_function_is_shown_whole() {
        let old = b"/**\n * a\n */\nfn a() {}\n\n/**\n * c\n */\nfn c() {}\n";
        let new = b"/**\n * a\n */\nfn a() {}\n\n/**\n * b\n */\nfn b() {}\n\n/**\n * c\n */\nfn c() {}\n";
        assert_eq!(
            diff_texts(old, new, DiffOptions::default()),
            [LineChange {
                old: 5..5,
                new: 5..10
            }]
        );
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn applying_the_changes_gives_the_new_text(old in text(), new in text()) {
            for name in ["myers", "minimal", "patience", "histogram", "hunt"] {
                let options = DiffOptions { algorithm: name.parse().unwrap(), ..DiffOptions::default() };
                let mut lines = split(&old);
                for change in diff_texts(&old, &new, options).into_iter().rev() {
                    lines.splice(change.old, split(&new)[change.new].iter().copied());
                }
                prop_assert_eq!(lines.concat(), new.clone());
            }
        }
    }
}
