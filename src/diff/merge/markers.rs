//! Writes a conflict between markers, in the line ends of the text around it.

use std::borrow::Cow;

use super::regions::{Region, Texts};
use crate::diff::merge::Favour;

const LF: &[u8] = b"\n";
const CRLF: &[u8] = b"\r\n";

/// How conflicts are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ConflictStyle {
    /// Ours and theirs, cut down to the lines in which they differ.
    #[default]
    Merge,
    /// Ours, the base and theirs.
    Diff3,
}

/// What the markers look like.
#[derive(Clone, Copy)]
pub struct Markers<'a> {
    pub style: ConflictStyle,
    /// How many times a marker repeats its sign.
    pub size: usize,
    pub base_label: &'a [u8],
    pub our_label: &'a [u8],
    pub their_label: &'a [u8],
    /// The side that is taken in place of any markers.
    pub favour: Favour,
}

impl Markers<'_> {
    /// Appends what each side has in `region`.
    pub(super) fn write_conflict<'t>(
        &self,
        region: &Region,
        texts: &Texts<'t>,
        out: &mut Vec<Cow<'t, [u8]>>,
    ) {
        let mut writer = ConflictWriter {
            out,
            marker_size: self.size,
            line_end: line_end_for(region, texts),
        };
        writer.marker(b'<', Some(self.our_label));
        writer.lines(texts.ours.span(&region.ours));
        if self.style == ConflictStyle::Diff3 {
            writer.marker(b'|', Some(self.base_label));
            writer.lines(texts.base.span(&region.base));
        }
        writer.marker(b'=', None);
        writer.lines(texts.theirs.span(&region.theirs));
        writer.marker(b'>', Some(self.their_label));
    }
}

/// Appends the parts of one conflict.
struct ConflictWriter<'a, 't> {
    out: &'a mut Vec<Cow<'t, [u8]>>,
    marker_size: usize,
    line_end: &'static [u8],
}

impl<'t> ConflictWriter<'_, 't> {
    fn marker(&mut self, sign: u8, label: Option<&[u8]>) {
        let mut line = vec![sign; self.marker_size];
        if let Some(label) = label {
            line.push(b' ');
            line.extend_from_slice(label);
        }
        line.extend_from_slice(self.line_end);
        self.out.push(line.into());
    }

    /// Ends the last line if it has no end, so that the next marker starts a line.
    fn lines(&mut self, lines: &'t [u8]) {
        self.out.push(lines.into());
        if !lines.is_empty() && !lines.ends_with(LF) {
            self.out.push(self.line_end.into());
        }
    }
}

/// CRLF only if every text that has a say uses it: each side above `region`, the base at its top.
fn line_end_for(region: &Region, texts: &Texts) -> &'static [u8] {
    let used = [
        line_end_above(&texts.ours.lines, region.ours.start),
        line_end_above(&texts.theirs.lines, region.theirs.start),
        line_end_above(&texts.base.lines, 0),
    ];
    if used.contains(&Some(CRLF)) && !used.contains(&Some(LF)) {
        CRLF
    } else {
        LF
    }
}

/// The end of the line above line `at`, or of the one above that if it has none. At the top of the
/// text the first line stands in.
fn line_end_above(lines: &[&[u8]], at: usize) -> Option<&'static [u8]> {
    for distance in [1, 2] {
        match lines.get(at.saturating_sub(distance)) {
            Some(line) if line.ends_with(CRLF) => return Some(CRLF),
            Some(line) if line.ends_with(LF) => return Some(LF),
            _ => {}
        }
    }
    None
}
