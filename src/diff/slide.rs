//! Places a run of changed lines that could equally well stand higher or lower.
//!
//! Runs that can touch are joined. A run then goes opposite a change in the other text if it can,
//! or else where blank lines and indentation suggest a boundary, or else as low as it goes. The
//! scores are git's, which Michael Haggerty fitted to a corpus of rated diffs.

use std::ops::Range;

const MOST_INDENT: i32 = 200;
const MOST_BLANKS: usize = 20;
const MOST_TRIED: usize = 100;

/// Slides the runs in `changed`. `other` marks the other text, and `lines` turns scoring on.
pub fn settle<K: Eq>(keys: &[K], lines: Option<&[&[u8]]>, changed: &mut [bool], other: &[bool]) {
    if !changed.contains(&true) {
        return;
    }
    // Gap n lies after the nth unchanged line, which is the same place in both texts.
    let mut opposite = vec![false];
    for &mark in other {
        match (mark, opposite.last_mut()) {
            (true, Some(gap)) => *gap = true,
            _ => opposite.push(false),
        }
    }
    let mut run = Run {
        keys,
        changed,
        span: 0..0,
        gap: 0,
    };
    while run.span.end <= keys.len() {
        run.absorb();
        if !run.span.is_empty() {
            run.place(&opposite, lines);
        }
        (run.span, run.gap) = (run.span.end + 1..run.span.end + 1, run.gap + 1);
    }
}

struct Run<'a, K> {
    keys: &'a [K],
    changed: &'a mut [bool],
    span: Range<usize>,
    gap: usize,
}

impl<K: Eq> Run<'_, K> {
    fn absorb(&mut self) {
        self.span.start -= self.changed[..self.span.start]
            .iter()
            .rev()
            .take_while(|&&mark| mark)
            .count();
        self.span.end += self.changed[self.span.end..]
            .iter()
            .take_while(|&&mark| mark)
            .count();
    }

    fn shift(&mut self, down: bool) -> bool {
        let Range { start, end } = self.span;
        let (leaving, joining) = if down {
            (start, end)
        } else {
            (end - 1, start.wrapping_sub(1))
        };
        if self.keys.get(joining) != Some(&self.keys[leaving]) {
            return false;
        }
        self.changed.swap(leaving, joining);
        (self.span, self.gap) = if down {
            (start + 1..end + 1, self.gap + 1)
        } else {
            (start - 1..end - 1, self.gap - 1)
        };
        self.absorb();
        true
    }

    fn place(&mut self, opposite: &[bool], lines: Option<&[&[u8]]>) {
        let room = loop {
            let len = self.span.len();
            while self.shift(false) {}
            let room = std::iter::from_fn(|| self.shift(true).then_some(())).count();
            if self.span.len() == len {
                break room;
            }
        };
        let by_score = || {
            let (lines, span) = (lines?, &self.span);
            let score = |up: usize| {
                let (above, below) = (
                    boundary(lines, span.start - up),
                    boundary(lines, span.end - up),
                );
                (up, above.0 + below.0, above.1 + below.1)
            };
            let tried = (0..=room.min(span.len() + 1).min(MOST_TRIED))
                .rev()
                .map(score);
            let better = |best: (usize, i32, i32), next: (usize, i32, i32)| {
                if 60 * (next.1 - best.1).signum() + next.2 - best.2 <= 0 {
                    next
                } else {
                    best
                }
            };
            tried.reduce(better).map(|(up, ..)| up)
        };
        let aligned = || (0..=room).find(|up| opposite[self.gap - up]);
        let up = if room == 0 {
            0
        } else {
            aligned().or_else(by_score).unwrap_or(0)
        };
        (0..up).for_each(|_| _ = self.shift(false));
    }
}

/// A line's indentation in columns, or `None` if it is blank.
fn indent(line: &[u8]) -> Option<i32> {
    let mut columns = 0;
    for &byte in line {
        match byte {
            _ if columns >= MOST_INDENT => return Some(MOST_INDENT),
            b' ' => columns += 1,
            b'\t' => columns += 8 - columns % 8,
            b'\n' | b'\r' => {}
            _ => return Some(columns),
        }
    }
    None
}

/// How many blank lines come first, and the indentation of the line after them.
fn past_blanks<'a>(lines: impl Iterator<Item = &'a &'a [u8]>) -> (i32, Option<i32>) {
    let mut blanks = 0;
    let found = lines.take(MOST_BLANKS).find_map(|line| {
        indent(line).or_else(|| {
            blanks += 1;
            None
        })
    });
    (
        blanks,
        found.or((blanks == MOST_BLANKS as i32).then_some(0)),
    )
}

/// The indentation at a boundary just above line `at`, and a penalty for putting it there.
fn boundary(lines: &[&[u8]], at: usize) -> (i32, i32) {
    let here = lines.get(at).and_then(|line| indent(line));
    let (blanks_above, above) = past_blanks(lines[..at].iter().rev());
    let (later_blanks, below) = past_blanks(lines.iter().skip(at + 1));
    let blanks_below = if here.is_none() { 1 + later_blanks } else { 0 };
    let blanks = blanks_above + blanks_below;
    let level = here.or(below);
    let (tight, spaced) = match level.zip(above) {
        Some((level, above)) if level > above => (-4, 10),
        Some((level, above)) if level < above => (if below > Some(level) { 24 } else { 23 }, 17),
        _ => (0, 0),
    };
    let edges = i32::from(at == 0) + 21 * i32::from(at >= lines.len());
    (
        level.unwrap_or(-1),
        edges - 30 * blanks + 6 * blanks_below + if blanks > 0 { spaced } else { tight },
    )
}
