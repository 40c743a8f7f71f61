//! Faults of white space in added lines, and conflict markers left among them.

use bstr::ByteSlice;

use crate::diff::lines::{self, DiffOptions};

const MARKER_SIZE: usize = 7;

/// A line of the new text with something wrong.
pub struct Flaw<'a> {
    /// From 1.
    pub line_number: usize,
    /// git's words for it.
    pub complaint: &'static str,
    /// The line, if it is worth showing.
    pub line: Option<&'a [u8]>,
}

/// The flaws that the lines `new` have where they differ from `old`.
pub fn flaws<'a>(old: &[&'a [u8]], new: &[&'a [u8]], options: DiffOptions) -> Vec<Flaw<'a>> {
    let mut flaws = Vec::new();
    for at in lines::diff(old, new, options)
        .into_iter()
        .flat_map(|change| change.new)
    {
        let line_number = at + 1;
        if is_conflict_marker(new[at]) {
            flaws.push(Flaw {
                line_number,
                complaint: "leftover conflict marker",
                line: None,
            });
        }
        if let Some(complaint) = complaint_of(new[at]) {
            flaws.push(Flaw {
                line_number,
                complaint,
                line: Some(new[at]),
            });
        }
    }
    let blank_end = |lines: &[&[u8]]| {
        lines
            .iter()
            .rev()
            .take_while(|line| line.trim_ascii().is_empty())
            .count()
    };
    if blank_end(new) > blank_end(old) {
        flaws.push(Flaw {
            line_number: new.len() - blank_end(new) + 1,
            complaint: "new blank line at EOF.",
            line: None,
        });
    }
    flaws
}

/// What is wrong with the white space of one line, if anything.
pub fn complaint_of(line: &[u8]) -> Option<&'static str> {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    let visible = line.trim_ascii_end();
    let indent = &visible[..visible.len() - visible.trim_ascii_start().len()];
    match (visible.len() < line.len(), indent.contains_str(" \t")) {
        (true, true) => Some("trailing whitespace, space before tab in indent."),
        (true, false) => Some("trailing whitespace."),
        (false, true) => Some("space before tab in indent."),
        (false, false) => None,
    }
}

fn is_conflict_marker(line: &[u8]) -> bool {
    let Some((marker, rest)) = line.split_at_checked(MARKER_SIZE) else {
        return false;
    };
    b"<=>|".contains(&marker[0])
        && marker.iter().all(|&sign| sign == marker[0])
        && rest.first().is_some_and(u8::is_ascii_whitespace)
}
