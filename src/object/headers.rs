//! The layout that commits and tags share: lines of `<name> <value>`, an empty line, a message.
//! The first lines are links, whose values are the ids of other objects.

use bstr::ByteSlice;

use super::id::{HEX_LEN, ObjectId};

/// Marks a commit or tag that carries a malformed git object unchanged after its links.
pub const VERBATIM: &[u8] = b"verbatim\n";

/// Appends a `<name> <id>` line.
pub fn put_link(out: &mut Vec<u8>, name: &str, id: ObjectId) {
    put_header(out, name, &id.hex());
}

/// Appends a `<name> <value>` line.
pub fn put_header(out: &mut Vec<u8>, name: &str, value: &[u8]) {
    out.extend_from_slice(name.as_bytes());
    out.push(b' ');
    out.extend_from_slice(value);
    out.push(b'\n');
}

/// Takes a `<name> <id>` line from the front of `text`, which is left alone if there is none.
pub fn take_link(text: &mut &[u8], name: &str) -> Option<ObjectId> {
    let value = text.strip_prefix(name.as_bytes())?.strip_prefix(b" ")?;
    let (hex, rest) = value.split_at_checked(HEX_LEN)?;
    let id = ObjectId::from_hex(hex)?;
    *text = rest.strip_prefix(b"\n")?;
    Some(id)
}

/// What follows the links of a commit or tag.
pub struct Sections<'a> {
    pub headers: &'a [u8],
    pub message: &'a [u8],
}

impl<'a> Sections<'a> {
    /// Splits `text` at its first empty line. Without one, all of it is headers.
    pub fn of(text: &'a [u8]) -> Self {
        let mut line_start = 0;
        while let Some(len) = memchr::memchr(b'\n', &text[line_start..]) {
            if len == 0 {
                return Self {
                    headers: &text[..line_start],
                    message: &text[line_start + 1..],
                };
            }
            line_start += len + 1;
        }
        Self {
            headers: text,
            message: b"",
        }
    }
}

/// The value of the first header line that starts with `name`, which includes the space.
pub fn find_header<'a>(headers: &'a [u8], name: &str) -> Option<&'a [u8]> {
    headers
        .lines_with_terminator()
        .map(|line| line.strip_suffix(b"\n").unwrap_or(line))
        .find_map(|line| line.strip_prefix(name.as_bytes()))
}
