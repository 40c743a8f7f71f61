//! A document inside text, as base64: a notebook's plots, a mail's attachments, `data:` addresses.
//!
//! Only whole groups of four digits are taken, and those have just one spelling. A padded last
//! group stays text.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::search::{Found, Layer, Origin};
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;

/// How a PNG, a zip archive, a gzip file and a PDF start.
pub const SIGNATURES: [&[u8]; 4] = [b"iVBORw0KGgo", b"UEsDB", b"H4sI", b"JVBERi0"];
const GROUP_DIGITS: usize = 4;
const GROUP_BYTES: usize = 3;
/// Fewer digits hold no document.
const SHORTEST_RUN: usize = 32;
/// The bounds on lines that are taken to be one text, wrapped.
const WIDEST_LINE: usize = 1024;
const LONGEST_BREAK: usize = 32;

/// Base64 digits, on one line or on several.
pub struct EncodedRun {
    /// A varint of the groups on a line, and what comes between two lines.
    pub layout: Vec<u8>,
    pub decoded: Vec<u8>,
    /// The bytes that it takes in the text.
    pub len: usize,
}

fn is_digit(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'+' || byte == b'/'
}

/// How many digits `text` starts with, up to `most`.
fn leading_digits(text: &[u8], most: usize) -> usize {
    text.iter()
        .take(most)
        .take_while(|&&byte| is_digit(byte))
        .count()
}

/// What `text` starts with before the next digit, if that has a line break, plain or escaped.
fn line_break(text: &[u8]) -> Option<&[u8]> {
    let mut len = 0;
    let mut has_break = false;
    while len <= LONGEST_BREAK {
        match &text[len..] {
            [b'\\', b'n' | b'r', ..] => {
                has_break = true;
                len += 2;
            }
            [] | [b'=', ..] => return None,
            [byte, ..] if is_digit(*byte) => return has_break.then(|| &text[..len]),
            [byte, ..] => {
                has_break |= matches!(byte, b'\n' | b'\r');
                len += 1;
            }
        }
    }
    None
}

/// The run of digits that starts at `at`.
pub fn probe(bytes: &[u8], at: usize) -> Option<Found<'_>> {
    let text = &bytes[at..];
    let first_line = leading_digits(text, usize::MAX);
    if first_line < SHORTEST_RUN {
        return None;
    }
    let width = first_line - first_line % GROUP_DIGITS;
    let mut digits = text[..width].to_vec();
    let mut len = width;
    let mut layout = Vec::new();
    if width == first_line
        && width <= WIDEST_LINE
        && let Some(between) = line_break(&text[width..])
    {
        layout.put_varint((width / GROUP_DIGITS) as u64);
        layout.extend_from_slice(between);
        while digits.len().is_multiple_of(width)
            && let Some(line) = text[len..].strip_prefix(between)
            && let groups @ 1.. = leading_digits(line, width) / GROUP_DIGITS
        {
            digits.extend_from_slice(&line[..groups * GROUP_DIGITS]);
            len += between.len() + groups * GROUP_DIGITS;
        }
    }
    let decoded = STANDARD.decode(digits).ok()?;
    Some(Found {
        start: at,
        layer: Layer::Base64(EncodedRun {
            layout,
            decoded,
            len,
        }),
        origin: Origin::Base64,
    })
}

/// Spells `decoded` in this `layout` again, and hands the text to `emit`. An empty one is one line.
pub fn write_run(
    layout: &[u8],
    decoded: &[u8],
    mut emit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut layout = Reader::new(layout);
    let groups = if layout.is_empty() {
        WIDEST_LINE
    } else {
        layout.size()?
    };
    if groups == 0 {
        return Err(malformed());
    }
    for (index, line) in decoded.chunks(groups * GROUP_BYTES).enumerate() {
        if index > 0 {
            emit(layout.rest())?;
        }
        emit(STANDARD.encode(line).as_bytes())?;
    }
    Ok(())
}

/// The length of the padded group that `text` starts with, or 0.
pub fn padded_group_len(text: &[u8]) -> usize {
    match text {
        [first, _, _, b'=', ..] if is_digit(*first) => GROUP_DIGITS,
        _ => 0,
    }
}
