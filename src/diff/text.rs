//! A text to compare, which may borrow its long lines from another.
//!
//! Two versions of a large file with few, long lines take little memory but their own. Holding the
//! lines that they share only once nearly halves it.

use std::collections::HashMap;
use std::ops::Range;

use bstr::ByteSlice;
use bytes::Bytes;
use foldhash::fast::RandomState;

use super::lines;

/// A shorter line is not worth finding in the other text.
const LONG_LINE: usize = 256;

#[derive(Default)]
pub struct Text {
    /// Each is some whole lines.
    pieces: Vec<Bytes>,
}

impl From<Bytes> for Text {
    fn from(bytes: Bytes) -> Self {
        Self {
            pieces: vec![bytes],
        }
    }
}

impl Text {
    /// Each line with its line end. The last may have none.
    pub fn lines(&self) -> Vec<&[u8]> {
        match &self.pieces[..] {
            [whole] => lines::split(whole),
            _ => self.each_line().collect(),
        }
    }

    /// The same, one at a time.
    pub fn each_line(&self) -> impl Iterator<Item = &[u8]> {
        let pieces = self.pieces.iter();
        pieces.flat_map(|piece| piece.lines_with_terminator())
    }
}

/// Whether the lines of `sample` are, on average, worth borrowing.
pub fn has_long_lines(sample: &[u8]) -> bool {
    memchr::memchr_iter(b'\n', sample).count() * LONG_LINE <= sample.len()
}

/// Makes a text from its bytes, however they are divided, and borrows what it can from a lender.
pub struct Borrower<'a> {
    lender: &'a Bytes,
    /// Where the lender has each of its long lines.
    offsets: HashMap<&'a [u8], usize, RandomState>,
    /// The lines that were not borrowed, and from `line_start` on the one that is being received.
    own: Vec<u8>,
    line_start: usize,
    spans: Vec<Span>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Lender,
    Borrower,
}

struct Span {
    holder: Holder,
    bytes: Range<usize>,
}

impl<'a> Borrower<'a> {
    /// For a text of `size` bytes. Room that stays unused takes no memory.
    pub fn new(lender: &'a Bytes, size: usize) -> Self {
        let mut offsets = HashMap::default();
        let mut offset = 0;
        for line in lender.lines_with_terminator() {
            if line.len() >= LONG_LINE {
                offsets.insert(line, offset);
            }
            offset += line.len();
        }
        Self {
            lender,
            offsets,
            own: Vec::with_capacity(size),
            line_start: 0,
            spans: Vec::new(),
        }
    }

    /// Takes the next bytes of the text.
    pub fn update(&mut self, bytes: &[u8]) {
        for part in bytes.lines_with_terminator() {
            self.own.extend_from_slice(part);
            if part.ends_with(b"\n") {
                self.end_line();
            }
        }
    }

    pub fn finish(mut self) -> Text {
        self.end_line();
        let own = Bytes::from(self.own);
        let piece = |span: Span| match span.holder {
            Holder::Lender => self.lender.slice(span.bytes),
            Holder::Borrower => own.slice(span.bytes),
        };
        Text {
            pieces: self.spans.into_iter().map(piece).collect(),
        }
    }

    fn end_line(&mut self) {
        let line = &self.own[self.line_start..];
        if line.len() >= LONG_LINE
            && let Some(&offset) = self.offsets.get(line)
        {
            self.append(Holder::Lender, offset..offset + line.len());
            self.own.truncate(self.line_start);
        } else {
            self.append(Holder::Borrower, self.line_start..self.own.len());
            self.line_start = self.own.len();
        }
    }

    fn append(&mut self, holder: Holder, bytes: Range<usize>) {
        match self.spans.last_mut() {
            Some(last) if last.holder == holder && last.bytes.end == bytes.start => {
                last.bytes.end = bytes.end;
            }
            _ => self.spans.push(Span { holder, bytes }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_borrower_has_its_own_lines_and_holds_only_the_new_or_short_ones() {
        let [a, b, c] = ["a", "b", "c"].map(|letter| letter.repeat(LONG_LINE));
        let old = Bytes::from(format!("{a}\nshort\n{b}\n{c}"));
        let new = format!("{b}\n{a}\nshort\n{c}\n{a}\n{c}");
        for step in [1, 100, new.len()] {
            let mut borrower = Borrower::new(&old, new.len());
            for part in new.as_bytes().chunks(step) {
                borrower.update(part);
            }
            assert_eq!(borrower.own, format!("short\n{c}\n{c}").as_bytes());
            assert_eq!(borrower.finish().lines(), lines::split(new.as_bytes()));
        }
    }
}
