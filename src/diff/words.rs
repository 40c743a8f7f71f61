//! Word diffs, for prose. A word is a run of anything but white space.

use std::ops::Range;

use super::hunks::Sign;
use super::lines::{self, Options};

fn words(text: &[u8]) -> (Vec<&[u8]>, Vec<Range<usize>>) {
    let mut at = 0;
    let located = text.split(u8::is_ascii_whitespace).map(|word| {
        at += word.len() + 1;
        (word, at - 1 - word.len()..at - 1)
    });
    located.filter(|(word, _)| !word.is_empty()).unzip()
}

/// `new` in pieces, with the words of `old` that it lost put in their places.
pub fn diff<'a>(old: &'a [u8], new: &'a [u8]) -> Vec<(Sign, &'a [u8])> {
    if new.is_empty() {
        return vec![(Sign::Removed, old)];
    }
    let ((old_words, old_spans), (new_words, new_spans)) = (words(old), words(new));
    let bytes = |spans: &[Range<usize>], words: Range<usize>| match words.is_empty() {
        true => words
            .start
            .checked_sub(1)
            .map_or(0..0, |before| spans[before].end..spans[before].end),
        false => spans[words.start].start..spans[words.end - 1].end,
    };
    let (mut pieces, mut at) = (Vec::new(), 0);
    for change in lines::diff(
        &old_words,
        &new_words,
        Options {
            ignore_indentation: true,
            ..Options::default()
        },
    ) {
        let (removed, added) = (bytes(&old_spans, change.old), bytes(&new_spans, change.new));
        pieces.extend([
            (Sign::Context, &new[at..added.start]),
            (Sign::Removed, &old[removed]),
        ]);
        at = added.end;
        pieces.push((Sign::Added, &new[added]));
    }
    pieces.push((Sign::Context, &new[at..]));
    pieces.retain(|(_, text)| !text.is_empty());
    pieces
}
