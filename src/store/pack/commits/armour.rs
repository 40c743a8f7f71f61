//! Base64 on the continuation lines of a commit's header, as a signature has it. Decoded, it takes
//! a quarter less room. It is recognised only if encoding it again gives the very same text.

use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use bstr::ByteSlice;

/// Armour starts with a line of at least this many digits.
const SHORTEST_FIRST_LINE: usize = 60;

/// A run of base64 lines in a commit's text.
pub struct Armour {
    /// Where the lines are in the text.
    pub span: Range<usize>,
    /// The digits on each line but the last.
    pub width: usize,
    /// What they decode to.
    pub bytes: Vec<u8>,
}

/// Appends `bytes` as continuation lines of `width` base64 digits.
pub fn put_armour(bytes: &[u8], width: usize, out: &mut Vec<u8>) {
    for line in BASE64.encode(bytes).as_bytes().chunks(width) {
        out.push(b' ');
        out.extend_from_slice(line);
        out.push(b'\n');
    }
}

/// The digits of a continuation line that holds nothing else. One that starts with `=` is a
/// checksum, and no part of the data.
fn base64_digits(line: &[u8]) -> Option<&[u8]> {
    let digits = line.strip_prefix(b" ")?.strip_suffix(b"\n")?;
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
    (*digits.first()? != b'=' && digits.iter().all(is_digit)).then_some(digits)
}

/// Where the first line that could start armour is, among the headers of `text`.
fn armour_start(text: &[u8]) -> Option<usize> {
    let mut offset = 0;
    for line in text.lines_with_terminator() {
        if line == b"\n" {
            break;
        }
        if base64_digits(line).is_some_and(|digits| digits.len() >= SHORTEST_FIRST_LINE) {
            return Some(offset);
        }
        offset += line.len();
    }
    None
}

/// The first armour among the headers of `text`.
pub fn find_armour(text: &[u8]) -> Option<Armour> {
    let start = armour_start(text)?;
    let mut span = start..start;
    let mut width = 0;
    let mut all_digits = Vec::new();
    for line in text[start..].lines_with_terminator() {
        let Some(digits) = base64_digits(line) else {
            break;
        };
        span.end += line.len();
        width = width.max(digits.len());
        all_digits.extend_from_slice(digits);
    }
    let bytes = BASE64.decode(all_digits).ok()?;
    let mut again = Vec::new();
    put_armour(&bytes, width, &mut again);
    (again == text[span.clone()]).then_some(Armour { span, width, bytes })
}
