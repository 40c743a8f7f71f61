//! Word diffs, for prose. A word is a run of anything but white space. The white space between
//! words is not compared, and is shown as the new text has it.

use std::ops::Range;

use super::hunks::Sign;
use super::lines::{self, DiffOptions};

/// `new` in pieces, with the words of `old` that it lost put in their places.
pub fn diff<'a>(old: &'a [u8], new: &'a [u8]) -> Vec<(Sign, &'a [u8])> {
    if new.is_empty() {
        return vec![(Sign::Removed, old)];
    }
    let old_words = Words::of(old);
    let new_words = Words::of(new);
    let options = DiffOptions {
        ignore_indentation: true,
        ..DiffOptions::default()
    };
    let mut pieces = Vec::new();
    let mut shown_to = 0;
    for change in lines::diff(&old_words.words, &new_words.words, options) {
        let removed = old_words.bytes_of(change.old);
        let added = new_words.bytes_of(change.new);
        pieces.push((Sign::Context, &new[shown_to..added.start]));
        pieces.push((Sign::Removed, &old[removed]));
        shown_to = added.end;
        pieces.push((Sign::Added, &new[added]));
    }
    pieces.push((Sign::Context, &new[shown_to..]));
    pieces.retain(|(_, text)| !text.is_empty());
    pieces
}

/// The words of a text, and where in it each lies.
struct Words<'a> {
    words: Vec<&'a [u8]>,
    spans: Vec<Range<usize>>,
}

impl<'a> Words<'a> {
    fn of(text: &'a [u8]) -> Self {
        let mut words = Vec::new();
        let mut spans = Vec::new();
        let mut start = 0;
        for word in text.split(u8::is_ascii_whitespace) {
            let end = start + word.len();
            if !word.is_empty() {
                words.push(word);
                spans.push(start..end);
            }
            start = end + 1;
        }
        Self { words, spans }
    }

    /// The bytes that a range of words covers. An empty range lies at the end of the word before.
    fn bytes_of(&self, words: Range<usize>) -> Range<usize> {
        if words.end == 0 {
            return 0..0;
        }
        let end = self.spans[words.end - 1].end;
        if words.is_empty() {
            return end..end;
        }
        self.spans[words.start].start..end
    }
}
