//! Line diffs, in three steps: `align` marks the lines that changed, `slide` places ambiguous
//! changes where git puts them, and the marks are then read off as ranges.

use std::ops::Range;

pub use super::align::Algorithm;
use super::align::{ChangedLines, LineKey, align};
use super::slide::{self, Preference};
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

/// The white space in which lines may differ and still be equal. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IgnoredSpace {
    #[default]
    None,
    /// A CR before the line's end.
    CarriageReturn,
    AtLineEnd,
    /// How much there is, where both have some.
    Amount,
    All,
}

impl IgnoredSpace {
    /// `line` without what is ignored.
    pub fn key(self, line: &[u8]) -> Vec<u8> {
        match self {
            Self::None => line.to_vec(),
            Self::CarriageReturn => line
                .strip_suffix(b"\r\n")
                .or(line.strip_suffix(b"\n"))
                .unwrap_or(line)
                .to_vec(),
            Self::AtLineEnd => line.trim_ascii_end().to_vec(),
            Self::Amount => {
                let as_space = |&byte: &u8| {
                    if byte.is_ascii_whitespace() {
                        b' '
                    } else {
                        byte
                    }
                };
                let mut key: Vec<u8> = line.trim_ascii_end().iter().map(as_space).collect();
                key.dedup_by(|next, kept| *next == b' ' && *kept == b' ');
                key
            }
            Self::All => line
                .iter()
                .copied()
                .filter(|byte| !byte.is_ascii_whitespace())
                .collect(),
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
    let mut lines = Vec::new();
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
    let changed = if options.ignored_space != IgnoredSpace::None {
        let [old_keys, new_keys] = [old, new]
            .map(|lines| Vec::from_iter(lines.iter().map(|line| options.ignored_space.key(line))));
        mark_changed(old, &old_keys, new, &new_keys, options)
    } else {
        mark_changed(old, old, new, new, options)
    };
    as_ranges(&changed)
}

/// Aligns the lines by their keys, and settles where each change stands.
fn mark_changed<K: LineKey>(
    old: &[&[u8]],
    old_keys: &[K],
    new: &[&[u8]],
    new_keys: &[K],
    options: DiffOptions,
) -> ChangedLines {
    let mut changed = align(old_keys, new_keys, options.algorithm);
    let in_old = preference(old, options);
    slide::settle(old_keys, in_old, &mut changed.old, &changed.new);
    let in_new = preference(new, options);
    slide::settle(new_keys, in_new, &mut changed.new, &changed.old);
    changed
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
