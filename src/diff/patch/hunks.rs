//! The hunks of a text file: reading them, and finding where they fit.

use std::borrow::Cow;
use std::ops::Range;

use bstr::ByteSlice;

use super::Reader;
use crate::base::error::Result;
use crate::base::text::{Cut, number};
use crate::diff::hunks::Sign;
use crate::diff::lines::{self, IgnoredSpace};

#[derive(Debug)]
pub struct PatchHunk<'a> {
    /// The line numbers in its header.
    old_start: usize,
    new_start: usize,
    /// Each with its line end, if it has one.
    pub lines: Vec<(Sign, &'a [u8])>,
}

/// How closely a hunk must fit.
#[derive(Clone, Copy, Default)]
pub struct Fitting {
    pub ignored_space: IgnoredSpace,
    /// Whether a hunk may lack context without being at an end of the file.
    pub needs_no_context: bool,
    /// Whether added lines lose the white space at their ends.
    pub trims_added_lines: bool,
}

/// `12,3` or `12`: a start and a count.
fn parse_range(text: &[u8]) -> Option<(usize, usize)> {
    let (start, count) = text.cut(b',').unwrap_or((text, b"1"));
    Some((number(start)?, number(count)?))
}

fn parse_header(line: &[u8]) -> Option<[(usize, usize); 2]> {
    let (old, rest) = line.strip_prefix(b"@@ -")?.split_once_str(" +")?;
    let (new, _) = rest.split_once_str(" @@")?;
    Some([parse_range(old)?, parse_range(new)?])
}

impl<'a> PatchHunk<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let header = reader
            .peek(0)
            .and_then(parse_header)
            .ok_or_else(|| reader.corrupt("a hunk's header is malformed"))?;
        let [(old_start, mut old_left), (new_start, mut new_left)] = header;
        reader.at += 1;
        let mut lines = Vec::new();
        while old_left > 0 || new_left > 0 {
            let whole_line = reader
                .lines
                .get(reader.at)
                .copied()
                .filter(|line| line.ends_with(b"\n"));
            let (sign, mut text) = match whole_line {
                Some([b' ', text @ ..]) if old_left > 0 && new_left > 0 => (Sign::Context, text),
                // Mail and editors drop the space of an empty line.
                Some(text @ (b"\n" | b"\r\n")) if old_left > 0 && new_left > 0 => {
                    (Sign::Context, text)
                }
                Some([b'-', text @ ..]) if old_left > 0 => (Sign::Removed, text),
                Some([b'+', text @ ..]) if new_left > 0 => (Sign::Added, text),
                _ => {
                    return Err(
                        reader.corrupt("a hunk does not have the lines that its header counts")
                    );
                }
            };
            old_left -= usize::from(sign != Sign::Added);
            new_left -= usize::from(sign != Sign::Removed);
            reader.at += 1;
            if reader.take("\\ ").is_some() {
                text = &text[..text.len() - 1];
            }
            lines.push((sign, text));
        }
        Ok(Self {
            old_start,
            new_start,
            lines,
        })
    }

    pub(super) fn reverse(&mut self) {
        std::mem::swap(&mut self.old_start, &mut self.new_start);
        for (sign, _) in &mut self.lines {
            *sign = match sign {
                Sign::Added => Sign::Removed,
                Sign::Removed => Sign::Added,
                Sign::Context => Sign::Context,
            };
        }
    }

    /// Where its old lines are in `image`: as near as may be to where the header says.
    fn place_in(&self, image: &[ImageLine], fitting: Fitting) -> Option<Range<usize>> {
        let old: Vec<&[u8]> = self
            .lines
            .iter()
            .filter(|(sign, _)| *sign != Sign::Added)
            .map(|(_, text)| *text)
            .collect();
        let last_place = image.len().checked_sub(old.len())?;
        let is_at_start = self.old_start == 0 || (self.old_start == 1 && !fitting.needs_no_context);
        let is_at_end = !fitting.needs_no_context
            && self
                .lines
                .last()
                .is_some_and(|(sign, _)| *sign != Sign::Context);
        let is_same = |line: &ImageLine, text: &[u8]| {
            *line.text == *text
                || (fitting.ignored_space != IgnoredSpace::None
                    && fitting.ignored_space.key(&line.text) == fitting.ignored_space.key(text))
        };
        let fits = |&at: &usize| {
            at <= last_place
                && (!is_at_start || at == 0)
                && (!is_at_end || at == last_place)
                && image[at..]
                    .iter()
                    .zip(&old)
                    .all(|(line, text)| !line.is_patched && is_same(line, text))
        };
        // With no new lines, the header gives the line before.
        let has_new_lines = self.lines.iter().any(|(sign, _)| *sign != Sign::Removed);
        let expected = self
            .new_start
            .saturating_sub(has_new_lines.into())
            .min(last_place);
        let outwards = (0..=last_place)
            .flat_map(|distance| [Some(expected + distance), expected.checked_sub(distance)]);
        let start = outwards.flatten().find(fits)?;
        Some(start..start + old.len())
    }
}

/// A line of the text that is being patched.
struct ImageLine<'a> {
    text: Cow<'a, [u8]>,
    /// Whether a hunk has put it there, so that no later one may use it.
    is_patched: bool,
}

/// `text` with `hunks` applied. The error is the line at which one should have fitted.
pub fn apply_hunks(text: &[u8], hunks: &[PatchHunk], fitting: Fitting) -> Result<Vec<u8>, usize> {
    let mut image: Vec<ImageLine> = lines::split(text)
        .into_iter()
        .map(|line| ImageLine {
            text: line.into(),
            is_patched: false,
        })
        .collect();
    for hunk in hunks {
        let place = hunk.place_in(&image, fitting).ok_or(hunk.old_start)?;
        let mut present = image[place.clone()].iter();
        let mut replacement = Vec::new();
        for &(sign, line) in &hunk.lines {
            let text = match sign {
                Sign::Added if fitting.trims_added_lines => Some(trimmed(line).into()),
                Sign::Added => Some(line.into()),
                Sign::Context => present.next().map(|line| line.text.clone()),
                Sign::Removed => present.next().and(None),
            };
            replacement.extend(text.map(|text| ImageLine {
                text,
                is_patched: true,
            }));
        }
        image.splice(place, replacement);
    }
    Ok(bstr::concat(image.iter().map(|line| &line.text)))
}

fn trimmed(line: &[u8]) -> Vec<u8> {
    [
        line.trim_ascii_end(),
        if line.ends_with(b"\n") { b"\n" } else { b"" },
    ]
    .concat()
}
